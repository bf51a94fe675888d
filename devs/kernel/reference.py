"""The reference engine: Zeigler's abstract simulator for Parallel and Classic DEVS.

It is written to be read, and to check the compiled engine. A tree of processors mirrors
the model: a *simulator* runs each atomic model, and a *coordinator* each coupled one.
Every processor knows the time of its next event. A step at time t crosses the tree twice:

1. ``collect``. The request goes down to the imminent simulators, those whose next event
   is at t. Their output comes back up. Each coordinator puts it in the mail of its other
   children, or hands it on to its parent, as its couplings say. In Classic DEVS, each
   coordinator asks only the child that its model selects.
2. ``transition``. Each coordinator passes its own mail down to its children. Each
   simulator that is imminent, has mail, or both, makes its model's transition and asks
   for the time advance. The new event times come back up.

A copy that meets a coupling with a delay waits in the ``Transit``. At its time it enters the step
as input from outside does, at the coupling's target.

Times here are the clock's instants: integers that sort in the same order as the times they
encode.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, NamedTuple

from sortedcontainers import SortedList

from devs.errors import blame, checked_advance, endless_loop, fault, returned_output, transformed
from devs.kernel.classic import selected
from devs.kernel.tracing import Kind
from devs.model import Coupled, Model
from devs.model._clock import NEVER
from devs.model._context import Context
from devs.model._ports import InPort, Port, transform_and_delay

# The processors call one another recursively, and Python's stack is small.
MAX_DEPTH = 200


class Message(NamedTuple):
    """A value at a port.

    ``serial`` is its sort key: the step and the sequence number of the send, followed by the
    index of each coupling that this copy has passed through. So a value that was delayed sorts
    before all that are sent in the step of its arrival.
    """

    serial: tuple[int, ...]
    port: Any
    value: object


class Transit:
    """The messages that wait on couplings with a delay. Checkpoints name this class."""

    def __init__(self) -> None:
        self.waiting: SortedList[tuple[int, Message]] = SortedList()  # no two have one serial
        self.by_port: dict[Port, dict[tuple[int, ...], tuple[int, Message]]] = {}

    @property
    def next_time(self) -> int:
        return self.waiting[0][0] if self.waiting else NEVER

    def add(self, due: int, message: Message) -> None:
        self.waiting.add((due, message))
        self.by_port.setdefault(message.port, {})[message.serial] = due, message

    def take(self, time: int) -> list[Message]:
        messages = []
        while self.next_time == time:
            messages.append(message := self.waiting.pop(0)[1])
            del self.by_port[message.port][message.serial]
        return messages

    def drop(self, port: Port) -> None:
        """Discard the messages on their way to a port."""
        for entry in self.by_port.pop(port, {}).values():
            self.waiting.remove(entry)


class Processor:
    """What simulators and coordinators have in common."""

    def __init__(self, model: Model, engine: ReferenceEngine, parent: Coordinator | None) -> None:
        self.model: Any = model
        self.engine = engine
        self.parent = parent
        self.depth: int = 1 if parent is None else parent.depth + 1
        self.rank = model._model_rank
        self.next_time = NEVER
        self.mail: list[Message] = []

    def imminent_models(self, time: int) -> Iterator[Model]:
        """The atomic models at or below this processor whose next event is at ``time``."""
        raise NotImplementedError

    def collect(self, time: int) -> list[Message]:
        """The first pass: return what leaves through the model's output ports."""
        raise NotImplementedError

    def transition(self, time: int) -> None:
        """The second pass: consume the mail, and update ``next_time``."""
        raise NotImplementedError

    def post(self, message: Message) -> None:
        """Queue a message for an input port, and mark this processor and its ancestors active."""
        self.mail.append(message)
        child = self
        while child.parent is not None and child not in child.parent.active:
            child.parent.active.add(child)
            child = child.parent

    def take_mail(self) -> list[Message]:
        """Remove and return the mail, sorted into the order sent whatever route it took."""
        mail, self.mail = sorted(self.mail, key=lambda message: message.serial), []
        for message in mail:
            message.port._pass(message.value)
        return mail


