"""The code that people write gives the same results, compiled and plain."""

import gc
import logging
import signal
import sys
import threading
import traceback
import weakref
from types import MethodType

import pytest

from devs import ModelError, Simulator
from devs.compiler import is_compiled

MODEL = """
import contextlib, enum, logging, time
from dataclasses import dataclass
Phase = enum.Enum("Phase", "IDLE BUSY")
RATE, calls, IDLE = 0.5, 0, "idle"
def doubled(x, factor=2): return x * factor
def counted(method):
    def wrapper(self): return method(self) + 1
    return wrapper

@dataclass(slots=True)
class Parcel:
    weight: float

class Base(Atomic):
    __slots__ = ("slot",)
    STEP = 1
    def hook(self, x, by): return x - by
    def __init__(self, name="m"):
        super().__init__(name)
        self.inp, self.out = self.in_port("in"), self.out_port("out", float)
        self.sigma, self.log, self.n, self.slot, self.__own = 1.0, [], 0, 0.0, 10
    def internal(self):
        self.n += self.STEP
        self.__own -= 1

class Mixin:
    def tag(self): return "mixin"

def make(offset):
    @jit
    class Model(Mixin, Base):
        __own = "private"
        @property
        def twice(self): return 2 * self.n
        @staticmethod
        def square(x): return x * x
        @classmethod
        def kind(cls): return cls.__name__
        @counted
        def wrapped(self): return self.n
        def shifted(self, x, by=1): return self.n + x * by
        def fib(self, n): return n if n < 2 else self.fib(n - 1) + self.fib(n - 2)
        def finds(self, x): return x in [x]
        def depth(self, n): return 1 + self.depth(n - 1) if n else 0

        def output(self):
            self.out.send(self.now)

        def internal(self):
            super().internal()
            self.inherited()
            self.scopes(self.n)
            self.flow()
            self.numbers()
            if self.n == 3:
                self.late = Parcel(1.5)
            if hasattr(self, "late"):
                self.late.weight *= 2
                self.log.append(self.late.weight)

        def inherited(self):
            global calls
            calls += 1
            self.slot += RATE
            self.phase = Phase.BUSY if self.n % 2 else Phase.IDLE
            self.log += [self.tag(), self.twice, self.square(self.n), self.kind(), self.__own]
            self.log += [offset, doubled(self.slot), self.phase == Phase.BUSY, self.fib(7)]
            for kept in self.shifted, self.hook:
                self.log.append(kept(self.wrapped(), by=3))

        def scopes(self, n):
            global calls
            self.log += [(calls := calls + 1), [calls := calls + k for k in (1, 2)], calls]
            self.log += [[-1, (0.0, -0.0), "a"], -n in {-1, -2}, ((0, -1), (-True, 2))]
            self.log[-3].append(n)
            self.log += [{1: -1, 1.0: 2, "b": (0.0,)}, ["idle"][0] is IDLE, {0: "idle"}[0] is IDLE]
            self.log[-3][n] = max({"idle": n, "busy": n}) is IDLE
            total = 0
            def add(x):
                nonlocal total
                total += x
            self.log.append(self.held() if n > 1 else None)
            self.held = self.holding(n, 3)[0]
            late = [lambda: n + k for k in range(2)]
            add(n)
            n += 100
            first, *rest = sorted({n, 1, 2})
            self.log.append((total, late[0](), late[0].__qualname__, first, rest, f"{n:04d}"))
            self.log.append({"sum": sum(k * total for k in range(3)), "slice": self.log[-1][:2]})

        def holding(self, n, depth):
            made = [lambda: (n, depth)] + (self.holding(n + 1, depth - 1) if depth else [])
            self.log.append([each() for each in made])
            return made

        def hiding(self):
            self.log.append(([RATE for RATE in (1, 2)], sum(RATE for _ in (1, 2))))

        def flow(self):
            self.hiding()
            seen = []
            for k in range(6):
                seen.append(k * self.n)
                seen.append(self.n - k if k > 2 else self.n + k)
                try:
                    if k == 1: continue
                    if 12 // (3 - k) > 99 or k == 4: break
                except ZeroDivisionError as error:
                    seen.append(str(error))
                finally:
                    seen.append("finally")
            with contextlib.suppress(KeyError):
                if self.n == 2: return
            self.log.append((seen, len(seen), seen[0] + seen[1] * 2, min(self.n, 3), -self.n))
            self.log.append((abs(self.n - 3), self.n % 2, self.n / 2, self.n**2, self.n > 2))

        def numbers(self):
            self.big = self.big * 1_000_003 + 1 if self.n > 1 else 2**29
            self.wait = min(INFINITY, INFINITY)
            nan = INFINITY - INFINITY
            self.log.append(self.finds(INFINITY - INFINITY))
            self.kept = self.slot
            self.slot += 1.0
            self.log.append((self.big, self.phase is None, nan in [nan], self.kept, 0 * -self.n))

        def external(self, elapsed):
            self.resume()
            for order in self.inp.values:
                if order == "log": logging.getLogger("model").warning("here")
                if order == "deep": self.log.append(self.depth(50_000))
                if order == "fail":
                    self.log.append(self.n
                        + doubled(None))
                if order == "send": self.out.send(1.0)
                if order == "unbound": self.log.append(f"{never}"); never = 1
                while order == "spin": self.n += 1
    return Model
Model = make(7)
"""


