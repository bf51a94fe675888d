"""Attributes of models and ports that are worked out when they are read."""

from collections.abc import Callable
from typing import Any, Generic, NoReturn, TypeVar

from devs.compat.pypdevs.util import DEVSException

_Value = TypeVar("_Value")


class derived(Generic[_Value]):
    """As a read-only property, but a subclass or an instance may use the name for its own ends."""

    def __init__(self, read: Callable[[Any], _Value]) -> None:
        self._read = read
        self.__doc__ = read.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        if instance is None:  # a dataclass would take any answer for its field's default
            raise AttributeError(f"only instances have {self._read.__name__}")
        return self._read(instance)


def refuse_rewiring(*arguments: object) -> NoReturn:
    raise DEVSException(
        "a port's inline and outline cannot be changed directly; "
        "use connectPorts() and disconnectPorts()"
    )


class Couplings(list[Any]):
    """A port's ``inline`` or ``outline``. A change to it would have no effect, so it is refused."""

    append = extend = insert = remove = pop = clear = refuse_rewiring
    __setitem__ = __delitem__ = __iadd__ = refuse_rewiring

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)
