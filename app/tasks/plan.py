"""How many of each kind of server, and when to overflow to each?"""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Literal, NamedTuple, Self

import solver
from app import outcome
from app.files import LogError, ReadOptions, parse_flags
from app.files.flags import FORECAST_FLAGS, READING_FLAGS
from app.files.options import ForecastOptions
from app.present import plan_asked, plan_warnings
from app.present.warnings import Notice
from app.schemas.fleet import UNLIMITED
from app.schemas.jobs import Progress
from app.schemas.plan_request import Bounds, PlanRequest
from app.schemas.planned import Planned
from app.schemas.problem import ProblemError
from app.schemas.shifts import ForecastError, WorkShift
from app.tasks import plan_autoscaler, plan_demand, plan_remarks, plan_shifts
from app.tasks.log_size import checked_size
from app.tasks.plan_answer import lay_out
from app.tasks.plan_checks import gravest_first
from app.tasks.plan_demand import Demand
from app.tasks.task import Context, Outcome, Task
from solver import Count, Fleet, InvalidInputError, Period, SolverError, Targets, Trace

_SMALL_BYTES = 2**12  # a day of half-hours, which takes under a second with three kinds
_SMALL_KINDS = 3
# The solver's names for what a request says of each kind.
_KIND_FIELDS = {
    "counts": "count",
    "fixed_costs": "fixed_cost",
    "service_rates": "service_time",
    "max_rostered": "max_rostered",
    "operating_costs": "operating_cost",
}


class Upload(NamedTuple):
    """A file that holds the demand, and the flags that say how to read it."""

    holds: Literal["log", "forecast"]
    content: bytes
    flags: Iterable[tuple[str, str]] = ()


