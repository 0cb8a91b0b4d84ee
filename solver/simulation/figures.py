"""From a tally to the figures of a run."""

from dataclasses import dataclass

import numpy as np

from solver.fleet import Fleet
from solver.intervals import GROUPS, Interval, interval
from solver.jit import Floats
from solver.performance import PERCENTILES, Percentiles
from solver.simulation.run import Records
from solver.simulation.tally import SHARES, TIMES, Tally, percentiles


@dataclass(frozen=True)
class SimulatedPerformance:
    """What a rule gave. Means, shares and percentiles are over all arrivals, served or not.

    A job that never started is taken to have waited until the last event. `intervals` has one for
    each mean and share, by name, unless there were fewer than 20 jobs.
    """

    cost_per_job: float
    average_cost: float
    mean_wait: float
    mean_time_in_system: float
    share_waiting: float
    abandonment: float
    service_level: float | None
    wait_percentiles: Percentiles
    time_in_system_percentiles: Percentiles
    jobs_served: list[int]
    jobs_abandoned: int
    jobs_never_started: int
    utilization: list[float]
    intervals: dict[str, Interval]


def summarise(
    fleet: Fleet,
    tally: Tally,
    arrival_rate: float,
    has_within: bool,
    trace: tuple[Floats, Records] | None = None,
) -> SimulatedPerformance:
    """The figures of generated traffic or, given its arrivals and records, of a trace."""
    jobs, (served, busy) = int(tally.edges[-1] - tally.edges[0]), tally.by_server.T
    if trace is None:
        duration = jobs / arrival_rate
        waits, stays = percentiles(tally.waits), percentiles(tally.stays)
    else:
        arrival, records = trace
        times = [records.wait, records.wait + records.service]
        duration = float(np.max(arrival - arrival[0] + times[1]))
        exact = np.quantile(times, PERCENTILES, axis=1, method="inverted_cdf")
        waits, stays = map(Percentiles._make, exact.T.tolist())

    names = [name for name in (*TIMES, *SHARES) if has_within or name != "service_level"]
    costs = tally.sums["cost_per_job"]
    totals = {"cost_per_job": costs, "average_cost": costs * arrival_rate}
    totals |= {name: tally.sums[name] for name in names}
    means, intervals = {name: float(each.sum() / jobs) for name, each in totals.items()}, {}
    for name in totals if jobs >= GROUPS else ():
        low, high = interval(means[name], totals[name] / np.diff(tally.edges))
        intervals[name] = Interval(max(low, 0.0), min(high, 1.0) if name in SHARES else high)
    return SimulatedPerformance(
        service_level=means.pop("service_level", None),
        **means,
        wait_percentiles=waits,
        time_in_system_percentiles=stays,
        jobs_served=served.astype(int).tolist(),
        jobs_abandoned=int(totals["abandonment"].sum()),
        jobs_never_started=int(tally.sums["never_started"].sum()),
        utilization=[
            share if server in fleet.unlimited else min(share, 1.0)
            for server, share in enumerate((busy / (duration or 1)).tolist())
        ],
        intervals=intervals,
    )