class AtomicSimulator(Processor):
    """Runs one atomic model."""

    def __init__(self, model: Model, engine: ReferenceEngine, parent: Coordinator | None) -> None:
        super().__init__(model, engine, parent)
        self.context = engine.context
        self.last_time = self.context.instant
        self.imminent = False

    def initialize(self) -> None:
        self.call("initialize")
        self.schedule()
        if self.context.trace is not None:
            self.context.trace.started(self.model, self.next_time)

    def imminent_models(self, time: int) -> Iterator[Model]:
        if self.next_time == time:
            yield self.model

    def collect(self, time: int) -> list[Message]:
        self.imminent = True
        self.context.allow_sending(self.model)
        try:
            result = self.call("output")
        finally:
            self.context.allow_sending(None)
        if result is not None:
            raise returned_output(self.model, result)
        outbox = self.context.outbox
        sent = [
            self.engine.new_message(port, value)
            for port, value in zip(outbox[::2], outbox[1::2], strict=True)
        ]
        if self.context.trace is not None:
            self.context.trace.sent(self.model, outbox)
        outbox.clear()
        for message in sent:
            message.port._pass(message.value)
            if isinstance(message.port, InPort):  # sent directly, by extension.send_to
                self.engine.processors[id(message.port.owner)].post(message)
        return [message for message in sent if not isinstance(message.port, InPort)]

    def transition(self, time: int) -> None:
        bags: dict[InPort, list[object]] = {}
        for message in self.take_mail():
            bags.setdefault(message.port, []).append(message.value)
            self.engine.deliveries += 1
        for arrival, (port, values) in enumerate(bags.items(), 1):
            port.values, port._arrival = values, arrival
        if (trace := self.context.trace) is not None:
            trace.arrived(bags)

        kind: Kind = "internal" if not bags else "confluent" if self.imminent else "external"
        elapsed = self.context.between(self.last_time, time)
        if bags:
            self.context.begin_input(self.model, self.next_time, self.imminent)
        self.call(kind, *([elapsed] if kind == "external" else []))
        resumed = bool(bags) and self.context.end_input(self.model.sigma)
        self.imminent = False
        self.engine.transitions += 1

        self.last_time = time
        if not resumed:
            self.schedule()
        if trace is not None:
            trace.moved(self.model, kind, elapsed, self.next_time)
        for port in bags:
            port.values, port._arrival = [], 0

    def schedule(self) -> None:
        wait = checked_advance(self.model, self.call("time_advance"))
        self.next_time = self.context.after(wait, self.model)

    def call(self, method: str, *arguments: float) -> Any:
        try:
            return getattr(self.model, method)(*arguments)
        except Exception as error:
            blame(error, self.model, method)
            raise


class Coordinator(Processor):
    """Runs one coupled model, through the processors of its children."""

    def __init__(self, model: Coupled, engine: ReferenceEngine, parent: Coordinator | None) -> None:
        super().__init__(model, engine, parent)
        if self.depth > MAX_DEPTH:
            raise fault(
                model,
                f"the reference engine takes {MAX_DEPTH} levels of coupled models at most; "
                "the compiled engine takes any number",
            )
        self.active: set[Processor] = set()  # the children that take part in this step
        # The children by next event. Ranks are unique, so they settle every tie.
        self.agenda: SortedList[tuple[int, int, Processor]] = SortedList()

    def enter(self, child: Processor) -> None:
        self.agenda.add((child.next_time, child.rank, child))
        self.next_time = self.agenda[0][0]

    def leave(self, child: Processor) -> None:
        self.agenda.remove((child.next_time, child.rank, child))
        self.next_time = self.agenda[0][0] if self.agenda else NEVER

    def imminent_children(self, time: int) -> Iterator[Processor]:
        for next_time, _, child in self.agenda:
            if next_time != time:
                break
            yield child

    def imminent_models(self, time: int) -> Iterator[Model]:
        for child in self.imminent_children(time):
            yield from child.imminent_models(time)

    def collect(self, time: int) -> list[Message]:
        children = list(self.imminent_children(time))
        if self.engine.classic:
            first = selected(self.model, [child.model for child in children])
            children = [self.engine.processors[id(first)]]
        leaving = []
        for child in children:
            self.active.add(child)
            for message in child.collect(time):
                leaving += self.forward(message)
        return leaving

    def transition(self, time: int) -> None:
        for message in self.take_mail():
            self.forward(message)
        for child in sorted(self.active, key=lambda child: child.rank):
            self.leave(child)
            child.transition(time)
            self.enter(child)
        self.active.clear()

    def forward(self, message: Message) -> list[Message]:
        """Copy a message along each coupling from its port. Return the copies that leave."""
        leaving = []
        for number, (target, link) in enumerate((message.port._targets or {}).items()):
            value, (transform, delay) = message.value, transform_and_delay(link)
            if transform is not None:
                value = transformed(transform, value, message.port, target)
            copy = Message((*message.serial, number), target, value)
            if delay:
                self.engine.postpone(copy, delay)
            elif target.owner is self.model:
                target._pass(copy.value)
                leaving.append(copy)
            else:
                self.engine.processors[id(target.owner)].post(copy)
        return leaving


