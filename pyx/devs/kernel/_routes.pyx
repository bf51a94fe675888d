"""Flattening: from couplings, level by level, to direct routes between atomic models."""

cimport cython
from cpython.object cimport PyObject

from devs.kernel._prefetch cimport are_scattered
from devs.model._ports cimport InPort

from devs.errors import too_many_routes, transformed
from devs.structure import MAX_PORTS_PER_VALUE

cdef Py_ssize_t MAX_PORTS = MAX_PORTS_PER_VALUE


@cython.final
cdef class Routes:
    """Where a value from one port goes. A port appears once for each route to it.

    ``receivers`` are the input ports of atomic models. ``stops`` are the ports on the way that are
    watched or must check the value's type, or None. If a coupling on the way ``transforms`` the
    value, ``follow`` must be used to compute what arrives.
    """


cdef Routes flatten(Port source):
    """Follow every coupling from ``source``, and keep the result there. Any depth will do."""
    cdef Routes routes = Routes.__new__(Routes)
    cdef list pending = [source]
    cdef Py_ssize_t passed = 0
    cdef Port port
    cdef list receivers = [], stops = []
    while pending:
        port = pending.pop()
        port.on_route = True
        passed += 1
        if passed > MAX_PORTS:
            raise too_many_routes(source, passed, MAX_PORTS)
        if port._records is not None or not is_checked_at(source, port):
            stops.append(port)
        if is_receiver(port):
            receivers.append(port)
        elif port._targets is not None:
            targets = list(port._targets)
            targets.reverse()
            pending += targets
            for transform in port._targets.values():
                routes.transforms |= transform is not None
    if len(receivers) > 1:
        # Then a step's active nodes come nearly in order. Each model's ports keep theirs.
        receivers.sort(key=node_of)
        routes.is_scattered = are_scattered(
            len(receivers), node_of(receivers[0]), node_of(receivers[len(receivers) - 1])
        )
    routes.receivers, routes.stops = tuple(receivers), stops or None
    source.routes = routes
    if len(receivers) == 1 and not stops and not routes.transforms:
        source.only_receiver = <PyObject *>routes.receivers[0]
    return routes


def node_of(InPort port):
    return port._node


cdef list follow(Port source, value):
    """Carry a value along each coupling in turn. Return each receiver with what it gets."""
    cdef list arrivals = []
    cdef list pending = [(None, source, None, value)]
    cdef Port port
    while pending:
        before, port, transform, value = pending.pop()
        if transform is not None:
            value = transformed(transform, value, before, port)
        port._pass(value)
        if is_receiver(port):
            arrivals.append((port, value))
        elif port._targets is not None:
            for target, transform in reversed(port._targets.items()):
                pending.append((port, target, transform, value))
    return arrivals


cdef inline bint is_receiver(Port port) except -1:
    """Whether this is an atomic model's input port. Also stores its owner's node index in it."""
    if type(port) is not InPort:
        return False
    (<InPort>port)._node = port.owner._model_node
    return (<InPort>port)._node >= 0


cdef inline bint is_checked_at(Port source, Port port) except -1:
    """Whether the type check at ``source`` makes the check at ``port`` unnecessary."""
    accepted = port._accepted
    return accepted is None or accepted is source._accepted or accepted == source._accepted
