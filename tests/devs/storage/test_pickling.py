"""The classes of a script, through checkpoints, workers and stores."""

import pickle
import sys
from types import ModuleType

import pytest

from devs import Simulator
from devs.experiment import Workers, collect
from devs.storage.pickling import dumps, dumps_with_code

SCRIPT = """
import dataclasses, enum, functools
from devs import Atomic

RATE = 1

class Phase(enum.Enum):
    BUSY = 1

@dataclasses.dataclass
class Job:
    size: int = 1

    @functools.cached_property
    def weight(self):
        return self.size

    def cost(self):
        return RATE * self.weight

class Clerk(Atomic):
    def __init__(self):
        super().__init__("clerk")
        self.jobs = self.in_port("jobs", Job)
        self.sigma, self.total, self.phase = 1, 0, Phase.BUSY

    def internal(self):
        self.total += Job().cost()

def run(seed):
    return Job(3)
"""


@pytest.fixture
def execute(monkeypatch, tmp_path):
    """Runs text as a new ``__main__``."""
    monkeypatch.chdir(tmp_path)

    def execute(text=SCRIPT):
        main = ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", main)
        exec(text, vars(main))
        return main

    return execute


def save_at(time, model):
    sim = Simulator(model)
    sim.run(time)
    sim.save("saved")


def test_loading_leaves_the_scripts_classes_alone(execute):
    main = execute()
    save_at(2, main.Clerk())
    main.RATE = 5
    assert isinstance(Simulator.load("saved").model, main.Clerk)
    assert main.Job().cost() == 5


def test_the_same_script_gets_its_own_classes(execute):
    save_at(2, execute().Clerk())
    main = execute()
    sim = Simulator.load("saved")
    sim.inject(sim.model.jobs, main.Job(), at=2.5)
    sim.run(4)
    assert (type(sim.model), sim.model.phase, sim.model.total) == (main.Clerk, main.Phase.BUSY, 4)


@pytest.mark.parametrize(
    "ending",
    [
        "numbers = iter(range(1, 99))\nJob.cost = lambda self: next(numbers)",
        "top = Clerk()\nJob.cost = lambda self: top.now",
    ],
)
def test_a_class_whose_globals_have_moved_on_comes_from_the_file(execute, ending):
    main = execute(SCRIPT + ending)
    save_at(2, getattr(main, "top", None) or main.Clerk())
    execute(SCRIPT + ending)
    sim = Simulator.load("saved")
    sim.run(4)
    assert sim.model.total == 1 + 2 + 3 + 4


SETTER = """
def tax(rate, base): return rate / base
Clerk.load = property(None, lambda self, value: setattr(self, "total", tax(value, 10)))
"""


@pytest.mark.parametrize("edit", [("value, 10", "value, 20"), ("rate, base)", "base, rate)")])
def test_a_changed_class_comes_from_the_file(execute, edit):
    save_at(2, execute(SCRIPT + SETTER).Clerk())
    main = execute("# a comment\n" + SCRIPT + SETTER)
    assert type(Simulator.load("saved").model) is main.Clerk
    execute(SCRIPT + SETTER.replace(*edit))
    clerk = Simulator.load("saved").model
    clerk.load = 5
    assert clerk.total == 0.5


def test_a_cached_function_goes_with_its_code(execute):
    cached = """
@functools.cache
def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
Job.cost = lambda self: fib(6)
"""
    save_at(2, execute(SCRIPT + cached).Clerk())
    execute("")
    sim = Simulator.load("saved")
    sim.run(4)
    assert sim.model.total == 4 * 8


def test_results_from_workers_leave_the_scripts_classes_alone(execute):
    main = execute()
    with Workers(2) as workers:
        (job,) = collect(main.run, runs=1, jobs=workers).results
    main.RATE = 5
    assert (job, main.Job().cost()) == (main.Job(3), 5)


def test_stored_results_are_of_the_scripts_classes(execute):
    collect(execute().run, runs=1, store="store")
    main = execute()
    assert collect(main.run, runs=2, store="store").results == [main.Job(3)] * 2


def test_a_class_that_reads_a_global_model_gets_the_loaded_one_in_the_same_process(execute):
    main = execute(SCRIPT + "top = Clerk()\nJob.cost = lambda self: top.now")
    save_at(2, main.top)
    sim = Simulator.load("saved")
    sim.run(4)
    assert (sim.model.total, main.top.total) == (1 + 2 + 3 + 4, 1 + 2)


def test_closures_in_a_result_share_their_variable():
    count = 0

    def tick():
        nonlocal count
        count += 1

    loaded, read = pickle.loads(dumps([tick, lambda: count]))
    loaded()
    assert (read(), count) == (1, 0)


def test_a_class_that_comes_back_is_not_registered_again(execute):
    main = execute(f"""{SCRIPT}
KINDS = []
class Policy:
    def __init_subclass__(cls): KINDS.append(cls)
class Fast(Policy): pass
""")
    clerk = main.Clerk()
    clerk.policy = pickle.loads(dumps_with_code(main.Fast()))
    save_at(1, clerk)
    assert [type(Simulator.load("saved").model.policy)] == main.KINDS == [main.Fast]
