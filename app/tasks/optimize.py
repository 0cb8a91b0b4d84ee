"""What is the best rule for any fleet, and for the targets that it must meet?"""

from collections.abc import Iterator, Sequence

import solver
from app.present import warnings
from app.present.warnings import Notice, as_fields
from app.schemas.optimization import (
    MAX_BATCH_SERVICE_LEVELS,
    Optimized,
    OptimizeRequest,
    TargetFigures,
    WaitCap,
)
from app.schemas.parts import Tier
from app.schemas.problem import Problem, ProblemError
from app.tasks import batch, remarks
from solver import BestRule, InvalidInputError, Performance, SolverError, search
from solver.rule import tiers


def is_quick(fleet: OptimizeRequest) -> bool:
    """Whether the answer is sure to come within a few milliseconds."""
    try:
        return search.is_quick(fleet.system, _targets(fleet))
    except InvalidInputError:
        return True  # `answer` refuses it at once.


def answer(fleet: OptimizeRequest) -> Optimized:
    """Raises `ProblemError` for a fleet that is past the optimiser's limits."""
    try:
        best = solver.optimize(fleet.system, _targets(fleet))
    except InvalidInputError as error:
        field = fleet.in_request_terms(error).field
        raise ProblemError(Problem.in_field(field, str(error))) from None
    except SolverError as error:
        raise ProblemError(Problem.in_field("servers", str(error))) from None
    saving, relative_saving = remarks.saving(best.performance, best.baseline)
    return Optimized(
        method="optimized",
        thresholds=best.thresholds,
        priority=best.priority,
        names=fleet.names,
        delays=best.delays,
        tiers=[
            Tier(servers=servers, count=len(servers), threshold=threshold, delay=delay)
            for servers, threshold, delay in tiers(best.priority, best.thresholds, best.delays)
        ],
        performance=_figures(best.performance, best.service_level),
        baseline=_figures(best.baseline, best.baseline_service_level),
        baseline_rule=best.baseline_rule,
        saving=saving,
        relative_saving=relative_saving,
        targets_met=best.targets_met,
        wait_cap=WaitCap.model_validate(best.wait_cap) if best.wait_cap else None,
        **as_fields(_warnings(fleet, best)),
    )


def answer_all(fleets: Sequence[OptimizeRequest]) -> Iterator[Optimized | Problem]:
    """The answers to a batch."""
    levels = sum(bool(fleet.targets and fleet.targets.service_level) for fleet in fleets)
    if levels > MAX_BATCH_SERVICE_LEVELS:
        raise batch.too_many("service levels", MAX_BATCH_SERVICE_LEVELS)
    for fleet in fleets:
        try:
            yield answer(fleet)
        except ProblemError as error:
            yield error.problem


def _targets(fleet: OptimizeRequest) -> solver.Targets | None:
    if fleet.targets is None:
        return None
    level = fleet.targets.service_level
    return solver.Targets(
        fleet.targets.mean_wait,
        fleet.targets.abandonment,
        solver.ServiceLevel(level.within, level.share) if level else None,
    )


def _figures(performance: Performance, service_level: float | None) -> TargetFigures:
    return TargetFigures.model_validate(vars(performance) | {"service_level": service_level})


def _warnings(fleet: OptimizeRequest, best: BestRule) -> Iterator[Notice]:
    targets = fleet.targets
    yield from remarks.about_request(fleet)
    if not best.targets_met:
        yield warnings.TARGETS_NOT_MET
    elif not any(best.thresholds):
        yield warnings.SERVES_NOBODY
    elif not targets or (targets.service_level is None and targets.mean_wait is None):
        yield from remarks.about_waiting(best.performance, best.baseline, best.baseline_rule)
    yield from remarks.about_slowness(fleet.system, fleet.names)
