"""The compiled engine's bookkeeping: the node array, the order of nodes, and the event queues."""

from cpython.list cimport PyList_GET_SIZE
from cpython.mem cimport PyMem_Free
from cpython.object cimport PyObject
from libc.string cimport memset

from devs.kernel._methods cimport Methods, methods_of
from devs.kernel._schedule cimport resize
from devs.model._clock cimport NEVER

from devs.kernel.classic import Ties
from devs.structure import place_in_tree


cdef class Roster:
    """A node with a pending event is in one place: ``schedule``, ``immediate`` or ``ties``.

    Models are added and removed only between steps, so node pointers stay valid within a step.
    """

    def __cinit__(self, Context context not None, bint classic):
        self.context = context
        self.models, self.methods, self.vacant = [], [], []
        self.usual_methods, self.places = {}, {}
        self.schedule = Schedule(0)
        self.immediate = Items(0)
        self.active = Items(0)
        self.ties = Ties() if classic else None

    def __dealloc__(self):
        PyMem_Free(self.nodes)
        PyMem_Free(self.trails)

    def stop(self, list models not None):
        """Remove a tree of models from the simulation. It must still be attached to its parent."""
        cdef int index
        for model in models:
            index = model._model_node
            if index < 0:
                continue
            if self.nodes[index].tied:
                self.untie(index)
            elif not self.nodes[index].scheduled:
                self.has_gaps |= self.nodes[index].next != NEVER
            self.unschedule(index)
            self.late -= self.nodes[index].late
            self.places.pop(index, None)
            self.nodes[index].model = NULL
            self.models[index] = self.methods[index] = None
            self.vacant.append(index)
            model._model_node = -1

    cdef void close_gaps(self) noexcept:
        """Remove the stopped models from ``immediate``, all in one pass."""
        cdef int place, kept = 0
        if self.has_gaps:
            self.has_gaps = False
            for place in range(self.immediate.size):
                if self.nodes[self.immediate.data[place]].model != NULL:
                    self.immediate.data[kept] = self.immediate.data[place]
                    kept += 1
            self.immediate.size = kept

    def times(self, model):
        """The instants of an atomic model's last and next events."""
        cdef int index = model._model_node
        if not 0 <= index < len(self.models):
            raise ValueError(f"not a running atomic model: {model!r}")
        return self.nodes[index].last, self.nodes[index].next

    cdef int reserve(self, int capacity) except -1:
        if capacity > self.capacity:
            capacity = max(capacity, 2 * self.capacity)
            self.nodes = <Node *>resize(self.nodes, capacity, sizeof(Node))
            if self.trails != NULL:
                self.trails = <Trail *>resize(self.trails, capacity, sizeof(Trail))
            self.schedule.reserve(capacity)
            self.immediate.reserve(capacity)
            self.active.reserve(capacity)
            self.capacity = capacity
        return 0

    cdef int occupy(self, model) except -1:
        """Give a model a node, within the reserved capacity, and return its number."""
        cdef int index = self.vacant.pop() if self.vacant else len(self.models)
        cdef Node *node = &self.nodes[index]
        cdef Methods methods = methods_of(model, self.usual_methods)
        if index == len(self.models):
            self.models.append(None)
            self.methods.append(None)
        self.models[index], self.methods[index] = model, methods
        memset(node, 0, sizeof(Node))
        node.model, node.table = <PyObject *>model, &methods.table
        node.late = self.has_started
        self.late += node.late
        model._model_node = index
        return index

    cdef void unschedule(self, int index) noexcept:
        if self.nodes[index].scheduled:
            self.nodes[index].scheduled = False
            self.schedule.remove(index)

    cdef list models_of(self, Items items):
        return [self.models[items.data[place]] for place in range(items.size)]

    cdef int select(self, Instant time) except -1:
        """Classic DEVS: add the newly due nodes to the ties, and take one out."""
        cdef int index, place
        cdef bint has_input = PyList_GET_SIZE(self.context.outbox)
        self.active, self.immediate = self.immediate, self.active
        if self.schedule.first_time() == time:
            self.schedule.first_items(self.active)
        if self.active.size == 1 and not self.tied and not has_input:
            return 0
        for place in range(self.active.size):
            index = self.active.data[place]
            self.unschedule(index)
            self.nodes[index].tied = True
            self.tied += 1
            self.ties.add(self.models[index])
        self.active.size = 0
        if self.tied and not has_input:
            self.active.push(self.ties.choose()._model_node)
        return 0

    cdef int untie(self, int index) except -1:
        self.nodes[index].tied = False
        self.tied -= 1
        self.ties.remove(self.models[index])
        return 0

    cdef int sort_by_tree(self) except -1:
        """Sort the active nodes by tree position, which a late node's index does not reflect."""
        cdef int place
        cdef list indexes = [self.active.data[place] for place in range(self.active.size)]
        for index in indexes:
            if index not in self.places:
                self.places[index] = place_in_tree(self.models[index])
        indexes.sort(key=self.places.__getitem__)
        for place in range(self.active.size):
            self.active.data[place] = indexes[place]
        return 0
