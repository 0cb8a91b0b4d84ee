"""When a warning about a plan is due."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from app import outcome
from app.present import plan_warnings
from app.present.warnings import Notice
from app.tasks.plan_demand import Demand
from solver import Fleet, Plan, Targets
from solver.plans import may_wait_past_period

_POOR = 0.5  # of the service level that is promised
_NOTICEABLE = 0.005  # The least that shows in a share rounded to 1%.
_NOISE = 0.03  # in the occupancy of one simulated period


def about_targets(
    targets: Targets | None, demand: Demand, found: Plan, bound: Callable[[int, int | None], str]
) -> Iterator[Notice]:
    """`bound` names the field of the request that keeps a kind to a count."""
    is_scheduled = _is_scheduled(found)
    if is_scheduled and not found.targets_met:
        names = {"max_rostered": "servers[{}].max_rostered", "shifts": "shifts[{}].max"}
        peaks = np.max([[n or 0 for n in period.counts] for period in found.periods], axis=0)
        fields = [
            names[f].format(n) if f in names else bound(n, peaks[n]) for f, n in found.in_the_way
        ]
        yield plan_warnings.no_schedule(fields)
    elif not found.targets_met:
        short = {n: period for n, period in enumerate(found.periods) if not period.targets_met}
        bounds = (bound(kind, p.counts[kind]) for p in short.values() for kind in p.at_bound)
        which = [demand.names[n] or f"periods[{n}]" for n in short]
        yield plan_warnings.unserved(which, len(found.periods), list(dict.fromkeys(bounds)))
    elif found.whole_day and found.whole_day.falls_short:
        yield plan_warnings.whole_day_falls_short(found.whole_day.service_level)
    elif demand.kind == "log" and not found.saving:
        yield plan_warnings.LOG_TOO_SHORT
    elif found.saving and not found.saving.targets_met:
        yield plan_warnings.HELD_OUT_MISSES
    if not (targets and targets.service_level and isinstance(demand.jobs, Sequence)):
        return
    if not is_scheduled and may_wait_past_period(targets, demand.jobs):
        yield plan_warnings.WITHIN_EXCEEDS_PERIOD
    if is_scheduled and found.targets_met and found.whole_day:
        levels, least = found.whole_day.service_levels or (), _POOR * targets.service_level.share
        poor = (n for n, level in enumerate(levels) if level is not None and level < least)
        if which := [demand.names[n] or f"periods[{n}]" for n in poor]:
            yield plan_warnings.poor_periods(which, least)


def about_losses(
    fleet: Fleet, targets: Targets | None, demand: Demand, found: Plan
) -> Iterator[Notice]:
    """Over all the jobs, unless some period serves none."""
    lost = np.array([p.performance.abandonment if p.performance else 0 for p in found.periods])
    jobs = [period.jobs for period in demand.jobs] if isinstance(demand.jobs, Sequence) else [1]
    if any(jobs):
        share = lost.max() if lost.max() >= outcome.ALL_LOST else np.average(lost, weights=jobs)
        yield from outcome.about_losses(float(share), fleet, targets)


def about_occupancy(cap: float | None, found: Plan) -> Iterator[Notice]:
    """A plan that misses its targets says so already."""
    figures = [p.performance for p in found.periods if p.performance and p.targets_met]
    margin = _NOISE if _is_scheduled(found) else _NOTICEABLE
    if cap and figures:
        busiest = np.max([each.utilization for each in figures], axis=0).tolist()
        for kind, (count, busy) in enumerate(zip(found.periods[0].counts, busiest, strict=True)):
            if count is not None and busy > cap + margin:
                yield plan_warnings.kind_over_occupancy(kind, busy, cap)


def about_pools(fleet: Fleet, found: Plan) -> Iterator[Notice]:
    """A pool with no price makes any count to be chosen as low as it may be."""
    for pool in sorted(fleet.unlimited):
        has_price = fleet.operating_costs[pool] or (fleet.fees and fleet.fees[pool])
        if not (has_price and found.total_cost):
            yield plan_warnings.pool_is_free(pool)


def _is_scheduled(found: Plan) -> bool:
    """Only a plan for the forecast as a whole has its baseline simulated."""
    return bool(found.baseline and found.baseline.whole_day)
