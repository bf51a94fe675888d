cimport cython
from libc.stdint cimport uint64_t

from devs.model._clock cimport NEVER, Instant


cdef extern from *:
    """
    #ifdef __GNUC__
    #define PREFETCH(address) __builtin_prefetch(address)
    /* Even odds make the compiler use a conditional move. */
    #define CHOOSE(test, a, b) (__builtin_expect_with_probability(test, 1, 0.5) ? (a) : (b))
    #else
    #define PREFETCH(address)
    #define CHOOSE(test, a, b) ((test) ? (a) : (b))
    #endif
    """
    uint64_t choose "CHOOSE"(bint test, uint64_t a, uint64_t b)
    void PREFETCH(void *address)


# The earliest of some items. From its high bits down, ``tag`` has the item's leaf (32 bits), the
# item (31 bits), and whether another of the items has the same time. So one move copies all three.
cdef struct Entry:
    Instant time
    uint64_t tag


cdef inline int item_of(uint64_t tag) noexcept:
    return <unsigned int>tag >> 1


cdef inline size_t leaf_of(uint64_t tag) noexcept:
    return tag >> 32


cdef inline void replay(Entry *tree, size_t leaf, int item, Instant time) noexcept:
    """Give a leaf a new time, and replay its matches up to the root.

    Where each rival lies is known beforehand, so the processor fetches them all at once. Who wins
    is chosen without a branch, which would be mispredicted half the time.
    """
    cdef uint64_t tag = <uint64_t>leaf << 32 | <uint64_t>item << 1
    cdef size_t offset = leaf * sizeof(Entry)  # in bytes, which saves a shift for each address
    cdef Entry rival
    tree[leaf] = Entry(time, tag)
    while offset > sizeof(Entry):
        rival = (<Entry *>(<char *>tree + (offset ^ sizeof(Entry))))[0]
        tag = choose(rival.time < time, rival.tag, tag) | (rival.time == time)
        time = min(time, rival.time)
        offset = offset >> 1 & -sizeof(Entry)
        (<Entry *>(<char *>tree + offset))[0] = Entry(time, tag)


cdef void *resize(void *memory, Py_ssize_t count, size_t size) except NULL


@cython.final
cdef class Items:
    cdef int *data
    cdef int *spare
    cdef int size

    cdef inline void push(self, int item) noexcept:
        self.data[self.size] = item
        self.size += 1

    cdef int reserve(self, int capacity) except -1
    cdef void sort(self) noexcept


@cython.final
cdef class Schedule:
    cdef char *memory
    cdef Entry *tree
    cdef unsigned int *leaf_by_item
    # The leaves that hold no item are ``free[size:leaves]``.
    cdef unsigned int *free
    cdef size_t size, leaves
    cdef int capacity

    cdef inline Instant first_time(self) noexcept:
        return self.tree[1].time

    cdef inline int lone_item(self) noexcept:
        """The earliest item, or -1 if several are tied. There must be one."""
        return -1 if self.tree[1].tag & 1 else item_of(self.tree[1].tag)

    cdef inline void admit(self, int item) noexcept:
        """Give a new item a leaf. It must be moved next. Amortised O(1)."""
        if self.size == self.leaves:
            self.rebuild(2 * self.leaves)
        self.leaf_by_item[item] = self.free[self.size]
        self.size += 1

    cdef inline void move(self, int item, Instant time) noexcept:
        replay(self.tree, self.leaf_by_item[item], item, time)

    cdef inline void remove(self, int item) noexcept:
        self.move(item, NEVER)
        self.size -= 1
        self.free[self.size] = self.leaf_by_item[item]
        if 8 * self.size + 8 < self.leaves:
            self.rebuild(self.leaves // 4)

    cdef int reserve(self, int capacity) except -1
    cdef void rebuild(self, size_t leaves) noexcept
    cdef void first_items(self, Items found) noexcept
    cdef int prefetch_second(self) noexcept
