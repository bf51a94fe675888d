"""Messages for attributes that the layer lacks, which name the nearest thing that it has."""

import sys
from collections.abc import Callable, Mapping
from inspect import getattr_static
from pkgutil import iter_modules
from typing import Any, NoReturn

from devs.compat.errors import is_from_import, nearest, not_offered

DISTRIBUTED = "a run is never distributed; spread whole runs with devs.experiment.replicate"
_KERNEL = "it belongs to PythonPDEVS's own kernel"


def _each(names: str, advice: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), advice)


def _renamed(**names: str) -> dict[str, str]:
    return {old: f"use {new}" for old, new in names.items()}


OF_PORTS = {
    **_renamed(hostDEVS="host_DEVS", inLine="inline", outLine="outline", isInput="is_input"),
    **_each("routing_inline routingInLine", "use inline, which has the direct couplings"),
    **_each("routing_outline routingOutLine", "use outline, which has the direct couplings"),
    **_each("z_functions zFunctions", "outline has the targets; connectPorts() sets each z"),
    "msg_count": "count the messages with the Simulator's setListenPorts()",
}
OF_MODELS = {
    **_renamed(fullName="full_name"),
    **_each("select_hierarchy selectHierarchy", "follow parent up to the root"),
    **_each("old_states memo relocatable last_read_time getModelLoad", DISTRIBUTED),
    **_each("preActivityCalculation postActivityCalculation setGVT", DISTRIBUTED),
    **_each("flattenConnections unflattenConnections", "use a port's inline and outline"),
    "finalize": "Simulator(model) gives each atomic model its model_id",
    "getState": "use state",
    "getVCDVariables": "use ports, and the Simulator's setVCD()",
    "server": f"{_KERNEL}; simSettings(simulator) is given the Simulator",
}
OF_ATOMICS = _renamed(
    timeLast="time_last", timeNext="time_next", myInput="my_input", myOutput="my_output"
)
OF_COUPLED = {
    **_renamed(componentSet="component_set"),
    **_each(
        "time_last time_next model_id my_input my_output",
        "only atomic models have it; they are in component_set",
    ),
    "directConnect": "from the first simulate() on, the root's component_set is flat",
    "scheduler": f"{_KERNEL}; each atomic model has time_next",
}
OF_SIMULATORS = {
    **_each("server controller", f"{_KERNEL}; use model, and its atomic models' time_last"),
    "tracers": "use setVerbose(), setCustomTracer() and setRemoveTracers()",
    **_each("scheduler scheduler_type", f"{_KERNEL}; each atomic model has time_next"),
    **_each("model_ids models", "from the first simulate() on, use model.component_set"),
    **_each("classicDEVS classic_devs", "use setClassicDEVS()"),
}
_OF_MODULES = {
    "RootDEVS": f"{_KERNEL}; use the Simulator's model, a CoupledDEVS",
    "directConnect": OF_COUPLED["directConnect"],
    **_each("AtomicDEVS CoupledDEVS BaseDEVS Port", "import it from pypdevs.DEVS"),
    **_each("Simulator loadCheckpoint", "import it from pypdevs.simulator"),
    **_each("DEVSException EPSILON runTraceAtController toStr", "import it from pypdevs.util"),
    **_each("broadcastModel broadcastCancel", DISTRIBUTED),
    "INFINITY": "import it from pypdevs.infinity",
}


def lacking(holder: str, name: str, advice: str) -> AttributeError:
    return AttributeError(str(not_offered(f"{holder}.{name}", advice)))


class Lacking:
    """Stands in a class for one absent attribute. An instance may still set its own.

    A ``__getattr__`` would serve any name, but slows the reading of every attribute.
    """

    def __init__(self, holder: str, name: str, advice: str) -> None:
        self._arguments = holder, name, advice

    def __get__(self, instance: object, owner: type | None = None) -> NoReturn:
        raise lacking(*self._arguments)


def is_lacking(instance: object, name: str) -> bool:
    return isinstance(getattr_static(instance, name, None), Lacking)


def declare_lacking(kind: type, advice: Mapping[str, str]) -> None:
    for name, text in advice.items():
        setattr(kind, name, Lacking(kind.__name__, name, text))


def module_getattr(module: str, advice: Mapping[str, str] | None = None) -> Callable[[str], Any]:
    """The ``__getattr__`` for the layer's module of this name."""

    def __getattr__(name: str) -> NoReturn:
        if name.startswith("_") or f"{module}.{name}" in sys.modules:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        names = vars(sys.modules[module])
        known = {**_OF_MODULES, **(advice or {})}
        for inner in iter_modules(names.get("__path__", [])):
            known[inner.name] = "it is a module, so import it first"
        text = known.get(name) or nearest(name, names.get("__all__", [*names, *known]))
        error = lacking(module.removeprefix("devs.compat."), name, text)
        if is_from_import(sys._getframe(1)):
            raise ImportError(str(error), name=module)
        raise error

    return __getattr__
