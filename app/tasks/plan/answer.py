"""The solver's plan, laid out as the answer of /plan."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.schemas.fleet import UNLIMITED
from app.schemas.planned import MAX_DETAILED_PERIODS, Planned
from app.tasks.plan.demand import Demand
from solver import Plan, Trace
from solver.plans import DAY, PeriodPlan, Question, offered_load

_BRIEF_DIGITS = 6  # No forecast is as good as this.

_Fields = dict[str, Any]


class Solved(NamedTuple):
    """What the solver was asked, and what it found."""

    question: Question
    demand: Demand
    found: Plan

    @property
    def is_comparable(self) -> bool:
        """Whether both the plan and its baseline meet the targets."""
        baseline = self.found.baseline
        return bool(self.found.targets_met and baseline and baseline.targets_met)

    def period_names(self) -> list[str]:
        """As a warning calls them. Names that repeat from day to day are given their day."""
        names, jobs = self.demand.names, self.demand.jobs
        if isinstance(jobs, Sequence) and 2 * len(set(names)) <= len(names):
            days = np.cumsum([0, *(period.length for period in jobs)]) // DAY + 1
            dated = zip(names, days, strict=False)
            names = [name and f"day {day:.0f} {name}" for name, day in dated]
        return [name or f"periods[{index}]" for index, name in enumerate(names)]


def lay_out(solved: Solved, own: _Fields) -> Planned:
    """Everything but the kinds' names, which are each caller's own."""
    _, demand, found = solved
    assert found.baseline
    demands = _demands(solved)
    frontier = [_period(demands[0], each) for each in found.frontier]
    answer = _whole(found, demand, demands, is_chosen=True) | {
        "demand": demand.kind,
        "baseline": _whole(found.baseline, demand, demands),
        "current": found.current and _whole(found.current, demand, demands),
        "alternatives": [each._asdict() | {"count": each.servers} for each in found.alternatives],
        "frontier": frontier if found.kind == "autoscaler" else None,
        "reading": demand.reading or None,
    }
    return Planned.model_validate(answer | own, from_attributes=True)


def saving(solved: Solved) -> _Fields:
    """On the demand that the plan was made for."""
    found, baseline = solved.found, solved.found.baseline
    if not (baseline and solved.is_comparable):
        return {"relative_saving": None}
    ours, theirs = found.total_cost, baseline.total_cost
    if not theirs:  # With no prices, what there is to save is paid time.
        ours, theirs = sum(found.paid_time or ()), sum(baseline.paid_time or ())
    return {"relative_saving": 1 - ours / theirs if theirs else 0.0}


def _demands(solved: Solved) -> list[_Fields]:
    demand, service_time = solved.demand, 1 / solved.question.fleet.service_rates[0]
    jobs = demand.jobs
    if isinstance(jobs, Trace):
        span = float(np.ptp(jobs.arrival))
        load = offered_load(jobs.arrival, jobs.work * service_time)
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


def _whole(plan: Plan, demand: Demand, demands: list[_Fields], is_chosen: bool = False) -> _Fields:
    is_brief = len(demands) > MAX_DETAILED_PERIODS
    each = zip(demands, plan.periods, strict=True)
    whole = vars(plan) | {
        "periods": [_period(own, period, is_brief, is_chosen) for own, period in each],
        "given_up": plan.given_up or None,
        "pools": list(_pools(plan, demand, demands)) or None,
    }
    if demand.kind == "forecast":
        whole["forecast_cost"] = plan.total_cost * sum(own["length"] for own in demands)
    if day := plan.whole_day:
        whole["whole_day"] = day._asdict() | {
            "first_period": day.periods.start,
            "periods": len(day.periods),
            "service_levels": _rounded(day.service_levels),
            "overtime": day.overtime or None,
        }
    return whole


def _period(
    own: _Fields, plan: PeriodPlan, is_brief: bool = False, is_chosen: bool = True
) -> _Fields:
    """A long answer has fewer figures, and has them only for the chosen plan."""
    period: _Fields = own | vars(plan)
    period["at_bound"] = None if plan.targets_met else plan.at_bound
    for name in ("counts", "rostered", "erlang_counts"):
        period[name] = period[name] and [UNLIMITED if n is None else n for n in period[name]]
    if is_brief:
        figures = vars(plan.performance).items() if plan.performance and is_chosen else ()
        brief = {name: _rounded(value) for name, value in figures if name != "wait_percentiles"}
        period |= {"performance": brief or None, "costs": None}
    return period


def _pools(plan: Plan, demand: Demand, demands: list[_Fields]) -> Iterator[_Fields]:
    lengths = [own.get("length", 1) for own in demands]
    arrivals = sum(own.get("jobs", demand.jobs) for own in demands)
    for uses in zip(*(period.pools for period in plan.periods), strict=True):
        _, jobs, bill = np.average(uses, axis=0, weights=lengths).tolist()
        share = jobs * sum(lengths) / (arrivals or 1)
        yield {"server": uses[0].server, "jobs": jobs, "share": min(share, 1), "bill": bill}


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_rounded, value))
    return value and float(f"{value:.{_BRIEF_DIGITS}g}")
