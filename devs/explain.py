"""Why the simulator did what it did, step by step."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

from devs import INFINITY, Coupled, Event, Model, Simulator, Tracer
from devs.errors import add_note
from devs.kernel.tracing import SENDING
from devs.structure import depth_first
from devs.tracers import Filter, plain, show, snapshot
from devs.tracers.routes import Follower, Hop, Route
from devs.tracers.showing import Label, printable, show_fields, show_next, show_time
from devs.tracers.snapshots import ITEMS

__all__ = ["UNSET", "Explainer", "Explanation", "Hop", "Route", "Step", "Transition", "explain"]

UNSET = Label("(unset)")
STEPS = 20


class Transition(NamedTuple):
    """What one model did in a `Step`.

    Attributes
    ----------
    path : str
        The model's path.
    kind : str
        "internal", "external" or "confluent".
    elapsed : float
        The time since the model's last transition.
    inputs : dict
        For each port's name, the list of what arrived there.
    changes : dict
        For each field that changed, its values before and after. ``UNSET`` stands for a field that
        did not exist.
    next_time : float
        The time of the model's next event.
    """

    path: str
    kind: str
    elapsed: float
    inputs: dict[str, list[Any]]
    changes: dict[str, tuple[Any, Any]]
    next_time: float

    def lines(self) -> Iterator[str]:
        """The lines of text that tell it.

        :meta private:
        """
        why = {"internal": "due", "external": "input", "confluent": "due, and input"}[self.kind]
        elapsed = show_time(self.elapsed)
        yield f"{printable(self.path)}: {self.kind} transition ({why}), elapsed {elapsed}"
        for port, bag in self.inputs.items():
            yield f"  got on {printable(port)}: {', '.join(map(show, bag))}"
        for name, (old, new) in self.changes.items():
            yield f"  {printable(name)}: {show(old)} -> {show(new)}"
        if not self.changes:
            yield "  no field changed"
        yield f"  {show_next(self.next_time)}"


class Start(NamedTuple):
    """A model as the explainer first saw it."""

    path: str
    state: dict[str, Any]
    next_time: float


@dataclass
class Step:
    """One step of a simulation, as data. Printing it tells the step in words.

    Attributes
    ----------
    number : int
        As `Simulator.steps` after it. Step 0 has the states that were found at the beginning.
    time : float
        The simulated time.
    imminent : list of str
        The paths of the models that were due.
    waiting : list of str
        Those of them that Classic DEVS left for a later step.
    routes : list of Route
        The way that each value took.
    transitions : list of Transition
        What each model did.
    removed : list of str
        The paths of the models that were removed.
    started : list of tuple
        ``(path, state, next_time)`` for each model that was added, or that step 0 found.
    whole : bool
        False if an exception broke the step off.
    """

    number: int
    time: float
    imminent: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    started: list[Start] = field(default_factory=list)
    whole: bool = True

    def __str__(self) -> str:
        title = f"Step {self.number}, at" if self.number else "At"
        return "\n  ".join([f"{title} time {show_time(self.time)}", *self._lines()])

    def _lines(self) -> Iterator[str]:
        if self.imminent:
            yield f"imminent: {printable(', '.join(self.imminent))}"
        if self.waiting:
            yield f"not selected, so still due: {printable(', '.join(self.waiting))}"
        yield from map(str, self.routes)
        for transition in self.transitions:
            yield from transition.lines()
        for path in self.removed:
            yield f"{printable(path)}: removed"
        for path, state, next_time in self.started:
            parts = ["added" if self.number else "", show_fields(state), show_next(next_time)]
            yield f"{printable(path)}: {'; '.join(filter(None, parts))}"
        if not self.whole:
            yield "an exception broke off this step"


class Explanation(list[Step]):
    """A list of `Step`, which prints, and shows in a notebook, as their description."""

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def _print(step: Step) -> None:
    print(step, end="\n\n")


class Explainer(Tracer):
    """A tracer that tells each step as it is made, and keeps none. It suits long runs.

    Parameters
    ----------
    tell : callable, optional
        Receives each `Step`. By default they are printed.
    paths : str or iterable of str, optional
        Tell only what concerns these models. The patterns are those of a `~devs.tracers.Filter`.
    items : int, default 100
        The most items to keep of one value, or of one field of a state.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.explain import Explainer
    >>> brief = Explainer(lambda step: print(step.number, step.time, step.imminent))
    >>> Simulator(Source("door", every=2), tracers=brief).run(until=4)
    0 0.0 []
    1 2.0 ['door']
    2 4.0 ['door']
    """

    def __init__(
        self,
        tell: Callable[[Step], object] = _print,
        *,
        paths: str | Iterable[str] | None = None,
        items: int = ITEMS,
    ) -> None:
        self._tell, self._filter, self._items = tell, Filter(paths), items
        self._known: dict[int, Start] = {}  # each picked model's last state, by its id
        self._awaited: set[int] = set()  # the models yet to make their transition
        self._step: Step | None = None
        self._follower = Follower(items)
        self._wanted: list[bool] = []  # for each route

    def open(self, simulator: Simulator) -> None:
        self._context = context = simulator._context
        self._classic = simulator.formalism == "classic"
        self._step = step = Step(0, simulator.now)
        for model in depth_first(simulator.model):
            is_running = model._context is context and not isinstance(model, Coupled)
            if is_running and self._picks(model):
                next_time = context.time_of(simulator._engine.times(model)[1])
                step.started.append(self._record_state(model, next_time))

    def trace(self, event: Event) -> None:
        step, model = self._step_of(event), event.model
        if event.kind in SENDING:
            self._sent(event)
        elif event.elapsed is not None:
            self._awaited.discard(id(model))
            if not self._awaited:
                self._follower.release()
        if not self._picks(model):
            return
        if event.kind == "output" and self._classic:
            step.waiting = [path for path in step.waiting if path != model.path]
        elif event.kind == "output":
            step.imminent.append(model.path)
        elif event.kind == "remove":
            self._known.pop(id(model), None)
            step.removed.append(model.path)
        elif event.next_time is not None:
            self._changed(step, event, event.next_time)

    def flush(self) -> None:
        step, self._step = self._step, None
        follower, self._follower = self._follower, Follower(self._items)
        wanted, self._wanted = self._wanted, []
        follower.release()
        if step is None:
            return
        step.routes = list(compress(follower.routes(), wanted))
        step.whole = not self._awaited
        if step != Step(step.number, step.time):
            self._tell(step)

    def close(self) -> None:
        self.flush()

    def _step_of(self, event: Event) -> Step:
        if self._step is None or self._step.number != event.step:
            self.flush()
            self._step = step = Step(event.step, event.time)
            if self._classic and event.kind in SENDING:
                known = self._known.values()
                step.imminent = [each.path for each in known if each.next_time == event.time]
                step.waiting = step.imminent.copy()
        return self._step

    def _sent(self, event: Event) -> None:
        sent = [(port, value) for port, bag in event.values.items() for value in bag]
        if event.kind == "output":
            self._awaited.add(id(event.model))
            if len(event.values) > 1:  # only the outbox knows the order across ports
                outbox = self._context.outbox[-2 * len(sent) :]
                sent = list(zip(outbox[::2], outbox[1::2], strict=True))
        is_injected, has_waited = event.kind == "input", event.kind == "arrival"
        for port, value in sent:
            for end, fate in self._follower.follow(port, value, is_injected, has_waited):
                self._wanted.append(self._picks(event.model) or self._picks(end))
                if fate == "delivered":
                    self._awaited.add(id(end))

    def _changed(self, step: Step, event: Event, next_time: float) -> None:
        before = self._known.get(id(event.model))
        after = self._record_state(event.model, next_time)
        if before is None or event.elapsed is None:
            step.started.append(after)
            return
        pairs = {
            name: (before.state.get(name, UNSET), after.state.get(name, UNSET))
            for name in before.state | after.state
        }
        # Compare reprs, since NaN differs from itself.
        changes = {name: (old, new) for name, (old, new) in pairs.items() if repr(old) != repr(new)}
        inputs = {
            port.name: [plain(value, self._items) for value in bag]
            for port, bag in event.values.items()
        }
        step.transitions.append(
            Transition(after.path, event.kind, event.elapsed, inputs, changes, next_time)
        )

    def _record_state(self, model: Model, next_time: float) -> Start:
        seen = self._known[id(model)] = Start(model.path, snapshot(model, self._items), next_time)
        return seen

    def _picks(self, model: Model) -> bool:
        return self._filter.picks(model._names())


def explain(
    subject: Model | Simulator,
    until: float = INFINITY,
    *,
    steps: int | None = None,
    paths: str | Iterable[str] | None = None,
) -> Explanation:
    """Run a model, and tell why each step went as it did.

    With neither ``until`` nor ``steps``, it makes 20 steps at most. An exception in the middle of a
    step gains a note with that step so far.

    Parameters
    ----------
    subject : Model or Simulator
        A new model, which is started with seed 1; or a simulator, which goes on from where it is.
    until : float, optional
        The time at which to stop.
    steps : int, optional
        The most steps to make, hidden ones included.
    paths : str or iterable of str, optional
        Tell only what concerns these models. The patterns are those of a `~devs.tracers.Filter`.

    Returns
    -------
    Explanation
        The steps. The first, number 0, has the states that were found.

    Raises
    ------
    ModelError
        As for `Simulator.run`.

    Examples
    --------
    >>> from devs import Atomic
    >>> from devs.explain import explain
    >>> class Clock(Atomic):
    ...     def initialize(self):
    ...         self.ticks, self.sigma = 0, 1
    ...     def internal(self):
    ...         self.ticks += 1
    >>> print(explain(Clock("clock"), steps=1)[1])
    Step 1, at time 1
      imminent: clock
      clock: internal transition (due), elapsed 1
        ticks: 0 -> 1
        next event at 2
    """
    told = Explanation()
    explainer = Explainer(told.append, paths=paths)
    simulator = subject if isinstance(subject, Simulator) else Simulator(subject, seed=1)
    simulator.add_tracer(explainer)
    try:
        simulator.run(until, max_steps=STEPS if steps is None and until == INFINITY else steps)
    except Exception as error:
        if told and not told[-1].whole:
            add_note(error, str(told[-1]))
        raise
    finally:
        context = simulator._context
        if context.trace is not None:
            context.trace.tracers.remove(explainer)
            if not context.trace.tracers:
                context.trace = None
    return told
