"""What happens on a server between one job and the next."""

import numpy as np

from solver.fitting.groups import differ
from solver.fitting.history import MIN_JOBS, History
from solver.jit import Floats, Ints

_BREAK = 10  # times the median gap, which an exponential wrap-up passes one time in 1,000
_NEGLIGIBLE = 0.01  # of a mean service time: below the error in any speed
_ROUNDING = 1e-6  # in seconds: the last digit of a time since 1970


def fit_wrap_up(history: History, owner: Ints) -> Floats:
    """Each server's mean unlogged time after a job.

    It shows when a job ends with others waiting, and the next does not start at once. If other
    servers empty the queue first, the wrap-up is only known to have lasted that long, which the
    Kaplan-Meier estimate allows for. Servers share one figure unless they clearly differ.

    The history's servers are slots, and the figures are for the `owner` of each.
    """
    servers, (before, after) = int(owner[-1]) + 1, history.successions
    end = history.left[before] + history.duration[before]
    gap = history.left[after] - history.left[before] - history.duration[before]
    backlog = _queue_lasts_until(history, end) - end
    shown = backlog >= 0
    gap, backlog, server = np.maximum(gap[shown], 0), backlog[shown], history.server[before[shown]]
    seen = gap <= backlog + _ROUNDING
    if seen.sum() < MIN_JOBS:
        return np.zeros(servers)
    if (usual := float(np.median(gap[seen]))) <= _NEGLIGIBLE * history.mean_duration:
        return np.zeros(servers)

    lasted = np.minimum(gap, backlog)
    order = np.lexsort((~seen, lasted))
    still_going = np.cumprod(1 - seen[order] / np.arange(len(order), 0, -1))
    chance = -np.diff(still_going, prepend=1) * (lasted[order] <= _BREAK * usual)
    seen &= gap <= _BREAK * usual
    relative = _relative_means(gap[seen], owner[server[seen]], servers)
    return float(np.average(lasted[order], weights=chance)) * relative


def _queue_lasts_until(history: History, moments: Floats) -> Floats:
    """When the queue next empties. If it is empty already, that is in the past."""
    since, until = history.queueing
    until = np.append(-np.inf, np.maximum.accumulate(until))
    last = np.flatnonzero(np.append(since > until[:-1], True))
    return until[last[np.searchsorted(last, np.searchsorted(since, moments))]]


def _relative_means(values: Floats, server: Ints, servers: int) -> Floats:
    """Each server's mean over the pool's, shrunk toward 1 by its noise."""
    values = values / values.mean()
    counts = np.bincount(server, minlength=servers)
    means = np.bincount(server, values, servers) / np.maximum(counts, 1)
    relative, seen = np.ones(servers), counts > 0
    noise = max(np.var(values - means[server]), _NEGLIGIBLE**2) / counts[seen]
    if differ(means[seen], 1 / noise):
        spread = max(np.var(means[seen], ddof=1) - noise.mean(), 0)
        relative[seen] += (means[seen] - 1) * spread / (spread + noise)
    return relative
