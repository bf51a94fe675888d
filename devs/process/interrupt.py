"""What a process gets when it is interrupted."""

from typing import Any, NamedTuple


class Interrupt(Exception):
    """Raised at the ``yield`` of a process that was interrupted or pre-empted.

    Parameters
    ----------
    cause : object, optional
        The reason, kept as the attribute ``cause``. It is what was given to `Process.interrupt`.
        After pre-emption it is a named tuple of ``resource``, ``by`` (the more urgent process,
        or None for a fall in the roster) and ``since`` (when the server was granted).

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.process import Interrupt, ProcessModel
    >>> class Night(ProcessModel):
    ...     def main(self):
    ...         sleeper = self.start(self.sleep())
    ...         yield self.wait(5)
    ...         sleeper.interrupt("alarm")
    ...     def sleep(self):
    ...         try:
    ...             yield (rest := self.wait(8))
    ...         except Interrupt as interrupt:
    ...             print(interrupt.cause, "with", rest.remaining, "to go")
    >>> Simulator(Night("night")).run()
    alarm with 3.0 to go
    """

    def __init__(self, cause: Any = None) -> None:
        super().__init__(cause)
        self.cause = cause


class Preemption(NamedTuple):
    """The cause of the interrupt with which a holder loses its server."""

    resource: Any
    by: Any
    since: float
