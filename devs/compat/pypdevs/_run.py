"""A run under ``native``: the twins of a model's parts, kept in step as its structure changes."""

from __future__ import annotations

import warnings
from typing import Any, TypeAlias

import devs
from devs.compat.adapting import Names, hint_at_native_rules, overrides
from devs.compat.pypdevs._checks import as_copying, fault
from devs.compat.pypdevs._mirror import Mirror, Tie
from devs.compat.pypdevs._pypdevs import Adapter, Bag, RunCore
from devs.compat.pypdevs._twins import backdating, release, restructure, to_be_twinned
from devs.compat.pypdevs.DEVS import AtomicDEVS, BaseDEVS, CoupledDEVS, Port, require_model, tree
from devs.kernel import extension
from devs.structure import couplings_from, parent, ports

Twin: TypeAlias = Adapter | Mirror

DIFFERENCES = (
    "the clock is not rounded (a resolution of 1e-6 makes decimal times tie), transitions come "
    "in the order of the tree, and a message is copied as it is sent"
)


class Run(RunCore):
    """Makes the twins, and does what PythonPDEVS does around the kernel's steps."""

    def __init__(self) -> None:
        self.moved = []
        self._shared: dict[Any, Any] = {}  # what every modelTransition gets
        self._has_select = False
        self._numbered = 0

    def twin_of(self, root: BaseDEVS, name: str | None = None) -> Twin:
        """Give the model and all below it new twins."""
        models = list(to_be_twinned(root))
        for model in models:
            if model is root:
                self._make_twin(model, name or Names().take(model.name))
            else:
                assert model.parent is not None
                mirror = model.parent._devs_twin
                mirror.add(self._make_twin(model, mirror.names.take(model.name)))
        for model in models:
            if isinstance(model, CoupledDEVS):
                for source, targets in model._devs_targets.items():
                    for target, z in targets.items():
                        model._devs_twin.couple(source, target, z)
        twin: Twin = root._devs_twin
        return twin

    # The user's models call these on each structural change. During a step, the kernel defers
    # the change to the step's end.

    def model_added(self, model: BaseDEVS) -> None:
        assert model.parent is not None
        mirror = model.parent._devs_twin
        mirror.add(self.twin_of(model, mirror.names.take(model.name)))

    def model_removed(self, model: BaseDEVS) -> None:
        assert model.parent is not None
        model.parent._devs_twin.remove(model._devs_twin)
        release(model)

    def port_added(self, port: Port) -> None:
        twin = port.host_DEVS._devs_twin
        _add_ends(twin, [port])

    def port_removed(self, port: Port) -> None:
        twin = port.host_DEVS._devs_twin
        del twin.ends[port]
        twin.ports_changed()

    # What the adapters call.

    def starting(self, adapter: Adapter) -> float:
        """The time by which the adapter's model is backdated."""
        self.classic = extension.formalism(adapter) == "classic"
        hint_at_native_rules(adapter, "PythonPDEVS", DIFFERENCES)
        return backdating(adapter.model)

    def confirm_choice(self, twin: devs.Model) -> None:
        """Call ``select``, top down, on ancestors that the kernel skipped for lack of a tie."""
        step, passed = extension.steps_done(twin), []
        while isinstance(mirror := parent(twin), Mirror) and mirror.asked_in != step:
            passed.append((mirror, twin))
            twin = mirror
        for mirror, child in reversed(passed):
            mirror.choose([child])

    def send_empty(self, port: devs.OutPort) -> None:
        """Send an empty bag directly to each adapter fed by ``port``, skipping native models."""
        pending: list[devs.Port] = [port]
        while pending:
            for _, target, _ in couplings_from(pending.pop()):
                if isinstance(target.owner, Adapter):
                    extension.send_to(port.owner, target, Bag([]))
                pending.append(target)

    def end_step(self) -> None:
        moved, self.moved = self.moved, []
        restructure(moved, self._shared)

    def _make_twin(self, model: BaseDEVS, name: str) -> Twin:
        twin: Twin
        if isinstance(model, AtomicDEVS):
            twin = Adapter(name, model, self)
            model.model_id = self._numbered
            self._numbered += 1
        else:
            assert isinstance(model, CoupledDEVS)
            twin = Mirror(name, model, self)
            self._has_select |= twin.has_select
        twin.tie = Tie(model, twin)
        _add_ends(twin, model.IPorts + model.OPorts)
        return twin


def embedded(
    model: BaseDEVS, name: str | None, *, dsdevs: bool | None = None, copy: str | int = "pickle"
) -> Twin:
    """The twin for a native simulator. By default, ``modelTransition`` runs if any has one."""
    require_model(model, "native()")
    if model.parent is not None:
        raise fault(model, "it is part of a coupled model; give native() the root")
    if model._devs_twin is not None:
        raise fault(model, "it already belongs to a run; build a new model for each native()")
    if overrides(model, "simSettings", BaseDEVS):
        warnings.warn(
            f"{model.getModelName()}: native() does not call simSettings(); give the same "
            "settings to native() and to the native Simulator",
            devs.ModelWarning,
            stacklevel=4,
        )
    run = Run()
    run.copying = as_copying(copy)
    if dsdevs is None:
        dsdevs = any(overrides(part, "modelTransition", BaseDEVS) for part in tree(model))
    run.dynamic = dsdevs
    return run.twin_of(model, name)


def twins_to_draw(root: BaseDEVS) -> Twin:
    """Native twins of a model, which itself stays as it is, in any run that it is in."""
    saved = [(model, vars(model).copy()) for model in tree(root)]
    try:
        return Run().twin_of(root)
    finally:
        for model, attributes in saved:
            vars(model).clear()
            vars(model).update(attributes)


def _add_ends(twin: Twin, added: list[Port]) -> None:
    names = Names()
    for port in ports(twin):
        names.take(port.name)
    for own in added:
        add = twin.in_port if own.is_input else twin.out_port
        twin.ends[own] = add(names.take(own.name))
    twin.ports_changed()
