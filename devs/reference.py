"""The reference engine: Zeigler's abstract simulator for Parallel DEVS.

It is written to be read, and to check the compiled engine. A tree of processors mirrors
the model: a *simulator* runs each atomic model, and a *coordinator* each coupled one.
Every processor knows the time of its next event. A step at time t crosses the tree twice:

1. ``collect``. The request goes down to the imminent simulators, those whose next event
   is at t. Their output comes back up. Each coordinator puts it in the mail of its other
   children, or hands it on to its parent, as its couplings say.
2. ``transition``. Each coordinator passes its own mail down to its children. Each
   simulator that is imminent, has mail, or both, makes its model's transition and asks
   for the time advance. The new event times come back up.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any, NamedTuple

from sortedcontainers import SortedList

from devs._context import Context
from devs._ports import InPort, Port
from devs.errors import blame, checked_advance, endless_loop, fault, returned_output
from devs.model import INFINITY, Atomic, Coupled, Model

# The processors call one another recursively, and Python's stack is small.
MAX_DEPTH = 200


class Message(NamedTuple):
    """A value at a port. ``serial`` numbers the values in the order sent."""

    serial: int
    port: Any
    value: object


class Processor:
    """What simulators and coordinators have in common."""

    def __init__(self, engine: ReferenceEngine, parent: Coordinator | None) -> None:
        self.engine = engine
        self.parent = parent
        self.depth: int = 1 if parent is None else parent.depth + 1
        self.rank = len(engine.processors)
        self.next_time = INFINITY
        self.mail: list[Message] = []

    def imminent_models(self, time: float) -> Iterator[Atomic]:
        """The atomic models at or below this processor whose next event is at ``time``."""
        raise NotImplementedError

    def collect(self, time: float) -> list[Message]:
        """The first pass: return what leaves through the model's output ports."""
        raise NotImplementedError

    def transition(self, time: float) -> None:
        """The second pass: use up the mail, and bring ``next_time`` up to date."""
        raise NotImplementedError

    def post(self, message: Message) -> None:
        """Take a message for an input port, and tell the coordinators above."""
        self.mail.append(message)
        child = self
        while child.parent is not None and child not in child.parent.active:
            child.parent.active.add(child)
            child = child.parent

    def take_mail(self) -> list[Message]:
        """Empty the mail box. Messages that came by different ways get back in order."""
        mail, self.mail = sorted(self.mail, key=lambda message: message.serial), []
        for message in mail:
            message.port._pass(message.value)
        return mail


class AtomicSimulator(Processor):
    """Runs one atomic model."""

    def __init__(self, model: Atomic, engine: ReferenceEngine, parent: Coordinator | None) -> None:
        super().__init__(engine, parent)
        engine.processors[id(model)] = self
        self.model = model
        self.context = engine.context
        self.call("initialize")
        self.last_time = self.context.now
        self.schedule()

    def imminent_models(self, time: float) -> Iterator[Atomic]:
        if self.next_time == time:
            yield self.model

    def collect(self, time: float) -> list[Message]:
        self.context.sender = self.model
        try:
            result = self.call("output")
        finally:
            self.context.sender = None
        if result is not None:
            raise returned_output(self.model, result)
        outbox = self.context.outbox
        sent = [
            Message(next(self.engine.serials), port, value)
            for port, value in zip(outbox[::2], outbox[1::2], strict=True)
        ]
        outbox.clear()
        for message in sent:
            message.port._pass(message.value)
        return sent

    def transition(self, time: float) -> None:
        bags: dict[InPort, list[object]] = {}
        for message in self.take_mail():
            bags.setdefault(message.port, []).append(message.value)
            self.engine.deliveries += 1
        for port, values in bags.items():
            port.values = values

        resumed = False
        if bags:
            self.context.begin_input(self.model, self.next_time)
            if time == self.next_time:
                self.call("confluent")
            else:
                self.call("external", time - self.last_time)
            resumed = self.context.end_input()
        else:
            self.call("internal")
        self.engine.transitions += 1

        self.last_time = time
        if not resumed:
            self.schedule()
        for port in bags:
            port.values = []

    def schedule(self) -> None:
        self.next_time = self.last_time + checked_advance(self.model, self.call("time_advance"))

    def call(self, method: str, *arguments: float) -> Any:
        try:
            return getattr(self.model, method)(*arguments)
        except Exception as error:
            blame(error, self.model, method)
            raise


