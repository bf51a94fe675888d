"""Holding Ctrl-C back until the step under way is whole."""

# The C module under ``signal``. Its wrappers convert handlers to enums, which would take
# most of the time of each ``Simulator.step``.
import _signal as signal  # type: ignore[import-not-found]
from collections.abc import Callable
from threading import current_thread, main_thread
from types import FrameType
from typing import Any, Self

from devs.model._context import Context


class HeldInterrupt:
    """While entered, a first SIGINT only pauses the engine, and ``release`` acts on it.

    Python would raise ``KeyboardInterrupt`` in the middle of a user's transition, and
    leave half a step. A second SIGINT does act at once, for a method that never returns.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._handler: Callable[[int, FrameType | None], Any] | None = None
        self._held = False

    def __enter__(self) -> Self:
        # Only the main thread gets signals; an ignored SIGINT stays ignored.
        if current_thread() is main_thread():
            handler = signal.getsignal(signal.SIGINT)
            if callable(handler):
                self._handler = handler
                signal.signal(signal.SIGINT, self._hold)
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
        if error_type is None:
            self.release()

    def release(self) -> None:
        """Give a held SIGINT to the program's own handler, which usually raises."""
        self._context.paused = False
        if self._held and self._handler is not None:
            self._held = False
            self._handler(signal.SIGINT, None)

    def _hold(self, number: int, frame: FrameType | None) -> None:
        self.release()
        self._held = self._context.paused = True
