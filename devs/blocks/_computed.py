"""A property that an instance's own attribute hides."""

from collections.abc import Callable
from typing import Any


class computed:
    """Users' subclasses of blocks may have had attributes of these names before the blocks did."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, block: object, kind: type | None = None) -> Any:
        return self if block is None else self._function(block)
