"""``Simulator``: PythonPDEVS's settings, turned into a run of the kernel."""

import warnings
from collections.abc import Iterable
from contextlib import nullcontext
from importlib import import_module
from numbers import Integral
from typing import Any

from devs.compat.pypdevs._base import peer_errors
from devs.compat.pypdevs._checks import as_copying, fault
from devs.compat.pypdevs._missing import module_getattr
from devs.compat.pypdevs._peer_run import Listener, PeerRun
from devs.compat.pypdevs._realtime import RealTimeSimulator
from devs.compat.pypdevs._run import twins_to_draw
from devs.compat.pypdevs._settings import Settings
from devs.compat.pypdevs._snapshot import Snapshot
from devs.compat.pypdevs._twins import release
from devs.compat.pypdevs.DEVS import AtomicDEVS, BaseDEVS, Port, atomics, lineage
from devs.compat.pypdevs.tracers._cell import CellTracer
from devs.compat.pypdevs.tracers._server import Server
from devs.compat.pypdevs.tracers._vcd import VCDTracer
from devs.compat.pypdevs.tracers._verbose import VerboseTracer
from devs.compat.pypdevs.tracers._xml import XMLTracer
from devs.compat.pypdevs.util import DEVSException
from devs.files import StrPath, write_text

__all__ = ["DEVSException", "Simulator", "loadCheckpoint"]
__getattr__ = module_getattr(__name__)


def loadCheckpoint(name: str) -> None:
    """Always None, for "there is no checkpoint": ``setCheckpointing`` is refused."""


