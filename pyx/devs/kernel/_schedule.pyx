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
    SHORT = 16  # up to here, insertion sort beats merging
    LINE = 64  # bytes in a cache line, which four entries fill
    CACHED = 1024  # this many entries at the top of the tree stay in the cache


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
    """The times of some of the items 0 to ``capacity - 1``, as a tournament tree.

    ``tree[1]`` is the root, and the children of ``tree[i]`` are ``tree[2 * i]`` and the next. Each
    entry is the earlier of its children. An item keeps its leaf while its time changes, and a free
    leaf holds NEVER. The tree grows and shrinks with the number of items in it, so an item that has
    no time costs nothing.
    """

    def __cinit__(self, int capacity):
        self.reserve(capacity)
        self.rebuild(2)

    def __dealloc__(self):
        PyMem_Free(self.memory)
        PyMem_Free(self.leaf_by_item)
        PyMem_Free(self.free)

    cdef int reserve(self, int capacity) except -1:
        """Make room for more items. O(capacity)."""
        cdef Py_ssize_t most = 2
        while most < capacity:
            most *= 2
        self.leaf_by_item = <unsigned int *>resize(self.leaf_by_item, capacity, sizeof(int))
        self.free = <unsigned int *>resize(self.free, most, sizeof(int))
        cdef char *memory = <char *>resize(NULL, 2 * most + LINE // sizeof(Entry), sizeof(Entry))
        cdef Entry *tree = <Entry *>(memory + LINE - <size_t>memory % LINE)
        if self.leaves:
            memcpy(tree, self.tree, 2 * self.leaves * sizeof(Entry))
        PyMem_Free(self.memory)
        self.memory, self.tree, self.capacity = memory, tree, capacity
        return 0

    cdef void rebuild(self, size_t leaves) noexcept:
        """Move the items to the first of this many leaves. O(leaves), of the larger tree."""
        cdef Entry *tree = self.tree
        cdef size_t place, filled = leaves
        cdef int item
        for place in range(self.leaves, 2 * self.leaves):  # none of which is among the new leaves
            if tree[place].time != NEVER:
                item = item_of(tree[place].tag)
                tree[filled] = Entry(tree[place].time, <uint64_t>filled << 32 | <uint64_t>item << 1)
                self.leaf_by_item[item] = filled
                filled += 1
        for place in range(filled, 2 * leaves):
            tree[place] = Entry(NEVER, 0)
            self.free[place - leaves] = place
        for place in range(leaves - 1, 0, -1):
            tree[place] = tree[2 * place + (tree[2 * place + 1].time < tree[2 * place].time)]
            tree[place].tag |= tree[2 * place + 1].time == tree[2 * place].time
        self.leaves = leaves

    cdef void first_items(self, Items found) noexcept:
        """Add the k earliest, tied items to ``found``, and sort it. O(k log n).

        They stay in the tree: moving one to its next time takes one replay, where removing and
        adding it would take two.
        """
        cdef Entry *tree = self.tree
        cdef size_t place = 1
        while self.size:  # depth first, into the subtrees that have a tie for the earliest time
            if tree[place].time == tree[1].time:
                if tree[place].tag & 1:
                    place *= 2
                    continue
                found.push(item_of(tree[place].tag))
            while place & 1:
                place >>= 1
            if not place:
                break
            place += 1
        if found.size > 1:
            found.sort()

    cdef int prefetch_second(self) noexcept:
        """Return the second-earliest item, and start to fetch what moving it will need."""
        cdef Entry *tree = self.tree
        cdef size_t place = leaf_of(tree[1].tag)
        cdef uint64_t tag = tree[1].tag
        cdef Instant time = NEVER
        cdef Entry rival
        while place > 1:  # It is the best of those that the earliest has beaten.
            rival = tree[place ^ 1]
            tag ^= (tag ^ rival.tag) & -<uint64_t>(rival.time < time)  # with no branch
            time = min(time, rival.time)
            place >>= 1
        place = leaf_of(tag)
        while place > CACHED:
            PREFETCH(&tree[place])
            place >>= 1
        PREFETCH(&self.leaf_by_item[item_of(tag)])
        return item_of(tag)

    def _put(self, int item, Instant time):
        """Give an item this time, or remove it with NEVER. For the stress test."""
        if item < 0 or not 0 <= time <= NEVER:
            raise ValueError(item, time)
        cdef size_t leaf = self.leaf_by_item[item] if item < self.capacity else 0
        if item >= self.capacity:
            self.reserve(item + 1)
        if self.leaves <= leaf < 2 * self.leaves and self.tree[leaf].time != NEVER:
            if item_of(self.tree[leaf].tag) == item:
                if time == NEVER:
                    self.remove(item)
                else:
                    self.move(item, time)
                return
        if time != NEVER:
            self.admit(item)
            self.move(item, time)

    def _first(self):
        """The earliest time and its items, for the stress test."""
        cdef Items found = Items(self.capacity)
        self.first_items(found)
        return self.first_time(), [found.data[index] for index in range(found.size)]

    def _check(self):
        """Assert the invariants. O(n)."""
        cdef size_t place
        cdef Entry own, left, right
        empty = set()
        for place in range(self.leaves, 2 * self.leaves):
            own = self.tree[place]
            if own.time == NEVER:
                empty.add(place)
            else:
                assert self.leaf_by_item[item_of(own.tag)] == leaf_of(own.tag) == place
        assert empty == {self.free[place] for place in range(self.size, self.leaves)}
        assert len(empty) + self.size == self.leaves
        for place in range(1, self.leaves):
            own, left, right = self.tree[place], self.tree[2 * place], self.tree[2 * place + 1]
            assert own.time == min(left.time, right.time)
            if left.time != right.time:
                assert own.tag == (left.tag if left.time < right.time else right.tag)
            else:
                assert own.tag in (left.tag | 1, right.tag | 1)
