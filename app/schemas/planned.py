"""The answer of /plan."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from app.schemas.autoscaler import AutoscalerSettings
from app.schemas.fields import unless_absent
from app.schemas.parts import Percentiles, Range, Warned
from app.schemas.shifts import Assignment, GivenUp, WorkShift
from app.schemas.targets import Targets
from solver.plans import PlanKind, Source

MAX_DETAILED_PERIODS = 2000  # A month of half-hours is in full, and a year takes about 12 MB.


class PeriodFigures(BaseModel):
    """What a period's plan gives: exact for a steady queue, and otherwise as simulated."""

    average_cost: float = Field(description="Per unit of time, without the fixed costs.")
    mean_queue_length: float = Field(description="The mean number of jobs waiting.")
    mean_wait: float = Field(description="Time from a job's arrival until it starts or gives up.")
    mean_time_in_system: float = Field(description="The wait and the service together.")
    share_waiting: float = Field(description="The share of arrivals that do not start at once.")
    abandonment: float = Field(description="The share of arrivals that give up.")
    utilization: list[float] = Field(
        description="For each kind, the share of time busy. For a pool, the mean number busy."
    )
    service_level: float | None = unless_absent(
        "When it is a target, the share of arrivals that start in time."
    )
    wait_percentiles: Percentiles | None = unless_absent(
        f"Of the wait, in a plan of up to {MAX_DETAILED_PERIODS:,} periods."
    )


class Costs(BaseModel):
    """The parts of `total_cost`, per unit of time. The first two are money."""

    fixed: float = Field(description="Wages, and all else that is paid busy or not.")
    operating: float = Field(description="What is paid for work done, fees included.")
    waiting: float = Field(
        description="The holding cost of waiting jobs, and of busy servers that have no price."
    )
    abandonment: float = Field(description="The cost of the jobs that give up.")

    @property
    def money(self) -> float:
        """The bill."""
        return self.fixed + self.operating


class PlannedPeriod(BaseModel):
    """The counts and the rule for one period. Each list follows the request's `servers`."""

    name: str | None = Field(description="As in the request or the forecast.")
    jobs: float | None = unless_absent("How many arrive, in a forecast's period or a log.")
    length: float | None = unless_absent("How long that lasts.")
    offered_load: float = Field(
        description="The servers of the first kind that its jobs would keep busy."
    )
    counts: list[int | Literal["unlimited"]] = Field(description="How many are to be at work.")
    rostered: list[int | Literal["unlimited"]] = Field(
        description="How many are paid for: a chosen count over 1 - `shrinkage`, rounded up. With "
        "shifts, those on a break are left out."
    )
    priority: list[int] = Field(description="The kinds' indices, in the order to try them.")
    delays: list[float | None] = Field(
        description="Use a kind once the oldest job has waited this long. Null means never. Round "
        "them down."
    )
    performance: PeriodFigures | None = Field(
        description="Null if no job arrives, if the queue would grow without end, or in the "
        f"baseline of more than {MAX_DETAILED_PERIODS:,} periods."
    )
    total_cost: float = Field(description="Per unit of time, fixed costs included.")
    costs: Costs | None = unless_absent(f"In a plan of up to {MAX_DETAILED_PERIODS:,} periods.")
    targets_met: bool = Field(
        description="False if no allowed counts keep up and meet the targets, so that these come "
        "nearest. In a schedule, false where something is `given_up`."
    )
    at_bound: list[int] | None = unless_absent(
        "If the targets are not met, the kinds of which to allow more, best value first."
    )
    autoscaler: AutoscalerSettings | None = unless_absent("Its settings, if one was asked for.")
    erlang_counts: list[int | Literal["unlimited"]] | None = unless_absent(
        "The counts that it would need alone. Present if earlier periods' backlog raised them."
    )


class WholeDay(BaseModel):
    """The periods simulated one after another, so that each inherits the jobs of the last."""

    first_period: int = Field(description="The index of the first period that was simulated.")
    periods: int = Field(description="How many were. A huge forecast has only its busiest run.")
    service_level: float | None = Field(description="Null unless it is a target.")
    mean_wait: float = Field(description="Over all arrivals.")
    abandonment: float = Field(description="The share of arrivals that give up.")
    falls_short: bool = Field(description="Whether a target is missed by more than chance.")
    service_levels: list[float | None] | None = unless_absent(
        "For each period, of the jobs that arrive in it. Null where none were simulated."
    )
    low_day: float | None = unless_absent(
        "With shifts or a forecast error, the service level that one day in ten falls below."
    )
    overtime: float | None = unless_absent(
        "The share of jobs that still wait a period after closing, if that is over 2%."
    )


