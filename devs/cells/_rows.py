"""Quick sums over the neighbours of many cells.

NumPy reduces a short row at a cost of some 20 ns, which is most of the time of a typical rule.
Storing the neighbours by column would mend that, but would also change the order, and so the
last bits, of any sum of floats that a rule derives from them. So the layout stays, and only
the sums of whole numbers, which are the same in any order, take a loop of our own.
"""

import operator
from collections.abc import Callable
from typing import Any, SupportsIndex

import numpy as np

from devs.cells._sums import add_rows
from devs.cells.values import Values

# With fewer rows, a subclass costs a rule more than it saves.
_MANY = 256


def with_quick_sums(array: Values) -> Values:
    """The array as ``Rows``, if that would help."""
    return array.view(Rows) if _suits(array) else array


def _operator(apply: Callable[[Any, Any], Any]) -> Any:
    """An operator that lets a masked array or a matrix on its right go first.

    Python does so only where the right operand's class derives from the left one's.
    """
    usual = getattr(np.ndarray, f"__{apply.__name__.rstrip('_')}__")

    def method(self: Values, other: object) -> Any:
        if isinstance(other, np.ndarray) and type(other) not in (np.ndarray, Rows):
            return apply(np.asarray(self), other)
        return usual(self, other)

    return method


class Rows(np.ndarray[Any, Any]):
    """An array of integers or Booleans, whose ``sum`` and ``any`` along each row are quick.

    What is computed from it, such as ``rows == 1``, is a plain array unless it is of that sort too.
    """

    __add__, __sub__, __mul__ = map(_operator, (operator.add, operator.sub, operator.mul))
    __truediv__, __floordiv__ = map(_operator, (operator.truediv, operator.floordiv))
    __mod__, __pow__, __matmul__ = map(_operator, (operator.mod, operator.pow, operator.matmul))
    __and__, __or__, __xor__ = map(_operator, (operator.and_, operator.or_, operator.xor))
    __lshift__, __rshift__ = map(_operator, (operator.lshift, operator.rshift))
    __eq__, __ne__, __lt__ = map(_operator, (operator.eq, operator.ne, operator.lt))
    __le__, __gt__, __ge__ = map(_operator, (operator.le, operator.gt, operator.ge))
    __divmod__ = _operator(divmod)

    def sum(
        self, axis: Any = None, dtype: Any = None, out: Any = None, *more: Any, **named: Any
    ) -> Any:
        plain = np.asarray(self)
        if out is None and not more and not named and _is_along_rows(plain, axis):
            least = np.dtype(np.uint if plain.dtype.kind == "u" else np.int_)
            total = plain.dtype if plain.itemsize == 8 else least
            if total.itemsize == 8 and (dtype is None or total == dtype):
                totals = np.empty(len(plain), total)
                add_rows(plain, totals)
                return totals
        return plain.sum(axis, dtype, out, *more, **named)

    def any(self, axis: Any = None, out: Any = None, *more: Any, **named: Any) -> Any:
        plain = np.asarray(self)
        if out is None and not more and not named and _is_along_rows(plain, axis):
            return self.astype(bool, copy=False).sum(axis) != 0
        return plain.any(axis, out, *more, **named)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array is self:  # it was given as out=
            return self
        return array[()] if return_scalar else with_quick_sums(array)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _suits(array: Values) -> bool:
    return (
        array.ndim == 2
        and len(array) >= _MANY
        and array.shape[1] > 0
        and array.dtype.kind in "biu"
        and array.dtype.isnative
        and array.flags.c_contiguous
    )


def _is_along_rows(array: Values, axis: object) -> bool:
    return type(axis) is int and axis in (1, -1) and _suits(array)
