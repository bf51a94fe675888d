"""``Crossing``: the block that turns a signal into events."""

import warnings

from devs.checks import finite, not_negative
from devs.continuous._sliding import CRAWL
from devs.continuous.qss import Integrator
from devs.continuous.signal import Signal, latest
from devs.errors import ModelWarning, fault
from devs.model import INFINITY, Atomic
from devs.model._ports import InPort, OutPort, Port
from devs.structure import couplings_from, parent, ports

_REPEATS = 500  # so many small and rapid swings in a row are chattering


class Crossing(Atomic):
    """A block that sends an event when a signal reaches a level.

    It watches the `~continuous.Signal` on its port ``signal``, and sends on ``out``. It fires only
    after the signal has been short of the level, so a signal that starts on the level does not
    cross it.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    level : float, default 0.0
        The level to watch for.
    direction : {1, -1}
        1 for a signal that rises to the level, and -1 for one that falls to it.
    hysteresis : float, default 0.0
        The signal must have been short of the level by more than this, before each firing. Give it
        the integrator's quantum, so that a jump of the signal does not count twice.
    sends : object, default True
        The value to send. For an integrator's ``reset`` port, that is a new state or a function.

    Raises
    ------
    ModelError
        If an argument is out of range. During a run, also if ``out`` acts back on the signal and
        two opposite crossings switch with no dead band between them, or if bounces, made by
        resetting an integrator, die away until the signal falls through the level.

    Warns
    -----
    ModelWarning
        During a run, if the signal starts on the level and leaves it in the block's direction,
        where that looks like a mistake: the block acts back on the signal, or the signal steps from
        0 to 1 and the level is 0.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.continuous import Crossing, Signal
    >>> alarm = Crossing("alarm", 10, direction=1, sends="full")
    >>> sim = Simulator(alarm)
    >>> sent = sim.watch(alarm.out)
    >>> sim.inject(alarm.signal, Signal(4.0, slope=2.0))
    >>> sim.run()
    >>> list(sent)
    [(3.0, 'full')]
    """

    _twins: "list[Crossing] | None" = None  # opposite crossings with no dead band from this one
    _is_owed = False  # whether a twin has fired since this one was last armed
    # The signal's extremes since the last firing, as distances short of the level and past it.
    _height = _depth = _farthest = 0.0
    _bounces: tuple[float, ...] = ()  # the last heights, while each is lower than the one before
    _fired_at = -INFINITY
    _signals = 0  # how many have come since the last firing
    _rapid = 0  # how many small and rapid swings there have been in a row
    _is_on_level = False  # whether the signal has been exactly at the level since it first came

    def __init__(
        self,
        name: str,
        level: float = 0.0,
        *,
        direction: int,
        hysteresis: float = 0.0,
        sends: object = True,
    ) -> None:
        super().__init__(name)
        if direction not in (1, -1):
            raise fault(self, f"direction must be 1 (rising) or -1 (falling), not {direction!r}")
        self.signal = self.in_port("signal")
        self.out = self.out_port("out")
        self.level = finite(self, "level", level)
        self.direction = direction
        self.hysteresis = not_negative(self, "hysteresis", hysteresis)
        self.sends = sends
        self._line: Signal | None = None
        self._armed = False

    def external(self, elapsed: float) -> None:
        line = latest(self.signal)
        if self._line is None or self._is_on_level:
            self._check_start(line)
        if self._line is not None:
            self._follow(self._line, may_arm=self._line.slope * self.direction < 0)
        self._line, self._signals = line, self._signals + 1
        shortfall, approach = self._follow(line), self.direction * line.slope
        if self._armed and shortfall <= 0:
            self.sigma = 0.0
        else:
            self.sigma = shortfall / approach if self._armed and approach > 0 else INFINITY

    def output(self) -> None:
        self.out.send(self.sends)

    def internal(self) -> None:
        self._armed = False
        self.sigma = INFINITY
        if couplings_from(self.out):  # otherwise it only watches
            self._check_swing()

    def _check_start(self, line: Signal) -> None:
        """Warn if a switch or a flag starts on the level and goes past it, which is no crossing."""
        shortfall = self._distance_to_level(line)
        has_left = self._is_on_level and shortfall < 0
        is_leaving = not shortfall and line.slope * self.direction > 0
        is_flag = has_left and not self.level and line.value == 1 and not line.slope
        self._is_on_level = not (shortfall or line.slope)
        if is_flag or ((has_left or is_leaving) and self.signal in _downstream(self.out)):
            warnings.warn(
                f"{self.path}: the signal starts exactly at the level, and leaves it in the "
                "block's direction. That is no crossing, so nothing is sent. Start just short of "
                "the level; for a signal of 0 and 1, give the level 0.5",
                ModelWarning,
                stacklevel=2,
            )

    def _follow(self, line: Signal, may_arm: bool = True) -> float:
        """Note where the signal is now, and return its distance short of the level."""
        shortfall = self._distance_to_level(line)
        if shortfall > self._height:
            self._height = shortfall
        elif -shortfall > self._depth:
            self._depth = -shortfall
        if shortfall > self.hysteresis and may_arm:
            self._armed, self._is_owed = True, False
        elif shortfall < 0 and not self._armed:
            self._check_escape(-shortfall)
        return shortfall

    def _check_escape(self, depth: float) -> None:
        if self._is_owed and depth > max(4 * self.hysteresis, 1e-9 * abs(self.level)):
            self._is_owed = False
            self._refuse_chatter()
        if len(self._bounces) == 2:
            earlier, last = self._bounces
            is_too_low = last * last / earlier <= max(4 * self.hysteresis, 1e-6 * self._farthest)
            if is_too_low and depth > 4 * max(last, self.hysteresis):
                self._bounces = ()
                self._refuse_bounces()

    def _check_swing(self) -> None:
        now, height, swing = self.now, self._height, self._height + self._depth
        is_bounce = self._depth <= max(4 * self.hysteresis, height / 4)
        lower = self._bounces[-1:] if self._bounces and height < self._bounces[-1] else ()
        self._bounces = (*lower, height) if is_bounce else ()
        self._farthest = max(self._farthest, swing)
        if self._twins is None:
            holder = parent(self)
            self._twins = [
                other
                for other in (() if holder is None else holder.children)
                if isinstance(other, Crossing)
                and other.direction != self.direction
                and abs(other.level - self.level) <= other.hysteresis + 1e-9 * abs(self.level)
                and couplings_from(other.out)
            ]
        twins = [twin for twin in self._twins if twin._line == self._line]
        for twin in twins:
            twin._is_owed = not twin._armed
        is_small = self._signals <= 8 and swing <= max(self._farthest, abs(self.level)) / 100
        is_rapid = is_small and (now - self._fired_at) * CRAWL <= now
        self._rapid = self._rapid + 1 if twins and is_rapid else 0
        if self._rapid >= _REPEATS:
            self._rapid = 0
            self._refuse_chatter()
        self._fired_at, self._signals, self._height, self._depth = now, 0, 0.0, 0.0

    def _refuse_chatter(self) -> None:
        if self.signal in _downstream(self.out):
            raise fault(
                self,
                f"chattering at time {self.now:g}: this and the opposite crossing turn the signal "
                f"back at the same level, {self.level:g}. Give the switch a dead band: one level "
                "for on and another for off, farther apart than the hysteresis and the quantum",
            )

    def _refuse_bounces(self) -> None:
        reached = _downstream(self.out)
        resets = (p is p.owner.reset for p in reached if isinstance(p.owner, Integrator))
        if self.signal in reached and any(resets):
            raise fault(
                self,
                f"the bounces pile up at time {self._fired_at:g}: they became too low to find, "
                "and the signal went through the level. Bring the state to rest once they are "
                "small, by setting its rate to zero",
            )

    def _distance_to_level(self, line: Signal) -> float:
        return self.direction * (self.level - line.at(self.now))


def _downstream(source: Port) -> set[Port]:
    """The ports that a value from ``source`` may affect, through couplings and atomic models."""
    reached, waiting = set(), [source]
    while waiting:
        if (port := waiting.pop()) in reached:
            continue
        reached.add(port)
        waiting += [coupling.target for coupling in couplings_from(port)]
        if isinstance(port, InPort) and isinstance(port.owner, Atomic):
            waiting += [other for other in ports(port.owner) if isinstance(other, OutPort)]
    return reached
