"""What several answers say beside their rule: the saving, and when a warning is due."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from pydantic import BaseModel

from app.present import warnings
from app.present.rules import BASELINES
from app.present.warnings import Notice, as_fields
from app.schemas.fleet import FleetRequest, ImpatientFleetRequest
from app.schemas.simulation import SimulateRequest
from solver import Fleet, Performance, QueueSystem
from solver.rule import BaselineName
from solver.search import best_rule

_MANY_MORE = 0.1  # of all arrivals, which the people who wait would notice
_MUCH_LONGER = 0.1  # of the time in the system, likewise
_UNCODED = "other"  # for the warnings of a result that was stored before there were codes

_Answer = TypeVar("_Answer", bound=BaseModel)


def saving(performance: Performance, baseline: Performance) -> tuple[float, float]:
    """Per unit of time, and as a share of the baseline's cost."""
    saved = baseline.average_cost - performance.average_cost
    return saved, saved / baseline.average_cost if baseline.average_cost else 0.0


def about_request(request: FleetRequest) -> Iterator[Notice]:
    """What may be amiss in how a request is written, whatever its answer."""
    blank = [server["operating_cost"] is None for server in request.servers]
    if any(blank) and not all(blank) and request.waiting_is_charged:
        entry = blank.index(True)
        yield warnings.some_costs_missing(request.servers[entry]["name"] or f"servers[{entry}]")
    if isinstance(request, SimulateRequest):
        if request.patience and request.trace and request.trace.patience is not None:
            yield warnings.UNUSED_PATIENCE
    elif isinstance(request, ImpatientFleetRequest):  # noqa: SIM102
        if request.abandonment_cost and request.patience is None:
            yield warnings.UNUSED_ABANDONMENT_COST


def personalise(request: FleetRequest, result: _Answer) -> _Answer:
    """Add the names and the warnings that a job leaves out, since callers share it."""
    own = as_fields(about_request(request))
    if not request.names and not own["warnings"]:
        return result
    texts, codes = vars(result)["warnings"], vars(result)["warning_codes"]
    own["warnings"] += texts
    own["warning_codes"] += codes or [_UNCODED] * len(texts)
    return result.model_copy(update={"names": request.names, **own})


def about_waiting(
    performance: Performance, baseline: Performance, name: BaselineName
) -> Iterator[Notice]:
    """A lower cost can hide a much worse service."""
    if performance.share_waiting >= baseline.share_waiting + _MANY_MORE:
        yield warnings.more_jobs_wait(
            performance.share_waiting, baseline.share_waiting, BASELINES[name]
        )


def about_slowness(system: QueueSystem, names: list[str] | None = None) -> Iterator[Notice]:
    """A server that costs less than waiting does is a cheap place to leave a job, however slow."""
    rates, holding_cost = system.service_rates, system.holding_cost
    if min(system.operating_costs) >= holding_cost:
        return
    cheap = (k for k, cost in enumerate(system.operating_costs) if cost < holding_cost)
    slowest = min(cheap, key=rates.__getitem__)
    if max(rates) < (1 + _MUCH_LONGER) * rates[slowest]:
        return
    costs = tuple(max(cost, holding_cost) for cost in system.operating_costs)
    as_given, charged = (
        best_rule(each, thorough=False).performance
        for each in (system, replace(system, operating_costs=costs))
    )
    longer = as_given.mean_time_in_system / charged.mean_time_in_system - 1
    # Jobs that give up take no time either, which is no gain.
    if longer >= _MUCH_LONGER and charged.abandonment < as_given.abandonment + _MANY_MORE:
        yield warnings.slowness_is_free(names[slowest] if names else f"server-{slowest}", longer)


def about_startup(fleet: Fleet) -> Iterator[Notice]:
    """The exact methods follow a start-up time only in an unlimited pool."""
    if any(time and k not in fleet.unlimited for k, time in enumerate(fleet.startup_times)):
        yield warnings.STARTUP_FOLDED


def about_pooling(performance: Performance) -> Iterator[Notice]:
    """The figures are those of a slightly different rule."""
    if performance.rule_pooled:
        yield warnings.RULE_READ_BY_COUNT
