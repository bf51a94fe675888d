"""Testing one atomic model: feed it timed inputs, and get its timed outputs and states."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from devs import INFINITY, Coupled, Event, Model, OutPort, Port, Simulator, Tracer
from devs.errors import fault
from devs.kernel.tracing import listed_tracers
from devs.model._copying import as_sent, if_unchanged
from devs.tracers import snapshot

__all__ = ["Behaviour", "drive"]

# Without an end time, a model gets this many steps to become passive, and more for each input.
STEPS = 1_000
STEPS_PER_INPUT = 100
ITEMS = 1_000


@dataclass
class Behaviour:
    """What a model did under `devs.testing.drive`.

    Attributes
    ----------
    model : Atomic
        The model itself, in its last state.
    outputs : list of tuple
        ``(time, port name, value)`` for each value sent, as the value was then.
    transitions : list of tuple
        ``(time, kind)`` for each transition: "internal", "external" or "confluent".
    states : list of tuple
        ``(time, state)`` at the start and after each transition. A state is a
        `~devs.tracers.snapshot`, with up to 1,000 items in a field.
    next_time : float
        The time of the model's next event when the run ended.
    """

    model: Any
    outputs: list[tuple[float, str, Any]] = field(default_factory=list)
    transitions: list[tuple[float, str]] = field(default_factory=list)
    states: list[tuple[float, dict[str, Any]]] = field(default_factory=list)
    next_time: float = INFINITY

    def sent(self, port: str | Port) -> list[tuple[float, Any]]:
        """List what was sent through one port.

        Parameters
        ----------
        port : str or OutPort
            An output port of the model, or its name.

        Returns
        -------
        list of tuple
            ``(time, value)`` for each value.

        Raises
        ------
        ModelError
            If the model has no such output port.
        """
        found = _port(self.model, port)
        if not isinstance(found, OutPort):
            raise fault(found, "sent() needs an output port, and this is an input port")
        return [(time, value) for time, name, value in self.outputs if name == found.name]

    def history(self, name: str) -> list[tuple[float, Any]]:
        """Follow one field of the state through the run.

        Parameters
        ----------
        name : str
            The name of an attribute, such as "sigma".

        Returns
        -------
        list of tuple
            ``(time, value)`` for the field's first value, and then for each change.

        Raises
        ------
        ModelError
            If no state had that field.
        """
        changes: list[tuple[float, Any]] = []
        for time, state in self.states:
            if name in state and (not changes or repr(state[name]) != repr(changes[-1][1])):
                changes.append((time, state[name]))
        if not changes:
            known = ", ".join(self.states[-1][1])
            raise fault(self.model, f"its state has no field named {name!r}; its fields: {known}")
        return changes

    def state_at(self, time: float) -> dict[str, Any]:
        """Give the state after every transition up to and including a time.

        Parameters
        ----------
        time : float
            From 0 up.

        Returns
        -------
        dict
            The value of each field, by name.

        Raises
        ------
        ModelError
            If the time is before the start.
        """
        for since, state in self.states[::-1]:
            if since <= time:
                return state
        raise fault(self.model, f"it has no state at time {time}")


class _Observer(Tracer):
    def __init__(self, behaviour: Behaviour) -> None:
        self.behaviour = behaviour
        self.originals: list[Any] = []

    def trace(self, event: Event) -> None:
        seen = self.behaviour
        if event.kind == "output":
            for port, bag in event.values.items():
                seen.outputs += [(event.time, port.name, as_sent(value)) for value in bag]
                self.originals += bag
        if event.elapsed is not None:
            seen.transitions.append((event.time, event.kind))
        if event.next_time is not None:
            seen.states.append((event.time, snapshot(event.model, ITEMS)))
            seen.next_time = event.next_time

    def close(self) -> None:
        outputs = self.behaviour.outputs
        outputs[:] = [
            (time, name, if_unchanged(original, copy))
            for (time, name, copy), original in zip(outputs, self.originals, strict=True)
        ]


def drive(
    model: Model,
    inputs: Iterable[tuple[float, str | Port, object]] = (),
    *,
    until: float = INFINITY,
    seed: int = 1,
    tracers: Tracer | Iterable[Tracer] = (),
    **options: Any,
) -> Behaviour:
    """Run one atomic model on timed inputs, and record all that it does.

    Parameters
    ----------
    model : Atomic
        A new model, which no simulator has started.
    inputs : iterable of tuple, optional
        Each is ``(time, port, value)``, with the input port or its name. Inputs at one time arrive
        together. If the model is due then, its transition is confluent.
    until : float, optional
        When to stop. By default the run lasts until the model is passive.
    seed : int, default 1
        The seed of the model's random stream.
    tracers : Tracer or iterable of Tracer, optional
        Further observers.
    **options
        Passed to the `Simulator`, such as ``resolution``.

    Returns
    -------
    Behaviour

    Raises
    ------
    ModelError
        If the model is coupled, or breaks a rule. Without ``until``, also if it is still active
        after 1,000 steps, plus 100 for each input.
    TypeError
        If an input does not have those three items.

    Examples
    --------
    >>> from devs.blocks import Delay
    >>> from devs.testing import drive
    >>> seen = drive(Delay("walk", time=5), [(1, "inp", "Ann"), (2, "inp", "Bo")])
    >>> seen.sent("out")
    [(6.0, 'Ann'), (7.0, 'Bo')]
    """
    if isinstance(model, Coupled):
        raise fault(model, "drive() takes an atomic model; use Simulator, inject and watch")
    behaviour = Behaviour(model)
    tracers = [_Observer(behaviour), *listed_tracers(tracers)]
    with Simulator(model, seed=seed, tracers=tracers, **options) as sim:
        steps = STEPS
        for given in inputs:
            if not isinstance(given, tuple | list) or len(given) != 3:
                raise TypeError(f"each input must be (time, port, value), not {given!r}")
            time, port, value = given
            sim.inject(_port(model, port), value, at=time)
            steps += STEPS_PER_INPUT
        sim.run(until, max_steps=steps if until == INFINITY else None)
        if until == INFINITY and sim.next_time < INFINITY and not sim.ended:
            advice = (
                "give drive() an until" if sim.next_time > sim.now else "is its sigma left at 0?"
            )
            raise fault(model, f"still active after {steps:,} steps, at time {sim.now}; {advice}")
    return behaviour


def _port(model: Model, port: str | Port) -> Any:
    if not isinstance(port, Port):
        return model.port(port)
    if port.owner is not model:
        raise fault(port, f"the port is no part of the tested model, {model.path}")
    return port
