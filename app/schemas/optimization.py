"""The request and the answer of /optimize."""

from typing import Annotated, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation
from pydantic.config import JsonDict

from app.schemas.answers import Figures, SparingAnswer
from app.schemas.fields import null_means, unless_absent
from app.schemas.fleet import Ordering, Quantities
from app.schemas.parts import Percentiles, Range, Tier
from app.schemas.problem import Problem
from app.schemas.requests import MAX_BATCH, ORDERING, Batch, FleetWithPatience
from app.schemas.targets import Targets
from solver.rule import BaselineName
from solver.search import RuleKind

MAX_BATCH_SERVICE_LEVELS = 100

_EXAMPLE: JsonDict = {
    "arrival_rate": 3,
    "servers": [
        {"name": "owned", "service_time": 1, "operating_cost": 0, "count": 4},
        {"name": "rented", "service_time": 1, "operating_cost": 5, "count": 2},
    ],
    "targets": {"mean_wait": 0.2},
}


class FleetWithTargets(FleetWithPatience):
    """Any fleet in any order, and what its rule must achieve. With a `patience`, give an
    `abandonment_cost` or a target: otherwise it can be cheapest to serve nobody."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    ordering: Annotated[Ordering, null_means("auto", Ordering)] = Field(
        "auto", description=ORDERING
    )
    targets: Targets | None = Field(None, description="What the rule must achieve.")
    rule: Annotated[RuleKind, null_means("both", RuleKind)] = Field(
        "both",
        description="`delays` searches no thresholds, which makes a service level far quicker. "
        "They are then all null, and `performance` is that of the delays.",
    )

    def quantities(self) -> Quantities:
        yield from super().quantities()
        yield from self.targets.quantities() if self.targets else ()


class ReportRequest(FleetWithTargets):
    """A request for /optimize, and what its report is to show."""

    rule: Literal["both"] = Field("both", description="A report always has both rules.")
    per: Literal["s", "min", "h"] = Field(
        "h", description="The unit of time in which to repeat the request's rates and prices."
    )
    compare: bool = Field(
        False,
        description="Add the thresholds of the formula and the network, and those of /solve if it "
        "has solved this fleet.",
    )
    example: bool = Field(False, description="Mark the report as that of a made-up example.")

    @property
    def shows_money(self) -> bool:
        """Without any price, a cost only counts time."""
        return self.is_priced or bool(self.holding_cost)


class BatchWithTargets(Batch):
    """Several fleets, such as one per quarter hour of a day's forecast."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"systems": [_EXAMPLE, {**_EXAMPLE, "arrival_rate": 4}]}]}
    )

    max_servers: ClassVar[int] = 100_000

    systems: list[SkipValidation[FleetWithTargets]] = Field(  # type: ignore[assignment]
        max_length=MAX_BATCH,
        description=f"Up to {MAX_BATCH:,} fleets, with {max_servers:,} servers and "
        f"{MAX_BATCH_SERVICE_LEVELS} service levels for thresholds in all. One that is "
        "invalid fails alone.",
    )


class TargetFigures(Figures):
    """What following a rule gives in the long run, in the request's units."""

    service_level: float | None = unless_absent(
        "When it is a target, the share of arrivals that start in time. It is exact, except for "
        "thresholds above 1, where it is simulated."
    )
    service_level_interval: Range | None = unless_absent(
        "The 95% interval of a simulated service level. If it is over four points wide, "
        "`service_level` is only a lower bound, and a warning says so."
    )
    wait_percentiles: Percentiles | None = unless_absent(
        "With a service level, for delays and for the baseline."
    )


class WaitCap(BaseModel, from_attributes=True):
    """The rule of `delays` again, for a dispatcher that follows thresholds and delays together."""

    thresholds: list[int | None] = Field(description="1 where the delay is 0, and otherwise null.")
    priority: list[int] = Field(description="Server indices, from 0, in the order to try them.")
    delays: list[float | None] = Field(description="As in the answer.")
    average_cost: float = Field(description="Its cost per unit of time.")
    service_level: float = Field(description="The share of arrivals that start in time.")


class Optimized(SparingAnswer):
    """Two alternative rules in one order: by queue length, and by time waited. Follow either. Each
    is the cheapest found of its kind that meets the targets, and has its own figures."""

    delays: list[float | None] = Field(
        description="The rule by time waited: use the first idle server once the oldest job has "
        "waited this long. One per server, in request order. Null means never. Round them down."
    )
    tiers: list[Tier] = Field(description="Both rules again, by runs of servers treated alike.")
    performance: TargetFigures = Field(description="The figures for the thresholds.")
    delay_performance: TargetFigures = Field(description="The figures for the delays.")
    baseline: TargetFigures = Field(description="The figures for `baseline_rule`.")
    baseline_rule: BaselineName = Field(
        description="The cheaper of two rules that never wait: take the fastest idle server, or "
        "the idle server that is cheapest per job."
    )
    saving: float = Field(description="The baseline's cost less that of the thresholds.")
    relative_saving: float = Field(description="The saving as a share of the baseline's cost.")
    targets_met: bool = Field(
        description="False when no thresholds found meet the targets. These then come nearest."
    )
    delay_targets_met: bool = Field(description="The same for the delays.")
    wait_cap: WaitCap | None = unless_absent(
        "Present when the delays meet a service level more cheaply than the thresholds."
    )


class OptimizedBatch(BaseModel):
    """The optimiser's answers to a batch."""

    results: list[Optimized | Problem] = Field(description="An answer or a problem for each fleet.")
