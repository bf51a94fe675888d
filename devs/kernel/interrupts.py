"""Defer Ctrl-C until the current simulation step is complete."""

# The C module under ``signal``. Its wrappers convert handlers to enums, which would take
# most of the time of each ``Simulator.step``.
import _signal as signal  # type: ignore[import-not-found]
from collections.abc import Callable
from threading import current_thread, main_thread
from types import FrameType
from typing import Any, Self

from devs.model._context import Context


class HeldInterrupt:
    """A context manager in which a first SIGINT only pauses the engine, until ``release``.

    Otherwise Python would raise ``KeyboardInterrupt`` in the middle of a user's transition and
    leave the step incomplete. A second SIGINT is handled at once, so that a method that never
    returns can still be interrupted.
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

    @property
    def is_held(self) -> bool:
        """Whether a SIGINT waits to be released."""
        return self._held

    def release(self) -> None:
        """Pass a deferred SIGINT to the program's own handler, which usually raises."""
        self._context.paused = False
        if self._held and self._handler is not None:
            self._held = False
            self._handler(signal.SIGINT, None)

    def _hold(self, number: int, frame: FrameType | None) -> None:
        self.release()
        self._held = self._context.paused = True
