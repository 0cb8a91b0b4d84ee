"""The solver's plan, laid out as the answer of /plan."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from app.present.warnings import Notice, as_fields
from app.schemas.fleet import UNLIMITED
from app.schemas.planned import MAX_DETAILED_PERIODS, PeriodFigures, Planned
from app.tasks.plan_demand import Demand
from solver import Fleet, Performance, Plan, Trace

_BRIEF_DIGITS = 6  # No forecast is as good as this.

_Fields = dict[str, Any]


def lay_out(
    found: Plan,
    demand: Demand,
    fleet: Fleet,
    notices: Iterable[Notice],
    **of_request: Any,
) -> Planned:
    """Everything but the kinds' names, which are each caller's own."""
    assert found.baseline
    demands = _demands(demand, 1 / fleet.service_rates[0])
    is_brief = len(demands) > MAX_DETAILED_PERIODS
    answer = _whole(found, demand, demands, is_brief, is_chosen=True) | as_fields(notices)
    answer |= _saving(found, found.baseline, demand)
    if found.periods[0].autoscaler:
        points = replace(found, periods=list(found.frontier))
        answer["frontier"] = _whole(points, demand, demands * len(points.periods), False)["periods"]
    return Planned(
        **answer,
        demand=demand.kind,
        baseline=_whole(found.baseline, demand, demands, is_brief),
        current=found.current and _whole(found.current, demand, demands, is_brief),
        with_more_jobs=found.with_more_jobs and found.with_more_jobs._asdict(),
        held_out=found.held_out and found.held_out._asdict(),
        alternatives=[
            {"kind": kind, "count": count, "total_cost": cost}
            for kind, count, cost in found.alternatives
        ],
        reading=list(demand.reading) or None,
        **of_request,
    )


def _demands(demand: Demand, service_time: float) -> list[_Fields]:
    jobs = demand.jobs
    if isinstance(jobs, Trace):
        span = float(np.ptp(jobs.arrival))
        load = float(jobs.work.sum()) * service_time / span
        return [{"name": None, "jobs": len(jobs.work), "length": span, "offered_load": load}]
    if not isinstance(jobs, Sequence):
        return [{"name": None, "offered_load": jobs * service_time}]
    return [
        {
            "name": name,
            "jobs": period.jobs,
            "length": period.length,
            "offered_load": _rounded(period.arrival_rate * (period.service_time or service_time)),
        }
        for name, period in zip(demand.names, jobs, strict=True)
    ]


def _whole(
    plan: Plan, demand: Demand, demands: list[_Fields], is_brief: bool, *, is_chosen: bool = False
) -> _Fields:
    with_figures = is_chosen or not is_brief
    periods = [
        own
        | vars(period)
        | {
            "counts": _counts(period.counts),
            "rostered": _counts(period.rostered),
            "performance": _figures(period.performance, is_brief) if with_figures else None,
            "costs": None if is_brief else period.costs._asdict(),
            "at_bound": None if period.targets_met else period.at_bound,
            "autoscaler": period.autoscaler and period.autoscaler._asdict(),
        }
        for own, period in zip(demands, plan.periods, strict=True)
    ]
    whole: _Fields = {
        "periods": periods,
        "total_cost": plan.total_cost,
        "targets_met": plan.targets_met,
    }
    whole |= {"costs": plan.costs._asdict(), "paid_time": plan.paid_time}
    if demand.kind == "forecast":
        whole["forecast_cost"] = plan.total_cost * sum(own["length"] for own in demands)
    if plan.schedule is not None:
        whole["schedule"] = [each._asdict() for each in plan.schedule]
    if day := plan.whole_day:
        whole["whole_day"] = day._asdict() | {
            "first_period": day.periods.start,
            "periods": len(day.periods),
            "service_levels": _rounded(day.service_levels),
            "overtime": day.overtime or None,
        }
    return whole


def _counts(counts: list[int | None]) -> list[int | str]:
    return [UNLIMITED if count is None else count for count in counts]


def _figures(performance: Performance | None, is_brief: bool) -> _Fields | None:
    if performance is None:
        return None
    figures = {name: vars(performance)[name] for name in PeriodFigures.model_fields}
    waits = figures.pop("wait_percentiles")
    if is_brief:
        return {name: _rounded(value) for name, value in figures.items()}
    return figures | {"wait_percentiles": waits and waits._asdict()}


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_rounded, value))
    return value and float(f"{value:.{_BRIEF_DIGITS}g}")


def _saving(found: Plan, baseline: Plan, demand: Demand) -> _Fields:
    if not (found.targets_met and baseline.targets_met):
        return {"relative_saving": None}
    if demand.kind != "log":
        ours, theirs = found.total_cost, baseline.total_cost
        if not theirs:  # With no prices, what there is to save is paid time.
            ours, theirs = sum(found.paid_time or ()), sum(baseline.paid_time or ())
        return {"relative_saving": 1 - ours / theirs if theirs else 0.0}
    if saving := found.saving:
        return {"relative_saving": saving.share, "relative_saving_interval": saving.interval}
    return {"relative_saving": None}
