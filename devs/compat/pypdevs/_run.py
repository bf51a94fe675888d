"""One model's run: the twins of its parts, kept in step as its structure changes."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias

import devs
from devs.compat.adapting import Names, overrides
from devs.compat.pypdevs._checks import as_copying, fault
from devs.compat.pypdevs._mirror import Mirror, Tie
from devs.compat.pypdevs._pypdevs import Adapter, Bag, RunCore, unpacked
from devs.compat.pypdevs.DEVS import (
    AtomicDEVS,
    BaseDEVS,
    CoupledDEVS,
    Port,
    lineage,
    require_model,
    tree,
)
from devs.errors import blame
from devs.kernel import extension
from devs.structure import couplings_from, parent, ports

Twin: TypeAlias = Adapter | Mirror
Listener = Callable[[list[Any]], object]


class Run(RunCore):
    """Makes the twins, and does what PythonPDEVS does around the kernel's steps."""

    def __init__(self) -> None:
        self.moved = []
        self._shared: dict[Any, Any] = {}  # what every modelTransition gets
        self._listeners: list[tuple[devs.Record, Listener]] = []
        self._has_select = False
        self._numbered = 0

    def listen(self, record: devs.Record, function: Listener) -> None:
        self._listeners.append((record, function))
        self.listens = True

    def twin_of(self, root: BaseDEVS, name: str | None = None) -> Twin:
        """Give the model and all below it new twins."""
        release(root)
        models = list(tree(root))
        for model in models:
            if model is root:
                self._make_twin(model, name or Names().take(model.name))
            elif model.parent is None:
                raise fault(model, "it is in a component_set, but addSubModel() has not added it")
            else:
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
        if self.embedded:
            self.classic = extension.formalism(adapter) == "classic"
        self.selects = self.classic and self._has_select
        elapsed = adapter.model.elapsed
        try:
            if elapsed is None or math.isfinite(elapsed):
                return float(elapsed or 0)
        except (TypeError, OverflowError):
            pass
        raise fault(adapter.model, f"elapsed must be a finite number, not {elapsed!r}")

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
        for record, function in self._listeners:
            if record:
                bag = unpacked(record.values)
                del record.times[:], record.values[:]
                function(bag)
        if moved:
            self._restructure(moved)

    def _restructure(self, moved: list[Adapter]) -> None:
        """Call ``modelTransition`` on the atomic models, then on coupled ones, deepest first.

        Each coupled model is called once, after every descendant that might request the call.
        """
        asked: defaultdict[int, dict[Mirror, None]] = defaultdict(dict)  # by depth

        def transition(twin: Twin) -> None:
            model, above = twin.model, twin.model.parent
            if model._devs_twin is not twin:  # removed meanwhile
                return
            try:
                goes_up = model.modelTransition(self._shared)
            except Exception as error:
                blame(error, twin, "modelTransition")
                raise
            if goes_up and above is not None and above._devs_twin is not None:
                asked[sum(1 for _ in lineage(above))][above._devs_twin] = None

        for adapter in moved:
            transition(adapter)
        while asked:
            for mirror in asked.pop(max(asked)):
                transition(mirror)

    def _make_twin(self, model: BaseDEVS, name: str) -> Twin:
        twin: Twin
        if isinstance(model, AtomicDEVS):
            twin = Adapter(name, model, self)
            model.model_id = self._numbered
            self._numbered += 1
            if not self.embedded:  # among native models, their order holds
                twin._acting_place = [model.model_id]
        else:
            assert isinstance(model, CoupledDEVS)
            twin = Mirror(name, model, self)
            self._has_select |= twin.has_select
        twin.tie = Tie(model, twin)
        _add_ends(twin, model.IPorts + model.OPorts)
        return twin


def release(root: BaseDEVS) -> None:
    """Detach a tree of models from its twins, so that it can start afresh."""
    for model in tree(root):
        if isinstance(model, AtomicDEVS) and (twin := model._devs_twin) is not None:
            model._devs_times = twin.time_last, twin.time_next
            if model.elapsed is twin.given:  # left by the last transition, not set to backdate
                model.elapsed = 0.0
        model._devs_twin = None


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
    run.embedded, run.copying = True, as_copying(copy)
    if dsdevs is None:
        dsdevs = any(overrides(part, "modelTransition", BaseDEVS) for part in tree(model))
    run.dynamic = dsdevs
    return run.twin_of(model, name)


def _add_ends(twin: Twin, added: list[Port]) -> None:
    names = Names()
    for port in ports(twin):
        names.take(port.name)
    for own in added:
        add = twin.in_port if own.is_input else twin.out_port
        twin.ends[own] = add(names.take(own.name))
    twin.ports_changed()
