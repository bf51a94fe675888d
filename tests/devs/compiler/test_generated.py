"""Random method bodies give the same values, state and errors, compiled and plain."""

import gc
import math
import random
import sys
import traceback
import warnings
from fractions import Fraction

import numpy as np
import pytest

from devs import Simulator

USUAL = [0, 1, 2, 3, -1, -7, 12, 300, 1000, 0.0, 0.5, -2.5, 1e-3, 3.0, 17.25]
ODD = [-0.0, 1e308, 5e-324, math.inf, -math.inf, math.nan, 2**30 - 1, 2**31, 2**53 + 1, -(2**63)]
ODD += [2**63 - 1, 2**70, True, None, "text", np.float64(1.5), np.float32(0.1), np.int64(7)]
ODD += [Fraction(1, 3), (1, 2)]
FUNCTIONS = ["abs", "float", "int", "round", "math.floor", "math.ceil", "math.sqrt", "math.exp"]
FUNCTIONS += ["math.log", "math.sin", "math.tanh", "twice", "self.half", "-", "+", "not "]
PLACES = ["x", "y", "a", "self.p", "self.q", "self.items[0]", "self.items[-1]", "self.table['k']"]
PLACES += ["self.other.value", "self.guarded", "shared"]


class Author:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def value(self, depth=2):
        if depth <= 0 or self.random.random() < 0.15:
            others = ["b", "b", "self.RATE", "self.now", "len(self.items)", "self.rng.random()"]
            return self.pick([*PLACES, *others, *(f"({n})" for n in self.random.sample(USUAL, 5))])
        a, b, c = (self.value(depth - 1) for _ in range(3))
        return self.pick(
            [
                *[f"({a} {op} {b})" for op in ("+", "+", "-", "-", "*", "*", "/", "//", "%")],
                f"({a} ** {self.pick([2, 2, 3, 0.5, -1, 0])})",
                f"(int({a}) {self.pick(['&', '|', '^'])} int({b}))",
                f"(int({a}) {self.pick(['<<', '>>'])} {self.pick([0, 3, 62, 64])})",
                *[f"({self.pick(FUNCTIONS)}({a}))" for _ in range(3)],
                f"{self.pick(['min', 'max'])}({a}, {b})",
                f"({a} if {self.test(depth - 1)} else {b})",
                f"({a} {self.pick(['and', 'or'])} {b})",
                self.test(depth),
                f"self.mix({a}, {self.pick(['', f'{b}', f'w={b}', f'w={b}, v={c}'])})",
                f"({a}, {b}, {c})[{self.pick(['1', '-1', 'int(b) % 3'])}]",
                f"sum([{a} + n for n in range(2)])",
                f"(lambda: {a})()",
                f"self.rng.{self.pick(['normal', 'uniform', 'integers'])}({a}, {b})",
                f"self.rng.exponential({a})",
            ]
        )

    def test(self, depth=1):
        a, b, c = (self.value(depth - 1) for _ in range(3))
        op, other = self.random.choices(["<", "<=", "==", "!=", ">", ">="], k=2)
        tests = [f"{a} {op} {b}", f"{a} {op} {b} {other} {c}", f"not {a} {op} {b} or {c}"]
        rarer = [f"{a} in (0, 1, 0.5)", f"{self.pick(PLACES)} is None"]
        return f"({self.pick([*tests, *tests, *rarer])})"

    def lines(self, depth, in_loop=False):
        return [
            line for _ in range(self.random.randint(1, 2)) for line in self.step(depth, in_loop)
        ]

    def step(self, depth, in_loop):
        def inner(in_loop=in_loop):
            return [f"    {line}" for line in self.lines(depth - 1, in_loop)]

        place, other, value = self.pick(PLACES), self.pick(PLACES), self.value()
        match self.random.randrange(14 if depth else 8):
            case 0 | 1:
                return [f"{place} = {value}"]
            case 2 | 3:
                return [f"{place} {self.pick('++-/%')}= {value}"]
            case 4:
                return [
                    self.pick([f"{place}, {other} = {other}, {value}", f"{place} = y = {value}"])
                ]
            case 5 | 6:
                return [
                    f"self.log.append({self.pick([value, f'(y := {value}, y)', f'[x, {place}]'])})"
                ]
            case 7:
                ways = ["break", "continue"] * in_loop + [f"return {value}", "del y; y = x"]
                return [f"if {self.test()}:", f"    {self.pick(ways)}"]
            case 8 | 9:
                return [f"if {self.test()}:", *inner(), "else:", *inner()]
            case 10 | 11:
                source = self.pick(["range(3)", "range(4, 0, -2)", "[a, b]", "self.table.values()"])
                return [f"for {self.pick('xy')} in {source}:", *inner(True), "else:", *inner()]
            case 12:
                return ["try:", *inner(), "except ArithmeticError:", *inner()]
        turn = f"turn{depth}"
        return [f"{turn} = 0", f"while {turn} < 2:", f"    {turn} += 1", *inner(True)]

    def module(self, cases):
        bodies = [
            [f"def case{number}(self, a, b):", "    global shared", "    x, y = b, 1.5"]
            + [f"    {line}" for _ in range(2) for line in self.lines(2)]
            + ["    return x, y, a"]
            for number in range(cases)
        ]
        calls = [
            f"    if self.case == {number}: self.log.append(self.case{number}(a, b))"
            for number in range(cases)
        ]
        lines = ["def internal(self):", "    a, b = self.given", *calls]
        text = "\n".join(f"    {line}" for body in [lines, *bodies] for line in body)
        return TEMPLATE + text


