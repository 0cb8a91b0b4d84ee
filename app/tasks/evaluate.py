"""What does a given rule cost, and how long do jobs wait under it?"""

from typing import Self, cast

from app.present.warnings import as_fields
from app.schemas.answers import Evaluation, Figures
from app.schemas.requests import EvaluateRequest
from app.tasks import remarks
from app.tasks.fleet import FleetTask
from app.tasks.task import SMALL_JOB_MB, Context, Outcome
from solver import QueueSystem, ThresholdRule, evaluate
from solver.evaluation import evaluate_size


class Evaluate(FleetTask):
    """Exact long-run cost, waits and utilisation under any threshold rule. A rule whose thresholds
    never fall along its priority order can be on any fleet. Others have the limits of `/solve`."""

    kind = "evaluate"
    summary = "What a rule gives"
    noun = "evaluation"
    request_model = EvaluateRequest
    result_model = Evaluation
    advice = (
        "Lower the highest thresholds, make them rise along the priority order, which works for "
        "any fleet, or use /simulate."
    )
    too_large_field = "thresholds"

    thresholds: list[int | None]
    priority: list[int]
    patience: float | None = None
    abandonment_cost: float = 0.0

    @classmethod
    def from_request(cls, request: EvaluateRequest) -> Self:
        system, rule = request.system, request.rule
        return cls(
            **cls._parameters_of(system),
            thresholds=list(rule.thresholds),
            priority=rule.priority,
            patience=system.patience,
            abandonment_cost=system.abandonment_cost,
        )

    @property
    def system(self) -> QueueSystem:
        return QueueSystem(**self.model_dump(exclude={"thresholds", "priority"}))

    @property
    def rule(self) -> ThresholdRule:
        """The rule to follow."""
        return ThresholdRule(self.thresholds, self.priority)

    def job_id(self) -> str:
        if self.patience is not None or None in self.thresholds:
            return super().job_id()
        return self._first_format_id(cast(list[int], self.thresholds) + self.priority)

    def is_small(self, memory_limit_mb: int) -> bool:
        size = evaluate_size(self.system, self.rule, memory_limit_mb=memory_limit_mb)
        size.check(memory_limit_mb)
        return size.memory_mb <= SMALL_JOB_MB

    def run(self, context: Context) -> Outcome:
        performance = evaluate(self.system, self.rule, memory_limit_mb=context.memory_limit_mb)
        result = Evaluation(
            method="exact",
            thresholds=self.thresholds,
            priority=self.priority,
            **as_fields(remarks.about_pooling(performance)),
            **dict(Figures.model_validate(performance)),
        )
        return Outcome(result)
