"""Running totals over the jobs' records, in memory that does not grow with their number.

The counted jobs are split into consecutive batches, from whose scatter the intervals follow.
Percentiles come from a histogram whose bins are under 1% wide: the leading bits of a float are
nearly its logarithm, so they serve as the bin's number.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.fleet import Fleet
from solver.jit import Floats, Ints, allocation_free_kernel
from solver.performance import IN_TIME_FACTOR, PERCENTILES, Percentiles
from solver.simulation.loop import GAVE_UP, Fates, Jobs
from solver.simulation.tables import each_server

TIMES = ("mean_wait", "mean_time_in_system")
SHARES = ("share_waiting", "abandonment", "service_level")
# Each total is named for the figure that is its mean per job.
_TOTALS = np.dtype([(name, float) for name in ("cost_per_job", *TIMES, *SHARES, "never_started")])

_BATCHES = 160  # a multiple of each number of groups that is made from them
_DROPPED_BITS = 52 - 7  # leaving 128 bins to each doubling
_BINS = 128 * 128  # for 128 doublings
_SHORTEST = 2.0**-40  # of the fastest server's mean time. Anything less shares the first bin.


class Tally(NamedTuple):
    """The totals so far. Each histogram has a count and a sum of values per bin."""

    edges: Ints  # the number of the first job of each batch, and of the first job after them
    sums: NDArray[Any]  # by batch
    by_server: Floats  # jobs served, and time busy
    waits: Floats
    stays: Floats  # times in the system
    rates: Floats
    costs: Floats
    fees: Floats
    startups: Floats
    holding_cost: float
    abandonment_cost: float
    within: float
    first_bin: int

    @classmethod
    def empty(cls, fleet: Fleet, skipped: int, jobs: int, within: float | None) -> "Tally":
        """Ready to count `jobs` jobs, after the first `skipped`."""
        batches = min(_BATCHES, jobs)
        shortest = np.float64(_SHORTEST / max(fleet.service_rates))
        return cls(
            edges=skipped + np.arange(batches + 1) * jobs // batches,
            sums=np.zeros(batches, _TOTALS),
            by_server=np.zeros((len(fleet.service_rates), 2)),
            waits=np.zeros((_BINS, 2)),
            stays=np.zeros((_BINS, 2)),
            rates=np.array(fleet.service_rates),
            costs=np.array(fleet.operating_costs),
            fees=each_server(fleet, fleet.fees),
            startups=each_server(fleet, fleet.startup_times),
            holding_cost=fleet.holding_cost,
            abandonment_cost=fleet.abandonment_cost,
            within=float(within or 0) * IN_TIME_FACTOR,
            first_bin=int(shortest.view(np.int64)) >> _DROPPED_BITS,
        )

    def means(self, figure: str) -> Floats:
        """A figure in each batch."""
        means: Floats = self.sums[figure] / np.diff(self.edges)
        return means


@allocation_free_kernel
def count(tally: Tally, jobs: Jobs, fates: Fates, first: int) -> None:
    """Add these jobs, of which the first has the number `first` in the run."""
    edges, sums, by_server, waits, stays, rates, costs, fees, startups = tally[:9]
    holding_cost, abandonment_cost, within, first_bin = tally[9:]
    for batch in range(len(sums)):
        begin, end = max(edges[batch] - first, 0), min(edges[batch + 1] - first, len(jobs.arrival))
        if begin >= end:
            continue
        waiting = serving = cost = 0.0
        waited = in_time = unserved = gave_up = 0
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
                unserved += 1
                gave_up += fates.server[job] == GAVE_UP
            wait = left - arrival
            waiting += wait
            serving += service
            _enter(waits, first_bin, wait)
            _enter(stays, first_bin, wait + service)
        totals = sums[batch]
        totals.cost_per_job += holding_cost * waiting + cost + abandonment_cost * gave_up
        totals.mean_wait += waiting
        totals.mean_time_in_system += waiting + serving
        totals.share_waiting += waited + unserved
        totals.abandonment += gave_up
        totals.service_level += in_time
        totals.never_started += unserved - gave_up


@allocation_free_kernel
def _enter(histogram: Floats, first_bin: int, value: float) -> None:
    place = int(np.float64(value).view(np.int64) >> _DROPPED_BITS) - first_bin
    row = np.uint64(min(max(place, 0), _BINS - 1))
    histogram[row, 0] += 1
    histogram[row, 1] += value


def percentiles(histogram: Floats) -> Percentiles:
    """Each is the mean of the bin in which it falls."""
    running = np.cumsum(histogram[:, 0])
    counts, sums = histogram[np.searchsorted(running, np.multiply(PERCENTILES, running[-1]))].T
    return Percentiles(*(sums / counts).tolist())
