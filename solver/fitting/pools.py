"""Signs that the servers do not share one queue.

In one queue, no job starts on arrival while an older one goes on waiting, whatever the thresholds
or priorities. That shows separate pools at moderate loads. Where queues are so long that nothing
starts on arrival, jobs overtake each other across servers but never on the same one, as they would
under priorities. Where queues are rare, jobs wait for one set of servers while another stands idle,
though it takes its own jobs at once.
"""

from typing import NamedTuple

import numpy as np

from solver.fitting.history import MIN_JOBS, History
from solver.jit import Ints

_MARGIN = 0.25  # of a mean service time, for which a job must go on waiting: past any slow start
_MIN_CASES = 10  # Fewer could all be faults in the log.
_MAX_CASES = 2000  # More would take longer, and tell no more.
_CASES_PER_SERVER = 3  # With fewer, some split of the servers would fit by chance.
_MOSTLY_IDLE = 0.75  # of the waits. In one queue, breaks leave a server idle in far fewer.
_MIN_POOL = 0.05  # of all the work. A side with less is a stand-by, and not a pool.
# Shares of jobs passed, above what slow starts and the odd urgent job give in one queue.
_MANY_OF_THOSE_WAITING = 0.4
_MANY_OF_ALL = 0.03
# Cases for each job that a server took out of turn. Priorities give about as many of either.
_PASSED_PER_OUT_OF_TURN = 20
_OVERTAKEN_PER_OUT_OF_TURN = 50
_CLEAN = 0.95  # the share of cases that must run between two sets of servers, to name them
_USUAL_GAP, _ABSENCE = 0.8, 3  # A gap of 3 times that quantile of a server's may be time off duty.
_EXPECTED = 10  # jobs. By chance, none of so many turn up one time in 20,000.


class Pools(NamedTuple):
    """A finding of separate pools."""

    sides: tuple[Ints, Ints] | None  # if they are clear


def find_pools(history: History) -> Pools | None:
    """None if the log looks like one queue."""
    margin = max(_MARGIN * history.mean_duration, 2 * history.resolution)
    return _passing(history, margin) or _overtaking(history, margin) or _standing_by(history)


def pools_by_type(server: Ints, job_type: Ints) -> tuple[Ints, Ints] | None:
    """Two sets of well-used servers that have no type of job in common, if there are such."""
    counts = np.bincount(server)
    types = np.bincount(job_type)
    well_observed = (counts[server] >= MIN_JOBS) & (types[job_type] >= MIN_JOBS)
    pairs = np.unique(server[well_observed] * len(types) + job_type[well_observed])
    who, what = np.divmod(pairs, len(types))
    side, reached = who[:0], who[:1]
    while len(reached) > len(side):
        side = reached
        reached = np.unique(who[np.isin(what, what[np.isin(who, side)])])
    others = np.setdiff1d(who, side)
    return (side, others) if len(others) else None


def queues_differ(server: Ints, queue: Ints) -> bool:
    """Whether some server takes no job from some queue, where chance would have given it many."""
    width = queue.max() + 1
    jobs = np.bincount(server * width + queue, minlength=(server.max() + 1) * width)
    jobs = jobs.reshape(-1, width)
    expected = np.outer(jobs.sum(axis=1), jobs.sum(axis=0)) / len(server)
    return bool(np.any((jobs == 0) & (expected >= _EXPECTED)))


def _passing(history: History, margin: float) -> Pools | None:
    jobs, server = history.served, history.server
    waiting = jobs[history.wait[jobs] > history.max_immediate_wait + margin]
    passed = waiting[history.passed_at[waiting] + margin < history.left[waiting]]
    if len(passed) < _MIN_CASES:
        return None
    sides = _sides(server[passed], server[history.next_immediate[passed]])
    many = len(passed) > max(_MANY_OF_THOSE_WAITING * len(waiting), _MANY_OF_ALL * len(jobs))
    many = many and len(passed) > _PASSED_PER_OUT_OF_TURN * _out_of_turn(history)
    return Pools(sides) if sides or many else None


def _overtaking(history: History, margin: float) -> Pools | None:
    jobs, server, arrival = history.served, history.server, history.arrival
    earlier, later = jobs[:-1], jobs[1:]
    overtaken = arrival[earlier] + history.resolution < arrival[later]
    overtaken &= history.left[later] + margin < history.left[earlier]
    by_priority = _OVERTAKEN_PER_OUT_OF_TURN * _out_of_turn(history)
    if overtaken.sum() <= max(_MIN_CASES, _MANY_OF_ALL * len(jobs), by_priority):
        return None
    return Pools(_sides(server[earlier[overtaken]], server[later[overtaken]]))


def _standing_by(history: History) -> Pools | None:
    """Look at the jobs that waited for their server to finish, and at who was idle meanwhile."""
    before, after = history.successions
    left, end, immediate = history.left, history.left + history.duration, history.max_immediate_wait
    handed_over = np.abs(left[after] - end[before]) <= immediate + history.resolution
    waited = after[handed_over & (history.wait[after] > 2 * (immediate + history.resolution))]
    waited = waited[:: len(waited) // _MAX_CASES + 1]
    if len(waited) < _MIN_CASES:
        return None
    idle = np.zeros((history.servers, len(waited)), bool)
    for server, own in enumerate(history.of_each_server()):
        if len(own) >= MIN_JOBS:
            gaps = left[own[1:]] - end[own[:-1]]
            willing = (gaps <= _ABSENCE * np.quantile(gaps, _USUAL_GAP)) & (
                history.wait[own[1:]] <= immediate
            )
            willing &= history.is_served[own[1:]]
            following = np.searchsorted(left[own], left[waited], "right")
            idle[server] = np.concatenate([[False], willing, [False]])[following]
            idle[server] &= end[own[following - 1]] < history.arrival[waited]
    if idle.any(axis=0).mean() < _MOSTLY_IDLE:
        return None
    bystander, case = np.nonzero(idle)
    if (sides := _sides(history.server[waited[case]], bystander)) is None:
        return None
    work = np.bincount(
        history.server[history.served], history.duration[history.served], history.servers
    )
    return (
        Pools(sides) if min(work[side].sum() for side in sides) > _MIN_POOL * work.sum() else None
    )


def _out_of_turn(history: History) -> int:
    """How often one server took two jobs against their order of arrival, as under priorities."""
    before, after = history.successions
    is_late = history.arrival[after] + history.resolution < history.arrival[before]
    return int((is_late & history.is_served[before]).sum())


def _sides(waited_for: Ints, instead: Ints) -> tuple[Ints, Ints] | None:
    """Split the servers so that most cases run between the sides: a graph's lowest eigenvector."""
    involved, index = np.unique(np.append(waited_for, instead), return_inverse=True)
    one, other = np.split(index, 2)
    links = np.zeros((len(involved), len(involved)))
    np.add.at(links, (one, other), 1)
    links += links.T
    scale = np.sqrt(links.sum(axis=0))
    side = np.linalg.eigh(links / np.outer(scale, scale)).eigenvectors[:, 0] > 0
    if np.mean(side[one] != side[other]) < _CLEAN or len(one) < _CASES_PER_SERVER * len(involved):
        return None
    return involved[side == side[0]], involved[side != side[0]]
