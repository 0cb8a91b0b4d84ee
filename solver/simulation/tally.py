"""Running totals over the jobs' records, in memory that does not grow with their number.

The counted jobs are split into consecutive batches, from whose scatter the intervals follow.
Percentiles come from a histogram whose bins are under 1% wide: the leading bits of a float are
nearly its logarithm, so they serve as the bin's number.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.fleet import Fleet
from solver.jit import Floats, Ints, allocation_free_kernel
from solver.performance import IN_TIME_FACTOR
from solver.simulation.loop import GAVE_UP, Fates, Jobs
from solver.simulation.tables import each_server

BATCHES = 160  # a multiple of each number of groups that is made from them

# The columns of `Tally.sums`.
WAIT, SERVICE, OPERATING_COST, WAITED, IN_TIME, ABANDONED, STRANDED = range(7)

_DROPPED_BITS = 52 - 7  # leaving 128 bins to each doubling
_BINS = 128 * 128  # for 128 doublings
_SHORTEST = 2.0**-40  # of the fastest server's mean time. Anything less shares the first bin.


class Tally(NamedTuple):
    """The totals so far. Each histogram has a count and a sum of values per bin."""

    edges: Ints  # the number of the first job of each batch, and of the first job after them
    sums: Floats  # a row per batch
    by_server: Floats  # jobs served, and time busy
    waits: Floats
    stays: Floats  # times in the system
    span: Floats  # the first counted arrival, the last, and the last departure
    rates: Floats
    costs: Floats
    fees: Floats
    startups: Floats
    within: float
    first_bin: int

    @classmethod
    def empty(cls, fleet: Fleet, skipped: int, jobs: int, within: float | None) -> "Tally":
        """Ready to count `jobs` jobs, after the first `skipped`."""
        batches = min(BATCHES, jobs)
        shortest = np.float64(_SHORTEST / max(fleet.service_rates))
        return cls(
            edges=skipped + np.arange(batches + 1) * jobs // batches,
            sums=np.zeros((batches, STRANDED + 1)),
            by_server=np.zeros((len(fleet.service_rates), 2)),
            waits=np.zeros((_BINS, 2)),
            stays=np.zeros((_BINS, 2)),
            span=np.array([math.inf, -math.inf, -math.inf]),
            rates=np.array(fleet.service_rates),
            costs=np.array(fleet.operating_costs),
            fees=each_server(fleet, fleet.fees),
            startups=each_server(fleet, fleet.startup_times),
            within=float(within or 0) * IN_TIME_FACTOR,
            first_bin=int(shortest.view(np.int64)) >> _DROPPED_BITS,
        )

    def means(self, column: int) -> Floats:
        """One column's mean per job, in each batch."""
        return self.sums[:, column] / np.diff(self.edges)


@allocation_free_kernel
def count(tally: Tally, jobs: Jobs, fates: Fates, first: int) -> None:
    """Add these jobs, of which the first has the number `first` in the run."""
    edges, sums, by_server, waits, stays, span, rates, costs, fees, startups, within, first_bin = (
        tally
    )
    for batch in range(len(sums)):
        begin, end = max(edges[batch] - first, 0), min(edges[batch + 1] - first, len(jobs.arrival))
        if begin >= end:
            continue
        waiting = serving = cost = 0.0
        waited = in_time = 0
        departure = span[2]
        for job in range(np.uint64(begin), np.uint64(end)):
            arrival, left, service = jobs.arrival[job], fates.left[job], 0.0
            if fates.server[job] >= 0:
                server = np.uint64(fates.server[job])
                service = jobs.work[job] / rates[server]
                by_server[server, 0] += 1
                by_server[server, 1] += startups[server] + service
                cost += costs[server] * (startups[server] + service) + fees[server]
                # As the loop rounds it, so that a delay equal to `within` is in time.
                in_time += left <= arrival + (within - startups[server])
                left += startups[server]
                waited += left > arrival
            else:
                waited += 1
                sums[batch, ABANDONED if fates.server[job] == GAVE_UP else STRANDED] += 1
            wait = left - arrival
            waiting += wait
            serving += service
            departure = max(departure, left + service)
            _enter(waits, first_bin, wait)
            _enter(stays, first_bin, wait + service)
        sums[batch, WAIT] += waiting
        sums[batch, SERVICE] += serving
        sums[batch, OPERATING_COST] += cost
        sums[batch, WAITED] += waited
        sums[batch, IN_TIME] += in_time
        span[0] = min(span[0], jobs.arrival[begin])
        span[1], span[2] = jobs.arrival[end - 1], departure


@allocation_free_kernel
def _enter(histogram: Floats, first_bin: int, value: float) -> None:
    place = int(np.float64(value).view(np.int64) >> _DROPPED_BITS) - first_bin
    row = np.uint64(min(max(place, 0), _BINS - 1))
    histogram[row, 0] += 1
    histogram[row, 1] += value


def quantiles(histogram: Floats, shares: Floats) -> Floats:
    """For each share, the mean of the bin in which it falls."""
    running = np.cumsum(histogram[:, 0])
    counts, sums = histogram[np.searchsorted(running, shares * running[-1])].T
    means: Floats = sums / counts
    return means
