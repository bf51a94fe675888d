"""The error that the command line reports as one message."""


class EcologyError(ValueError):
    """Bad input, or a run past a stated limit. The message names the cause."""