class Plan(Task):
    """The cheapest counts and delays found that meet the targets, for a rate, for each period of a
    forecast, or for the jobs of a log. To send a file, post a form with the parts `request` and
    `log` or `forecast`, and any options for reading it in the query string."""

    kind = "plan"
    summary = "Plan how many servers, and when to overflow"
    noun = "plan"
    request_model = PlanRequest
    result_model = Planned
    advice = "Plan for fewer kinds of server, or for a shorter stretch."
    too_large_field = "body"

    # The arguments of a `Fleet`. A rate of None is left to the demand.
    service_rates: tuple[float | None, ...]
    holding_cost: float
    operating_costs: tuple[float, ...]
    patience: float | None
    abandonment_cost: float
    fees: tuple[float, ...]
    startup_times: tuple[float, ...]

    counts: tuple[int | Bounds | None, ...]
    fixed_costs: tuple[float, ...]
    targets: Targets | None
    shrinkage: float
    max_occupancy: float | None
    same_counts: bool
    lag: float
    time_unit: Literal["s"] | None
    is_holding_cost_assumed: bool
    max_rostered: tuple[int | None, ...] = ()
    shifts: tuple[WorkShift, ...] = ()
    forecast_error: ForecastError | None = None
    autoscaler: solver.Autoscaler | None = None

    # With none of these, the payload is the request's periods.
    arrival_rate: float | None
    log: ReadOptions | None = None
    forecast: ForecastOptions | None = None

    @classmethod
    def from_request(cls, request: PlanRequest, upload: Upload | None = None) -> Self:
        """Raises `ProblemError` for what can be refused without reading the file."""
        _check_demand(request, upload)
        fleet, untimed = request.fleet, request.untimed
        most_paid = tuple(server["max_rostered"] for server in request.servers)
        task = cls(
            service_rates=tuple(
                None if kind in untimed else rate for kind, rate in enumerate(fleet.service_rates)
            ),
            holding_cost=fleet.holding_cost,
            operating_costs=_operating_costs(request),
            patience=fleet.patience,
            abandonment_cost=fleet.abandonment_cost,
            fees=tuple(fleet.fees),
            startup_times=tuple(fleet.startup_times),
            counts=tuple(None if s["count"] == UNLIMITED else s["count"] for s in request.servers),
            fixed_costs=tuple(server["fixed_cost"] or 0.0 for server in request.servers),
            max_rostered=most_paid if set(most_paid) != {None} else (),
            targets=request.targets.for_solver() if request.targets else None,
            shrinkage=request.shrinkage,
            max_occupancy=request.max_occupancy,
            same_counts=request.same_counts,
            shifts=tuple(request.shifts or ()),
            forecast_error=request.forecast_error,
            autoscaler=plan_autoscaler.of_request(request),
            lag=request.lag or 0.0,
            time_unit="s" if upload else request.time_unit,
            is_holding_cost_assumed=request.holding_cost is None
            and request.is_priced
            and request.waiting_is_charged,
            arrival_rate=request.arrival_rate,
            payload=upload.content if upload else plan_demand.pack(request.periods or []),
        )
        if upload:
            task = task.model_copy(update={upload.holds: _options(upload)})
        task._check(replace(fleet, operating_costs=task.operating_costs))
        return task

    def _check(self, fleet: Fleet) -> None:
        """Have the solver check its arguments, with a stand-in for a file that is still unread."""

        def stop(_: float) -> None:
            raise StopIteration

        task, demand = self, Demand("log", Trace([0, 1], [1, 1]))
        if self.forecast:
            task, demand = (
                self.model_copy(update={"shifts": ()}),
                Demand("forecast", [Period(1, 1)]),
            )
        with suppress(StopIteration):
            task._plan(fleet, demand if self.log or self.forecast else self._demand(), stop)

    def is_small(self, memory_limit_mb: int) -> bool:
        size = checked_size(self.payload, memory_limit_mb)
        is_scheduled = self.shifts or self.forecast_error
        return size <= _SMALL_BYTES and len(self.counts) <= _SMALL_KINDS and not is_scheduled

    def run(self, context: Context) -> Outcome:
        context.report(Progress(done=0))
        demand = self._demand()
        fleet = self._fleet(demand)
        with _muted():
            found = self._plan(fleet, demand, lambda n: context.report(Progress(done=round(n, 2))))
        notices = gravest_first([*self._warnings(fleet, demand, found), *demand.notices])
        allowances = self.shrinkage, self.max_occupancy, self.forecast_error
        asked = list(plan_asked.in_words(self.targets, *allowances, self.time_unit))
        of_request = {"asked": asked, "shifts": self.shifts or None, "time_unit": self.time_unit}
        return Outcome(lay_out(found, demand, fleet, notices, **of_request))

    def _demand(self) -> Demand:
        rate = self.service_rates[0]
        try:
            if self.log:
                return plan_demand.of_log(self.payload, self.log, bool(self.patience), rate)
            if self.forecast:
                return plan_demand.of_forecast(self.payload, self.forecast, rate)
        except LogError as error:
            raise error.as_problem(self._demand_field) from None
        if self.arrival_rate:
            return Demand("rate", self.arrival_rate)
        return plan_demand.unpack(self.payload)

    @property
    def _demand_field(self) -> str:
        return "log" if self.log else "forecast" if self.forecast else "periods"

    def _fleet(self, demand: Demand) -> Fleet:
        rates = self.service_rates
        if None in rates:
            if not demand.service_time:
                raise _untimed(rates.index(None))
            # A period's handle time is the first kind's, so a kind that is to take it keeps pace.
            usual = (None if self.log else rates[0]) or 1 / demand.service_time
            rates = tuple(rate or usual for rate in rates)
        try:
            return Fleet(
                [rate for rate in rates if rate],
                self.holding_cost,
                self.operating_costs,
                self.patience,
                self.abandonment_cost,
                self.fees,
                self.startup_times,
                [kind for kind, count in enumerate(self.counts) if count is None],
            )
        except InvalidInputError as error:
            raise self._in_request_terms(error, demand) from None

    def _plan(self, fleet: Fleet, demand: Demand, report: Callable[[float], None]) -> solver.Plan:
        strays = self.forecast_error
        try:
            return solver.plan(
                fleet,
                demand.jobs,
                [Count(n.min, n.max) if isinstance(n, Bounds) else n for n in self.counts],
                fixed_costs=self.fixed_costs,
                max_rostered=self.max_rostered,
                targets=self.targets,
                shrinkage=self.shrinkage,
                max_occupancy=self.max_occupancy,
                same_counts=self.same_counts,
                lag=self.lag,
                autoscaler=self.autoscaler,
                shifts=list(plan_shifts.for_solver(self.shifts, demand)),
                forecast_error=solver.ForecastError(strays.day, strays.period) if strays else None,
                with_alternatives=True,
                on_progress=report,
            )
        except InvalidInputError as error:
            raise self._in_request_terms(error, demand) from None
        except SolverError as error:
            raise ProblemError.in_field("servers", f"{error} {self.advice}") from None

    def _in_request_terms(self, error: InvalidInputError, demand: Demand) -> ProblemError:
        field, detail = error.field, str(error)
        if field in _KIND_FIELDS:
            field = "servers"
            if error.index is not None:
                field += f"[{error.index}].{_KIND_FIELDS[error.field]}"
        elif self.autoscaler and field.startswith(("autoscaler", "demand")):
            field = f"servers[{self.counts.index(None)}].{field.replace('demand', 'autoscaler')}"
        elif (self.log or self.forecast) and field.startswith(("arrival", "work", "periods")):
            if period := re.match(r"periods\[(\d+)", field):
                detail = f"At {demand.names[int(period[1])]}: {detail}"
            field = self._demand_field
        return ProblemError.in_field(field, detail)

    def _warnings(self, fleet: Fleet, demand: Demand, found: solver.Plan) -> Iterator[Notice]:
        if found.targets_met or not self.autoscaler:
            yield from plan_remarks.about_targets(self.targets, demand, found, self._bound)
        yield from plan_remarks.about_losses(fleet, self.targets, demand, found)
        yield from plan_remarks.about_occupancy(self.max_occupancy, found)
        if self.autoscaler:
            yield from plan_autoscaler.about_plan(self.autoscaler, fleet, self.targets, found)
        elif any(isinstance(count, Bounds) for count in self.counts):
            yield from plan_remarks.about_pools(fleet, found)
        if self.is_holding_cost_assumed:
            yield plan_warnings.HOLDING_COST_ASSUMED
        if not self.log:
            yield from outcome.about_startup(fleet)

    def _bound(self, kind: int, at_work: int | None) -> str:
        """The field of the request that keeps a kind to this count."""
        count = self.counts[kind]
        if not isinstance(count, Bounds):
            return f"servers[{kind}].count"
        if self.max_rostered and self.max_rostered[kind] is not None and at_work != count.max:
            return f"servers[{kind}].max_rostered"
        return f"servers[{kind}].count.max"