@pytest.fixture
def module(load):
    return load(MODEL)


def both(module, drive):
    """The state after ``drive(simulator)``, which must be the same on both engines."""
    states = []
    for engine in "reference", "compiled":
        module.calls, module.RATE = 0, 0.5
        sim = Simulator(module.Model(), engine=engine, seed=1)
        drive(sim)
        del sim.model.held
        states.append(repr((vars(sim.model), sim.model.slot, module.calls, sim.next_time)))
    assert states[0] == states[1]
    return sim


def test_inheritance_closures_exceptions_and_numbers(module, ran_compiled):
    sim = both(module, lambda sim: sim.run(until=8))
    assert is_compiled(module.Model) and not is_compiled(module.Base)
    wanted = {
        "internal",
        "inherited",
        "scopes",
        "flow",
        "numbers",
        "fib",
        "twice",
        "doubled",
        "tag",
        "kind",
        "holding",
        "wrapped",
        "shifted",
    }
    assert ran_compiled(sim) >= wanted
    assert sim.model.big > 2**160


@pytest.mark.parametrize(
    "change",
    [
        "patch.setattr(module, 'RATE', 3)",
        "patch.setattr(module, 'min', max, raising=False)",
        "patch.setattr(module, 'doubled', lambda x: -1)",
        "patch.setattr(module.doubled, '__defaults__', (5,))",
        "patch.setattr(module.doubled, '__code__', (lambda x, factor: 0).__code__)",
        "patch.setattr(module.Base.internal, '__code__', (lambda self: 0).__code__)",
        "patch.setattr(module.Model.output, '__code__', (lambda s: s.log.append(0)).__code__)",
        "patch.setattr(module.Base, 'STEP', 2)",
        "patch.setattr(module.Mixin, 'tag', lambda self: 'patched')",
        "patch.setattr(module.Model, 'now', 99.0, raising=False)",
        "patch.setattr(module.Model, 'kept', property(lambda s: 1, lambda s, v: 0), raising=False)",
        "model.STEP = 5",
        "model.tag = list",
        "vars(model).update(n=40, STEP=3)",
        "model.__dict__ = dict(vars(model), tag=str)",
        "[setattr(model, f'extra{k}', k) for k in range(60)]",
        "model.__class__ = type('Other', (module.Model,), {'__slots__': (), 'STEP': 4})",
        "model.slot = 4",
    ],
)
def test_what_changes_in_the_middle_of_a_run(module, change):
    def drive(sim):
        sim.run(until=4)
        with pytest.MonkeyPatch.context() as patch:
            exec(change, {"patch": patch, "module": module, "model": sim.model})
            sim.run(until=7)
        sim.run(until=9)

    both(module, drive)