class Simulator(RealTimeSimulator, Settings):
    """Runs an atomic or coupled model. The results are in the user's own objects."""

    def __init__(self, model: BaseDEVS) -> None:
        super().__init__(model)
        self._server = Server()
        self._is_running = False
        self._may_reinit = False
        self._snapshot: Snapshot | None = None
        self._registered: dict[str, AtomicDEVS] = {}
        self._listeners: list[tuple[Port, Listener]] = []
        self._drawing: StrPath | None = None
        model.simSettings(self)

    def simulate(self) -> None:
        """Run until the termination time, inclusive, or the condition. A later call goes on."""
        self._require_idle("simulate()")
        if self._input_file is not None and self._scale is None:
            warnings.warn("the input file is replayed only after setRealTime()", stacklevel=2)
        if self._snapshot is None and self._may_reinit:
            release(self.model)
            self._snapshot = Snapshot(self.model, [self])
        self._run.server = self._server if self._server.tracers else None
        self._pacer = None
        self._is_running = True
        try:
            with peer_errors():
                self._server.open(is_live=self._scale is not None)
                self._draw()
                kernel = self._started()
                self._attach_listeners()
                kernel.is_over = None if self._condition is None else self._is_over
                if self._scale is not None:
                    self._pace(kernel, self._scale, self._finish)
                elif self._until >= kernel.now:
                    kernel.run(self._until)
        finally:
            if self._pacer is None:
                self._finish()

    def setClassicDEVS(self, classicDEVS: bool = True) -> None:
        if self._kernel is not None and bool(classicDEVS) != self._run.classic:
            raise DEVSException("setClassicDEVS() must come before the first simulate()")
        self._run.classic = bool(classicDEVS)

    def setDSDEVS(self, dsdevs: bool = True) -> None:
        """Have ``modelTransition`` called after each step."""
        self._run.dynamic = bool(dsdevs)

    def setMessageCopy(self, copy_method: str | int) -> None:
        """``"pickle"`` or 0; ``"custom"`` or 1, by each message's ``copy()``; ``"none"`` or 2."""
        self._run.copying = as_copying(copy_method)

    def setListenPorts(self, port: Port, function: Listener) -> None:
        super().setListenPorts(port, function)
        self._listeners.append((port, function))

    def setDrawModel(
        self,
        draw_model: bool = True,
        output_file: StrPath = "model.dot",
        hide_edge_labels: bool = False,
    ) -> None:
        """Write Graphviz source as the next run begins. Ports are named in the boxes, never
        on the edges."""
        self._drawing = output_file if draw_model else None

    # Tracers

    def setVerbose(self, filename: StrPath | None = None) -> None:
        self._add_tracer(VerboseTracer, filename)

    def setXML(self, filename: StrPath) -> None:
        self._add_tracer(XMLTracer, filename)

    def setVCD(self, filename: StrPath) -> None:
        self._add_tracer(VCDTracer, filename)

    def setCell(
        self, x_size: int, y_size: int, cell_file: StrPath = "celltrace", multifile: bool = False
    ) -> None:
        self._add_tracer(CellTracer, x_size, y_size, cell_file, multifile)

    def setCustomTracer(self, tracerfile: str, tracerclass: str, args: Iterable[object]) -> None:
        """Add ``tracerclass(uid, server, *args)``, from the module named ``tracerfile``."""
        try:
            kind = getattr(import_module(tracerfile), tracerclass)
        except (ImportError, AttributeError, TypeError, ValueError) as error:
            raise DEVSException(
                f"setCustomTracer() cannot get {tracerclass!r} from the module {tracerfile!r}: "
                f"{error}"
            ) from error
        self._add_tracer(kind, *args)

    def setRemoveTracers(self) -> None:
        self._require_idle("setRemoveTracers()")
        self._server, self._run.server = Server(), None

    # Between runs

    def setModelState(self, model: AtomicDEVS | int, new_state: object) -> None:
        atomic = self._atomic(model)
        self._edit(atomic, atomic, "state", new_state)

    def setModelStateAttr(self, model: AtomicDEVS | int, attr: str, value: object) -> None:
        self._edit(self._atomic(model), None, attr, value)

    def setModelAttribute(self, model: AtomicDEVS | int, attr: str, value: object) -> None:
        atomic = self._atomic(model)
        self._edit(atomic, atomic, attr, value)

    def registerState(self, variable: str, model: AtomicDEVS | int) -> None:
        """After each run, keep the model's state in this simulator's attribute ``variable``."""
        if variable not in self._registered and hasattr(self, variable):
            raise DEVSException(f"registerState(): the Simulator itself uses the name {variable!r}")
        self._registered[variable] = self._atomic(model)

    def setAllowLocalReinit(self, allowed: bool = True) -> None:
        if allowed and self._kernel is not None and self._snapshot is None:
            raise DEVSException("setAllowLocalReinit() must come before the first simulate()")
        self._may_reinit = bool(allowed)

    def reinit(self) -> None:
        """Put the model back as it was before the first run, and drop the tracers."""
        self._require_idle("reinit()")
        if not self._may_reinit:
            raise DEVSException("reinit() needs setAllowLocalReinit() before the first simulate()")
        if self._snapshot is not None:
            release(self.model)
            self._snapshot.restore()
        self._run = PeerRun(self.model, self._run)
        self._kernel = self._pacer = None
        self._new_listeners = self._listeners.copy()
        self._server = Server()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if self._run is not state["_run"]:  # a new run stands in for a release's
            self._new_listeners = self._listeners.copy()

    def _is_over(self) -> object:
        condition = self._condition
        return condition is not None and condition((self._run.time, self._run.age), self.model)

    def _draw(self) -> None:
        if self._drawing is not None:
            from devs.pictures import Diagram

            write_text(self._drawing, Diagram(twins_to_draw(self.model)).dot, overwrite=True)
            self._drawing = None

    def _finish(self) -> None:
        self._is_running = False
        for variable, model in self._registered.items():
            setattr(self, variable, model.state)
        self._server.close()

    def _add_tracer(self, kind: Any, *arguments: object) -> None:
        self._require_idle("adding a tracer")
        self._server.add(kind, *arguments)

    def _edit(self, model: AtomicDEVS, holder: object, attribute: str, value: object) -> None:
        """Set an attribute of ``holder``, or of the state, and ask the time advance again."""
        with nullcontext() if self._pacer is None else self._pacer.lock, peer_errors():
            if self._kernel is not None and self._run.context.stepping:
                raise fault(model, "it cannot be edited while a step is unfinished")
            setattr(model.state if holder is None else holder, attribute, value)
            if self._kernel is None:
                return
            self._started()
            self._run.ask_again(model._devs_twin)
            variable = f"state.{attribute}" if holder is None else attribute
            self._server.tell("traceUser", self._run.moment(), model, variable, value)
            self._server.end_step()
            if self._pacer is not None:
                self._pacer.realtime.clock.wake()

    def _atomic(self, model: object) -> AtomicDEVS:
        if isinstance(model, Integral):
            for atomic in atomics(self.model):
                if atomic.model_id == model:
                    return atomic
        elif isinstance(model, AtomicDEVS) and any(part is self.model for part in lineage(model)):
            return model
        raise fault(self.model, f"expected one of its atomic models, or a model_id, not {model!r}")

    def _require_idle(self, action: str) -> None:
        if self._is_running:
            raise fault(self.model, f"{action} must wait: its Simulator is running")
