"""What does a given rule cost, and how long do jobs wait under it?"""

from typing import Self, cast

from app import outcome
from app.present.warnings import as_fields
from app.schemas.answers import Evaluation
from app.schemas.requests import FleetWithRule
from app.tasks.fleet import FleetTask
from app.tasks.task import SMALL_JOB_MB, Context, Outcome
from solver import DispatchRule, QueueSystem, evaluate
from solver.evaluation import evaluate_size
from solver.rule import Rule, with_lag

_NOT_OF_THE_SYSTEM = {"thresholds", "priority", "delays", "within", "lag", "time_unit"}


class Evaluate(FleetTask):
    """Exact long-run cost, waits and utilisation under a rule. Delays, and thresholds that are all
    1, also get a service level and percentiles. A rule that never falls along its priority order
    can be on any fleet. Thresholds that do fall have the limits of `/solve`."""

    kind = "evaluate"
    summary = "What a rule gives"
    noun = "evaluation"
    request_model = FleetWithRule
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
    fees: tuple[float, ...] = ()
    startup_times: tuple[float, ...] = ()
    unlimited: tuple[int, ...] = ()
    delays: list[float | None] | None = None
    within: float | None = None
    lag: float = 0.0

    @classmethod
    def from_request(cls, request: FleetWithRule) -> Self:  # type: ignore[override]
        system, rule = request.system, request.rule
        return super().from_request(
            request,
            thresholds=list(rule.thresholds or [None] * len(system.service_rates)),
            priority=rule.priority,
            patience=system.patience,
            abandonment_cost=system.abandonment_cost,
            fees=system.fees if system.startup_times else (),
            startup_times=system.startup_times,
            unlimited=sorted(system.unlimited),
            delays=rule.delays,
            within=request.within,
            lag=(request.lag or 0.0) if rule.delays else 0.0,
        )

    @property
    def system(self) -> QueueSystem:
        return QueueSystem(**self.model_dump(exclude=_NOT_OF_THE_SYSTEM))

    @property
    def rule(self) -> Rule:
        return with_lag(DispatchRule(self.thresholds, self.delays, self.priority), self.lag)

    def job_id(self) -> str:
        of_format_1 = {*FleetTask.model_fields, "thresholds", "priority"} - {"time_unit"}
        if None in self.thresholds or self.model_dump(exclude_defaults=True).keys() - of_format_1:
            return super().job_id()
        return self._first_format_id(cast(list[int], self.thresholds) + self.priority)

    def is_small(self, memory_limit_mb: int) -> bool:
        size = evaluate_size(self.system, self.rule, memory_limit_mb=memory_limit_mb)
        size.check(memory_limit_mb)
        return size.memory_mb <= SMALL_JOB_MB

    def run(self, context: Context) -> Outcome:
        system = self.system
        performance = evaluate(
            system, self.rule, within=self.within, memory_limit_mb=context.memory_limit_mb
        )
        notices = [*outcome.about_pooling(performance), *outcome.about_startup(system)]
        rule = self.model_dump(include={"thresholds", "priority", "delays", "time_unit"})
        rule["unlimited"] = list(self.unlimited) or None
        answer = {"method": "exact", **rule, **vars(performance), **as_fields(notices)}
        return Outcome(Evaluation.model_validate(answer, from_attributes=True))
