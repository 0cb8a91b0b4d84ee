"""What is the optimal policy, and what do its thresholds save?"""

from collections.abc import Iterator

from app import outcome
from app.present import warnings
from app.present.warnings import Notice, as_fields
from app.schemas.answers import ExactAnswer, Figures
from app.schemas.jobs import Progress
from app.schemas.requests import Fleet
from app.tasks import control_table, remarks
from app.tasks.fleet import FleetTask
from app.tasks.task import SMALL_JOB_MB, Context, Outcome
from solver import Performance, QueueSystem, Solution, evaluate, solve
from solver.exact import solve_size
from solver.rule import fastest_idle_rule
from solver.search import better_baseline

# Shares of the cost: the least that a table shows, and the least that anyone would act on.
_NOTICEABLE_GAP = 1e-3
_NOTICEABLE_FLATTERY = 0.01


class Solve(FleetTask):
    """Exact policy iteration on the unbounded queue. Equal requests share one job and its cached
    result. A fleet that would need more memory than the service allows is refused at once."""

    kind = "solve"
    summary = "Optimal thresholds"
    noun = "solve"
    request_model = Fleet
    result_model = ExactAnswer
    advice = (
        "For any fleet, /optimize gives the best rule found and its exact figures, and /predict "
        "an estimate."
    )
    too_large_field = "servers"

    def job_id(self) -> str:
        return super().job_id() if self.time_unit else self._first_format_id()

    def is_small(self, memory_limit_mb: int) -> bool:
        size = solve_size(self.system)
        size.check(memory_limit_mb)
        return size.memory_mb <= SMALL_JOB_MB

    def run(self, context: Context) -> Outcome:
        def report(iteration: int, average_cost: float | None) -> None:
            context.report(Progress(iteration=iteration, average_cost=average_cost))

        report(0, None)
        system, limit = self.system, context.memory_limit_mb
        solution = solve(system, memory_limit_mb=limit, on_iteration=report)
        # Telling identical servers apart must not cost far more than the solve itself did.
        budget = max(SMALL_JOB_MB, 2 * solve_size(system).memory_mb)
        performance, baseline = (
            evaluate(system, rule, memory_limit_mb=limit, pool_above_mb=budget)
            for rule in (solution, fastest_idle_rule(system))
        )
        saving, relative_saving = remarks.saving(performance, baseline)
        result = ExactAnswer(
            method="exact",
            thresholds=solution.thresholds,
            priority=solution.priority,
            average_cost=solution.average_cost,
            threshold_cost=performance.average_cost,
            performance=Figures.model_validate(performance),
            baseline=Figures.model_validate(baseline),
            saving=saving,
            relative_saving=relative_saving,
            bellman_residual=solution.bellman_residual,
            iterations=solution.iterations,
            states=solution.states,
            seconds=solution.seconds,
            time_unit=self.time_unit,
            **as_fields(_warnings(system, solution, performance, baseline)),
        )
        return Outcome(result, control_table.pack(solution.policy))


def _warnings(
    system: QueueSystem, solution: Solution, performance: Performance, fastest: Performance
) -> Iterator[Notice]:
    yield from outcome.about_pooling(performance)
    gap = performance.average_cost - solution.average_cost
    if gap > _NOTICEABLE_GAP * solution.average_cost + solution.bellman_residual:
        yield warnings.thresholds_not_optimal(performance.average_cost, solution.average_cost)
    better = better_baseline(system).performance
    if better.average_cost < (1 - _NOTICEABLE_FLATTERY) * fastest.average_cost:
        _, fair_saving = remarks.saving(performance, better)
        yield warnings.flattering_baseline(better.average_cost, fair_saving)
    yield from outcome.about_waiting(performance, fastest, "fastest_idle")
    yield from outcome.about_slowness(system)
