"""The agent model: each mussel and each predator is an atomic model, coupled to the bed.

An agent's pending event waits in the simulator's schedule. The bed holds what the agents
share, decides what an event does, and revises or cancels the events of those it affects.
An agent that has gone stays passive until a newcomer takes its place.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs import INFINITY, Atomic, Coupled, OutPort
from ecology.errors import EcologyError
from ecology.mussels.rock import Rock, Shell
from ecology.mussels.scenario import Scenario


class Fate(NamedTuple):
    """A mussel's next event: contact with `partner` or, without one, death."""

    day: float
    shell: Shell
    partner: Shell | None


class Mussel(Atomic):
    """Holds one mussel's pending ``Fate``, and outputs it when it is due.

    A new fate replaces the pending one, and None cancels it.
    """

    __slots__ = ("befell", "fate", "told")

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.told = self.in_port("told")
        self.befell = self.out_port("befell")
        self.fate: Fate | None = None

    def output(self) -> None:
        self.befell.send(self.fate)

    def internal(self) -> None:
        self.sigma = INFINITY

    def external(self, elapsed: float) -> None:
        self.fate = fate = self.told.values[-1]
        self.sigma = INFINITY if fate is None else max(fate.day - self.now, 0.0)


class Predator(Atomic):
    """Receives the length of its stay, and jumps between cells until that time is up."""

    def __init__(self, number: int, scenario: Scenario) -> None:
        super().__init__(f"predator{number}")
        self.arrives = self.in_port("arrives")
        self.lands = self.out_port("lands")  # the cell
        self.leaves = self.out_port("leaves")  # its number
        self.number = number
        self.rows, self.columns = scenario.bed.rows, scenario.bed.columns
        self.wait, self.jump = scenario.agents.wait, scenario.agents.jump
        self.x = self.y = 0.0  # where it next lands
        self.stay = 0.0  # what remains after its pending event

    def output(self) -> None:
        if self.stay:
            self.lands.send(int(self.y) * self.columns + int(self.x))
        else:
            self.leaves.send(self.number)

    def internal(self) -> None:
        if self.stay:
            self._schedule_move()
        else:
            self.sigma = INFINITY

    def external(self, elapsed: float) -> None:
        self.stay = self.arrives.values[-1]
        self._jump_anywhere()
        self._schedule_move()

    def _schedule_move(self) -> None:
        self.sigma = min(self.rng.exponential(self.wait), self.stay)
        self.stay -= self.sigma
        if not self.stay:
            return
        if self.jump is None:
            return self._jump_anywhere()
        longest = min(self.jump, math.hypot(self.rows, self.columns))  # a longer one is redrawn
        while True:
            length, angle = longest * self.rng.random(), math.tau * self.rng.random()
            x, y = self.x + length * math.cos(angle), self.y + length * math.sin(angle)
            if 0 <= x < self.columns and 0 <= y < self.rows:
                self.x, self.y = x, y
                return

    def _jump_anywhere(self) -> None:
        self.x, self.y = self.columns * self.rng.random(), self.rows * self.rng.random()


