"""The request of /simulate."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from app.schemas.fields import NonNegative, NotBoolean, ServerIndex, null_means
from app.schemas.fleet import Ordering, Quantities
from app.schemas.requests import EXAMPLE_WITH_RULE, ORDERING, RuleRequest
from app.schemas.units import Duration, Rate
from solver import Fleet, InvalidInputError, QueueSystem, simulation
from solver.fleet import check_range
from solver.ordering import check_ordering
from solver.rule import in_use, with_lag
from solver.simulation import DEFAULT_JOBS, MAX_BURST, MAX_CV, MAX_JOBS, MAX_PROFILE

MAX_TRACE = 2_000_000
MAX_SHIFTS = 100_000

Jobs = Annotated[int, Field(ge=1, le=MAX_JOBS), NotBoolean]
WarmUp = Annotated[int, Field(ge=0, le=MAX_JOBS), NotBoolean]
Seed = Annotated[int, Field(ge=0, lt=2**64), NotBoolean]
Variation = Annotated[float, Field(ge=0, le=MAX_CV), NotBoolean]
BurstSize = Annotated[float, Field(ge=1, le=MAX_BURST), NotBoolean]
Distribution = Literal["gamma", "lognormal"]
Time = Annotated[float, Field(allow_inf_nan=False), NotBoolean]


def _refuse_booleans(column: object) -> object:
    """`NotBoolean` for a whole column, since a call for each of millions of entries is slow."""
    if isinstance(column, list) and bool in (types := list(map(type, column))):
        raise ValueError(f"Entry {types.index(bool)} is true or false. Give a number.")
    return column


_COLUMN = Field(max_length=MAX_TRACE, fail_fast=True), BeforeValidator(_refuse_booleans)
Column = Annotated[list[float], *_COLUMN]
ColumnWithGaps = Annotated[list[float | None], *_COLUMN]


class Traffic(BaseModel, extra="forbid"):
    """How to draw the jobs. By default, arrivals are Poisson and service times exponential."""

    jobs: Annotated[Jobs, null_means(DEFAULT_JOBS, Jobs)] = Field(
        DEFAULT_JOBS, description="How many to count, after the warm-up."
    )
    seed: Annotated[Seed, null_means(0, Seed)] = Field(
        0, description="The same seed gives the same jobs, whatever the rule."
    )
    service_cv: Annotated[Variation, null_means(1.0, Variation)] = Field(
        1.0, description="A service time's standard deviation over its mean. At 0 it is fixed."
    )
    service_distribution: Annotated[Distribution, null_means("gamma", Distribution)] = Field(
        "gamma", description="The shape of service times. Gamma is exponential at a cv of 1."
    )
    burst_size: Annotated[BurstSize, null_means(1.0, BurstSize)] = Field(
        1.0, description="The mean number of jobs that arrive together. Sizes are geometric."
    )
    profile: Annotated[list[NonNegative], Field(max_length=MAX_PROFILE, fail_fast=True)] | None = (
        Field(
            None,
            description="Relative arrival rates, such as one per hour of the day, followed over "
            "and over. They are scaled so that their mean is `arrival_rate`.",
        )
    )
    step: Duration | None = Field(None, description="How long each rate of `profile` lasts.")
    warm_up: WarmUp | None = Field(
        None,
        description="Jobs to run first and leave out. By default a tenth of `jobs`, or more for a "
        "fleet that is slow to fill.",
    )


class Shift(BaseModel, extra="forbid"):
    """A time on duty. A server whose shift ends finishes the job that it has."""

    server: ServerIndex = Field(description="Its index, from 0, counts expanded.")
    start: Time = Field(description="On the clock of the arrivals.")
    end: Time | None = Field(None, description="By default, it stays on duty.")


class Trace(BaseModel, extra="forbid"):
    """Jobs given one by one, in any order. The system starts empty, and every job is counted. In a
    request with units, its times are plain numbers of seconds."""

    arrival: Column = Field(description="When each job arrives, on any clock.")
    work: Column = Field(description="Each job takes its work divided by its server's rate.")
    patience: ColumnWithGaps | None = Field(
        None, description="How long each job will wait. Null means for ever."
    )
    shifts: Annotated[list[Shift], Field(max_length=MAX_SHIFTS, fail_fast=True)] | None = Field(
        None, description="When servers are on duty. One that has no shift always is."
    )


class Experiment(RuleRequest):
    """A fleet, a rule with `thresholds` or `delays` or both, and either `traffic` or a `trace`."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{**EXAMPLE_WITH_RULE, "within": 0.1, "traffic": {"service_cv": 2}}]
        }
    )
    max_bytes = 64 * 2**20
    max_values = 3 * MAX_TRACE + 10 * MAX_SHIFTS

    arrival_rate: Rate | None = Field(
        None, description="Jobs arriving per unit of time. Required, unless there is a `trace`."
    )
    ordering: Annotated[Ordering, null_means("auto", Ordering)] = Field(
        "auto", description=ORDERING
    )
    traffic: Traffic | None = Field(None, description="Generated jobs. This is the default.")
    trace: Trace | None = Field(None, description="Your own jobs, in place of `traffic`.")

    @property
    def system(self) -> Fleet:
        """The fleet with its counts expanded. Unless there is a trace, it is a `QueueSystem`."""
        system: Fleet = vars(self)["_system"]
        return system

    @property
    def jobs(self) -> simulation.Traffic | simulation.Trace:
        jobs: simulation.Traffic | simulation.Trace = vars(self)["_jobs"]
        return jobs

    def quantities(self) -> Quantities:
        yield from super().quantities()
        yield "arrival_rate", self.arrival_rate
        yield "traffic.step", self.traffic.step if self.traffic else None

    @model_validator(mode="after")
    def _validate(self) -> Self:
        fleet = self.expand()
        fleet.update(patience=self.patience, abandonment_cost=self.abandonment_cost)
        try:
            system, jobs = self._traced(fleet, self.trace) if self.trace else self._generated(fleet)
            vars(self).update(_system=system, _jobs=jobs)
            if self.ordering == "strict" and self.priority is None:
                check_ordering(system)
            in_use(system, with_lag(self.rule, self.lag or 0.0))
            check_range(self.within or 0, 0, "within")
        except InvalidInputError as error:
            raise self.in_request_terms(error) from None
        return self

    def _generated(self, fleet: dict[str, Any]) -> tuple[Fleet, simulation.Traffic]:
        if self.arrival_rate is None:
            message = "This field is required, unless you give a trace."
            raise InvalidInputError(message, "arrival_rate")
        system = QueueSystem(self.arrival_rate, **fleet)
        with _inside("traffic"):
            return system, simulation.Traffic(**dict(self.traffic or Traffic()))

    def _traced(self, fleet: dict[str, Any], trace: Trace) -> tuple[Fleet, simulation.Trace]:
        for field in ("arrival_rate", "traffic"):
            if getattr(self, field) is not None:
                raise InvalidInputError("A trace has its own arrivals. Leave this out.", field)
        system = Fleet(**fleet)
        with _inside("trace"):
            return system, _to_arrays(trace, len(system.service_rates))


@contextmanager
def _inside(part: str) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        field, index = error.field, error.index
        if field.startswith("shifts."):  # The solver has columns, and a request has rows.
            field, index = field.replace(".", f"[{index}]."), None
        raise InvalidInputError(str(error), f"{part}.{field}", index) from None


def _to_arrays(trace: Trace, servers: int) -> simulation.Trace:
    patience = None
    if trace.patience is not None:
        patience = [math.inf if time is None else time for time in trace.patience]
    rows = [(s.server, s.start, math.inf if s.end is None else s.end) for s in trace.shifts or []]
    shifts = simulation.Shifts(*np.reshape(rows, (-1, 3)).T)
    shifts.checked(servers)
    return simulation.Trace(trace.arrival, trace.work, patience, shifts)
