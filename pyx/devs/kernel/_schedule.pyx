"""An indexed priority queue of integer items, keyed by time. It is independent of models."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.string cimport memcpy

cdef extern from *:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    /* With small pages, random access to a large array would miss the TLB on every read. */
    static void prefer_huge_pages(void *memory, size_t size) {
    #ifdef MADV_HUGEPAGE
        size_t inside = (size_t)memory % 4096;
        if (size >= 2 << 20)
            madvise((char *)memory - inside, size + inside, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_huge_pages(void *memory, size_t size)

cdef enum:
    ABSENT = -1
    SHORT = 16  # up to here, insertion sort beats merging
    LINE = 64  # bytes in a cache line, which four entries fill
    CACHED = 16384  # a heap up to this size stays in the cache


cdef void *resize(void *memory, Py_ssize_t count, size_t size) except NULL:
    memory = PyMem_Realloc(memory, (count + 1) * size) if count >= 0 else NULL
    if memory == NULL:
        raise MemoryError
    prefer_huge_pages(memory, count * size)
    return memory


@cython.final
cdef class Items:
    """An array of ints. The caller must stay within the capacity that it reserved."""

    def __cinit__(self, int capacity):
        self.reserve(capacity)

    cdef int reserve(self, int capacity) except -1:
        self.data = <int *>resize(self.data, capacity, sizeof(int))
        self.spare = <int *>resize(self.spare, capacity, sizeof(int))
        return 0

    def __dealloc__(self):
        PyMem_Free(self.data)
        PyMem_Free(self.spare)

    cdef void sort(self) noexcept:
        """Natural merge sort: O(n log r) for r ascending runs, and a step makes few runs."""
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
    """The time of each of the items 0 to ``capacity - 1``, as a 4-ary min-heap.

    ``places`` finds an item in the heap, so its time can change in place. An item
    whose time is NEVER is not in the heap, and costs nothing. The entries past the end
    hold NEVER, so every parent has four children to compare, in one cache line.
    """

    def __cinit__(self, int capacity):
        self.reserve(capacity)

    def __dealloc__(self):
        PyMem_Free(self.memory)
        PyMem_Free(self.places)

    cdef int reserve(self, int capacity) except -1:
        """Make room for more items. O(capacity)."""
        cdef int item, place
        self.places = <int *>resize(self.places, capacity, sizeof(int))
        cdef char *memory = <char *>resize(NULL, <Py_ssize_t>capacity + 12, sizeof(Entry))
        cdef Entry *heap = <Entry *>(memory + LINE - <size_t>(memory + sizeof(Entry)) % LINE)
        if self.size:
            memcpy(heap, self.heap, self.size * sizeof(Entry))
        for place in range(self.size, capacity + 5):
            heap[place] = Entry(NEVER, ABSENT)
        for item in range(self.capacity, capacity):
            self.places[item] = ABSENT
        PyMem_Free(self.memory)
        self.memory, self.heap, self.capacity = memory, heap, capacity
        return 0

    cdef void first_items(self, Items found) noexcept:
        """Add the k earliest, tied items to ``found``, and sort it. O(k log k).

        They stay in the heap: moving one to its next time takes one sift, where
        popping and pushing would take two.
        """
        cdef Py_ssize_t place, child, seen = found.size
        if self.size:
            found.push(0)
        while seen < found.size:
            place = found.data[seen]
            if 4 * place + 1 < self.size:
                for child in range(4 * place + 1, 4 * place + 5):
                    if self.heap[child].time == self.heap[0].time:
                        found.push(child)
            found.data[seen] = self.heap[place].item
            seen += 1
        if found.size > 1:
            found.sort()

    cdef void put(self, int item, Instant time) noexcept:
        """Give ``item`` this time; NEVER removes it. O(log n)."""
        cdef Entry entry = Entry(time, item)
        cdef int place = self.places[item]
        if time == NEVER:
            if place == ABSENT:
                return
            self.places[item] = ABSENT
            self.size -= 1
            entry = self.heap[self.size]
            self.heap[self.size].time = NEVER
            if place == self.size:
                return
        elif place == ABSENT:
            self.size += 1
            rise(self, self.size - 1, entry)
            return
        if entry.time > self.heap[place].time:
            place = sink(self, place)
        rise(self, place, entry)

    def _put(self, int item, Instant time):
        """``put``, for the stress test, with room made as needed."""
        if item < 0 or not 0 <= time <= NEVER:
            raise ValueError(item, time)
        if item >= self.capacity:
            self.reserve(item + 1)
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
            assert place == 0 or self.heap[(place - 1) // 4].time <= self.heap[place].time
        for place in range(self.size, self.capacity + 5):
            assert self.heap[place].time == NEVER
        assert self.size == sum([self.places[item] != ABSENT for item in range(self.capacity)])


cdef inline int sink(Schedule schedule, Py_ssize_t hole) noexcept:
    """Move a hole down to a leaf. Most entries belong near the leaves, so going all
    the way and rising again saves a hard-to-predict comparison on each level."""
    cdef Entry *heap = schedule.heap
    cdef int *places = schedule.places
    cdef Py_ssize_t line, size = schedule.size, child = 4 * hole + 1
    while child < size:
        if size > CACHED and 4 * child + 16 < size:
            for line in range(4):
                PREFETCH(&heap[4 * (child + line) + 1])
        child = earliest_of_four(heap + child) - heap
        heap[hole] = heap[child]
        places[heap[hole].item] = hole
        hole = child
        child = 4 * hole + 1
    return hole


cdef inline void rise(Schedule schedule, int hole, Entry entry) noexcept:
    """Move a hole up until ``entry`` fits, and put it there."""
    cdef Entry *heap = schedule.heap
    cdef int parent
    while hole > 0:
        parent = (hole - 1) >> 2
        if heap[parent].time <= entry.time:
            break
        heap[hole] = heap[parent]
        schedule.places[heap[hole].item] = hole
        hole = parent
    heap[hole] = entry
    schedule.places[entry.item] = hole
