"""Where a request may have an autoscaler, and what the answer says of one."""

from collections.abc import Iterator

from app.present.plan import warnings
from app.schemas.fleet import UNLIMITED
from app.schemas.notice import Notice
from app.schemas.plan_request import PlanRequest
from app.schemas.problem import ProblemError
from app.tasks.plan import remarks, replay
from app.tasks.plan.answer import Solved
from solver import Autoscaler

_MUCH_LATER = 2  # times the promised wait and a start-up, which nobody who asked for it expects

fields = replay.fields


def of_request(request: PlanRequest) -> Autoscaler | None:
    """Raises `ProblemError` for one that is not on a pool. The solver checks the rest."""
    found = None
    for kind, server in enumerate(request.servers):
        if server["autoscaler"]:
            if server["count"] != UNLIMITED:
                detail = 'An autoscaler runs a pool. Give this server "count": "unlimited".'
                raise ProblemError.in_field(f"servers[{kind}].autoscaler", detail)
            found = server["autoscaler"].for_solver()
    return found


def notices(solved: Solved) -> Iterator[Notice]:
    """The gravest first."""
    yield from replay.about_saving(solved)
    yield from remarks.about_service(solved)
    if not solved.found.targets_met:
        yield warnings.SETTINGS_MISS
    yield from _about_late_jobs(solved)


def _about_late_jobs(solved: Solved) -> Iterator[Notice]:
    """With only a service level to meet, a job that is late may as well be very late."""
    question, _, found = solved
    autoscaler, fleet, targets = question.autoscaler, question.fleet, question.targets
    assert autoscaler
    figures, level = found.periods[0].performance, targets.service_level
    is_free = targets.mean_wait is None and not found.costs.waiting
    if "delay" in autoscaler.chosen and is_free and level and figures and figures.wait_percentiles:
        longest = figures.wait_percentiles.p99
        if longest > _MUCH_LATER * (level.within + max(fleet.startup_times, default=0)):
            yield warnings.late_jobs_wait_long(longest)