class Outlook(BaseModel):
    """What the plan would give on other demand."""

    service_level: float | None = Field(description="Null unless it is a target.")
    mean_wait: float | None = Field(description="Null if the queue would grow without end.")
    abandonment: float = Field(description="The share of arrivals that give up.")


class HeldOut(Outlook):
    """What settings chosen on each half of a log gave on the other half."""

    bill: float = Field(description="The fixed and operating costs, per unit of time.")
    targets_met: bool = Field(description="Whether these figures meet the targets.")


class PoolUse(BaseModel):
    """What an unlimited pool does in a plan."""

    server: int = Field(description="Its index in `servers`.")
    jobs: float = Field(description="How many it serves, per unit of time.")
    share: float = Field(description="Their share of all arrivals.")
    bill: float = Field(description="What it is paid, per unit of time.")


class WholePlan(BaseModel):
    """A plan for each period, and what they cost together."""

    periods: list[PlannedPeriod] = Field(description="One for a rate or a log.")
    total_cost: float = Field(description="The mean over the periods, per unit of time.")
    forecast_cost: float | None = unless_absent("The cost from a forecast's start to its end.")
    costs: Costs | None = unless_absent("The parts of `total_cost`.")
    paid_time: list[float] | None = unless_absent(
        "For each kind, its rostered servers' time over a forecast. It is 0 for a kind that is "
        "paid only for its jobs."
    )
    targets_met: bool = Field(
        description="Whether every period meets the targets. With a log, shifts or a forecast "
        "error, it says whether the plan as a whole meets them and keeps every bound."
    )
    schedule: list[Assignment] | None = unless_absent("With shifts: how many start each, and when.")
    given_up: list[GivenUp] | None = unless_absent("What a schedule does not keep, and where.")
    pools: list[PoolUse] | None = unless_absent("One for each unlimited pool.")
    whole_day: WholeDay | None = unless_absent("For a forecast with jobs in several periods.")


class Alternative(BaseModel):
    """Another count of one kind that meets the targets, with the best delays for it."""

    kind: int = Field(description="Its index in `servers`.")
    count: int = Field(description="How many are at work.")
    total_cost: float = Field(description="Per unit of time. For a long log it is an estimate.")


def _kind_of(fields: dict[str, Any]) -> PlanKind:
    """For a result that was stored without one."""
    if fields["demand"] == "log":
        return "autoscaler" if fields["periods"][0].autoscaler else "replay"
    return "schedule" if fields["baseline"].whole_day else "steady"


class Planned(WholePlan, Warned):
    """How many of each kind of server, and when to overflow to each."""

    demand: Source = Field(description="What the plan was made from.")
    baseline: WholePlan = Field(
        description="The cheapest plan with every delay 0 or null, with counts of its own. With "
        "shifts or a forecast error, each period's own counts, covered by the cheapest shifts."
    )
    relative_saving: float | None = Field(
        description="The share of the baseline's cost that the plan saves. For a log it is scored "
        "on stretches that were not used to choose. Null if either plan misses its targets, or if "
        "the log is too short."
    )
    relative_saving_interval: Range | None = unless_absent("For a log's saving.")
    with_more_jobs: Outlook | None = unless_absent("The figures if 10% more jobs come.")
    current: WholePlan | None = unless_absent(
        "The figures of what you have today: an autoscaler's `current` settings, or the `staffed` "
        "roster together with any pool and any kind whose count is fixed."
    )
    alternatives: list[Alternative] = Field(description="For a plan with one set of counts.")
    shifts: list[WorkShift] | None = unless_absent("As in the request.")
    held_out: HeldOut | None = unless_absent("With an autoscaler, if anything is chosen.")
    frontier: list[PlannedPeriod] | None = unless_absent(
        "With an autoscaler: the lowest bills found for service levels from 50% to 99%, or with no "
        "such target, for those shares of jobs that start at once."
    )
    targets: Targets | None = unless_absent("As in the request.")
    asked: list[str] | None = unless_absent("The request, in words.")
    reading: list[str] | None = unless_absent("How the log or the forecast's file was read.")
    names: list[str] | None = unless_absent(
        "One per kind, when the request names any. A job has them only in a POST's reply."
    )
    time_unit: Literal["s"] | None = unless_absent(
        "For a request with units or a file: times are in seconds, and costs per second."
    )
    kind: PlanKind = Field(
        default_factory=_kind_of,
        title="Method",  # A generator would otherwise name its type as it does a PlannedKind.
        description="Which method made it: `steady` for a rate or a forecast's periods one by one, "
        "`replay` for a log, `schedule` with shifts or a forecast error, or `autoscaler`.",
    )
