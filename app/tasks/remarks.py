"""What several answers say beside their rule: the saving, and remarks on the request."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

from app.present.plan.warnings import PLAIN_NUMBERS
from app.present.warnings import Fields, Notice, as_fields
from app.schemas.fleet import FleetRequest, ImpatientFleetRequest
from app.schemas.simulation import Experiment
from solver import Performance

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
        example = request.servers[entry]["name"] or f"servers[{entry}]"
        yield Notice(
            "some_costs_missing",
            f"Only some servers have an operating cost. The others, such as {example}, are charged "
            "the holding cost while they are busy. If you meant another cost, give it.",
        )
    if isinstance(request, Experiment):
        if request.patience and request.trace and request.trace.patience is not None:
            text = "The trace gives each job's own patience, so the mean patience has no effect."
            yield Notice("unused_patience", text)
    elif isinstance(request, ImpatientFleetRequest):
        text = "No job gives up unless you give a patience, so the abandonment cost has no effect."
        if request.abandonment_cost and request.patience is None:
            yield Notice("unused_abandonment_cost", text)


class Personal(NamedTuple):
    """What a job leaves out, since callers share it. It holds nothing else of the request."""

    names: dict[str, list[str]]  # by the field that has them, in the job and in its result
    warnings: Fields

    @classmethod
    def of(cls, request: FleetRequest, *, has_file: bool = False) -> Self:
        names, notices = request.names, list(about_request(request))
        # A file has real times, and a schedule has days.
        needs_unit = has_file or vars(request).get("shifts") or vars(request).get("forecast_error")
        if needs_unit and not request.time_unit:
            notices.append(PLAIN_NUMBERS)
        return cls({"names": names} if names else {}, as_fields(notices))

    def added_to(self, result: dict[str, Any]) -> dict[str, Any]:
        """The fields of a result, with this caller's."""
        texts = result["warnings"]
        codes = result.get("warning_codes") or [_UNCODED] * len(texts)
        return result | {
            **self.names,
            "warnings": self.warnings["warnings"] + texts,
            "warning_codes": self.warnings["warning_codes"] + codes,
        }
