"""``FixedStep``: a discrete-time model."""

from collections.abc import Callable, Mapping
from typing import Any

from devs.checks import positive
from devs.continuous.signal import Signal
from devs.errors import fault
from devs.model import Atomic


class FixedStep(Atomic):
    """``x(k + 1) = update(x(k), **u(k))``. It sends x(k) on ``out`` at k periods from its start.

    ``inputs`` names its input ports and gives their first values. u(k) is the last value
    that each had at step k, whatever the order of events at that instant; a ``Signal`` is
    read at that time. ``update`` returns a new state, since the old one has been sent.
    """

    def __init__(
        self,
        name: str,
        update: Callable[..., Any],
        state: Any,
        *,
        period: float,
        inputs: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name)
        if not callable(update):
            raise fault(self, f"update must be a function, not {update!r}")
        self.update = update
        self.state = state
        self.period = positive(self, "period", period)
        self.steps = 0
        self.out = self.out_port("out")
        self._latest = dict(inputs or {})
        self._held = dict(self._latest)  # the inputs at the last step
        self._inlets = [self.in_port(key) for key in self._latest]
        self._origin = self._step_time = 0.0
        self._steps_at_origin = 0
        self._sending = True

    def initialize(self) -> None:
        self._origin = self._step_time = self.now
        self._steps_at_origin, self._sending = self.steps, True
        self.sigma = 0.0

    def output(self) -> None:
        if self._sending:
            self.out.send(self.state)

    def internal(self) -> None:
        if self._sending:
            # Counted from the start, so that rounding errors do not accumulate.
            periods = self.steps + 1 - self._steps_at_origin
            self.sigma = max(self._origin + periods * self.period - self.now, 0.0)
        else:
            inputs = {
                key: value.at(self._step_time) if isinstance(value, Signal) else value
                for key, value in self._held.items()
            }
            state = self.update(self.state, **inputs)
            if state is None and self.state is not None:
                raise fault(self, "update returned None; it must return the next state")
            self.state = state
            self.steps += 1
            self._step_time, self._held = self.now, dict(self._latest)
            self.sigma = 0.0
        self._sending = not self._sending

    def external(self, elapsed: float) -> None:
        self._latest.update((port.name, port.values[-1]) for port in self._inlets if port.values)
        if self.now == self._step_time:
            self._held = dict(self._latest)
        self.resume()
