"""The rules for a line before some servers, which stations and resources share.

1. The line is in order of priority, lowest first, and then of ``turn``.
2. A service may begin while fewer servers are taken than the roster has. A blocked job keeps its
   server. So after a fall, services under way finish as overtime.
3. With pre-emption, a service is cut off if more servers are taken than the roster has, or if none
   is free and the first in line is strictly more urgent. The victim is the least urgent, and of
   those the last to start. It keeps its ``turn``.
4. Utilisation is the time busy over the time present, overtime included.
"""

cimport cython
from libc.math cimport INFINITY, NAN

from devs.model._clock cimport NEVER, bits_of
from devs.queueing._meter cimport SERVING, WAITING

from devs.checks import checked_count
from devs.errors import fault
from devs.queueing._meter import restart
from devs.queueing.roster import Roster
from devs.stats import TimeWeighted


@cython.auto_pickle(True)
cdef class Servers(Meter):
    """The roster is followed lazily, so that it makes no events while nobody needs a server."""

    def _staff(self, str argument, servers, bint preempts):
        """``servers`` is a whole number, a ``Roster``, or None for a server each."""
        self.line, self.serving, self.preempts, self.next_change = Heap(), Heap(), preempts, NEVER
        if isinstance(servers, Roster):
            self.roster, self.most, self.present = servers, servers._most, TimeWeighted(self)
        elif servers is None:
            self.level = INFINITY
        else:
            self.level = self.most = checked_count(self.model, argument, servers, 1)

    def _begin(self):
        Meter._begin(self)
        if self.roster is not None:
            restart(self.present, self.counts_from)
            self.change = self.roster._change_before(self.context.now)
            self.plan_change()
            self.follow_roster()

    def arrive(self, job=None):
        raise fault(self.model, f"{self.name} shares out its servers itself; use request()")

    cdef int plan_change(self) except -1:
        cdef double time
        time, self.next_level = self.roster._change(self.change)
        self.change += 1
        if self.context.has_ticks:
            self.next_change = self.context.ticks(time, 0, self.model)
        else:
            self.next_change = bits_of(time)
        return 0

    cdef int follow_roster(self) except -1:
        """Make the changes that have come. Call it before any visit moves."""
        cdef double time
        while self.next_change <= self.context.instant:
            time = self.context.time_of(self.next_change)
            if time > self.model.now:  # between two ticks, or the model was removed
                break
            self.level = self.next_level
            self.present.change(
                max(time, self.present.since), max(self.level, self.in_service + self.held_up)
            )
            self.plan_change()
        return 0

    cdef int settle(self) except -1:
        cdef double present = max(self.level, self.in_service + self.held_up)
        if self.roster is not None and present != self.present.value:
            self.present.change(self.context.now, present)
        return Meter.settle(self)

    cdef object servers_now(self):
        if self.roster is not None:
            if self.context is None:
                return self.roster.at(0)
            self.follow_roster()
        return self.level if self.level == INFINITY else int(self.level)

    cdef bint has_free(self) except -1:
        return self.in_service + self.held_up < self.level

    cdef int join(self, Visit visit) except -1:
        """Put a visit in the line: a new one, or one that was cut off."""
        self.serving.remove(visit)
        if visit.stage != WAITING:
            self.move(visit, WAITING)
        visit.rank = visit.priority
        return self.line.push(visit, 0, visit.turn)

    cdef int serve(self, Visit visit, Instant due) except -1:
        """Give a server to a visit that is in no line."""
        self.serial += 1
        visit.rank = None
        self.serving.push(visit, due, self.serial)
        return self.move(visit, SERVING)

    cdef int dismiss(self, Visit visit, Stage stage) except -1:
        """Take a visit out of the line or out of service."""
        (self.serving if visit.stage == SERVING else self.line).remove(visit)
        return self.move(visit, stage)

    cdef Visit victim(self):
        """The visit whose service is to be cut off now, if any."""
        cdef Visit visit, victim = None
        cdef double excess = self.in_service + self.held_up - self.level
        if not self.preempts or excess < 0 or (excess == 0 and not self.line.size()):
            return None
        for visit in self.serving.entries:
            if victim is None or is_more_urgent(victim, visit) or (
                visit.order > victim.order and not is_more_urgent(visit, victim)
            ):
                victim = visit
        if victim is None or excess > 0 or is_more_urgent(self.line.entries[0], victim):
            return victim
        return None

    cdef Instant next_change_that_matters(self) noexcept:
        return self.next_change if self.in_line or (self.preempts and self.in_service) else NEVER

    cdef bint may_gain_a_server(self) noexcept:
        """Whether a server may come free though no job lets go of one."""
        cdef double most = self.level if self.next_change == NEVER else self.most
        return self.in_service + self.held_up < most

    def _pictured(self):
        gauges = Meter._pictured(self)
        return gauges | {"busy": gauges["busy"]._replace(roster=self.roster)}

    @property
    def on_duty(self):
        """TimeWeighted: Number of servers present, including those on overtime.

        It does not exist if the capacity is unlimited.
        """
        if self.roster is None:
            return super().on_duty
        if self.context is not None:
            self.follow_roster()
        return self.present

    @property
    def utilisation(self):
        """float: Time that the servers were busy, over the time that they were on duty.

        It does not exist if the capacity is unlimited.
        """
        if self.roster is None:
            return super().utilisation
        cdef double present = self.on_duty.mean
        return min(self.busy.mean / present, 1.0) if present > 0 else NAN


cdef inline bint is_more_urgent(Visit one, Visit other) except -1:
    return one.priority is not other.priority and one.priority < other.priority