class ReferenceEngine:
    """The root coordinator: it moves the clock and starts each step."""

    root: Processor

    def __init__(self, context: Context, classic: bool) -> None:
        self.context = context
        self.classic = classic
        self.processors: dict[int, Processor] = {}  # by the id of the model
        self.serials = count()
        self.transitions = self.deliveries = 0  # counts for the current step

    def start(self, models: list[Model], times: Iterator[tuple[int, int]] | None = None) -> None:
        """Start a tree of models, given depth first. ``times`` restores saved ones instead."""
        for model in models:
            parent: Any = self.processors.get(id(model._parent_model))
            processor: Processor
            if isinstance(model, Coupled):
                processor = Coordinator(model, self, parent)
            else:
                processor = simulator = AtomicSimulator(model, self, parent)
                if times is None:
                    simulator.initialize()
                else:
                    simulator.last_time, simulator.next_time = next(times)
            self.processors[id(model)] = processor
            if parent is None:
                self.root = processor
            else:
                with amending(parent):
                    parent.enter(processor)

    def stop(self, models: list[Model]) -> None:
        """Remove a tree of models, given depth first, from the simulation."""
        for model in reversed(models):
            processor = self.processors.pop(id(model))
            if processor.parent is not None:
                with amending(processor.parent):
                    processor.parent.leave(processor)

    def times(self, model: Model) -> tuple[int, int]:
        """The instants of an atomic model's last and next events."""
        simulator = self.processors[id(model)]
        assert isinstance(simulator, AtomicSimulator)
        return simulator.last_time, simulator.next_time

    @property
    def next_instant(self) -> int:
        transit = self.context.transit
        return min(self.root.next_time, NEVER if transit is None else transit.next_time)

    def new_message(self, port: Port, value: object) -> Message:
        return Message((self.context.steps, next(self.serials)), port, value)

    def postpone(self, message: Message, delay: float) -> None:
        context = self.context
        value: Any = message.value
        due = context.after(delay, message.port)
        if hasattr(type(value), "_delayed_by") and due != NEVER:  # a line in time
            value = value._delayed_by(context.between(context.instant, due))
        message.port._check(value)
        if context.transit is None:
            context.transit = Transit()
        context.transit.add(due, message._replace(value=value))

    def enter(self, message: Message) -> None:
        """Start a message from its port: down from an input, or up from a child's output."""
        processor = self.processors[id(message.port.owner)]
        if isinstance(message.port, InPort):
            processor.post(message)
            return
        message.port._pass(message.value)
        leaving = [message]
        while leaving and (parent := processor.parent) is not None:
            leaving, processor = [copy for each in leaving for copy in parent.forward(each)], parent

    def step(self, time: int, inputs: Sequence[tuple[Port, object]]) -> None:
        """Make the step at ``time``, no later than the next event, with outside input."""
        if self.context.begin_step(time):
            raise endless_loop(list(self.root.imminent_models(time)), self.context)
        self.transitions = self.deliveries = 0
        delayed = [] if self.context.transit is None else self.context.transit.take(time)
        if (trace := self.context.trace) is not None:
            trace.delayed([item for _, *pair in delayed for item in pair])
            trace.injected([item for pair in inputs for item in pair])
        for message in delayed + [self.new_message(port, value) for port, value in inputs]:
            self.enter(message)
        # In Classic DEVS, delayed values and input from outside have a step of their own.
        if self.root.next_time == time and not (self.classic and (delayed or inputs)):
            self.root.collect(time)
        self.root.transition(time)
        self.context.end_step(self.transitions, self.deliveries)

    def advance(self, until: int, max_steps: int) -> int:
        """Make some of the steps up to ``until``, and return how many: here, just one."""
        self.step(self.next_instant, ())
        return 1


@contextmanager
def amending(coordinator: Coordinator) -> Iterator[None]:
    """Keep the ancestors' agendas sorted while this coordinator's agenda changes between steps."""
    links = []
    while coordinator.parent is not None:
        links.append((coordinator.parent, coordinator))
        coordinator = coordinator.parent
    for parent, child in reversed(links):
        parent.leave(child)
    yield
    for parent, child in links:
        parent.enter(child)
