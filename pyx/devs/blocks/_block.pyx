# cython: nonecheck=True
"""What all blocks share: the warm-up, exact scheduling of deadlines, and sampling of durations."""

cimport cython
from libc.math cimport INFINITY, NAN

from devs.blocks._draws cimport stream_for
from devs.blocks._families cimport draws_of

from devs.blocks._arguments import Rule, _FromScipy
from devs.blocks._computed import computed
from devs.checks import checked_time, described
from devs.distributions import Constant, Distribution, Exponential, Fit, Uniform
from devs.errors import fault
from devs.queueing._meter import restart
from devs.queueing.settings import warm_up_for
from devs.stats import Tally, TimeWeighted

cdef enum:
    GENERAL, CONSTANT, EXPONENTIAL, UNIFORM


@cython.auto_pickle(True)
cdef class Block(CompiledAtomic):
    """Block(name, warm_up=None, **settings)\n--\n
    The base class of the blocks: an atomic model whose figures appear in a network's report.

    To put a model of your own in the report, a `Meter` or `reported` is usually simpler than a
    subclass, since they apply the warm-up for you.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.
    **settings
        Values for ``repr`` to show. Those that are None are left out.

    Attributes
    ----------
    warm_up : float or None
        The block's own argument. It stays None if the warm-up comes from a network.

    Raises
    ------
    ModelError
        If ``warm_up`` is not a finite number from 0 up.

    Examples
    --------
    >>> from devs.blocks import Block, Network
    >>> class Depot(Block):
    ...     def figures(self):
    ...         return {"vans": 3}
    >>> Network("firm", Depot("depot")).figures()
    {'depot.vans': 3}
    """

    def __init__(self, name, warm_up=None, **settings):
        super().__init__(name)
        self.warm_up = None if warm_up is None else checked_time(self, "warm_up", warm_up)
        self._settings = settings
        self.accumulators = []

    cpdef initialize(self):
        self.counts_from = warm_up_for(self)
        for accumulator in self.accumulators:
            restart(accumulator, self.counts_from)

    def figures(self):
        """Return the block's statistics so far, as plain numbers.

        Returns
        -------
        dict of str to float
            The counts and ratios, and the mean of each `Tally` and `TimeWeighted`, under the
            names of their attributes. A mean of no observations is NaN. A function given to
            `experiment.replicate` can return this dict as it is.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.blocks import Source
        >>> door = Source("door", every=2)
        >>> Simulator(door).run(until=10)
        >>> door.figures()
        {'departed': 5, 'throughput': 0.5}
        """
        return {}

    @computed
    def by_class(self):
        """dict: The statistics of each class of job, by the values in ``Network(classes=...)``.

        Each entry has the block's statistics of those jobs alone, as in ``by_class[1].wait``.
        Stations, delays, queues, batches and sinks fill it when the simulator starts them. It is
        empty for other blocks, and if no enclosing network has classes.
        """
        return dict(getattr(self._settings.get("_meter"), "by_class", ()))

    def __repr__(self):
        if self._settings is None:
            return super().__repr__()
        settings = [
            f"{name}={described(value)}"
            for name, value in self._settings.items()
            if value is not None and name[0] != "_"
        ]
        details = f": {', '.join(settings)}" if settings else ""
        return f"<{type(self).__name__} {self.path}{details}>"

    def _bounds_of(self, statistic):
        """The least and greatest values that one of the block's own statistics can take."""
        return (0.0, INFINITY) if any([statistic is own for own in self.accumulators]) else None

    def _pictured(self):
        """What a replay shows in place of ``traced_state``; see ``devs.queueing.gauge``."""
        return {}

    def _per_time(self, count):
        cdef double observed = self.get_now() - self.counts_from
        return count / observed if observed > 0 else NAN

    cpdef TallyCore _tally(self):
        self.accumulators.append(tally := Tally(self))
        return tally

    cpdef TimeWeightedCore _level(self):
        self.accumulators.append(level := TimeWeighted(self))
        return level

    cpdef bint _is_counting(self) noexcept:
        return self._context.now >= self.counts_from

    # A block keeps its deadlines as the engine's own instants, so that ties are exact,
    # with or without a resolution, however many inputs come in between.

    cpdef Instant _after(self, double wait) except -1:
        return self._context.after(wait, self)

    cpdef bint _has_come(self, Instant due) noexcept:
        return due <= self._context.instant

    cpdef void _wake_at(self, Instant due) noexcept:
        """Set ``sigma`` so that the next internal event is at ``due``, or slightly before it."""
        self.sigma = self._context.wait_until(due)


@cython.final
cdef class Timer:
    """Samples the durations given by a block's argument, in C for the common distributions."""

    def __init__(self, block, str argument, given, bint has_job=True):
        if given is None:  # the default, as Cython's own error would not name the argument
            raise fault(block, f"{argument}= is missing: give a number, distribution or function")
        self.rule = Rule(block, argument, given, has_job)
        given = drawn_by(self.rule)
        if isinstance(given, Constant):
            checked_time(block, argument, given.value, True)
        elif isinstance(given, Distribution) and not given.lowest >= 0:
            raise fault(
                block,
                f"{argument} is a time, but {given!r} can give values that are not numbers "
                "from 0 up; Gamma(mean=, sd=) and LogNormal(mean=, sd=) never do",
            )
        if type(given) is Constant:
            self.shape, self.first = CONSTANT, given.value
        elif type(given) is Exponential:
            self.shape, self.first = EXPONENTIAL, given.mean
        elif type(given) is Uniform:
            self.shape, self.first, self.second = UNIFORM, given.low, given.high
        else:
            self.draws = draws_for(self.rule)

    def __reduce__(self):
        # The first release's pickles had this checksum, and its stores' fingerprints cover it.
        state = self.first, self.rule, self.second, self.shape
        return __pyx_unpickle_Timer, (Timer, 29312253, None), state

    def __setstate__(self, state):
        self.first, self.rule, self.second, self.shape = state
        self.draws = draws_for(self.rule) if self.shape == GENERAL else None
        self.source = self.stream = None

    cpdef double draw(self, Block block, job) except -1:
        if self.shape == EXPONENTIAL and block.rng is self.source:
            return self.stream.next_exponential(self.first)
        return self.first if self.shape == CONSTANT else self.draw_otherwise(block, job)

    cdef double draw_otherwise(self, Block block, job) except -1:
        if block.rng is not self.source:
            self.stream = stream_for(block, block.rng, self.rule.argument)
            self.source = None if block._context is None else block.rng
        if self.shape == EXPONENTIAL:
            return self.stream.next_exponential(self.first)
        if self.shape == UNIFORM:
            return self.stream.next_uniform(self.first, self.second)
        cdef double number
        if self.draws is not None and self.stream is not None and self.draws.is_compiled():
            number = self.draws.number(self.stream)
            if number >= 0:
                return number + 0.0  # the sum turns -0.0 into 0.0
            time = self.draws.boxed(number)
        else:
            time = self.rule(block, job)
            if type(time) is float and <double>time >= 0:
                return time
        return checked_time(block, f"at time {block.now:g}, what {self.rule} gave", time, True)


cdef Draws draws_for(rule):
    given = drawn_by(rule)
    return given.draws if type(given) is _FromScipy else draws_of(given)


cdef object drawn_by(rule):
    return rule.given.distribution if type(rule.given) is Fit else rule.given


def __pyx_unpickle_Timer(kind, _checksum=None, state=None):
    """Checkpoints name this function, as Cython's own pickling does."""
    timer = Timer.__new__(kind)
    if state is not None:
        timer.__setstate__(state)
    return timer
