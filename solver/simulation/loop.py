"""The event loop. Every simulated figure follows from what it records for each job.

Jobs start in order of arrival, so the queue is a stretch of the jobs' own arrays, from `head` to
`tail`, with holes where some gave up. After each event the oldest job goes to the first idle server
if that server's threshold is met (once per arrival or completion) or its delay has run out.

Events at the same moment are taken in this order: changes of duty or rule, completions, delays
running out, jobs giving up, arrivals. So a job that can start just as its patience ends does start.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, Ints, allocation_free_kernel
from solver.simulation.containers import add, discard, draw, empty_tournament, least, set_time
from solver.simulation.tables import RULE_CHANGE, Tables

GAVE_UP = -1
NEVER_STARTED = -2  # or not yet, while the run goes on

_at = np.uint64  # Numba checks a signed index for being negative, at every use.


class Jobs(NamedTuple):
    """Jobs in order of arrival."""

    arrival: Floats
    work: Floats
    deadline: Floats  # when each gives up. Empty if none does.


class Fates(NamedTuple):
    """What became of each job."""

    server: Ints  # or GAVE_UP, or NEVER_STARTED
    left: Floats  # when it left the queue, which is before any start-up


class Position(NamedTuple):
    """How far a run has got, so that it can go on with further jobs."""

    now: float = -math.inf
    head: int = 0  # every job before this one has left the queue
    tail: int = 0  # the next to arrive
    change: int = 0  # the next in the tables
    rule: int = 0


class Servers(NamedTuple):
    """The servers' state, which the loop updates in place."""

    shifts: Ints  # how many shifts each is on
    finish: Floats  # with `finisher`, the heap of completions
    finisher: Ints
    idle: Ints  # with `marks`, the set of the ranks of those that could take a job
    marks: Ints

    @classmethod
    def at_start(cls, tables: Tables) -> "Servers":
        """All idle."""
        count = len(tables.rates)
        idle, marks = (np.zeros((count >> bits) + 1, np.int64) for bits in (6, 12))
        return cls(tables.shifts.copy(), *empty_tournament(count), idle, marks)


@allocation_free_kernel
def advance(  # noqa: C901  One function, so that its state stays in registers.
    tables: Tables,
    servers: Servers,
    jobs: Jobs,
    fates: Fates,
    draws: Floats,
    expiry: Floats,
    expirer: Ints,
    position: Position,
    to_the_end: bool,
) -> Position:
    """Run until the last of these jobs has arrived or, `to_the_end`, until nothing can happen.

    `expiry` and `expirer` are an empty heap with room for every deadline. `draws` is empty, or has
    a number from 0 to 1 for each job, which then draws its server from the idle ones.
    """
    rates, startups, is_pool, order, rank_of, thresholds, delays, change_time, _, _, _ = tables
    shifts, finish, finisher, idle, marks = servers
    arrival, work, deadline = jobs
    server_of, left = fates
    now, head, tail, change, rule = position

    waiting = 0
    for job in range(head, tail):
        if server_of[job] == NEVER_STARTED:
            waiting += 1
            if len(deadline):
                set_time(expiry, expirer, job, deadline[job])
    _list_idle(tables, servers, rule)
    first = least(idle, marks)
    due = arrival[head] + delays[rule, first] if waiting else math.inf

    while tail < len(arrival) or to_the_end:
        next_arrival = arrival[_at(tail)] if tail < len(arrival) else math.inf
        next_change = change_time[_at(change)]
        newcomer, allowed = -1, 1
        if next_arrival < min(next_change, expiry[1], due, finish[1]):
            now, newcomer = next_arrival, tail
            server_of[_at(tail)] = NEVER_STARTED
            tail += 1
            waiting += 1
        elif finish[1] < next_change and finish[1] <= min(due, expiry[1]):
            now, server = finish[1], finisher[1]
            set_time(finish, finisher, server, math.inf)
            if shifts[_at(server)]:
                add(idle, marks, rank_of[_at(rule), _at(server)])
                first = min(first, rank_of[_at(rule), _at(server)])
        elif due < next_change and due <= expiry[1]:
            now, allowed = due, 0
        elif expiry[1] < next_change:
            now, job, allowed = expiry[1], expirer[1], 0
            set_time(expiry, expirer, job, math.inf)
            server_of[job], left[job] = GAVE_UP, now
            waiting -= 1
        elif next_change < math.inf:
            now = next_change
            change, rule = _apply_changes(tables, servers, change, rule)
            first, allowed = least(idle, marks), waiting
        else:
            break

        due = math.inf
        while waiting:
            while server_of[_at(head)] != NEVER_STARTED:
                head += 1
            released = arrival[_at(head)] + delays[_at(rule), _at(first)]
            if released > now and (allowed <= 0 or waiting < thresholds[_at(rule), _at(first)]):
                due = released
                break
            rank = draw(idle, draws[head]) if len(draws) else first
            server = order[_at(rule), _at(rank)]
            if not is_pool[_at(server)]:
                discard(idle, marks, rank)
                first = least(idle, marks)
                busy_for = startups[_at(server)] + work[_at(head)] / rates[_at(server)]
                set_time(finish, finisher, server, now + busy_for)
            if len(deadline) and head != newcomer:
                set_time(expiry, expirer, head, math.inf)
            server_of[_at(head)], left[_at(head)] = server, now
            head += 1
            waiting -= 1
            allowed -= 1
        if len(deadline) and newcomer >= head:
            set_time(expiry, expirer, newcomer, deadline[newcomer])

    return Position(now, head if waiting else tail, tail, change, rule)


@allocation_free_kernel
def _apply_changes(tables: Tables, servers: Servers, change: int, rule: int) -> tuple[int, int]:
    """Make all the changes of one moment. Returns the next change, and the rule now in force."""
    now = tables.change_time[change]
    while tables.change_time[change] == now:
        server, value = tables.change_server[change], tables.change_value[change]
        change += 1
        if server == RULE_CHANGE:
            rule = value
            _list_idle(tables, servers, rule)
            continue
        servers.shifts[server] += value
        rank = tables.rank_of[rule, server]
        if _is_free(servers, server):
            add(servers.idle, servers.marks, rank)
        elif rank < len(tables.rates):
            discard(servers.idle, servers.marks, rank)
    return change, rule


@allocation_free_kernel
def _list_idle(tables: Tables, servers: Servers, rule: int) -> None:
    for rank in range(len(tables.rates)):
        discard(servers.idle, servers.marks, rank)
    add(servers.idle, servers.marks, len(tables.rates))
    for server in range(len(tables.rates)):
        if _is_free(servers, server):
            add(servers.idle, servers.marks, tables.rank_of[rule, server])


@allocation_free_kernel
def _is_free(servers: Servers, server: int) -> bool:
    finish: float = servers.finish[(len(servers.finish) >> 1) + server]
    return finish == math.inf and servers.shifts[server] > 0
