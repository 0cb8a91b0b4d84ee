"""The request and the answer of /optimize."""

from typing import Annotated, ClassVar

from pydantic import BaseModel, ConfigDict, Field, SkipValidation
from pydantic.config import JsonDict

from app.schemas.answers import Figures, SparingAnswer
from app.schemas.fields import NonNegative, NotBoolean, null_means, unless_absent
from app.schemas.fleet import Ordering
from app.schemas.parts import Tier
from app.schemas.problem import Problem
from app.schemas.requests import MAX_BATCH, ORDERING, Batch, ImpatientSystemRequest
from solver.rule import BaselineName

_MAX_BATCH_SERVERS = 100_000
MAX_BATCH_SERVICE_LEVELS = 100

Share = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), NotBoolean]

_EXAMPLE: JsonDict = {
    "arrival_rate": 3,
    "servers": [
        {"name": "owned", "service_time": 1, "operating_cost": 0, "count": 4},
        {"name": "rented", "service_time": 1, "operating_cost": 5, "count": 2},
    ],
    "targets": {"mean_wait": 0.2},
}


class ServiceLevel(BaseModel, extra="forbid"):
    """A promise such as "80% of calls are answered within 20 seconds"."""

    within: NonNegative = Field(description="The longest wait that counts as prompt.")
    share: Share = Field(gt=0, description="The least share of all arrivals, such as 0.8.")


class Targets(BaseModel, extra="forbid"):
    """What the rule must achieve. Each is optional."""

    mean_wait: NonNegative | None = Field(None, description="The longest mean wait.")
    abandonment: Share | None = Field(
        None, description="The largest share of arrivals that may give up, such as 0.02."
    )
    service_level: ServiceLevel | None = Field(
        None, description="The share of arrivals that must start within a given time."
    )


class OptimizeRequest(ImpatientSystemRequest):
    """Any fleet in any order, and what its rule must achieve. With a `patience`, give an
    `abandonment_cost` or a target: otherwise it can be cheapest to serve nobody."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    ordering: Annotated[Ordering, null_means("auto", Ordering)] = Field(
        "auto", description=ORDERING
    )
    targets: Targets | None = Field(None, description="What the rule must achieve.")


class BatchWithTargets(Batch):
    """Several fleets, such as one per quarter hour of a day's forecast."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"systems": [_EXAMPLE, {**_EXAMPLE, "arrival_rate": 4}]}]}
    )

    max_servers: ClassVar[int] = _MAX_BATCH_SERVERS

    systems: list[SkipValidation[OptimizeRequest]] = Field(  # type: ignore[assignment]
        max_length=MAX_BATCH,
        description=f"Up to {MAX_BATCH:,} fleets, with {_MAX_BATCH_SERVERS:,} servers and "
        f"{MAX_BATCH_SERVICE_LEVELS} service levels in all. One that is invalid fails alone.",
    )


class TargetFigures(Figures):
    """What following a rule gives in the long run, in the request's units."""

    service_level: float | None = unless_absent(
        "When it is a target, the share of arrivals that start in time. This figure alone is "
        "simulated."
    )


class WaitCap(BaseModel, from_attributes=True):
    """A rule that follows thresholds, and also sends any job that has waited for its delay to the
    first idle server. Its figures are simulated."""

    thresholds: list[int | None] = Field(description="One per server, in request order.")
    priority: list[int] = Field(description="Server indices, from 0, in the order to try them.")
    delays: list[float | None] = Field(
        description="The cap on the wait for each server, or null for none."
    )
    average_cost: float = Field(description="Its cost per unit of time.")
    service_level: float = Field(description="The share of arrivals that start in time.")


class Optimized(SparingAnswer):
    """The best rule found whose thresholds never fall along its order, and its exact figures."""

    delays: list[float | None] = Field(
        description="The same rule by time: use the first idle server once the oldest job has "
        "waited this long. One per server, in request order. Null means never."
    )
    tiers: list[Tier] = Field(description="Both rules again, by runs of servers treated alike.")
    performance: TargetFigures = Field(description="The figures for these thresholds.")
    baseline: TargetFigures = Field(description="The figures for `baseline_rule`.")
    baseline_rule: BaselineName = Field(
        description="The cheaper of two rules that never wait: take the fastest idle server, or "
        "the idle server that is cheapest per job."
    )
    saving: float = Field(description="The baseline's cost less this rule's.")
    relative_saving: float = Field(description="The saving as a share of the baseline's cost.")
    targets_met: bool = Field(
        description="False when no rule found meets the targets. This one then comes nearest."
    )
    wait_cap: WaitCap | None = unless_absent(
        "A cheaper way to meet the service level, for a dispatcher that can follow thresholds and "
        "delays together."
    )


class OptimizedBatch(BaseModel):
    """The optimiser's answers to a batch."""

    results: list[Optimized | Problem] = Field(description="An answer or a problem for each fleet.")
