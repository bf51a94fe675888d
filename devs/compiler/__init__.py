"""``jit``: compile the methods of an ordinary atomic model, with the same results."""

from typing import TypeVar

from devs.compiler._compilation import Compilation, is_enabled, warn_plain
from devs.compiler._reach import reach
from devs.compiler._source import NoSource
from devs.model import Atomic

__all__ = ["is_compiled", "jit"]

_Class = TypeVar("_Class", bound=type)


def jit(cls: _Class) -> _Class:
    """Compile an ``Atomic`` subclass, so that the simulator runs its methods as C.

    The transitions, ``output`` and ``time_advance`` are compiled, with the methods, properties and
    functions of the same file that they call. The results are those of the plain class. Code that
    cannot be made faster runs through the interpreter; ``devs bench`` lists it.

    The first use needs a C compiler and a second or two. Later ones load the code from a cache.
    The environment variable ``DEVS_JIT=0`` turns compiling off, as a debugger needs.

    Parameters
    ----------
    cls : type
        A subclass of ``Atomic``, written in a file or a notebook.

    Returns
    -------
    type
        The same class. Its instances, their attributes and their pickles are as before.

    Raises
    ------
    TypeError
        If it is put above a function, or anything else that is no class.

    Warns
    -----
    RuntimeWarning
        If the class cannot be compiled, with the reason. It then runs as plain Python.

    Examples
    --------
    >>> from devs import Atomic, Simulator
    >>> from devs.compiler import jit
    >>> @jit
    ... class Decay(Atomic):
    ...     def __init__(self, name):
    ...         super().__init__(name)
    ...         self.amount, self.sigma = 1.0, 1.0
    ...     def internal(self):
    ...         self.amount /= 2
    >>> decay = Decay("decay")
    >>> Simulator(decay).run(until=3)
    >>> decay.amount
    0.125
    """
    if not isinstance(cls, type):
        raise TypeError(f"@jit goes above a class, a subclass of Atomic, not above {cls!r}")
    if not is_enabled():
        return cls
    if Atomic not in cls.__mro__:
        is_cython = issubclass(cls, Atomic)
        reason = "its base is written in Cython" if is_cython else "it is no subclass of Atomic"
        warn_plain(cls.__name__, reason, stacklevel=3)
        return cls
    functions, refused = reach(cls)
    missing = [reason for reason in refused.values() if isinstance(reason, NoSource)]
    if missing and all(each.code is Atomic.external.__code__ for each in functions):
        warn_plain(cls.__name__, str(missing[0]), stacklevel=3)
        return cls
    compilation = Compilation(cls.__name__, functions, {k: str(v) for k, v in refused.items()})
    if compilation.is_built:
        cls._jit_compilation = compilation  # type: ignore[attr-defined]
    return cls


def is_compiled(cls: type) -> bool:
    """Tell whether ``jit`` has compiled this class.

    Parameters
    ----------
    cls : type
        Any class. A subclass of a compiled class needs its own ``@jit``, though the methods that
        it inherits stay compiled.

    Returns
    -------
    bool
        False also if the class runs plain, as it does without a C compiler.

    Raises
    ------
    TypeError
        If it is given a model in place of its class.

    Examples
    --------
    >>> from devs import Atomic
    >>> from devs.compiler import is_compiled
    >>> is_compiled(Atomic)
    False
    """
    if not isinstance(cls, type):
        raise TypeError(f"is_compiled takes a class, such as type(model), not {cls!r}")
    compilation = vars(cls).get("_jit_compilation")
    return compilation is not None and is_enabled() and compilation.is_built