@contextmanager
def _muted() -> Iterator[None]:
    """SciPy's integer solver prints stray lines to standard output, where answers and logs go."""
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def _operating_costs(request: PlanRequest) -> tuple[float, ...]:
    """The solver takes a cost that equals the holding cost for a default, and so not for money."""
    fleet = request.fleet
    return tuple(
        math.nextafter(cost, 0) if server["operating_cost"] == fleet.holding_cost else cost
        for server, cost in zip(request.servers, fleet.operating_costs, strict=True)
    )


def _check_demand(request: PlanRequest, upload: Upload | None) -> None:
    own = "periods" if request.periods else "arrival_rate" if request.arrival_rate else None
    if upload and own:
        raise ProblemError.in_field(own, f"The {upload.holds} gives the demand. Leave this out.")
    if not (upload or own):
        raise ProblemError.in_field(
            "arrival_rate", "Give arrival_rate or periods, or a forecast or a log."
        )
    has_times = upload or any(period["service_time"] for period in request.periods or ())
    if request.untimed and not has_times:
        raise _untimed(request.untimed[0])


def _options(upload: Upload) -> ReadOptions:
    try:
        if upload.holds == "log":
            return parse_flags(ReadOptions, READING_FLAGS, upload.flags)
        return parse_flags(ForecastOptions, FORECAST_FLAGS, upload.flags)
    except InvalidInputError as error:
        raise ProblemError.in_field(error.field, str(error)) from None


def _untimed(kind: int) -> ProblemError:
    detail = "This field is required, unless a log or the forecast's handle times give it."
    return ProblemError.in_field(f"servers[{kind}].service_time", detail)
