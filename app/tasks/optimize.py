"""What is the best rule for any fleet, and for the targets that it must meet?"""

from collections.abc import Iterator, Sequence

import solver
from app import outcome
from app.present import warnings
from app.present.warnings import Notice, as_fields
from app.schemas.optimization import MAX_BATCH_SERVICE_LEVELS, FleetWithTargets, Optimized
from app.schemas.problem import Problem, ProblemError
from app.tasks import batch, remarks
from solver import BestRule, InvalidInputError, SolverError, search
from solver.rule import tiers


def is_quick(fleet: FleetWithTargets) -> bool:
    """Whether the answer is sure to come within a few milliseconds."""
    try:
        return not fleet.lag and search.is_quick(fleet.system, _targets(fleet))
    except InvalidInputError:
        return True  # `answer` refuses it at once.


def answer(fleet: FleetWithTargets) -> Optimized:
    """Raises `ProblemError` for a fleet that is past the optimiser's limits."""
    try:
        best = solver.optimize(fleet.system, _targets(fleet), lag=fleet.lag or 0.0, rule=fleet.rule)
    except InvalidInputError as error:
        field = fleet.in_request_terms(error).field
        raise ProblemError.in_field(field, str(error)) from None
    except SolverError as error:
        raise ProblemError.in_field("servers", str(error)) from None
    assert best.delay_performance
    saving, relative_saving = remarks.saving(best.performance, best.baseline)
    # Pydantic builds the parts from plain data in one call, which is the quickest way.
    return Optimized.model_validate(
        {
            **vars(best),
            "method": "optimized",
            "names": fleet.names,
            "time_unit": fleet.time_unit,
            "unlimited": sorted(fleet.system.unlimited) or None,
            "tiers": [
                {"servers": servers, "count": len(servers), "threshold": threshold, "delay": delay}
                for servers, threshold, delay in tiers(best.priority, best.thresholds, best.delays)
            ],
            "performance": vars(best.performance)
            | {"service_level_interval": best.service_level_interval},
            "delay_performance": vars(best.delay_performance),
            "baseline": vars(best.baseline),
            "saving": saving,
            "relative_saving": relative_saving,
            **as_fields(_warnings(fleet, best)),
        }
    )


def answer_all(fleets: Sequence[FleetWithTargets]) -> Iterator[Optimized | Problem]:
    # Their thresholds may be simulated, which takes up to seconds.
    simulated = [f for f in fleets if f.rule == "both" and f.targets and f.targets.service_level]
    if len(simulated) > MAX_BATCH_SERVICE_LEVELS:
        raise batch.too_many("service levels", MAX_BATCH_SERVICE_LEVELS)
    for fleet in fleets:
        try:
            yield answer(fleet)
        except ProblemError as error:
            yield error.problem


def _targets(fleet: FleetWithTargets) -> solver.Targets | None:
    return fleet.targets.for_solver() if fleet.targets else None


def _warnings(fleet: FleetWithTargets, best: BestRule) -> Iterator[Notice]:
    targets, lost = fleet.targets, best.performance.abandonment
    yield from remarks.about_request(fleet)
    if not (best.targets_met and best.delay_targets_met):
        yield warnings.targets_not_met(by_length=best.targets_met, by_time=best.delay_targets_met)
    elif losses := list(outcome.about_losses(lost, fleet.system, _targets(fleet))):
        yield from losses
    elif not targets or (targets.service_level is None and targets.mean_wait is None):
        yield from outcome.about_waiting(best.performance, best.baseline, best.baseline_rule)
    if not best.service_level_known:
        yield warnings.SERVICE_LEVEL_NOT_KNOWN
    yield from outcome.about_slowness(fleet.system, fleet.names)
    yield from outcome.about_startup(fleet.system)
