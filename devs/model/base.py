"""``Model``: what atomic and coupled models share."""

from __future__ import annotations

import inspect
from types import UnionType
from typing import TYPE_CHECKING, Any, TypeVar

from devs.errors import ModelError, checked_advance, fault
from devs.model._context import Context
from devs.model._copying import deep_copy
from devs.model._ports import InPort, OutPort, Port
from devs.model.display import for_notebook

_Port = TypeVar("_Port", bound=Port)

# The kernel's fields of every model. The rank orders siblings; the node is the compiled
# engine's number for a running atomic model, and otherwise -1.
_FIELDS: tuple[str, ...] = (
    "_context",
    "_model_name",
    "_model_node",
    "_model_rank",
    "_parent_model",
    "_ports",
    "_model_removed_at",
)


class _NameField:
    """``Model.name`` in a class that declares it as a field, as a dataclass does.

    A dataclass takes whatever the class has under that name for the default, and assigns the name
    before its ``__post_init__`` can call ``Model.__init__``.
    """

    def __get__(self, model: Model | None, kind: type) -> str:
        if model is None:
            raise AttributeError("name")
        return model._model_name

    def __set__(self, model: Model, name: str) -> None:
        if model._is_made():
            Model.name.fset(model, name)  # type: ignore[attr-defined]
        else:
            model._model_name = name