class Shore(Atomic):
    """Settlement, the arrival of predators, and the effect of every agent's event."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("shore")
        self.fates_met = self.in_port("fates_met")
        self.landings = self.in_port("landings")
        self.departures = self.in_port("departures")
        mussels, predators = range(scenario.most_mussels), range(scenario.most_predators)
        self.to_mussels = [self.out_port(f"mussel{slot}") for slot in mussels]
        self.to_predators = [self.out_port(f"predator{slot}") for slot in predators]
        self.parameters, self.bed = scenario.parameters, scenario.bed
        self.continuous, self.wait = scenario.in_continuous_space, scenario.agents.wait
        self.rock = Rock(self.parameters, self.bed.rows, self.bed.columns)
        self.fates: list[Fate | None] = [None for _ in mussels]
        # On the grid a mussel's slot is its cell, so the free slots are the empty cells.
        self.free_slots, self.absent = list(mussels), list(predators)
        self.outbox: dict[OutPort, Fate | float | None] = {}
        self.arrival_rate = self.parameters.arrival_rate * self.bed.area
        self.settlement_rate = 0.0
        self.events = 0

    def initialize(self) -> None:
        if self.bed.start_size:
            del self.free_slots[: self.bed.area]
            for cell in range(self.bed.area):
                self._settle(cell, *self._centre(cell), self.bed.start_size, 0.0)
        self._schedule_next()

    def output(self) -> None:
        for port, message in self.outbox.items():
            port.send(message)

    def internal(self) -> None:
        if self.outbox:
            self.outbox.clear()
        else:
            self.events += 1
            if self.rng.random() * (self.arrival_rate + self.settlement_rate) < self.arrival_rate:
                self._admit_predator()
            else:
                self._try_to_settle()
        self._schedule_next()

    def external(self, elapsed: float) -> None:
        for fate in self.fates_met.values:
            if fate is self.fates[fate.shell.slot]:  # else revised at this very instant
                self.events += 1
                self._apply_fate(fate)
        for cell in self.landings.values:
            self.events += 1
            self._search(cell)
        for number in self.departures.values:
            self.events += 1
            self.absent.append(number)
        self._schedule_next()

    def _schedule_next(self) -> None:
        """Redraw the time to the next arrival or settlement attempt: both are memoryless.

        Attempts that are bound to fail, on a full cell or at the cap, are never scheduled.
        """
        if self.outbox:
            self.sigma = 0.0
            return
        free = len(self.free_slots)
        open_area = len(self.rock.cells) if self.continuous and free else free
        self.settlement_rate = self.parameters.settlement_rate * open_area
        rate = self.arrival_rate + self.settlement_rate
        self.sigma = self.rng.exponential(1 / rate) if rate else INFINITY

    def _admit_predator(self) -> None:
        if not self.absent:
            raise EcologyError(f"the bed has room for {len(self.to_predators):,} predators only")
        stay = self.parameters.stay(self.rock.mean_size(self.now))
        self.outbox[self.to_predators[self.absent.pop()]] = self.rng.exponential(stay)

    def _try_to_settle(self) -> None:
        free, size, now = self.free_slots, self.parameters.settlement_size, self.now
        if self.continuous:
            x, y = self.rock.columns * self.rng.random(), self.rock.rows * self.rng.random()
            if self.rock.fits(x, y, size, now):
                self._settle(free.pop(), x, y, size, now)
        else:
            pick = self.rng.integers(len(free))
            free[pick], free[-1] = free[-1], free[pick]
            cell = free.pop()
            self._settle(cell, *self._centre(cell), size, now)

    def _centre(self, cell: int) -> tuple[float, float]:
        row, column = divmod(cell, self.rock.columns)
        return column + 0.5, row + 0.5

    def _settle(self, slot: int, x: float, y: float, size: float, now: float) -> None:
        shell = self.rock.add(x, y, size, now, solid=self.continuous)
        shell.slot = slot
        if self.parameters.mortality:
            shell.dies = now + self.rng.exponential(1 / self.parameters.mortality)
        self._schedule_fate(shell, now)

    def _search(self, cell: int) -> None:
        if not (shells := self.rock.cells[cell]):
            return
        reach, now = self.bed.neighbourhood, self.now
        size = self.rock.mean_size(now) if reach is None else self.rock.local_size(cell, reach, now)
        chance = self.parameters.exposure(size) * self.wait
        for shell in [shell for shell in shells if self.rng.random() < chance]:
            self._kill(shell, now)

    def _apply_fate(self, fate: Fate) -> None:
        if fate.partner is None:
            self._kill(fate.shell, self.now)
        else:
            self.rock.touch(fate.shell, fate.partner, self.now)
            self._reschedule_contacts([fate.shell, fate.partner], self.now)

    def _kill(self, shell: Shell, now: float) -> None:
        released = self.rock.remove(shell, now)
        self.fates[shell.slot] = self.outbox[self.to_mussels[shell.slot]] = None
        self.free_slots.append(shell.slot)
        for other in self._due_to_touch(shell):
            self._schedule_fate(other, now)
        self._reschedule_contacts(released, now)

    def _reschedule_contacts(self, changed: list[Shell], now: float) -> None:
        """After mussels stop or start growing, reschedule every contact that involves them.

        Whichever of a pair changed last has considered the pair, so no contact is missed.
        """
        for shell in changed:
            for other in (shell, *self._due_to_touch(shell)):
                self._schedule_fate(other, now)

    def _due_to_touch(self, shell: Shell) -> list[Shell]:
        """The mussels whose next event is contact with `shell`."""
        fates = (self.fates[other.slot] for other in shell.near)
        return [fate.shell for fate in fates if fate is not None and fate.partner is shell]

    def _schedule_fate(self, shell: Shell, now: float) -> None:
        day, partner = self.rock.next_contact(shell, now)
        fate = Fate(day, shell, partner) if day < shell.dies else Fate(shell.dies, shell, None)
        self.fates[shell.slot] = self.outbox[self.to_mussels[shell.slot]] = fate


class Agents(Coupled):
    """The agent model of a mussel bed, to give to a `Simulator`.

    It is a coupled model in which each mussel and each predator is an atomic one. Time is in days.
    It does not stop at the scenario's ``days``, so give ``run`` an ``until``.

    Parameters
    ----------
    scenario : Scenario
        The bed and its rates. Its ``model`` should be "agents": otherwise ``agents.space`` is
        ignored, and the limits of this model have not been checked.
    name : str, default "agents"
        The name of the model.

    Attributes
    ----------
    shore : Atomic
        The model that settles mussels, admits predators and applies every agent's event. Its port
        ``landings`` receives the number of each cell that a predator searches.

    Examples
    --------
    >>> from devs import Simulator
    >>> from ecology.mussels import Agents, load
    >>> model = Agents(load("mussels-agents", "bed.rows=4", "bed.columns=4"))
    >>> simulator = Simulator(model, seed=1)
    >>> simulator.run(until=0)
    >>> model.census(), model.mussels().shape
    ((50.0, 1.0, 0.0), (16, 3))
    """

    def __init__(self, scenario: Scenario, name: str = "agents") -> None:
        super().__init__(name)
        self.shore = shore = self.add(Shore(scenario))
        for slot, port in enumerate(shore.to_mussels):
            mussel = self.add(Mussel(f"mussel{slot}"))
            self.connect(port, mussel.told)
            self.connect(mussel.befell, shore.fates_met)
        for number, port in enumerate(shore.to_predators):
            predator = self.add(Predator(number, scenario))
            self.connect(port, predator.arrives)
            self.connect(predator.lands, shore.landings)
            self.connect(predator.leaves, shore.departures)

    @property
    def events(self) -> int:
        """How many attempts to settle, deaths, contacts, arrivals, jumps and departures so far."""
        return self.shore.events

    def census(self) -> tuple[float, float, float]:
        """Measure the bed now.

        Returns
        -------
        size, mussels, predators : float
            S, the summed length of the mussels in mm; N, their number; and P, the number of
            predators. Each is per cell.
        """
        shore, area = self.shore, self.shore.bed.area
        predators = len(shore.to_predators) - len(shore.absent)
        return shore.rock.mean_size(self.now), shore.rock.count / area, predators / area

    def mussels(self) -> NDArray[np.float64]:
        """List the mussels now.

        Returns
        -------
        ndarray
            A row for each: x and y in cell widths from the top left, and its length in mm.
        """
        rock = self.shore.rock
        rows = [(shell.x, shell.y, rock.size(shell, self.now)) for shell in rock.living()]
        return np.array(rows, dtype=float).reshape(-1, 3)
