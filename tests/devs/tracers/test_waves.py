"""Dumps are read back with pyvcd's own parser."""

import io
from fractions import Fraction

import pytest
from vcd.reader import TokenKind, tokenize

from devs import Atomic, Coupled, Simulator
from devs.tracers import Filter, VcdTracer
from devs.tracers.waves import Dump

SECONDS = {
    unit: Fraction(1, 1000**n)
    for n, unit in enumerate(["s", "ms", "us", "ns", "ps", "fs", "as", "zs"])
}


class Stepper(Atomic):
    def __init__(self, name, period, *values):
        super().__init__(name)
        self.sigma, self.values = period, iter(values)

    def internal(self):
        self.level = next(self.values)


def dump(model, until, only=None, **options):
    """The type and the changes of each signal, with times as exact fractions."""
    file = io.StringIO()
    with Simulator(model, tracers=[VcdTracer(file, only=only)], **options) as sim:
        sim.run(until)
    scope, names, signals, blank = [], {}, {}, False
    for token in tokenize(io.BytesIO(file.getvalue().encode("ascii"))):
        data = token.data
        match token.kind:
            case TokenKind.TIMESCALE:
                unit = getattr(data.magnitude, "value", data.magnitude) * SECONDS[data.unit.value]
            case TokenKind.SCOPE:
                scope.append(data.ident)
            case TokenKind.UPSCOPE:
                scope.pop()
            case TokenKind.VAR:
                name = names[data.id_code] = ".".join([*scope, data.reference])
                assert name not in signals
                signals[name] = [data.type_.value]
            case TokenKind.CHANGE_TIME:
                assert data < 2**63
                now = data * unit
            case TokenKind.DUMPVARS | TokenKind.END:
                blank = token.kind is TokenKind.DUMPVARS
            case kind if kind.name.startswith("CHANGE") and not blank:
                signals[names[data.id_code]].append((now, data.value))
    return signals


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([True, False], ["wire", (1, "1"), (2, "0")]),
        ([7, 7], ["integer", (1, 7)]),
        ([7, None], ["integer", (1, 7), (2, "x")]),
        ([1, -1], ["real", (1, 1), (2, -1)]),
        ([1, 2.5], ["real", (1, 1), (2, 2.5)]),
        ([1, "$end"], ["string", (1, "1"), (2, "$end")]),
    ],
)
def test_a_signal_has_the_type_that_holds_all_its_values(values, expected):
    assert dump(Stepper("a", 1, *values), 2)["a.level"] == expected


@pytest.mark.parametrize(
    ("period", "resolution"),
    [("0.1", None), ("0.1", 1e-9), ("1000000.000000001", 1e-9), ("1e-18", 1e-18), ("1e17", None)],
)
def test_times_are_exact(period, resolution):
    model = Stepper("a", float(period), 1, 2, 3)
    changes = dump(model, 3.5 * float(period), resolution=resolution)["a.level"][1:]
    assert changes == [(n * Fraction(period), n) for n in (1, 2, 3)]


@pytest.mark.parametrize(
    ("resolution", "until", "timescale"),
    [(0.1, 3 * 0.1, "100 ms"), (1e-3, 1.1 + 2.2, "100 ms"), (1 / 60, 0.05, "10 ms")],
)
def test_rounding_errors_do_not_refine_the_timescale(resolution, until, timescale):
    file = io.StringIO()
    with Simulator(Stepper("a", 9), resolution=resolution, tracers=VcdTracer(file)) as sim:
        sim.run(until)
    assert f"$timescale {timescale} $end" in file.getvalue()


def test_odd_names_stay_apart():
    top = Coupled("$end")
    for number, name in enumerate(["a b", "a.b", "a_b_2", "1", "猫\n"]):
        top.add(Stepper(name, 1, f"é {number}\n"))
    levels = {name: changes for name, changes in dump(top, 1).items() if name.endswith("level")}
    assert set(levels) == {
        f"_end.{name}.level" for name in ["a_b", "a_b_2", "a_b_2_2", "_1", "u732b_"]
    }
    assert len({changes[1] for changes in levels.values()}) == 5


def test_models_that_come_and_go():
    top = Coupled("top")

    class Boss(Atomic):
        def internal(self):
            if self.now == 2:
                self.hired = top.add(Stepper("late", 1, 5, 5))
            else:
                top.remove(self.hired)

    top.add(Boss("boss")).sigma = 2
    signals = dump(top, 4)
    assert signals["top.late.level"] == ["integer", (3, 5), (4, "x")]
    assert signals["top.late.last_event"][1:] == [(2, "start"), (3, "internal"), (4, "remove")]


def test_equal_values_on_a_port_are_told_apart_by_their_count(script):
    signals = dump(script("a", (0, [5]), (0, [6]), (1, [6])), 1, Filter(kinds="output"))
    assert signals == {
        "a.out": ["integer", (0, 5), (0, 6)],
        "a.out_count": ["integer", (0, 1), (0, 2), (1, 3)],
    }


@pytest.mark.parametrize(("exact", "stamp"), [(False, 3), (True, 30000000000000004)])
def test_a_dump_keeps_every_digit_of_exact_times(exact, stamp):
    dump, text = Dump(io.BytesIO(), exact), io.StringIO()
    dump.reach(0.1 + 0.2)
    dump.write(text, seed=1)
    assert text.getvalue().split()[-1] == f"#{stamp}"
