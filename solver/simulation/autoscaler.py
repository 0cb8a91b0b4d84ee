"""The event loop of a pool whose machines an autoscaler launches and stops.

Every machine takes as long to start, and jobs start in order of arrival. So the jobs that wait, the
machines that are starting and those that are idle are each a stretch of an array. All that is kept
of a machine is when it was launched.

At one moment, jobs end, machines become ready, jobs arrive, jobs start and machines are launched,
in that order, and over again if a job or a start-up takes no time. Only then do jobs give up and
machines stop. So a machine takes a job that arrives just as its timeout ends, even if that is 0.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, Ints, allocation_free_kernel
from solver.simulation.containers import empty_tournament, set_time
from solver.simulation.loop import GAVE_UP, NEVER_STARTED, Jobs

_ROUNDING = 1e-6  # of an increment, since a life is a difference of two far longer times
_ALWAYS_ON = math.inf  # in place of a launch

_at = np.uint64  # Numba checks a signed index for being negative, at every use.


class Kinds(NamedTuple):
    """The servers that are always on, by kind."""

    order: Ints  # in which a job tries them. It ends with the pool.
    counts: Ints
    rates: Floats
    startups: Floats  # before each job


class Scaling(NamedTuple):
    """All that an autoscaler does."""

    spares: int = 0
    idle_timeout: float = 0.0
    delay: float = 0.0
    startup: float = 0.0
    single_use: bool = False
    billing_increment: float = 0.0


class Ledger(NamedTuple):
    """What became of each job in the last run, and the room that a run needs."""

    kind: Ints  # or GAVE_UP
    left: Floats  # when it left the queue
    paid: Floats  # the machines' time from its arrival to the next. A stop adds its rounding up.
    launch_of: Floats  # its machine
    by_deadline: Ints
    finish: Floats  # with `finisher`, the heap of the jobs' ends
    finisher: Ints
    launches: Floats
    idle: Floats  # launches, in the order in which their machines became idle
    idle_since: Floats

    @classmethod
    def of(cls, jobs: Jobs, most_spares: int) -> "Ledger":
        """Each job causes at most one launch, and leaves at most one machine idle."""
        count, by_deadline = len(jobs.work), np.argsort(jobs.deadline, kind="stable")
        left, paid, launch_of = np.empty((3, count))
        launches, idle, since = np.empty((3, 2 * count + most_spares))
        kind, heap = np.empty(count, np.int64), empty_tournament(count)
        return cls(kind, left, paid, launch_of, by_deadline, *heap, launches, idle, since)


@allocation_free_kernel
def autoscale(kinds: Kinds, scaling: Scaling, jobs: Jobs, ledger: Ledger) -> int:  # noqa: C901
    """Run from the first arrival to the end of the last job. Returns the most machines at once."""
    order, free, rates, startups = kinds  # Every server is free again at the end.
    spares, idle_timeout, delay, startup, single_use, increment = scaling
    arrival, work, deadline = jobs
    kind_of, left, paid, launch_of, by_deadline, finish, finisher, launches, idle, since = ledger
    count, now, unused = len(arrival), arrival[0], 0
    for servers in free:
        unused += servers
    for machine in range(spares):
        idle[machine] = since[machine] = now
    idle_tail = machines = peak = spares
    head = tail = waiting = ended = expired = ready = launched = idle_head = 0
    timed = overdue = 0  # the jobs whose delay has run out, and how many of those still wait

    while True:
        while finish[1] <= now:
            job, ended = finisher[1], ended + 1
            set_time(finish, finisher, job, math.inf)
            launch = launch_of[_at(job)]
            if launch == _ALWAYS_ON:
                free[kind_of[job]] += 1
                unused += 1
            elif single_use:
                paid[_at(tail - 1)] += _rounding_up(now - launch, increment)
                machines -= 1
            else:
                idle[_at(idle_tail)], since[_at(idle_tail)] = launch, now
                idle_tail += 1
        while ready < launched and launches[_at(ready)] + startup <= now:
            idle[_at(idle_tail)], since[_at(idle_tail)] = launches[_at(ready)], now
            idle_tail, ready = idle_tail + 1, ready + 1
        while tail < count and arrival[_at(tail)] <= now:
            kind_of[_at(tail)], paid[_at(tail)] = NEVER_STARTED, 0.0
            tail, waiting = tail + 1, waiting + 1

        while waiting and (unused or idle_head < idle_tail):
            while kind_of[_at(head)] != NEVER_STARTED:
                head += 1
            if unused:
                place = 0
                while not free[order[place]]:
                    place += 1
                kind = order[place]
                free[kind] -= 1
                launch, start, unused = _ALWAYS_ON, now + startups[kind], unused - 1
            else:
                kind, launch, start, idle_head = order[-1], idle[_at(idle_head)], now, idle_head + 1
            kind_of[_at(head)], left[_at(head)], launch_of[_at(head)] = kind, now, launch
            set_time(finish, finisher, head, start + work[_at(head)] / rates[_at(kind)])
            waiting, overdue, head = waiting - 1, overdue - (head < timed), head + 1
        timed = max(timed, head)
        while timed < tail and arrival[_at(timed)] + delay <= now:
            overdue += kind_of[_at(timed)] == NEVER_STARTED
            timed += 1
        while idle_tail - idle_head + launched - ready < spares + overdue:
            launches[_at(launched)] = now
            launched, machines = launched + 1, machines + 1
        peak = max(peak, machines)

        then = min(finish[1], launches[_at(ready)] + startup if ready < launched else math.inf)
        if then <= now:
            continue
        while expired < len(deadline) and by_deadline[expired] < tail:
            job = by_deadline[expired]
            if kind_of[job] == NEVER_STARTED:
                if deadline[job] > now:
                    then = min(then, deadline[job])
                    break
                kind_of[job], left[job] = GAVE_UP, now
                waiting, overdue, ended = waiting - 1, overdue - (job < timed), ended + 1
            expired += 1
        if ended == count:
            break
        while idle_tail - idle_head > spares:
            stop = since[_at(idle_head)] + idle_timeout
            if stop > now:
                then = min(then, stop)
                break
            paid[_at(tail - 1)] += _rounding_up(now - idle[_at(idle_head)], increment)
            idle_head, machines = idle_head + 1, machines - 1
        if timed < tail:
            then = min(then, arrival[_at(timed)] + delay)
        if tail < count:
            then = min(then, arrival[_at(tail)])
        paid[_at(tail - 1)] += machines * (then - now)
        now = then

    for machine in range(idle_head, idle_tail):
        paid[-1] += _rounding_up(now - idle[machine], increment)
    for machine in range(ready, launched):
        paid[-1] += _rounding_up(now - launches[machine], increment)
    return peak


@allocation_free_kernel
def _rounding_up(time: float, increment: float) -> float:
    return np.ceil(time / increment - _ROUNDING) * increment - time if increment else 0.0


def warm_up() -> None:
    """Load the kernel."""
    one, none = np.ones(1), np.zeros(1, np.int64)
    jobs = Jobs(one, one, one)
    autoscale(Kinds(none, none, one, one), Scaling(), jobs, Ledger.of(jobs, 0))
