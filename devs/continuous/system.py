"""``QuantisedSystem``: a set of equations, wired up as integrators and functions."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from devs.continuous.function import TIME, Function, arguments
from devs.continuous.jumps import Repeating, _Jumps, _longest_step
from devs.continuous.qss import QSS1, QSS2, Integrator
from devs.errors import fault
from devs.model import INFINITY, Coupled
from devs.model._ports import Port

Equations = Mapping[str, Callable[..., float]]


class QuantisedSystem(Coupled):
    """Differential equations as a coupled model, with a quantised-state integrator for each.

    The equations are wired by the names of their arguments. An argument names a state, one of the
    ``inputs``, one of the ``outputs``, or the time ``t``. Each input has an input port of its name,
    and each state and output has an output port that sends a `~continuous.Signal`. A state ``x``
    also has the input port ``reset_x``, which takes a new value, or a function from the old value
    to the new.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    derivatives : mapping of str to callable
        For each state, the function that gives its rate. It must have no side effects.
    start : mapping of str to float
        The first value of each state.
    quantum : float, or mapping of str to float
        How far a state may move from its last signal, above 0: one number, or one for each state.
    relative : float, default 0.0
        Widens a state's quantum to ``relative * abs(state)``, where that is more.
    order : {1, 2}, default 2
        1 for `QSS1`, or 2 for `QSS2`.
    inputs : mapping of str to float, optional
        The first value of each quantity that other models send.
    outputs : mapping of str to callable, optional
        Quantities that are computed from others, and not integrated.
    max_step : float, default INFINITY
        The longest time between two evaluations of an equation.
    jumps : iterable of float, or Repeating, optional
        Times at which an equation of ``t`` jumps or has a kink. No step crosses one.

    Attributes
    ----------
    integrators : dict of str to QSS1 or QSS2
        The integrator of each state.

    Raises
    ------
    ModelError
        If an argument of an equation names nothing, the outputs depend on each other in a loop,
        ``start`` or ``quantum`` does not name exactly the states, a quantity is called ``t``, or an
        option is out of range.

    Examples
    --------
    A stone falls from 20 metres for one second, with a gravity of 10.

    >>> from devs import Simulator
    >>> from devs.continuous import QuantisedSystem
    >>> rates = {"height": lambda speed: speed, "speed": lambda: -10}
    >>> stone = QuantisedSystem("stone", rates, {"height": 20, "speed": 0}, quantum=1e-3)
    >>> Simulator(stone).run(until=1)
    >>> {name: round(value, 2) for name, value in stone.state.items()}
    {'height': 15.0, 'speed': -10.0}

    A works produces for 8 hours on each of 10 days.

    >>> from devs.continuous import Repeating
    >>> rates = {"made": lambda t: 1.0 if 8 <= t % 24 < 16 else 0.0}
    >>> shifts = Repeating([8, 16], every=24)
    >>> works = QuantisedSystem("works", rates, {"made": 0}, quantum=0.01, jumps=shifts)
    >>> Simulator(works).run(until=240)
    >>> round(works.state["made"], 9)
    80.0
    """

    def __init__(
        self,
        name: str,
        derivatives: Equations,
        start: Mapping[str, float],
        *,
        quantum: float | Mapping[str, float],
        relative: float = 0.0,
        order: int = 2,
        inputs: Mapping[str, float] | None = None,
        outputs: Equations | None = None,
        max_step: float = INFINITY,
        jumps: Iterable[float] | Repeating | None = None,
    ) -> None:
        super().__init__(name)
        inputs, outputs = inputs or {}, outputs or {}
        quanta = quantum if isinstance(quantum, Mapping) else dict.fromkeys(derivatives, quantum)
        if order not in (1, 2):
            raise fault(self, f"order must be 1 or 2, not {order!r}")
        if not derivatives:
            raise fault(self, "it needs at least one derivative")
        for what, given in (("start", start), ("quantum", quanta)):
            if not isinstance(given, Mapping) or set(given) != set(derivatives):
                raise fault(self, f"{what} must name just the states: {', '.join(derivatives)}")
        if TIME in (*derivatives, *inputs, *outputs):
            raise fault(self, f"{TIME!r} is the time; give the quantity another name")

        max_step = _longest_step(self, max_step)
        known_jumps = None if jumps is None else _Jumps(self, jumps)

        kind = QSS1 if order == 1 else QSS2
        self.integrators: dict[str, Integrator] = {
            key: self.add(kind(key, start[key], quantum=quanta[key], relative=relative))
            for key in derivatives
        }
        known = dict.fromkeys([*derivatives, *outputs, *inputs, TIME])
        equations = {**outputs, **{f"{key}'": rate for key, rate in derivatives.items()}}
        needs = {key: arguments(self, function, known) for key, function in equations.items()}
        self._check(needs, known)
        finest = min(quanta.values())
        blocks = {
            key: self.add(
                Function(
                    key,
                    function,
                    needs[key],
                    start={need: inputs[need] for need in needs[key] if need in inputs},
                    quantum=quanta.get(key.removesuffix("'"), finest),
                    relative=relative,
                    max_step=max_step,
                )
            )
            for key, function in equations.items()
        }
        coarsest, looped = max(quanta.values()), _fed_back(needs)
        for key, block in blocks.items():
            block._jumps = known_jumps if TIME in needs[key] else None
            block._sliding_band = coarsest if key in looped or inputs else None

        sources: dict[str, Port] = {key: blocks[key].out for key in outputs}
        for key, integrator in self.integrators.items():
            sources[key] = integrator.out
            self.connect(blocks[f"{key}'"].out, integrator.derivative)
            self.connect(self.in_port(f"reset_{key}"), integrator.reset)
        for key, source in sources.items():
            self.connect(source, self.out_port(key))
        sources |= {key: self.in_port(key) for key in inputs}
        for key, block in blocks.items():
            for need in needs[key]:
                if need != TIME:
                    self.connect(sources[need], block.port(need))

    @property
    def state(self) -> dict[str, float]:
        """The value of each state at the present time, as a dict by name."""
        return {key: integrator.value for key, integrator in self.integrators.items()}

    def _check(self, needs: Mapping[str, list[str]], known: Mapping[str, None]) -> None:
        for key, names in needs.items():
            for name in names:
                if name not in known:
                    listed = ", ".join(list(known)[:20])
                    raise fault(self, f"{key} takes {name!r}, which is none of: {listed}")
        try:
            TopologicalSorter(needs).prepare()
        except CycleError as error:
            loop = " -> ".join(error.args[1])
            raise fault(self, f"algebraic loop, with no integrator in it: {loop}") from None


def _fed_back(needs: Mapping[str, list[str]]) -> set[str]:
    """The equations whose results may come back to them: those that lead to a loop."""
    reads = {
        key: {name if name in needs else f"{name}'" for name in names} & needs.keys()
        for key, names in needs.items()
    }
    readers = Counter(name for names in reads.values() for name in names)
    unread = [key for key in reads if not readers[key]]
    for key in unread:
        for name in reads.pop(key):
            readers[name] -= 1
            if not readers[name]:
                unread.append(name)
    return set(reads)
