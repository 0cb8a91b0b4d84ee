"""The one door to every kind of plan, which decides the kind."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from solver.errors import InvalidInputError
from solver.fleet import Fleet
from solver.plans import autoscaler, replay, schedule, steady
from solver.plans.problem import Problem
from solver.plans.progress import OnProgress
from solver.plans.question import Autoscaler, Count, ForecastError, Period, Question, Shift
from solver.plans.result import Plan, PlanKind
from solver.simulation import Trace
from solver.targets import NO_TARGETS, Targets

Demand = float | Sequence[Period] | Trace
Source = Literal["rate", "forecast", "log"]

_KINDS = {"steady": steady, "replay": replay, "schedule": schedule, "autoscaler": autoscaler}
_NEEDS_A_FORECAST = (
    "This needs a forecast. A log or a steady rate has one set of counts, and no periods."
)
_NEEDS_A_SCHEDULE = (
    "This needs a service level that applies to the forecast as a whole, as it does with shifts or "
    "a forecast error."
)
_NEEDS_A_LOG = (
    "An autoscaler is planned from a log of jobs. What spares and a timeout save depends on the "
    "bursts and the gaps between them, which a rate or a forecast does not show."
)


def plan(
    fleet: Fleet,
    demand: float | Sequence[Period] | Trace,
    counts: Sequence[int | Count | None],
    *,
    fixed_costs: Sequence[float] = (),
    max_rostered: Sequence[int | None] = (),
    targets: Targets | None = None,
    shrinkage: float = 0.0,
    max_occupancy: float | None = None,
    same_counts: bool = False,
    lag: float = 0.0,
    autoscaler: Autoscaler | None = None,
    shifts: Sequence[Shift] = (),
    forecast_error: ForecastError | None = None,
    always_open: bool = False,
    period_floor: float | None = None,
    with_alternatives: bool = False,
    on_progress: OnProgress | None = None,
) -> Plan:
    """The cheapest counts and delays found that meet the targets.

    With a target and no price at all, the cheapest is the one with the fewest servers rostered.

    Args:
        fleet: One server of each kind.
        demand: An arrival rate, a forecast, or a log's jobs. Those are replayed, on one set of
            counts.
        counts: For each kind: a number, a `Count` to be chosen, or None for an unlimited pool.
        fixed_costs: For each kind, the cost of one server per unit of time, busy or not.
        max_rostered: For each kind that is chosen, the most that can be paid at once, or None.
        targets: What each period must achieve.
        shrinkage: The share of paid time that is lost. A chosen count is paid for as if it were
            count / (1 - shrinkage), rounded up.
        max_occupancy: The most that the limited servers may be busy, as a share of those that
            wait behind no delay.
        same_counts: Choose one set of counts for all the periods.
        lag: How much later than a delay above 0 your system acts.
        autoscaler: Runs the fleet's one unlimited pool. The demand must be a log's jobs.
        shifts: Those that the chosen kinds may work. A day is 86,400 units of time.
        forecast_error: How far real days stray from the forecast. With this or with shifts, the
            targets apply to the forecast as a whole, in simulation.
        always_open: No gap or lull in the forecast is a closing.
        period_floor: The least service level of any period of a schedule. By default it is half
            of the target's share, and 0 lifts it.
        with_alternatives: Where there is one set of counts, also price some others, for a plot.
        on_progress: Is told the share done, first as 0 when the arguments have been checked. It can
            stop the work by raising.

    >>> from solver import ServiceLevel
    >>> agents = Fleet([1 / 240], holding_cost=0)
    >>> aim = Targets(service_level=ServiceLevel(20, 0.8))
    >>> found = plan(agents, 100 / 1800, [Count()], fixed_costs=[1], targets=aim, shrinkage=0.3)
    >>> found.periods[0].counts, found.periods[0].rostered
    ([17], [25])
    """
    question = Question(
        fleet,
        counts,
        fixed_costs,
        max_rostered,
        targets or NO_TARGETS,
        shrinkage,
        max_occupancy,
        same_counts,
        lag,
        autoscaler,
        shifts,
        forecast_error,
        always_open,
        period_floor,
        with_alternatives,
    )
    return answer(question, demand, on_progress or (lambda _: None))


def check(question: Question, source: Source, demand: Demand | None = None) -> PlanKind:
    """The kind of plan. Raises `InvalidInputError` if there can be none."""
    problem = Problem(question)
    for name in ("shifts", "forecast_error", "always_open"):
        if getattr(question, name) and source != "forecast":
            raise InvalidInputError(_NEEDS_A_FORECAST, name)
    if question.period_floor and not question.floor:
        raise InvalidInputError(_NEEDS_A_SCHEDULE, "period_floor")
    if question.autoscaler and source != "log":
        raise InvalidInputError(_NEEDS_A_LOG, "demand")
    kind: PlanKind = "schedule" if question.is_scheduled else "steady"
    if source == "log":
        kind = "autoscaler" if question.autoscaler else "replay"
    _KINDS[kind].check(problem, demand)
    return kind


def answer(question: Question, demand: Demand, report: OnProgress) -> Plan:
    """As `plan` does."""
    source: Source = "forecast" if isinstance(demand, Sequence) else "rate"
    kind = check(question, "log" if isinstance(demand, Trace) else source, demand)
    report(0)
    found: Plan = _KINDS[kind].plan(Problem(question), demand, report)
    report(1)
    return replace(found, kind=kind)