class Model:
    """What atomic and coupled models share: a name, a place in the tree, and ports.

    Subclass `Atomic` or `Coupled`, and not this class.

    Parameters
    ----------
    name : str
        Any text that is not empty. It must be unique among the children of one coupled model.

    Raises
    ------
    ModelError
        If the name is empty, or is not text.

    Examples
    --------
    >>> from devs import Atomic, Coupled, Model
    >>> till = Coupled("shop").add(Atomic("till"))
    >>> isinstance(till, Model), till.name, till.path
    (True, 'till', 'shop.till')
    """

    if not TYPE_CHECKING:
        __slots__ = ()  # subclasses hold the fields: a compiled one cannot inherit slots

    _role_in_simulation = "model"
    # The parts that have rows in a network's report, such as meters. They start with the model.
    _model_reporters: tuple[Any, ...] = ()
    __deepcopy__ = deep_copy

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" in inspect.get_annotations(cls) and "name" not in vars(cls):
            cls.name = _NameField()  # type: ignore[method-assign, assignment]

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise ModelError(f"{type(self).__name__}: a name must be non-empty text, not {name!r}")
        self._model_name = name
        self._model_node = -1
        self._model_rank = 0
        self._model_removed_at: float | None = None
        self._parent_model: Model | None = None
        self._ports: dict[str, Port] = {}
        self._context: Context | None = None

    @property
    def name(self) -> str:
        """The name that the model was made with. It cannot be changed."""
        return self._model_name

    @name.setter
    def name(self, name: str) -> None:
        if name != getattr(self, "_model_name", None):
            raise AttributeError(
                f"{type(self).__name__}: a model's name is given once, by super().__init__(name)"
            )

    @property
    def path(self) -> str:
        """The names from the root down to this model, such as ``line.first``."""
        return ".".join(self._names())

    @property
    def now(self) -> float:
        """The simulated time. It is 0 before the start, and stops when the model is removed."""
        context = self._context
        return (self._model_removed_at or 0.0) if context is None else context.now

    def time_after(self, wait: float) -> float:
        """The time to which a wait leads, rounded as the simulator's clock rounds it.

        Use it in place of ``now + wait`` in a model that keeps its own list of future events.
        The two differ if the simulator has a ``resolution``.

        Parameters
        ----------
        wait : float
            From 0 to ``INFINITY``.

        Returns
        -------
        float
            The time at which an event would come if ``sigma`` were set to ``wait`` now.

        Raises
        ------
        ModelError
            If the wait is negative, NaN or not a number.

        Examples
        --------
        >>> from devs import Atomic, Simulator
        >>> sim = Simulator(Atomic("timer"), resolution=1e-9)
        >>> sim.run(until=0.1)
        >>> sim.now + 0.2, sim.model.time_after(0.2)
        (0.30000000000000004, 0.3)
        """
        context = self._context
        wait = checked_advance(self, wait)
        return self.now + wait if context is None else context.time_of(context.after(wait, self))

    def in_port(self, name: str, type: type | UnionType | None = None) -> InPort:
        """Make an input port.

        Parameters
        ----------
        name : str
            Unique among this model's ports, both inputs and outputs.
        type : type, optional
            A class, or a union such as ``int | str``. Each value that passes the port must be an
            instance of it; an ``int`` does for a ``float``. By default any value may pass.

        Returns
        -------
        InPort
            The new port. Keep it in an attribute, or find it again with `Model.port`.

        Raises
        ------
        ModelError
            If the name is taken, or ``type`` is no class.

        Examples
        --------
        >>> from devs import Atomic
        >>> Atomic("oven").in_port("dough", str)
        <InPort oven.dough>
        """
        return self._add_port(InPort, name, type)

    def out_port(self, name: str, type: type | UnionType | None = None) -> OutPort:
        """Make an output port.

        Parameters
        ----------
        name : str
            Unique among this model's ports, both inputs and outputs.
        type : type, optional
            A class, or a union such as ``int | str``. Each value that passes the port must be an
            instance of it; an ``int`` does for a ``float``. By default any value may pass.

        Returns
        -------
        OutPort
            The new port. Keep it in an attribute, or find it again with `Model.port`.

        Raises
        ------
        ModelError
            If the name is taken, or ``type`` is no class.

        Examples
        --------
        >>> from devs import Atomic
        >>> Atomic("oven").out_port("bread", str)
        <OutPort oven.bread>
        """
        return self._add_port(OutPort, name, type)

    def port(self, name: str) -> Any:
        """Find a port by its name.

        Parameters
        ----------
        name : str
            As given to `Model.in_port` or `Model.out_port`.

        Returns
        -------
        InPort or OutPort

        Raises
        ------
        ModelError
            If the model has no such port. The message lists those that it has.
        """
        try:
            return self._ports[name]
        except KeyError:
            known = ", ".join(list(self._ports)[:20]) or "none"
            raise fault(self, f"no port is named {name!r}; its ports: {known}") from None

    def __repr__(self) -> str:
        if not self._is_made():
            return f"<{type(self).__name__} (unnamed)>"
        facts = [
            f"{word} {', '.join(names[:4])}"
            + (f" and {len(names) - 4:,} more" if len(names) > 4 else "")
            for word, names in (
                ("children", list(getattr(self, "_child_models", ()))),
                ("inputs", [key for key, port in self._ports.items() if isinstance(port, InPort)]),
                ("outputs", [k for k, port in self._ports.items() if isinstance(port, OutPort)]),
            )
            if names
        ]
        return f"<{type(self).__name__} {self.path}{': ' if facts else ''}{'; '.join(facts)}>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return dict(for_notebook("of_model", self))

    def _names(self) -> list[str]:
        names = []
        model: Model | None = self
        while model is not None:
            names.append(model._model_name)
            model = model._parent_model
        return names[::-1]

    def _add_port(self, kind: type[_Port], name: str, carried: object) -> _Port:
        self._require_made()
        if not isinstance(name, str) or not name:
            raise fault(self, f"a port's name must be non-empty text, not {name!r}")
        if name in self._ports:
            raise fault(self, f"repeated name: it already has a port named {name!r}")
        port = self._ports[name] = kind(self, str(name), carried)
        port._context = self._context
        return port

    def _join(self, context: Context | None) -> None:
        """Attach the model and its ports to a simulation's context, or detach them with None."""
        self._context = context
        for port in self._ports.values():
            port._context = context
            port._forget_routes()
        for reporter in () if context is None else self._model_reporters:
            reporter._begin()

    def _is_made(self) -> bool:
        return getattr(self, "_ports", None) is not None

    def _require_made(self) -> None:
        if getattr(self, "_ports", None) is None:
            raise ModelError(
                f"{type(self).__name__}: its __init__ must first call super().__init__(name)"
            )

    def _require_free(self) -> None:
        """Refuse a model that was never initialised, or that a simulator has started."""
        self._require_made()
        if self._context is not None:
            raise fault(
                self, "it already belongs to a Simulator; build a new model for each Simulator"
            )
