"""Flattening: from couplings, level by level, to direct routes between atomic models."""

cimport cython
from cpython.object cimport PyObject

from devs.kernel._prefetch cimport are_scattered
from devs.model._ports cimport Delay, InPort

from devs.errors import too_many_routes, transformed
from devs.structure import MAX_PORTS_PER_VALUE, place_in_tree

cdef Py_ssize_t MAX_PORTS = MAX_PORTS_PER_VALUE
cdef Py_ssize_t UNKNOWN = -2


@cython.final
cdef class Routes:
    """Where a value from one port goes. A port appears once for each route to it.

    ``receivers`` are the input ports of atomic models. ``stops`` are the ports on the way that are
    watched or must check the value's type, or None. A route ends at a coupling with a delay, and
    goes on from its target later: ``delayed`` has the ``Delay`` and the target of each in turn, or
    is None. If a coupling on the way ``transforms`` the value, ``follow`` must be used to compute
    what arrives. With none of these three, the routes are ``plain``.
    """


cdef Routes flatten(Port source):
    """Follow every coupling from ``source``, and keep the result there. Any depth will do."""
    cdef Routes routes = Routes.__new__(Routes)
    cdef list pending = [source]
    cdef Py_ssize_t passed = 0
    cdef Port port
    cdef list receivers = [], stops = [], delayed = []
    while pending:
        port = pending.pop()
        if port is None:  # the mark of a coupling with a delay
            delayed += pending.pop()
            continue
        port.on_route = True
        passed += 1
        if passed > MAX_PORTS:
            raise too_many_routes(source, passed, MAX_PORTS)
        if port._records is not None or not is_checked_at(source, port):
            stops.append(port)
        if is_receiver(port):
            receivers.append(port)
        elif port._targets is not None:
            for target, link in reversed(port._targets.items()):
                if type(link) is Delay:
                    pending += (link, target), None
                    link = (<Delay>link).transform
                else:
                    pending.append(target)
                routes.transforms |= link is not None
    if len(receivers) > 1:
        # Then a step's active nodes come nearly in order. Each model's ports keep theirs.
        receivers.sort(key=node_of)
        routes.is_scattered = are_scattered(
            len(receivers), node_of(receivers[0]), node_of(receivers[len(receivers) - 1])
        )
    routes.receivers, routes.stops = tuple(receivers), stops or None
    routes.delayed, routes.origin = tuple(delayed) or None, UNKNOWN
    routes.is_plain = not (stops or delayed or routes.transforms)
    source.routes = routes
    if len(receivers) == 1 and routes.is_plain:
        source.only_receiver = <PyObject *>routes.receivers[0]
    return routes


def node_of(InPort port):
    return port._node


cdef list follow(Port source, value, Transit transit):
    """Carry a value along each coupling in turn. Return each receiver with what it gets."""
    cdef list arrivals = []
    cdef list pending = [(None, source, None, value)]
    cdef Port port
    while pending:
        before, port, link, value = pending.pop()
        transform = (<Delay>link).transform if type(link) is Delay else link
        if transform is not None:
            value = transformed(transform, value, before, port)
        if type(link) is Delay:
            transit.send(link, port, value)
            continue
        port._pass(value)
        if is_receiver(port):
            arrivals.append((port, value))
        elif port._targets is not None:
            for target, link in reversed(port._targets.items()):
                pending.append((port, target, link, value))
    return arrivals


cdef Py_ssize_t origin_of(Port source) except -2:
    """The rank of the root's child that holds a port's model; -1 for injected input."""
    cdef Routes routes = source.routes
    if routes.origin == UNKNOWN:
        place = [] if type(source) is InPort else place_in_tree(source.owner)
        routes.origin = place[0] if place else -1
    return routes.origin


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