class Coordinator(Processor):
    """Runs one coupled model, through the processors of its children."""

    def __init__(self, model: Coupled, engine: ReferenceEngine, parent: Coordinator | None) -> None:
        super().__init__(engine, parent)
        engine.processors[id(model)] = self
        if self.depth > MAX_DEPTH:
            raise fault(
                model,
                f"the reference engine takes {MAX_DEPTH} levels of coupled models at most; "
                "the compiled engine takes any number",
            )
        self.model = model
        self.active: set[Processor] = set()  # the children that take part in this step
        # The children by next event. Ranks are unique, so they settle every tie.
        self.agenda: SortedList[tuple[float, int, Processor]] = SortedList()
        for child in model._child_models.values():
            self.enter(engine.make_processor(child, self))

    def enter(self, child: Processor) -> None:
        self.agenda.add((child.next_time, child.rank, child))
        self.next_time = self.agenda[0][0]

    def imminent_children(self, time: float) -> Iterator[Processor]:
        for next_time, _, child in self.agenda:
            if next_time != time:
                break
            yield child

    def imminent_models(self, time: float) -> Iterator[Atomic]:
        for child in self.imminent_children(time):
            yield from child.imminent_models(time)

    def collect(self, time: float) -> list[Message]:
        leaving = []
        for child in self.imminent_children(time):
            self.active.add(child)
            for message in child.collect(time):
                leaving += self.forward(message)
        return leaving

    def transition(self, time: float) -> None:
        for message in self.take_mail():
            self.forward(message)
        for child in sorted(self.active, key=lambda child: child.rank):
            self.agenda.remove((child.next_time, child.rank, child))
            child.transition(time)
            self.enter(child)
        self.active.clear()

    def forward(self, message: Message) -> list[Message]:
        """Copy a message along each coupling from its port. Return the copies that leave."""
        leaving = []
        for target in message.port._targets or ():
            copy = Message(message.serial, target, message.value)
            if target.owner is self.model:
                target._pass(copy.value)
                leaving.append(copy)
            else:
                self.engine.processors[id(target.owner)].post(copy)
        return leaving


class ReferenceEngine:
    """The root coordinator: it moves the clock and starts each step."""

    def __init__(self, model: Model, context: Context) -> None:
        self.context = context
        self.processors: dict[int, Processor] = {}
        self.serials = count()
        self.transitions = self.deliveries = 0  # of the step under way
        self.root = self.make_processor(model, None)

    def make_processor(self, model: Model, parent: Coordinator | None) -> Processor:
        if isinstance(model, Atomic):
            return AtomicSimulator(model, self, parent)
        assert isinstance(model, Coupled)
        return Coordinator(model, self, parent)

    @property
    def next_time(self) -> float:
        return self.root.next_time

    def step(self, time: float, inputs: Iterable[tuple[Port, object]]) -> None:
        """Make the step at ``time``, no later than the next event, with outside input."""
        self.context.begin_step(time)
        if self.context.is_looping(time):
            raise endless_loop(list(self.root.imminent_models(time)), self.context)
        self.transitions = self.deliveries = 0
        for port, value in inputs:
            self.processors[id(port.owner)].post(Message(next(self.serials), port, value))
        if self.root.next_time == time:
            self.root.collect(time)
        self.root.transition(time)
        self.context.end_step(self.transitions, self.deliveries)

    def advance(self, until: float, max_steps: int) -> int:
        """Make some of the steps up to ``until``, and return how many: here, just one."""
        self.step(self.next_time, ())
        return 1

    def rewire(self) -> None:
        """Nothing to do: this engine follows the couplings anew for every message."""