TEMPLATE = """
shared = 1
def twice(value): return value + value
class Other: pass

@jit
class Subject(Atomic):
    RATE = 0.25
    def __init__(self, case, values):
        super().__init__("subject")
        self.sigma, self.case, self.log, self.other = 1.0, case, [], Other()
        a, b, self.p, self.q, self._guarded, self.other.value, first, last, entry = values
        self.given, self.items, self.table = (a, b), [first, last], {"k": entry}
    @property
    def guarded(self): return self._guarded
    @guarded.setter
    def guarded(self, value): self._guarded = value
    def half(self, value): return value / 2
    def mix(self, u, v=2, w=0.5): return u - v * w
"""


def outcome(module, case, values, engine):
    module.shared = 1
    model, error = module.Subject(case, values), None
    sim = Simulator(model, seed=case, engine=engine, hints=False)
    try:
        sim.run(until=3)
    except Exception as raised:
        frames = traceback.extract_tb(raised.__traceback__)
        own = [(each.name, each.lineno) for each in frames if each.filename == module.__file__]
        error = type(raised), str(raised), own
    state = {**vars(model), "other": vars(model.other), "shared": module.shared}
    return sim, (described(state), error, model.rng.random())


def described(value):
    """With every type and sign. The repr of a huge int is refused, so ints are in hex."""
    if isinstance(value, dict | list | tuple):
        return [described(item) for item in (value.items() if type(value) is dict else value)]
    return type(value), hex(value) if type(value) is int else repr(value)


def compare(load, ran_compiled, monkeypatch, seed, cases):
    monkeypatch.setattr("devs.compiler._translation.MOST_INTERPRETED", 1)
    module, picker = load(Author(seed).module(cases)), random.Random(seed)
    compilation = module.Subject._jit_compilation
    program = compilation.program()  # one for all runs, so that its sites meet every type
    monkeypatch.setattr(compilation, "program", lambda: program)
    finished = 0
    for case in list(range(cases)) * 30:
        odds = picker.choice([0, 0, 0.1, 0.4])
        values = [picker.choice(ODD if picker.random() < odds else USUAL) for _ in range(9)]
        with warnings.catch_warnings(action="ignore"):
            _, expected = outcome(module, case, values, "reference")
            sim, found = outcome(module, case, values, "compiled")
        assert found == expected, (case, values)
        finished += expected[1] is None
    assert finished > 5 * cases
    assert sum(name.startswith("case") for name in ran_compiled(sim)) == cases
    return module


def test_random_methods(load, ran_compiled, monkeypatch):
    compare(load, ran_compiled, monkeypatch, 0, 6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 13))
def test_many_random_methods_and_that_they_leak_nothing(load, ran_compiled, monkeypatch, seed):
    module = compare(load, ran_compiled, monkeypatch, seed, 12)
    watched = [float(n) / 3 for n in range(1, 9)] + [Fraction(2, 7)]

    def references():
        for case in range(12):
            with warnings.catch_warnings(action="ignore"):
                outcome(module, case, watched, "compiled")
        module.shared = 1
        gc.collect()
        return [sys.getrefcount(each) for each in watched]

    assert references() == references()
