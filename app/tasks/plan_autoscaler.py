"""Where a request may have an autoscaler, and when a warning about one is due."""

from collections.abc import Iterator

from app.present import autoscaler as wording
from app.schemas.fleet import UNLIMITED
from app.schemas.notice import Notice
from app.schemas.plan_request import PlanRequest
from app.schemas.problem import ProblemError
from solver import Autoscaler, Fleet, Plan, Targets

_MUCH_LATER = 2  # times the promised wait and a start-up, which nobody who asked for it expects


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


def about_plan(
    autoscaler: Autoscaler, fleet: Fleet, targets: Targets | None, found: Plan
) -> Iterator[Notice]:
    """With only a service level to meet, a job that is late may as well be very late."""
    if not found.targets_met:
        yield wording.MISSES
    figures, level = found.periods[0].performance, targets and targets.service_level
    is_free = targets and targets.mean_wait is None and not found.costs.waiting
    if "delay" in autoscaler.chosen and is_free and level and figures and figures.wait_percentiles:
        longest = figures.wait_percentiles.p99
        if longest > _MUCH_LATER * (level.within + max(fleet.startup_times, default=0)):
            yield wording.long_waits(longest)
