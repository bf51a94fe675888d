# cython: nonecheck=True
"""Where jobs enter a model, and where they leave it."""

cimport cython
from libc.math cimport INFINITY

from devs.blocks._block cimport Block, Timer
from devs.blocks._job cimport Job, new_job
from devs.compiled cimport InPort, OutPort
from devs.stats._statistics cimport TallyCore

from devs.blocks._arguments import Rule, attribute_rules
from devs.blocks._arrivals import Arrivals, Thinning
from devs.blocks._watching import ClassCounter
from devs.checks import as_float, checked_count
from devs.queueing.rates import Rates
from devs.queueing.settings import classes_for


@cython.auto_pickle(True)
cdef class Source(Block):
    """Source(name, every, *, first=None, limit=None, at_once=1, attributes=None, make=None, \
warm_up=None)\n--\n
    An arrival process: creates jobs, and sends them on the port ``out``.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    every : float, Distribution, Rates or callable
        Time between arrivals, drawn anew for each. A function may take ``rng`` (the block's
        random stream) and ``now`` (the time). A frozen SciPy distribution is accepted too.
        `Rates` gives Poisson arrivals at a rate that changes with time.
    first : float, Distribution or callable, optional
        Time until the first arrival; 0 sends a job at the start. By default it is drawn from
        ``every``.
    limit : int, optional
        Number of jobs after which the source stops, those of the warm-up included. By default it
        never stops, so give `Simulator.run` an ``until``.
    at_once : int, Distribution or callable, default 1
        Number of jobs in each arrival. A draw must be a whole number, and may be 0.
    attributes : dict, optional
        Attributes for each `Job`: by name, a constant, a distribution or a function. They are
        evaluated in order, so a function that takes the job sees the earlier ones. A list, dict
        or set is refused as a constant, since all the jobs would share it.
    make : callable, optional
        A function whose result is sent in place of the job. It may take the job, with its
        attributes set, and ``rng`` and ``now``.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Raises
    ------
    ModelError
        If an argument is invalid, such as a distribution of times that can be negative. During
        a run, if a function gives an invalid time or count.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> door = Source("door", 5, first=0, limit=2, attributes={"due": lambda now: now + 30})
    >>> sim = Simulator(door)
    >>> sent = sim.watch(door.out)
    >>> sim.run()
    >>> sent.values
    [Job(1, created=0, due=30.0), Job(2, created=5, due=35.0)]
    """

    cdef readonly OutPort out
    """OutPort: Sends the new jobs."""
    cdef readonly long long departed
    """int: Number of jobs sent since the warm-up."""
    cdef Timer every, first
    cdef object at_once, make
    cdef dict attributes
    cdef long long made
    cdef double limit

    def __init__(
        self, name=None, every=None, *, first=None, limit=None, at_once=1, attributes=None,
        make=None, warm_up=None,
    ):
        is_single = type(at_once) is int and at_once == 1
        super().__init__(
            name, warm_up, every=every, first=first, limit=limit,
            at_once=None if is_single else at_once,
        )
        self.out = self.out_port("out")
        arrivals = Arrivals(every) if isinstance(every, Rates) else None
        self.every = Timer(self, "every", every if arrivals is None else arrivals, False)
        self.first = self.every if first is None else Timer(self, "first", first, False)
        self.limit = checked_count(self, "limit", limit, 0, True)
        if as_float(at_once) is not None:
            checked_count(self, "at_once", at_once, 1)
        self.at_once = None if is_single else Rule(self, "at_once", at_once, False)
        if arrivals is not None and every._function is not None:
            self.at_once = Thinning(Rule(self, "every", arrivals.accepts, False), self.at_once)
        self.attributes = attribute_rules(self, attributes)
        self.make = None if make is None else Rule.of_function(self, "make", make)

    cpdef initialize(self):
        Block.initialize(self)
        if type(self.every.rule.given) is Arrivals:
            self.every.rule.given.time = None
        self.sigma = self.first.draw(self, None) if self.limit else INFINITY

    cpdef output(self):
        cdef long long _, count = 1
        cdef Job job
        if self.at_once is not None:
            count = checked_count(
                self, f"what {self.at_once} gave", self.at_once(self, None), 0, most=10_000_000
            )
        for _ in range(count):
            if self.made >= self.limit:
                break
            self.made += 1
            self.departed += self._context.now >= self.counts_from
            job = new_job(self.made, self._context.now)
            if self.attributes is not None:
                for name, rule in self.attributes.items():
                    setattr(job, name, rule(self, job))
            self.out.send(job if self.make is None else self.make(self, job))

    cpdef internal(self):
        self.sigma = self.every.draw(self, None) if self.made < self.limit else INFINITY

    @property
    def throughput(self):
        """float: Jobs sent per unit of time since the warm-up; NaN until time has passed."""
        return self._per_time(self.departed)

    def figures(self):
        return {"departed": self.departed, "throughput": self.throughput}

    def traced_state(self):
        """The state that tracers show.

        :meta private:
        """
        return {"made": self.made, "sigma": self.sigma}


