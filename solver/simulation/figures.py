"""From a tally to the figures of a run."""

from dataclasses import dataclass

import numpy as np

from solver.fleet import MIN_VALUE, Fleet
from solver.intervals import GROUPS, Interval, interval
from solver.jit import Floats
from solver.performance import PERCENTILES, Percentiles
from solver.simulation.run import Records
from solver.simulation.tally import (
    ABANDONED,
    IN_TIME,
    OPERATING_COST,
    SERVICE,
    STRANDED,
    WAIT,
    WAITED,
    Tally,
    quantiles,
)
from solver.system import QueueSystem

_SHARES = np.array(PERCENTILES)
_SHARE_FIGURES = {"share_waiting", "abandonment", "service_level"}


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


def costs_by_batch(fleet: Fleet, tally: Tally) -> Floats:
    """The cost per job in each batch."""
    holding = fleet.holding_cost * tally.means(WAIT)
    return holding + tally.means(OPERATING_COST) + fleet.abandonment_cost * tally.means(ABANDONED)


def summarise(
    fleet: Fleet, tally: Tally, has_within: bool, records: Records | None = None
) -> SimulatedPerformance:
    """The figures of generated traffic or, given its `records`, of a trace."""
    sizes = np.diff(tally.edges)
    jobs, totals = int(sizes.sum()), tally.sums.sum(axis=0)
    served, busy = tally.by_server.T
    if records is None:
        assert isinstance(fleet, QueueSystem)
        arrival_rate = fleet.arrival_rate
        duration = jobs / arrival_rate
        waits, stays = quantiles(tally.waits, _SHARES), quantiles(tally.stays, _SHARES)
    else:
        arrival_rate, duration = _arrival_rate(tally), float(tally.span[2] - tally.span[0])
        times = [records.wait, records.wait + records.service]
        waits, stays = np.quantile(times, _SHARES, axis=1, method="inverted_cdf").T

    costs = costs_by_batch(fleet, tally)
    cost = float(costs @ sizes / jobs)
    series = {
        "cost_per_job": (cost, costs),
        "average_cost": (cost * arrival_rate, costs * arrival_rate),
    }
    for name, columns in [
        ("mean_wait", [WAIT]),
        ("mean_time_in_system", [WAIT, SERVICE]),
        ("share_waiting", [WAITED]),
        ("abandonment", [ABANDONED]),
        *([("service_level", [IN_TIME])] if has_within else []),
    ]:
        series[name] = float(totals[columns].sum() / jobs), tally.sums[:, columns].sum(1) / sizes
    means = {name: mean for name, (mean, _) in series.items()}
    return SimulatedPerformance(
        service_level=means.pop("service_level", None),
        **means,
        wait_percentiles=Percentiles(*waits.tolist()),
        time_in_system_percentiles=Percentiles(*stays.tolist()),
        jobs_served=served.astype(int).tolist(),
        jobs_abandoned=int(totals[ABANDONED]),
        jobs_never_started=int(totals[STRANDED]),
        utilization=[
            share if server in fleet.unlimited else min(share, 1.0)
            for server, share in enumerate((busy / (duration or 1)).tolist())
        ],
        intervals={name: _bounded(name, *series[name]) for name in series if jobs >= GROUPS},
    )


def _arrival_rate(tally: Tally) -> float:
    """A trace's own, which is the same for every rule. It is 0 if all jobs arrive at once."""
    span = float(tally.span[1] - tally.span[0])
    return (int(tally.edges[-1]) - 1) / span if span >= MIN_VALUE else 0.0


def _bounded(name: str, mean: float, batches: Floats) -> Interval:
    low, high = interval(mean, batches)
    return Interval(max(low, 0.0), min(high, 1.0) if name in _SHARE_FIGURES else high)
