"""The error of split runs."""

from devs.errors import ModelError


class SplitError(ModelError):
    """A run cannot be split as asked, or its ranks cannot go on together.

    It is a ``ModelError``, and every rank raises it.

    Examples
    --------
    >>> from devs import Coupled
    >>> from devs.partition import SplitError, SplitSimulator
    >>> try:
    ...     SplitSimulator(Coupled("world"), formalism="classic")
    ... except SplitError as error:
    ...     print(str(error).partition(":")[0])
    a split run does not offer formalism='classic'
    """
