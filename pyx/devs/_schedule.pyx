"""An indexed priority queue of whole numbers by time. It knows nothing of models."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY

cdef enum:
    ABSENT = -1
    SHORT = 16  # up to here, insertion sort beats merging


cdef void *allocate(int count, size_t size) except NULL:
    cdef void *memory = PyMem_Malloc((count + 1) * size) if count >= 0 else NULL
    if memory == NULL:
        raise MemoryError
    return memory


@cython.final
cdef class Items:
    """A list of at most ``capacity`` whole numbers. The caller keeps within that."""

    def __cinit__(self, int capacity):
        self.data = <int *>allocate(capacity, sizeof(int))
        self.spare = <int *>allocate(capacity, sizeof(int))

    def __dealloc__(self):
        PyMem_Free(self.data)
        PyMem_Free(self.spare)

    cdef void sort(self) noexcept:
        """Sort ascending: O(n log r) for r ascending runs, and a step makes few runs."""
        cdef int start, middle, end, runs = 2
        if self.size <= SHORT:
            insertion_sort(self.data, self.size)
            return
        if run_end(self.data, 0, self.size) == self.size:
            return
        while runs > 1:
            runs = start = 0
            while start < self.size:
                middle = run_end(self.data, start, self.size)
                end = run_end(self.data, middle, self.size)
                merge(self.data, self.spare, start, middle, end)
                start = end
                runs += 1
            self.data, self.spare = self.spare, self.data


cdef inline void insertion_sort(int *data, int size) noexcept:
    cdef int item, place, unsorted
    for unsorted in range(1, size):
        item = data[unsorted]
        place = unsorted
        while place > 0 and data[place - 1] > item:
            data[place] = data[place - 1]
            place -= 1
        data[place] = item


cdef inline int run_end(int *data, int start, int size) noexcept:
    while start + 1 < size and data[start] <= data[start + 1]:
        start += 1
    return min(start + 1, size)


cdef inline void merge(int *source, int *target, int start, int middle, int end) noexcept:
    cdef int place, left = start, right = middle
    for place in range(start, end):
        if right == end or (left < middle and source[left] <= source[right]):
            target[place] = source[left]
            left += 1
        else:
            target[place] = source[right]
            right += 1


@cython.final
cdef class Schedule:
    """The time of each of the items 0 to ``capacity - 1``, as a binary heap.

    ``places`` finds an item in the heap, so its time can change in place. An item
    whose time is infinite is not in the heap, and costs nothing.
    """

    def __cinit__(self, int capacity):
        cdef int item
        self.heap = <Entry *>allocate(capacity, sizeof(Entry))
        self.places = <int *>allocate(capacity, sizeof(int))
        self.capacity = capacity
        for item in range(capacity):
            self.places[item] = ABSENT

    def __dealloc__(self):
        PyMem_Free(self.heap)
        PyMem_Free(self.places)

    cdef double first_time(self) noexcept:
        """The earliest time, or infinity. O(1)."""
        return self.heap[0].time if self.size else INFINITY

    cdef void first_items(self, Items found) noexcept:
        """Fill ``found`` with the k earliest, tied items, in ascending order. O(k log k).

        They stay in the heap: moving one to its next time takes one sift, where
        popping and pushing would take two.
        """
        cdef int place, child, seen = 0
        found.size = 0
        if self.size:
            found.push(0)
        while seen < found.size:
            place = found.data[seen]
            for child in range(2 * place + 1, min(2 * place + 3, self.size)):
                if self.heap[child].time == self.heap[0].time:
                    found.push(child)
            found.data[seen] = self.heap[place].item
            seen += 1
        if found.size > 1:
            found.sort()

    cdef void put(self, int item, double time) noexcept:
        """Give ``item`` this time; infinity removes it. O(log n)."""
        cdef Entry entry = Entry(time, item)
        cdef int place = self.places[item]
        if time == INFINITY:
            if place == ABSENT:
                return
            self.places[item] = ABSENT
            self.size -= 1
            if place == self.size:
                return
            entry = self.heap[self.size]
        elif place == ABSENT:
            self.size += 1
            rise(self, self.size - 1, entry)
            return
        if entry.time > self.heap[place].time:
            place = sink(self, place)
        rise(self, place, entry)

    def _put(self, int item, double time):
        """``put``, for the stress test."""
        if not 0 <= item < self.capacity:
            raise IndexError(item)
        self.put(item, time)

    def _first(self):
        """The earliest time and its items, for the stress test."""
        cdef Items found = Items(self.capacity)
        self.first_items(found)
        return self.first_time(), [found.data[index] for index in range(found.size)]

    def _check(self):
        """Assert the invariants. O(capacity)."""
        cdef int place, item
        for place in range(self.size):
            assert self.places[self.heap[place].item] == place
            assert place == 0 or self.heap[(place - 1) // 2].time <= self.heap[place].time
        assert self.size == sum([self.places[item] != ABSENT for item in range(self.capacity)])


cdef inline int sink(Schedule schedule, int hole) noexcept:
    """Move a hole down to a leaf. Most entries belong near the leaves, so going all
    the way and rising again saves a hard-to-predict comparison on each level."""
    cdef Entry *heap = schedule.heap
    cdef int size = schedule.size
    cdef int child = 2 * hole + 1
    while child < size:
        if child + 1 < size:
            child += heap[child + 1].time < heap[child].time
        heap[hole] = heap[child]
        schedule.places[heap[hole].item] = hole
        hole = child
        child = 2 * hole + 1
    return hole


cdef inline void rise(Schedule schedule, int hole, Entry entry) noexcept:
    """Move a hole up until ``entry`` fits, and put it there."""
    cdef Entry *heap = schedule.heap
    cdef int parent
    while hole > 0:
        parent = (hole - 1) >> 1
        if heap[parent].time <= entry.time:
            break
        heap[hole] = heap[parent]
        schedule.places[heap[hole].item] = hole
        hole = parent
    heap[hole] = entry
    schedule.places[entry.item] = hole
