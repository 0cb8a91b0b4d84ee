"""The task of /plan: from a request to the solver's question, and back to an answer."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from inspect import signature
from typing import Any, Literal, NamedTuple, Self, TypeVar

import solver
from app import outcome
from app.files import LogError, ReadOptions, parse_flags
from app.files.flags import FORECAST_FLAGS, REPLAY_FLAGS
from app.files.options import ForecastOptions
from app.present.log_warnings import PERIODS_TOO_LONG
from app.present.plan import asked, warnings
from app.present.warnings import Notice, as_fields
from app.schemas.fleet import UNLIMITED
from app.schemas.jobs import Progress
from app.schemas.plan_request import Bounds, PlanRequest
from app.schemas.planned import Planned
from app.schemas.problem import ProblemError
from app.schemas.shifts import ForecastError, WorkShift
from app.tasks.log_size import checked_size
from app.tasks.plan import autoscaler, replay, schedule, steady
from app.tasks.plan.answer import Solved, lay_out
from app.tasks.plan.demand import Demand, of_forecast, pack, unpack
from app.tasks.task import Context, Outcome, Task
from solver import Count, Fleet, InvalidInputError, SolverError, Targets, plans
from solver.plans import Question
from solver.targets import NO_TARGETS

_Made = TypeVar("_Made")

_SMALL_BYTES = 2**12  # a day of half-hours, which takes under a second with three kinds
_SMALL_KINDS = 3  # A search takes time in the square of their number.
_IF_ALWAYS_OPEN = (
    "A gap or a long lull in the forecast was taken as a closing. If you never close, set "
    '"always_open": true.'
)
_KINDS = {"steady": steady, "replay": replay, "schedule": schedule, "autoscaler": autoscaler}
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
    always_open: bool = False
    period_floor: float | None = None
    billed: tuple[int, ...] = ()  # as in a `Question`

    # With none of these, the payload is the request's periods.
    arrival_rate: float | None
    log: ReadOptions | None = None
    forecast: ForecastOptions | None = None

    @classmethod
    def from_request(cls, request: PlanRequest, upload: Upload | None = None) -> Self:
        """Raises `ProblemError` for what can be refused without reading the file."""
        _check_demand(request, upload)
        fleet, untimed, servers = request.fleet, request.untimed, request.servers
        most_paid = [server["max_rostered"] for server in servers]
        is_assumed = request.holding_cost is None and request.is_priced
        task = _made_from(
            cls,
            dict(request) | vars(fleet),
            service_rates=[None if k in untimed else r for k, r in enumerate(fleet.service_rates)],
            billed=_billed(request),
            counts=[None if s["count"] == UNLIMITED else s["count"] for s in servers],
            fixed_costs=[server["fixed_cost"] or 0.0 for server in servers],
            max_rostered=most_paid if set(most_paid) != {None} else (),
            targets=request.targets and request.targets.for_solver(),
            shifts=request.shifts or (),
            autoscaler=autoscaler.of_request(request),
            lag=request.lag or 0.0,
            time_unit="s" if upload else request.time_unit,
            is_holding_cost_assumed=is_assumed and request.waiting_is_charged,
            payload=upload.content if upload else pack(request.periods or []),
            **({upload.holds: _options(upload)} if upload else {}),
        )
        if upload:
            with task._in_request_terms(None):
                plans.check(task._question(fleet, None, math.inf), upload.holds)
        else:
            task._checked()
        return task

    def is_small(self, memory_limit_mb: int) -> bool:
        size = checked_size(self.payload, memory_limit_mb)
        if self.shifts and not self.forecast:
            self._checked(memory_limit_mb)
        is_scheduled = self.shifts or self.forecast_error
        return size <= _SMALL_BYTES and len(self.counts) <= _SMALL_KINDS and not is_scheduled

    def run(self, context: Context) -> Outcome:
        context.report(Progress(done=0))
        question, demand = self._checked(context.memory_limit_mb)
        with self._in_request_terms(demand):
            found = plans.answer(
                question, demand.jobs, lambda done: context.report(Progress(done=round(done, 2)))
            )
        solved, kind = Solved(question, demand, found), _KINDS[found.kind]
        notices = [*kind.notices(solved), *self._about_request(question.fleet), *demand.notices]
        # With periods that are too long, nothing else that a plan says can be trusted.
        notices.sort(key=lambda notice: notice.code != PERIODS_TOO_LONG)
        given = self.time_unit, self.arrival_rate, self.log or self.forecast, self.service_rates
        own = {
            "asked": list(asked.in_words(question, *given)),
            "time_unit": self.time_unit,
            "targets": self.targets,
            "shifts": self.shifts or None,
        }
        return Outcome(lay_out(solved, own | kind.fields(solved) | as_fields(notices)))

    def _checked(self, limit_mb: float = math.inf) -> tuple[Question, Demand]:
        """A refusal that `always_open` would settle offers it."""
        demand = self._demand()
        try:
            return self._check(demand, limit_mb)
        except ProblemError as error:
            refusal = error
        if self.shifts and not self.always_open:
            with suppress(ProblemError):
                self.model_copy(update={"always_open": True})._check(demand, limit_mb)
                (fault,) = refusal.problem.errors
                refusal = ProblemError.in_field(fault.field, f"{fault.detail} {_IF_ALWAYS_OPEN}")
        raise refusal

    def _check(self, demand: Demand, limit_mb: float) -> tuple[Question, Demand]:
        if self.forecast and self.always_open:
            demand = schedule.without_gaps(demand)
        with self._in_request_terms(demand):
            question = self._question(self._fleet(demand), demand, limit_mb)
            plans.check(question, demand.kind, demand.jobs)
        return question, demand

    def _demand(self) -> Demand:
        time = 1 / rate if (rate := self.service_rates[0]) else None
        try:
            if self.log:
                return replay.of_log(self.payload, self.log, bool(self.patience), time)
            if self.forecast:
                return of_forecast(self.payload, self.forecast, time)
        except LogError as error:
            raise error.as_problem(self._demand_field) from None
        if self.arrival_rate:
            return Demand("rate", self.arrival_rate)
        return unpack(self.payload)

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
        pools = [kind for kind, count in enumerate(self.counts) if count is None]
        return _made_from(Fleet, dict(self), service_rates=rates, unlimited=pools)

    def _question(self, fleet: Fleet, demand: Demand | None, limit_mb: float) -> Question:
        """There is no demand while a file is still unread."""
        error = self.forecast_error
        return _made_from(
            Question,
            dict(self),
            fleet=fleet,
            counts=[Count(n.min, n.max) if isinstance(n, Bounds) else n for n in self.counts],
            targets=self.targets or NO_TARGETS,
            shifts=list(schedule.for_solver(self.shifts, demand, self.always_open)),
            forecast_error=error and solver.ForecastError(error.day, error.period),
            memory_limit_mb=limit_mb,
        )

    @contextmanager
    def _in_request_terms(self, demand: Demand | None) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            raise self._refusal(error, demand) from None
        except SolverError as error:
            raise ProblemError.in_field("servers", f"{error} {self.advice}") from None

    def _refusal(self, error: InvalidInputError, demand: Demand | None) -> ProblemError:
        field, detail = error.field, str(error)
        if field in _KIND_FIELDS:
            field = "servers"
            if error.index is not None:
                field += f"[{error.index}].{_KIND_FIELDS[error.field]}"
        elif self.autoscaler and field.startswith(("autoscaler", "demand")):
            field = f"servers[{self.counts.index(None)}].{field.replace('demand', 'autoscaler')}"
        elif (self.log or self.forecast) and field.startswith(("arrival", "work", "periods")):
            if demand and self.forecast and error.index is not None:
                detail = f"At {demand.names[error.index]}: {detail}"
            field = self._demand_field
        return ProblemError.in_field(field, detail)

    def _about_request(self, fleet: Fleet) -> Iterator[Notice]:
        if self.is_holding_cost_assumed:
            yield warnings.HOLDING_COST_ASSUMED
        if not self.log:
            yield from outcome.about_startup(fleet)


def _made_from(make: Callable[..., _Made], given: dict[str, Any], **changed: Any) -> _Made:
    """A request, its task and the solver call each option by one name, so most pass as they are."""
    names = signature(make).parameters
    return make(**{name: given[name] for name in names if name in given} | changed)


def _billed(request: PlanRequest) -> tuple[int, ...]:
    costs = (server["operating_cost"] for server in request.servers)
    return tuple(k for k, cost in enumerate(costs) if cost and cost == request.fleet.holding_cost)


def _check_demand(request: PlanRequest, upload: Upload | None) -> None:
    own = "periods" if request.periods else "arrival_rate" if request.arrival_rate else None
    if upload and own:
        raise ProblemError.in_field(own, f"The {upload.holds} gives the demand. Leave this out.")
    if not (upload or own):
        detail = "Give arrival_rate or periods, or a forecast or a log."
        raise ProblemError.in_field("arrival_rate", detail)
    has_times = upload or any(period["service_time"] for period in request.periods or ())
    if request.untimed and not has_times:
        raise _untimed(request.untimed[0])


def _options(upload: Upload) -> ReadOptions:
    try:
        if upload.holds == "log":
            return parse_flags(ReadOptions, REPLAY_FLAGS, upload.flags)
        return parse_flags(ForecastOptions, FORECAST_FLAGS, upload.flags)
    except InvalidInputError as error:
        raise ProblemError.in_field(error.field, str(error)) from None


def _untimed(kind: int) -> ProblemError:
    detail = "This field is required, unless a log or the forecast's handle times give it."
    return ProblemError.in_field(f"servers[{kind}].service_time", detail)
