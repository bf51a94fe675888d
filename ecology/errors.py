"""The error that the command line reports as one message."""


class EcologyError(ValueError):
    """Bad input, or a run that passed a stated limit. The message names the cause.

    The ``ecology`` command prints the message without a traceback, and exits with status 2.
    """
