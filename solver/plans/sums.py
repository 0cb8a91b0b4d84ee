"""From simulated jobs to a plan's figures, for a forecast, a log and an autoscaler alike.

A row of sums has the columns of `solver.simulation.slots`, and then each kind's busy time.
"""

from collections.abc import Sequence

import numpy as np

from solver.jit import Floats, Ints
from solver.performance import PERCENTILES, Percentiles, Performance
from solver.plans.costs import Usage
from solver.plans.problem import Problem
from solver.simulation.loop import Fates, Jobs
from solver.simulation.slots import BY_KIND, CLOCK_ROUNDING, JOBS, LATE, LOST, WAIT, WAITED, add_up


def add_jobs(
    problem: Problem,
    jobs: Jobs,
    fates: Fates,
    firsts: Ints,
    kind_of: Ints,
    closings: Floats | None = None,
) -> Floats:
    """A row for the jobs from each of the `firsts` to the next. `kind_of` is by server."""
    sums = np.zeros((len(firsts) - 1, BY_KIND + 3 * len(problem.ranges)))
    level = problem.targets.service_level
    within = level.within * CLOCK_ROUNDING if level else 0.0
    closings = np.full(len(sums), np.inf) if closings is None else closings
    add_up(jobs, fates, firsts, closings, kind_of, problem.startups, within, sums)
    return with_busy(problem, sums)


def with_busy(problem: Problem, sums: Floats) -> Floats:
    """Fill in each kind's busy time, as if all the jobs that it started were finished."""
    served, work, busy = by_kind(sums)
    busy[:] = work / problem.fleet.service_rates + served * problem.startups
    return sums


def by_kind(sums: Floats) -> Floats:
    """Views of the jobs served, their work, and the busy time. Their last axis is the kind."""
    return sums[..., BY_KIND:].reshape(*sums.shape[:-1], 3, -1).swapaxes(0, -2)


def usage_of(sums: Floats) -> Usage:
    """In the units of one row."""
    served, _, busy = by_kind(sums).tolist()
    return Usage(busy, served, float(sums[WAIT]), float(sums[LOST]))


def figures_of(
    problem: Problem, counts: Sequence[int], sums: Floats, time: float, waits: Floats | None = None
) -> Performance:
    """From one row of sums, over so long a time, and perhaps each job's wait.

    With no target to say otherwise, the `service_level` is the share that did not wait.
    """
    means, (_, work, busy) = (sums / sums[JOBS]).tolist(), by_kind(sums)
    service = float((work / problem.fleet.service_rates).sum() / sums[JOBS])
    shares = (busy / time / np.maximum(counts, 1)).tolist()
    for kind in problem.limited:  # Work that is finished in a later period counts in this one.
        shares[kind] = min(shares[kind], 1.0)
    percentiles = None
    if waits is not None:
        percentiles = Percentiles(*np.quantile(waits, PERCENTILES, method="inverted_cdf").tolist())
    return Performance(
        average_cost=0.0,  # for `describe` to fill in
        mean_queue_length=float(sums[WAIT] / time),
        mean_wait=means[WAIT],
        mean_time_in_system=means[WAIT] + service,
        utilization=shares,
        abandonment=means[LOST],
        share_waiting=means[WAITED],
        service_level=float((sums[JOBS] - sums[LATE]) / sums[JOBS]),
        wait_percentiles=percentiles,
    )
