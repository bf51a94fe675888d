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
    Sends a new ``Job`` on ``out`` after each wait of ``every``, which may be ``Rates``.

    ``first`` is the wait for the first one, if that differs. ``limit`` is the most jobs to
    send, and ``at_once`` how many come together. ``attributes`` maps names to what each job
    gets under them. ``make`` is a function whose result is sent in place of the job.
    """

    cdef readonly OutPort out
    cdef readonly long long departed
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
        """Jobs sent in a unit of time."""
        return self._per_time(self.departed)

    def figures(self):
        return {"departed": self.departed, "throughput": self.throughput}

    def traced_state(self):
        return {"made": self.made, "sigma": self.sigma}


@cython.auto_pickle(True)
cdef class Sink(Block):
    """Sink(name, *, stop_after=None, warm_up=None)\n--\n
    Counts what arrives on ``inp``, and tallies the ``time_in_system`` of each value that has
    a time ``created``. Once it has counted ``stop_after`` values, ``run`` returns.
    """

    cdef readonly InPort inp
    cdef readonly long long arrived
    cdef readonly TallyCore time_in_system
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
        """Arrivals in a unit of time."""
        return self._per_time(self.arrived)

    def figures(self):
        return {
            "arrived": self.arrived,
            "throughput": self.throughput,
            "time_in_system": self.time_in_system.mean,
        }

    def traced_state(self):
        return {"arrived": self.arrived}
