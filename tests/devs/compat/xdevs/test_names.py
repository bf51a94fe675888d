"""Every public name of the real xdevs is there, or has a message that says what to use."""

import inspect
from importlib import import_module

import pytest

from devs.compat import NotOfferedError

MODULES = ["models", "sim", "factory", "rt", "abc.celldevs", "abc.handler", "abc.transducer"]
MODULES += [f"celldevs.{name}" for name in ("cell", "coupled", "grid", "inout")]
MODULES += [f"plugins.{kind}.csv" for kind in ("transducers", "input_handlers", "output_handlers")]
MODULES += [f"plugins.celldevs_outputs.{name}" for name in ("hybrid", "inertial", "transport")]
MODULES += ["plugins.input_handlers.function"]


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


@pytest.mark.parametrize("name", MODULES)
def test_the_classes_of_a_module_and_their_attributes(name):
    real, ours = import_module(f"xdevs.{name}"), import_module(f"devs.compat.xdevs.{name}")
    for label, kind in inspect.getmembers(real, inspect.isclass):
        if kind.__module__ == real.__name__:
            assert public(kind) - public(getattr(ours, label)) == set(), label


def test_the_attributes_of_instances(real, ours, tmp_path):
    def instances(x):
        model = x.Script("a")
        top = x.box("top", model, links=[(model, None)])
        log = x.Transducers.create_transducer("csv", transducer_id="log", output_dir=str(tmp_path))
        coordinator = x.start(top, log)
        delays = ("hybrid", "inertial", "transport")
        return [
            *(model, model.out, top, top.eoc[model.out][top.out], log, x.RealTimeManager()),
            *(coordinator, coordinator.clock, *coordinator.simulators),
            *(x.DelayedOutputs.create_delayed_output(kind, 0) for kind in delays),
        ]

    for theirs, mine in zip(instances(real), instances(ours), strict=True):
        assert public(theirs) - public(mine) == set(), mine
        if " at 0x" not in repr(theirs):
            assert (repr(mine), str(mine)) == (repr(theirs), str(theirs))


def test_a_star_import_brings_the_same_names():
    def starred(module):
        exec(f"from {module} import *", names := {})
        return names.keys() - {"annotations", "SimpleXMLRPCServer"}

    for name in ("models", "sim"):
        assert starred(f"xdevs.{name}") <= starred(f"devs.compat.xdevs.{name}")


def test_what_is_missing_is_named_with_the_nearest(ours):
    coordinator = ours.start(ours.box("top", model := ours.Script("a", (1, []))))
    with pytest.raises(AttributeError, match=r"'timeNext' .* nearest that it has is time_next"):
        _ = coordinator.timeNext
    with pytest.raises(AttributeError, match=r"xdevs\.sim has no .*'Cordinator'.* is Coordinator"):
        _ = import_module("devs.compat.xdevs.sim").Cordinator
    with pytest.raises(ImportError, match=r"'ParallelCoordinator'.* is Coordinator"):
        from devs.compat.xdevs.sim import ParallelCoordinator  # noqa: F401
    with pytest.raises(AttributeError, match=r"RealTimeManager\.wait_until: simulate_rt"):
        _ = ours.RealTimeManager().wait_until
    model.deltint = lambda: model.holdIn("busy", 1)
    with pytest.raises(AttributeError, match=r"'holdIn' .* nearest that it has is hold_in"):
        coordinator.simulate()
    assert not hasattr(ours.Atomic, "__getattr__") and not hasattr(ours.Port, "__getattr__")


def test_a_manager_that_keeps_its_own_pace_is_refused(ours):
    manager = type("Own", (ours.RealTimeManager,), {"wait_until": lambda self, time: (time, [])})
    with pytest.raises(NotOfferedError, match=r"overriding RealTimeManager\.wait_until"):
        ours.RealTimeCoordinator(ours.box("top"), manager()).simulate_rt(1)
