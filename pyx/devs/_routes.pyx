"""Flattening: from couplings, level by level, to direct routes between atomic models."""

cimport cython

from devs._ports cimport InPort


@cython.final
cdef class Routes:
    """Where a value from one port goes. Both lists hold a port once for each route.

    ``receivers`` are the input ports of atomic models. ``stops`` are the ports on the
    way that are watched or must check the value's type; usually there are none.
    """


cdef Routes flatten(Port source, long long version):
    """Follow every coupling from ``source``. No recursion, so any depth will do."""
    cdef Routes routes = Routes.__new__(Routes)
    cdef list pending = [source]
    cdef Port port
    routes.receivers = []
    routes.stops = []
    routes.version = version
    while pending:
        port = pending.pop()
        if port._records is not None or not is_checked_at(source, port):
            routes.stops.append(port)
        if type(port) is InPort and (<InPort>port).node >= 0:
            routes.receivers.append(port)
        elif port._targets is not None:
            pending.extend(reversed(port._targets))
    return routes


cdef inline bint is_checked_at(Port source, Port port) except -1:
    """Whether every value that ``source`` lets in is right for ``port`` too."""
    return port._accepted is None or port._accepted == source._accepted
