"""The state-variable model: db/dt = (lambda - epsilon p) b, dp/dt = (eta b - delta) p."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devs import Atomic, Simulator
from devs.continuous import ODE
from ecology import cycles
from ecology.errors import EcologyError
from ecology.individuals.scenario import Equations, Scenario

Floats = NDArray[np.float64]


class Euler(Atomic):
    """Forward Euler, as published. It makes the steps between two events in one transition."""

    def __init__(self, name: str, equations: Equations) -> None:
        super().__init__(name)
        self.halve = self.in_port("halve")
        self.out = self.out_port("out")
        self.equations = equations
        self.state = equations.prey, equations.predators
        self.steps = self.samples = 0
        self.sigma = 0.0
        self._sample: tuple[float, float] | None = self.state  # taken, and not yet sent

    def output(self) -> None:
        if self._sample is not None:
            self.out.send(self._sample)

    def internal(self) -> None:
        if self._sample is None:
            self._catch_up()
            self._sample, self.sigma = self.state, 0.0
        else:
            self.samples += 1
            self._sample = None
            self.sigma = self.samples * self.equations.sample_every - self.now

    def external(self, elapsed: float) -> None:
        self._catch_up()
        self.state = self.state[0] / 2, self.state[1] / 2
        self.resume()

    def _catch_up(self) -> None:
        keys, (prey, predators) = self.equations, self.state
        growth, loss = keys.step * keys.prey_growth_rate, keys.step * keys.prey_loss_rate
        death, gain = keys.step * keys.predator_death_rate, keys.step * keys.predator_gain_rate
        steps = round(self.now / keys.step)
        for _ in range(steps - self.steps):
            prey, predators = (
                prey + (growth - loss * predators) * prey,
                predators + (gain * prey - death) * predators,
            )
            if not (0 <= prey < 1e150 and 0 <= predators < 1e150):
                raise EcologyError(
                    f"Euler's method gave a negative or boundless population by time {self.now:g}; "
                    'lower equations.step, or set equations.solver to "accurate"'
                )
        self.state, self.steps = (prey, predators), steps


class Accurate(ODE):
    """An adaptive solver on the populations' logarithms, so that neither can turn negative."""

    def __init__(self, name: str, equations: Equations) -> None:
        super().__init__(
            name,
            np.log([equations.prey, equations.predators]),
            method="DOP853",
            rtol=1e-10,
            atol=1e-10,
            sample_every=equations.sample_every,
        )
        self.halve = self.in_port("halve")
        self.equations = equations

    def derivative(self, t: float, state: Floats) -> list[float]:
        keys = self.equations
        prey, predators = np.exp(np.minimum(state, 200))  # a trial step may overshoot far
        return [
            keys.prey_growth_rate - keys.prey_loss_rate * predators,
            keys.predator_gain_rate * prey - keys.predator_death_rate,
        ]

    def react(self) -> None:
        self.state = self.state - math.log(2)


@dataclass(frozen=True, eq=False)
class Orbit:
    """A solution of the Lotka-Volterra equations.

    Attributes
    ----------
    equations : Section
        The table ``equations`` of the scenario. Its ``equilibrium`` is the prey and the predators
        around which the orbit turns.
    time : ndarray
        The times of the samples.
    prey : ndarray
        The prey at each time.
    predators : ndarray
        The predators at each time.
    transitions : int
        The number of DEVS transitions.
    """

    equations: Equations
    time: Floats
    prey: Floats
    predators: Floats
    transitions: int

    def settled(self) -> "Orbit":
        """Drop the samples up to the halving.

        Returns
        -------
        Orbit
            The samples after ``equations.halve_at``, or all of them if there is no halving.
        """
        kept = self.time > (self.equations.halve_at or -1.0)
        return Orbit(
            self.equations, self.time[kept], self.prey[kept], self.predators[kept], self.transitions
        )

    @property
    def period(self) -> float:
        """The mean time between the prey's rises through equilibrium; NaN with fewer than two."""
        return cycles.period(self.time, self.prey - self.equations.equilibrium[0])


def solve(scenario: Scenario) -> Orbit:
    """Solve the Lotka-Volterra equations of a scenario.

    Parameters
    ----------
    scenario : Scenario
        Only its table ``equations`` is read, whichever model it names.

    Returns
    -------
    Orbit
        The populations every ``equations.sample_every``, from time 0 to ``equations.duration``.

    Raises
    ------
    EcologyError
        If Euler's method gives a negative or unbounded population.

    Examples
    --------
    >>> from ecology.individuals import Scenario, solve
    >>> orbit = solve(Scenario(equations={"duration": 6}))  # about one period
    >>> round(orbit.prey.min()), round(orbit.prey.max())
    (78, 305)
    """
    keys = scenario.equations
    model = Euler("equations", keys) if keys.solver == "euler" else Accurate("equations", keys)
    simulator = Simulator(model, seed=0)
    record = simulator.watch(model.out)
    if keys.halve_at is not None:
        simulator.inject(model.halve, None, at=keys.halve_at)
    # A little over, since the last sample's time may be rounded up.
    simulator.run(until=keys.duration + keys.sample_every * 1e-6)
    prey, predators = (np.array if keys.solver == "euler" else np.exp)(record.values).T
    return Orbit(keys, np.round(record.times, 12), prey, predators, simulator.transitions)
