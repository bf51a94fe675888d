# cython: nonecheck=True
"""A station or delay with more than the plain rules: a roster, patience, pre-emption, blocking,
a log or classes. Without any of the first four, it gives what the plain block gives, step by step.

At one instant, in this order:

1. The roster changes.
2. Services end. Each job leaves, or is blocked if the station that it is bound for is full.
3. Free servers take waiting jobs, and then urgent jobs pre-empt.
4. Jobs whose patience is over renege.
5. Jobs arrive, and 3 is repeated.

Whenever a job leaves a station, the job that it has blocked longest gets the place, and so on
upstream. Messages would take several steps for that, in which other jobs could take the places.
So the block whose transition it is, the *actor*, books all these places at once, and then wakes the
blocks that it has changed. They send the jobs, which arrive in the order of their bookings.
"""

cimport cython
from libc.math cimport INFINITY, isnan

from devs.model._clock cimport NEVER, Instant
from devs.queueing._meter cimport BLOCKED, REJECTED, RENEGED, SERVED, SERVING, WAITING

from collections import deque

from devs.blocks._routes import Routes
from devs.errors import fault
from devs.kernel.extension import send_to
from devs.queueing._meter import LINE_FIGURES, STAY_FIGURES
from devs.queueing.jobs import identity


@cython.final
@cython.auto_pickle(True)
cdef class Call(Visit):
    """A visit to a block. While it may renege, its ``owner`` is its ``Deadline``."""


@cython.final
@cython.auto_pickle(True)
cdef class Deadline(Entry):
    """When a waiting job's patience is over."""