def ordered(module, order):
    sim = Simulator(module.Model())
    sim.inject(sim.model.inp, order, at=2.5)
    return sim


def test_a_traceback_has_the_users_lines(module):
    with pytest.raises(TypeError, match="NoneType") as caught:
        ordered(module, "fail").run(until=3)
    frames = traceback.extract_tb(caught.tb)[-2:]
    assert [(each.filename, each.name, each.line) for each in frames] == [
        (module.__file__, "external", "+ doubled(None))"),
        (module.__file__, "doubled", "def doubled(x, factor=2): return x * factor"),
    ]
    assert caught.value.__notes__ == ["in external() of m at time 2.5"]


def test_an_interpreted_part_raises_what_its_function_would(module):
    with pytest.raises(UnboundLocalError, match="local variable 'never'") as caught:
        ordered(module, "unbound").run(until=3)
    assert "{never}" in traceback.extract_tb(caught.tb)[-1].line


def test_numbers_keep_their_identity_where_it_is_asked_for(load, ran_compiled):
    kind = load("""
        @jit
        class Model(Atomic):
            def initialize(self): self.sigma = 1.0
            def plan(self, due): self.due, self.queue = due, [due]
            def internal(self):
                self.plan(self.now + 1.5)
                rest, least, n = INFINITY - self.now, min(INFINITY, INFINITY), len(self.queue)
                self.seen = self.queue[0] is self.due, rest is INFINITY, least is INFINITY
                self.seen += self.due + 0 is self.due, n + 0 is n
    """).Model
    sim = Simulator(kind("m"))
    sim.run(until=3)
    assert sim.model.seen == (True, False, True, False, True) and "plan" in ran_compiled(sim)


def test_the_kernels_checks_stay(module, monkeypatch):
    with pytest.raises(ModelError, match="only allowed in output"):
        ordered(module, "send").run(until=3)
    sim = Simulator(module.Model())
    sim.run(until=3)
    monkeypatch.setattr(module.Model, "now", "noon", raising=False)
    with pytest.raises(ModelError, match="the port's type is float"):
        sim.run(until=4)


def test_a_log_record_names_the_users_line(module, caplog):
    with caplog.at_level(logging.WARNING):
        ordered(module, "log").run(until=3)
    assert (caplog.records[-1].pathname, caplog.records[-1].funcName) == (
        module.__file__,
        "external",
    )


def test_deep_recursion_is_an_error_or_works_as_the_limit_says(module):
    with pytest.raises(RecursionError):
        ordered(module, "deep").run(until=3)
    limit, sim = sys.getrecursionlimit(), ordered(module, "deep")
    sys.setrecursionlimit(60_000)
    try:
        sim.run(until=2.5)
    finally:
        sys.setrecursionlimit(limit)
    assert sim.model.log[-1] == 50_000


def test_an_endless_loop_lets_threads_and_signals_in(module):
    def stop(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGUSR1, stop)
    sim = ordered(module, "spin")
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGUSR1])
    try:
        with pytest.raises(TimeoutError):
            timer.start()
            sim.run(until=3)
    finally:
        timer.join()
        signal.signal(signal.SIGUSR1, before)


@pytest.mark.parametrize("kind", ["method", "closure"])
def test_a_finished_model_is_freed(module, kind):
    sim = Simulator(module.Model())
    hook = lambda *_, sim=sim, **__: 0  # noqa: E731
    sim.model.hook = hook if kind == "closure" else MethodType(hook, sim.model)
    sim.run(until=5)
    model, parcel = weakref.ref(sim.model), sim.model.late
    del sim, hook
    gc.collect()
    assert model() is None
    assert sys.getrefcount(parcel) == 2
