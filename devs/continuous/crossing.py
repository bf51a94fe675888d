"""``Crossing``: the block that turns a signal into events."""

from devs.checks import finite, not_negative
from devs.continuous.signal import Signal, latest
from devs.errors import fault
from devs.model import INFINITY, Atomic


class Crossing(Atomic):
    """Sends ``sends`` on ``out`` when ``signal`` rises (1) or falls (-1) to ``level``.

    It fires only after the signal has been short of the level by more than ``hysteresis``.
    Give it the integrator's quantum, so that a jump of the signal does not count twice.
    """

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
        old = self._line
        if old is not None and old.slope * self.direction < 0:  # it has moved away meanwhile
            self._armed |= self._distance_to_level(old) > self.hysteresis
        self._line = line
        shortfall, approach = self._distance_to_level(line), self.direction * line.slope
        self._armed |= shortfall > self.hysteresis
        if self._armed and shortfall <= 0:
            self.sigma = 0.0
        else:
            self.sigma = shortfall / approach if self._armed and approach > 0 else INFINITY

    def output(self) -> None:
        self.out.send(self.sends)

    def internal(self) -> None:
        self._armed = False
        self.sigma = INFINITY

    def _distance_to_level(self, line: Signal) -> float:
        return self.direction * (self.level - line.at(self.now))