@cython.auto_pickle(True)
cdef class Sink(Block):
    """Sink(name, *, stop_after=None, warm_up=None)\n--\n
    The exit of a network: counts the jobs that arrive, and measures their time in the system.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    stop_after : int, optional
        Makes `Simulator.run` return once so many jobs have been counted. Those of the warm-up
        do not count. By default the sink never stops a run.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Raises
    ------
    ModelError
        If ``stop_after`` is not a whole number from 1 up, or ``warm_up`` is not a time.

    Examples
    --------
    The third job is created at time 6, and reaches the sink at 11.

    >>> from devs import Simulator
    >>> from devs.blocks import Delay, Network, Sink, Source
    >>> home = Sink("home", stop_after=3)
    >>> sim = Simulator(Network("town", Source("work", every=2), Delay("road", 5), home))
    >>> sim.run()
    >>> sim.now, home.arrived, home.time_in_system.mean
    (11.0, 3, 5.0)
    """

    cdef readonly InPort inp
    """InPort: Takes jobs, or values of any other kind."""
    cdef readonly long long arrived
    """int: Number of values received since the warm-up."""
    cdef readonly TallyCore time_in_system
    """Tally: Time from creation to arrival here, of each value that has a number ``created``."""
    cdef double stop_after

    def __init__(self, name=None, *, stop_after=None, warm_up=None):
        super().__init__(name, warm_up, stop_after=stop_after)
        self.inp = self.in_port("inp")
        self.time_in_system = self._tally()
        self.stop_after = checked_count(self, "stop_after", stop_after, 1, True)

    cpdef initialize(self):
        if (classes := classes_for(self)) is not None and "_meter" not in self._settings:
            self._settings["_meter"] = ClassCounter(self, classes)
        Block.initialize(self)

    cpdef external(self, double elapsed):
        cdef double now = self._context.now
        if now < self.counts_from:
            return
        if len(self._settings) > 1 and "_meter" in self._settings:  # the first test is faster
            self._settings["_meter"].count(self.inp.values)
        for job in self.inp.values:
            self.arrived += 1
            if self.arrived == self.stop_after:
                self.end_run()
            if type(job) is Job:
                self.time_in_system.observe(now, now - (<Job>job).created)
            elif (created := as_float(getattr(job, "created", None))) is not None:
                self.time_in_system.observe(now, now - created)

    @property
    def throughput(self):
        """float: Arrivals per unit of time since the warm-up; NaN until time has passed."""
        return self._per_time(self.arrived)

    def figures(self):
        return {
            "arrived": self.arrived,
            "throughput": self.throughput,
            "time_in_system": self.time_in_system.mean,
        }

    def traced_state(self):
        """The state that tracers show.

        :meta private:
        """
        return {"arrived": self.arrived}
