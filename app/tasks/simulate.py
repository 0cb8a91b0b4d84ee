"""What does a rule give on other traffic than the model's, or on the user's own jobs?"""

import io
from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel

from app.present import warnings
from app.present.warnings import Notice, as_fields
from app.schemas.jobs import Progress
from app.schemas.simulated import Simulated
from app.schemas.simulation import Experiment
from app.tasks.task import Context, Outcome, Task
from solver import DispatchRule, Fleet, QueueSystem, TooLargeError
from solver.simulation import Shifts, Simulation, Trace, Traffic, simulate

_SMALL_RUN = 2_000_000  # jobs, or a few tenths of a second
_SMALL_TRACE = 4 * 2**20  # bytes
_MEMORY_PER_TRACE_BYTE = 12


class StoredFleet(BaseModel, frozen=True, extra="forbid"):
    """The arguments of a `Fleet`. Their order and defaults are part of every job's id."""

    service_rates: tuple[float, ...]
    holding_cost: float = 1.0
    operating_costs: tuple[float, ...]
    patience: float | None = None
    abandonment_cost: float = 0.0
    fees: tuple[float, ...] = ()
    startup_times: tuple[float, ...] = ()
    unlimited: tuple[int, ...] = ()


class Simulate(Task):
    """Follow a rule, and a baseline that never waits, on the same generated jobs or on a trace.
    It gives percentiles, the service level and 95% intervals. Equal requests give equal results,
    and share one job."""

    kind = "simulate"
    summary = "Simulate a rule"
    noun = "simulation"
    request_model = Experiment
    result_model = Simulated
    advice = "Simulate fewer jobs, or use a rule that keeps up with the arrivals."
    too_large_field = "trace"

    arrival_rate: float | None
    fleet: StoredFleet
    rule: DispatchRule
    within: float | None
    traffic: Traffic | None  # or else the payload is a trace
    lag: float = 0.0
    time_unit: Literal["s"] | None = None

    @classmethod
    def from_request(cls, request: Experiment) -> Self:
        system, jobs = request.system, request.jobs
        return cls(
            arrival_rate=request.arrival_rate,
            fleet=StoredFleet.model_validate(
                vars(system) | {"unlimited": sorted(system.unlimited)}, extra="ignore"
            ),
            rule=request.rule,
            within=request.within,
            lag=request.lag or 0.0,
            time_unit=request.time_unit,
            traffic=jobs if isinstance(jobs, Traffic) else None,
            payload=_pack(jobs) if isinstance(jobs, Trace) else b"",
        )

    def is_small(self, memory_limit_mb: int) -> bool:
        if self.traffic:
            return self.traffic.jobs + (self.traffic.warm_up or 0) <= _SMALL_RUN
        if (needed := _MEMORY_PER_TRACE_BYTE * len(self.payload) // 2**20) > memory_limit_mb:
            raise TooLargeError(
                f"This trace needs about {needed:,} MB, and the limit is {memory_limit_mb:,} MB."
            )
        return len(self.payload) <= _SMALL_TRACE

    def run(self, context: Context) -> Outcome:
        def report(done: float) -> None:
            context.report(Progress(done=done))

        report(0)
        fleet, rate = dict(self.fleet), self.arrival_rate
        simulation = simulate(
            Fleet(**fleet) if rate is None else QueueSystem(rate, **fleet),
            self.rule,
            self.traffic or _unpack(self.payload),
            within=self.within,
            lag=self.lag,
            on_progress=report,
        )
        figures: dict[str, Any] = vars(simulation.performance) | vars(simulation)
        figures["intervals"] = simulation.performance.intervals | simulation.intervals
        figures["unlimited"] = list(self.fleet.unlimited) or None
        figures |= as_fields(_warnings(simulation, is_generated=rate is not None))
        figures |= vars(self.rule) | {"method": "simulated", "time_unit": self.time_unit}
        return Outcome(Simulated.model_validate(figures))


def _warnings(simulation: Simulation, *, is_generated: bool) -> Iterator[Notice]:
    if stranded := simulation.performance.jobs_never_started:
        yield warnings.jobs_never_started(stranded, simulation.jobs)
    if is_generated and not simulation.settled:
        yield warnings.RUN_TOO_SHORT


def _pack(trace: Trace) -> bytes:
    shifts = trace.shifts or Shifts([], [], [])
    columns = [trace.arrival, trace.work, *([] if trace.patience is None else [trace.patience])]
    packed = io.BytesIO()
    np.save(packed, columns)
    np.save(packed, np.array([shifts.server, shifts.start, shifts.end], float))
    return packed.getvalue()


def _unpack(payload: bytes) -> Trace:
    packed = io.BytesIO(payload)
    arrival, work, *patience = np.load(packed)
    return Trace(arrival, work, patience[0] if patience else None, Shifts(*np.load(packed)))
