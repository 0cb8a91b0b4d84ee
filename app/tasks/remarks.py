"""What several answers say beside their rule: the saving, and when a warning is due."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

from app.present import warnings
from app.present.rules import BASELINES
from app.present.warnings import Fields, Notice, as_fields
from app.schemas.fleet import FleetRequest, ImpatientFleetRequest
from app.schemas.simulation import SimulateRequest
from solver import Fleet, Performance
from solver.rule import BaselineName

_MANY_MORE = 0.1  # of all arrivals, which the people who wait would notice
_UNCODED = "other"  # for the warnings of a result that was stored before there were codes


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


class Personal(NamedTuple):
    """What a job leaves out, since callers share it. It holds nothing else of the request."""

    names: list[str] | None
    warnings: Fields

    @classmethod
    def of(cls, request: FleetRequest) -> Self:
        """This caller's part."""
        return cls(request.names, as_fields(about_request(request)))

    def added_to(self, result: dict[str, Any]) -> dict[str, Any]:
        """The fields of a result, with this caller's."""
        texts = result["warnings"]
        codes = result.get("warning_codes") or [_UNCODED] * len(texts)
        return result | {
            "names": self.names,
            "warnings": self.warnings["warnings"] + texts,
            "warning_codes": self.warnings["warning_codes"] + codes,
        }


def about_waiting(
    performance: Performance, baseline: Performance, name: BaselineName
) -> Iterator[Notice]:
    """A lower cost can hide a much worse service."""
    if performance.share_waiting >= baseline.share_waiting + _MANY_MORE:
        yield warnings.more_jobs_wait(
            performance.share_waiting, baseline.share_waiting, BASELINES[name]
        )


def about_startup(fleet: Fleet) -> Iterator[Notice]:
    """The exact methods follow a start-up time only in an unlimited pool."""
    if any(time and k not in fleet.unlimited for k, time in enumerate(fleet.startup_times)):
        yield warnings.STARTUP_FOLDED


def about_pooling(performance: Performance) -> Iterator[Notice]:
    """The figures are those of a slightly different rule."""
    if performance.rule_pooled:
        yield warnings.RULE_READ_BY_COUNT