@cython.final
@cython.auto_pickle(True)
cdef class Operation(Servers):
    """``discipline`` is an empty line of the block, or None for a delay."""

    def __init__(
        self, Block block, Timer service, Line discipline=None, servers=None, double room=INFINITY,
        Timer patience=None, resumption=None, bint blocks=False,
    ):
        shown = STAY_FIGURES if discipline is None else (*LINE_FIGURES, "lost", "loss")
        shown += ("abandoned", "abandonment") if patience is not None else ()
        shown += ("preempted",) if resumption is not None else ()
        self._make(block, None, shown, block)
        self._staff("servers", servers, resumption is not None)
        self.block, self.inp, self.out = block, block.inp, block.out
        self.service, self.discipline, self.room = service, discipline, room
        self.patience, self.resumption, self.blocks = patience, resumption, blocks
        self.rejected = None if discipline is None else block.rejected
        self.reneged = None if patience is None else block.reneged
        self.deadlines, self.leaving, self.refused, self.impatient = Heap(), [], [], []
        self.door, self.awaited, self.to_wake = deque(), {}, {}
        self.booked, self.expected = [], []

    def _begin(self):
        routes = Routes(self.block)
        if routes.may_be_held_up and "blocked" not in self._shown:
            self._shown += ("blocked",)
        if self.routes is None and (self.blocks or routes.may_be_held_up):
            self.routes, self.wake_port = routes, self.block.in_port("unblocked")
        Servers._begin(self)

    def _end(self):
        """The block is being removed."""
        if self.door or self.held_up or self.booked or self.expected:
            raise fault(self.block, "it cannot be removed while it blocks a job or has one blocked")

    # ---- The block's transitions ----

    cdef int output(self) except -1:
        cdef Call call
        cdef Operation other
        for job in self.leaving:
            self.out.send(job)
        if self.routes is None and self.is_due():
            for call in self.serving.in_order(self.context.instant):
                self.out.send(call.job)
        for job in self.refused:
            self.rejected.send(job)
        for job in self.impatient:
            self.reneged.send(job)
        for other in self.to_wake:
            send_to(self.block, other.wake_port, self.block.name)
        # These are emptied here, as another actor may add to them before this block's transition.
        if self.leaving or self.refused or self.impatient or self.to_wake:
            self.leaving, self.refused, self.impatient, self.to_wake = [], [], [], {}
        return 0

    cdef int internal(self) except -1:
        self.follow_roster()
        if self.routes is not None:
            self.advance_chain()
            return self.end_transition()
        while self.is_due():
            self.move(<Visit>self.serving.take(0), SERVED)
        self.proceed(self)
        return self.end_transition()

    cdef int external(self) except -1:
        cdef Call call
        self.follow_roster()
        if self.routes is not None:
            self.routes.require_prepared_senders()
            self.advance_chain()
        else:
            while self.is_due():
                call = <Call>self.serving.take(0)
                self.move(call, SERVED)
                self.leaving.append(call.job)
                self.start_services()
            self.proceed(self)
        if self.booked:
            booked, self.booked = self.booked, []
            for job in booked:
                self.admit(job)
            self.expected += booked
        for job in self.inp.values:
            if not (self.expected and self.is_expected(job)):
                self.admit(job)
        self.dispatch()
        return self.end_transition()

    cdef int end_transition(self) except -1:
        cdef Instant due = min(self.serving.first_key(), self.deadlines.first_key())
        self.settle()
        if self.held_up:
            self.require_no_deadlock()
        if self.leaving or self.refused or self.impatient or self.to_wake:
            due = 0
        self.block.wake_at(min(due, self.next_change_that_matters()))
        return 0

    # ---- One block ----

    cdef bint is_due(self) noexcept:
        """Whether a service ends now."""
        return self.serving.first_key() <= self.context.instant

    cdef bint has_room(self) noexcept:
        return self.in_line + self.in_service + self.held_up + len(self.booked) < self.room

    cdef int admit(self, job) except -1:
        cdef Call call = Call.__new__(Call)
        cdef Deadline deadline
        cdef Instant due
        self.enter(call, job)
        if not self.has_room():
            self.refused.append(job)
            return self.move(call, REJECTED)
        self.serial += 1
        call.turn = self.serial
        if self.discipline is not None:
            call.priority = self.discipline.rank(self.block, job)
            call.turn = self.discipline.turn(self.serial)
        self.join(call)
        if self.patience is not None:
            due = self.block.after(self.patience.draw(self.block, job))
            if due != NEVER:
                call.owner = deadline = Deadline.__new__(Deadline)
                deadline.call = call
                self.deadlines.push(deadline, due, self.serial)
        return 0

    cdef int start_services(self) except -1:
        cdef Call call
        cdef Py_ssize_t size
        while (size := self.line.size()) and self.has_free():
            if self.discipline is not None and self.discipline.is_random():
                call = <Call>self.line.take_among_equals(self.discipline.pick(self.block, size))
            else:
                call = <Call>self.line.take(0)
            if call.owner is not None:
                self.deadlines.remove(call.owner)
                call.owner = None
            if isnan(call.start) or self.resumption == "resample":
                call.work = call.left = self.service.draw(self.block, call.job)
            elif self.resumption == "restart":
                call.left = call.work
            self.serve(call, self.block.after(call.left))
        return 0

    cdef int dispatch(self) except -1:
        cdef Call victim
        self.start_services()
        while self.preempts and not self.is_due() and (victim := self.victim()) is not None:
            victim.left = self.context.between(self.context.instant, victim.key)
            self.join(victim)
            self.start_services()
        return 0

    cdef int proceed(self, Operation actor) except -1:
        """Steps 3 and 4. A service of no length ends first, in the next transition."""
        cdef Call call
        self.dispatch()
        while self.deadlines.first_key() <= self.context.instant and not self.is_due():
            call = (<Deadline>self.deadlines.take(0)).call
            call.owner = None
            self.dismiss(call, RENEGED)
            self.impatient.append(call.job)
            self.open_door(actor)
        return 0

    # ---- Blocking ----

    cdef int advance_chain(self) except -1:
        """Steps 1 to 4, here and in every station that holds up this block, directly or not."""
        cdef Operation each
        cdef list chain = [self]
        cdef set seen = {self}
        for each in chain:
            each.follow_roster()
            while each.is_due():
                each.finish(<Call>each.serving.take(0), self)
            for target in each.awaited:
                if target not in seen:
                    seen.add(target)
                    chain.append(target)
        for each in reversed(chain):  # a job that reneges downstream may free a server here
            if each is self or each.deadlines.first_key() <= self.context.instant:
                each.proceed(self)
                each.touch(self)
        return 0

    cdef int finish(self, Call call, Operation actor) except -1:
        if self.logs is not None:  # before an Assign on the way changes the job
            call.identity = identity(call.job)
        call.ways, call.target = self.routes.choose(call.job)
        if call.target is None or call.target.has_room():
            self.release(call, actor)
            return self.open_door(actor)
        self.move(call, BLOCKED)
        call.target.door.append(call)
        self.awaited[call.target] = self.awaited.get(call.target, 0) + 1
        return self.touch(actor)

    cdef int release(self, Call call, Operation actor) except -1:
        """A finished job moves on."""
        cdef Operation target = call.target
        self.follow_roster()
        self.routes.commit(call.job, call.ways, target)
        self.move(call, SERVED)
        self.leaving.append(call.job)
        self.touch(actor)
        if target is not None:
            target.booked.append(call.job)
        return 0

    cdef int open_door(self, Operation actor) except -1:
        """Fill the free places with blocked jobs, and then the places that those leave."""
        cdef Operation station, sender
        cdef Call call
        cdef list freed = [self]
        for station in freed:
            while station.door and station.has_room():
                call = station.door.popleft()
                sender = <Operation>call.meter
                sender.awaited[station] -= 1
                if not sender.awaited[station]:
                    del sender.awaited[station]
                sender.release(call, actor)
                freed.append(sender)
        return 0

    cdef int touch(self, Operation actor) except -1:
        """The actor has changed this block."""
        if actor is not self:
            actor.to_wake[self] = None
        return self.settle()

    cdef bint is_expected(self, job) except -1:
        """Whether a job that arrives was admitted already, on its booking."""
        for place, other in enumerate(self.expected):
            if other is job:
                del self.expected[place]
                return True
        return False

    cdef bint is_stalled(self) noexcept:
        """Whether only a free place downstream can make a job leave."""
        return (
            self.held_up > 0
            and not self.in_service
            and not self.booked
            and not self.deadlines.size()
            and not (self.in_line and self.may_gain_a_server())
        )

    cdef int require_no_deadlock(self) except -1:
        cdef Operation each
        cdef list chain = [self]
        cdef set seen = {self}
        for each in chain:
            if not each.is_stalled():
                return 0
            chain += [target for target in each.awaited if target not in seen]
            seen.update(each.awaited)
        places, each = {}, self
        while each not in places:
            places[each] = len(places)
            each = next(iter(each.awaited))
        cycle = [*list(places)[places[each]:], each]
        raise fault(
            each.block,
            f"deadlock at time {self.context.now:g}: "
            f"{' -> '.join([(<Operation>member).block.path for member in cycle])}. Each is full, "
            "and its servers hold finished jobs that wait for room in the next. Give one of them "
            "more capacity, or let fewer jobs into the loop",
        )

    # ---- Looking ----

    cdef list jobs(self, Stage stage):
        """The jobs that wait, are served or are blocked now, the next to move first."""
        cdef Operation target
        if stage == BLOCKED:
            calls = [call for target in self.awaited for call in target.door]
            return [call.job for call in calls if (<Call>call).meter is self]
        if stage == WAITING:
            return [call.job for call in self.line.in_order(NEVER)]
        return [call.job for call in self.serving.in_order(NEVER)]

    def traced_state(self):
        state = {"in_service": self.jobs(SERVING), "waiting": self.jobs(WAITING)}
        if self.discipline is None:
            state = {"inside": state["in_service"]}
        if self.roster is not None:
            state["servers"] = self.servers_now()
        going = {"leaving": self.leaving, "refused": self.refused, "reneged": self.impatient}
        going["blocked"] = self.jobs(BLOCKED)
        return state | {name: jobs for name, jobs in going.items() if jobs}
