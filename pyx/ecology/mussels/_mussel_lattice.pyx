"""One step of the mussel automaton's lattice.

Few cells change in a step, so each rule uses thinning. It picks candidates by geometric skips, at
the highest probability that any cell has, and accepts each in proportion to its own probability.
That is exactly one independent Bernoulli trial for each cell.
"""

from libc.math cimport exp, log1p
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t

from devs.compiled cimport RandomStream


cdef struct Trials:
    double scale  # of the exponential whose whole part is the number of failures
    Py_ssize_t at
    Py_ssize_t count


cdef inline Trials trials(double chance, Py_ssize_t count) noexcept:
    if chance <= 0:
        return Trials(0, -1, 0)
    return Trials(0 if chance >= 1 else -1 / log1p(-chance), -1, count)


cdef inline bint succeeds(Trials *run, RandomStream rng) except -1:
    """Move to the next success, if there is one."""
    cdef double failures = run.scale * rng.next_exponential(1)
    if not failures < run.count - 1 - run.at:
        return False
    run.at += 1 + <Py_ssize_t>failures
    return True


cdef void accumulate(const uint16_t[:, ::1] sizes, uint32_t[:, ::1] sums) noexcept:
    """The summed-area table, which gives any block's sum from four entries."""
    cdef Py_ssize_t row, column
    cdef uint32_t line
    for row in range(sizes.shape[0]):
        line = 0
        for column in range(sizes.shape[1]):
            line += sizes[row, column]
            sums[row + 1, column + 1] = sums[row, column + 1] + line


cdef inline double block_mean(
    const uint32_t[:, ::1] sums, Py_ssize_t row, Py_ssize_t column, Py_ssize_t reach
) noexcept:
    cdef Py_ssize_t top = max(row - reach, 0), bottom = min(row + reach + 1, sums.shape[0] - 1)
    cdef Py_ssize_t left = max(column - reach, 0)
    cdef Py_ssize_t right = min(column + reach + 1, sums.shape[1] - 1)
    cdef uint32_t total = (
        sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
    )
    return <double>total / ((bottom - top) * (right - left))


def advance(lattice, RandomStream rng not None, double predators):
    """Make a step in place, with ``predators`` per cell. Return the summed size eaten."""
    cdef uint16_t[:, ::1] sizes = lattice.sizes
    cdef uint32_t[:, ::1] sums = lattice.sums
    cdef int32_t[::1] vacant = lattice.vacant
    cdef const double[::1] attack = lattice.attack, growth = lattice.growth
    cdef const double[::1] grows = lattice.grows, grows_by_one = lattice.grows_by_one
    cdef double protection = lattice.protection, mortality = lattice.mortality
    cdef Py_ssize_t reach = lattice.reach, was_vacant = lattice.vacancies
    cdef int64_t total = lattice.total, eaten = 0
    cdef uint16_t recruit = lattice.recruit
    cdef Py_ssize_t rows = sizes.shape[0], columns = sizes.shape[1], area = rows * columns
    cdef Py_ssize_t vacancies = was_vacant, full = growth.shape[0] - 1, row, size, gain
    cdef uint16_t *cells = &sizes[0, 0]
    cdef double shelter = 1, highest, risk, draw, term
    cdef Trials run

    # Deaths. Protection is read from the old state, which the table or the total holds.
    if reach < 0:
        shelter = exp(-protection * total / area)
    else:
        accumulate(sizes, sums)
    risk = min(max(attack[0], attack[rows - 1]) * predators * shelter, 1)
    highest = risk + (1 - risk) * mortality
    run = trials(highest, area)
    while succeeds(&run, rng):
        size = cells[run.at]
        if size == 0:
            continue
        row = run.at // columns
        if reach >= 0:
            shelter = exp(-protection * block_mean(sums, row, run.at - row * columns, reach))
        risk = min(attack[row] * predators * shelter, 1)
        draw = highest * rng.next_random()
        if draw < risk + (1 - risk) * mortality:
            eaten += size if draw < risk else 0
            total -= size
            cells[run.at] = 0
            vacant[vacancies] = run.at
            vacancies += 1

    # The survivors grow: the same draw accepts a candidate and inverts its Poisson distribution.
    highest = grows[recruit]
    run = trials(highest, area)
    while succeeds(&run, rng):
        size = cells[run.at]
        draw = highest * rng.next_random()
        if draw < grows[size]:
            gain, term = 1, grows_by_one[size]
            while draw >= term and size + gain < full:
                draw -= term
                gain += 1
                term *= growth[size] / gain
            cells[run.at] += gain
            total += gain

    # Cells that were already empty are settled. Going backwards, a gap is filled from the end.
    run = trials(lattice.settlement, was_vacant)
    while succeeds(&run, rng):
        cells[vacant[was_vacant - 1 - run.at]] = recruit
        total += recruit
        vacancies -= 1
        vacant[was_vacant - 1 - run.at] = vacant[vacancies]

    lattice.total, lattice.vacancies = total, vacancies
    return eaten
