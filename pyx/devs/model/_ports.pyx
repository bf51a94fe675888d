"""Ports: where values enter and leave a model."""

cimport cython
from cpython.object cimport PyObject

import reprlib
import typing
from functools import lru_cache
from types import UnionType

from devs.errors import fault
from devs.model._copying import as_sent


@lru_cache(maxsize=256)  # so ports of one type share their tuples, which stay in the cache
def classes_of(kind):
    """The classes that a port's type names, and those that it accepts."""
    is_union = typing.get_origin(kind) in (UnionType, typing.Union)
    classes = typing.get_args(kind) if is_union else (kind,)
    for member in classes:
        isinstance(None, member)  # Any and most protocols refuse this
        if not isinstance(member, type):
            raise TypeError
    # As in annotations, an int will do for a float.
    return classes, ((*classes, int) if float in classes else classes)


@cython.final
cdef class Delay:
    """What stands for a coupling with a delay among its source's targets. Checkpoints name it."""

    def __init__(self, double time, transform):
        self.time, self.transform = time, transform

    def __reduce__(self):
        return Delay, (self.time, None), (self.transform,)

    def __setstate__(self, state):
        self.transform, = state


def transform_and_delay(link):
    """What an entry of a port's targets stands for."""
    return ((<Delay>link).transform, (<Delay>link).time) if type(link) is Delay else (link, 0.0)


@cython.trashcan(True)  # a long chain of ports is freed without recursion
cdef class Port:
    """A named endpoint for couplings: the base class of `InPort` and `OutPort`.

    Attributes
    ----------
    owner : Model
        The model that made the port.
    name : str
        Its name, unique among the owner's ports.
    type : type or None
        The class or union of the values that may pass; None allows any.
    """

    _role_in_simulation = "port"

    def __cinit__(self, owner, str name, kind=None):
        self.owner = owner
        self.name = name
        self.type = kind
        if kind is None:
            return
        try:
            self._classes, self._accepted = classes_of(kind)
        except TypeError:
            raise fault(
                self, f"a port's type must be a class or a union such as int | str, not {kind!r}"
            ) from None

    @property
    def path(self):
        """The owner's path and the port's name, such as ``line.first.jobs``."""
        return f"{self.owner.path}.{self.name}"

    @property
    def _type_name(self):
        return " | ".join([member.__name__ for member in self._classes or (object,)])

    def _fits(self, Port target not None):
        """Whether ``target`` takes every value that this port's type allows."""
        if self._classes is None or target._accepted is None:
            return True
        try:
            return all([issubclass(member, target._accepted) for member in self._classes])
        except TypeError:  # a protocol with attributes: only its values can be checked
            return True

    cpdef int _check(self, value) except -1:
        if self._accepted is not None and not isinstance(value, self._accepted):
            raise fault(
                self,
                f"the port's type is {self._type_name}, but it was given "
                f"{reprlib.repr(value)}, of type {type(value).__name__}",
            )
        return 0

    cpdef int _pass(self, value) except -1:
        """Type-check a value that passes through this port, and append it to the port's records."""
        self._check(value)
        if self._records is not None:
            copy = value if type(value) is float or type(value) is int else as_sent(value)
            for record in self._records:
                record.times.append(self._context.now)
                record._values.append(copy)
                if copy is not value:
                    record._unread.append((len(record.times) - 1, copy, value))
        return 0

    def _link(self, Port target not None, link):
        if self._targets is None:
            self._targets = {}
        self._targets[target] = link
        # Most ports have one source, and a dict would double their memory.
        if target.sources is None:
            target.sources = self
        elif type(target.sources) is dict:
            (<dict>target.sources)[self] = None
        elif target.sources is not self:
            target.sources = {target.sources: None, self: None}
        self.note_rewiring(target)

    def _unlink(self, Port target not None):
        del self._targets[target]
        if target.sources is self:
            target.sources = None
        else:
            del target.sources[self]
        self.note_rewiring(target)

    cdef int note_rewiring(self, Port target) except -1:
        cdef Context context = target._context if self._context is None else self._context
        if context is not None:
            context.rewirings += 1
        self._forget_routes()
        return 0

    cpdef list _sources(self):
        if type(self.sources) is dict:
            return list(self.sources)
        return [] if self.sources is None else [self.sources]

    cpdef _forget_routes(self):
        """Drop the flattened routes that pass through here, and no others."""
        cdef Port port
        if not self.on_route:
            return
        cdef list pending = [self]
        while pending:
            port = pending.pop()
            if port.on_route:
                port.on_route = False
                port.routes, port.only_receiver = None, NULL
                pending += port._sources()

    def __reduce__(self):
        state = self.owner, self._targets, self.sources, self._records, self._context
        return type(self), (None, self.name, self.type), state

    def __setstate__(self, state):
        self.owner, self._targets, self.sources, self._records, self._context = state

    def __repr__(self):
        return f"<{type(self).__name__} {self.path}>"


@cython.final
cdef class InPort(Port):
    """An input port, from `Model.in_port`.

    Attributes
    ----------
    values : list
        During a transition, all that has arrived in this step; otherwise empty. It is a list even
        if one value has come, so write ``for value in port.values``. Values that were delayed come
        first, and then injected ones. The rest follow the order in which their senders were added
        (depth first), and then the order sent. A model may keep the list. The values are shared
        with the sender and with other receivers, so do not change them.
    """

    def __cinit__(self):
        self.values = []
        self._node = -1

    def send(self, value):
        """Refuse, with the reason.

        :meta private:
        """
        raise fault(self, "send() needs an output port, and this is an input port")


@cython.final
cdef class OutPort(Port):
    """An output port, from `Model.out_port`."""

    cpdef send(self, value):
        """Send a value along every coupling from this port. It may be called several times.

        Parameters
        ----------
        value : object
            It is not copied, so do not change it afterwards.

        Raises
        ------
        ModelError
            If the caller is not the ``output`` method of the port's owner, or the value does not
            fit the port's type.
        """
        if not self.send_at_once(<PyObject *>value):
            self.send_with_checks(value)

    cdef int send_with_checks(self, value) except -1:
        if self._context is None or self._context.sender != <PyObject *>self.owner:
            raise fault(
                self,
                "send() is only allowed in output() of the port's own atomic model; "
                "to send at once, keep the value and set sigma = 0",
            )
        self._check(value)
        self._context.outbox.append(self)
        self._context.outbox.append(value)
        return 0
