"""The types of the service's answers, whose fields it describes at /docs.

They are plain dicts, so the fields of a newer service come through as they are.
"""

from typing import Any, Literal, NotRequired, TypedDict

Kind = Literal["solve", "evaluate", "simulate", "advise", "plan"]


class Fault(TypedDict):
    """One thing wrong with a request."""

    field: str
    detail: str


class Choice(TypedDict):
    """One way to read a file that can be read in several."""

    label: str
    flags: str


class Problem(TypedDict):
    """Why there is no answer."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[Fault]
    choices: NotRequired[list[Choice]]
    question: NotRequired[dict[str, Any]]


class _Ordered(TypedDict):
    method: str
    priority: list[int]
    warnings: list[str]
    warning_codes: NotRequired[list[str]]
    names: NotRequired[list[str]]
    unlimited: NotRequired[list[int]]
    time_unit: NotRequired[str]


class Answer(_Ordered):
    """A threshold rule, for `Rule.from_answer`."""

    thresholds: list[int | None]


class Prediction(Answer):
    """A rule from the neural network."""

    model_version: str
    in_training_domain: bool


class Figures(TypedDict):
    """What following a rule gives in the long run."""

    average_cost: float
    mean_queue_length: float
    mean_wait: float
    mean_time_in_system: float
    share_waiting: NotRequired[float]
    abandonment: NotRequired[float]
    utilization: list[float]
    utilization_pooled: bool


class TargetFigures(Figures):
    """The figures, with the service level when that is a target."""

    service_level: NotRequired[float]
    service_level_interval: NotRequired["Range"]
    wait_percentiles: NotRequired["Percentiles"]


class Evaluation(Figures, Answer):
    """A given rule, and its figures."""

    delays: NotRequired[list[float | None]]
    service_level: NotRequired[float]
    wait_percentiles: NotRequired["Percentiles"]


class WaitCap(TypedDict):
    """The rule by time waited again, where it meets a service level more cheaply."""

    thresholds: list[int | None]
    priority: list[int]
    delays: list[float | None]
    average_cost: float
    service_level: float


class Tier(TypedDict):
    """Neighbours in the priority order that are treated alike."""

    servers: list[int]
    count: int
    threshold: int | None
    delay: float | None


class Optimized(Answer):
    """The best rule found."""

    delays: list[float | None]
    tiers: list[Tier]
    performance: TargetFigures
    delay_performance: TargetFigures
    baseline: TargetFigures
    baseline_rule: str
    saving: float
    relative_saving: float
    targets_met: bool
    delay_targets_met: bool
    wait_cap: NotRequired[WaitCap]


class ExactAnswer(Answer):
    """The thresholds of the optimal policy, and the evidence."""

    average_cost: float
    threshold_cost: float
    performance: Figures
    baseline: Figures
    saving: float
    relative_saving: float
    bellman_residual: float
    iterations: int
    states: int
    seconds: float


class Range(TypedDict):
    """A 95% interval."""

    low: float
    high: float


class Percentiles(TypedDict):
    """Of a time, over all arrivals."""

    p50: float
    p90: float
    p95: float
    p99: float


class SimulatedFigures(TypedDict):
    """What a rule gave in a simulation."""

    cost_per_job: float
    average_cost: float
    mean_wait: float
    mean_time_in_system: float
    share_waiting: float
    abandonment: float
    service_level: float | None
    wait_percentiles: Percentiles
    time_in_system_percentiles: Percentiles
    jobs_served: list[int]
    jobs_abandoned: int
    jobs_never_started: int
    utilization: list[float]
    intervals: dict[str, Range]


class Simulated(SimulatedFigures, _Ordered):
    """A rule's simulated figures, beside those of a baseline on the same jobs."""

    thresholds: list[int | None] | None
    delays: list[float | None] | None
    jobs: int
    warm_up: int
    baseline: SimulatedFigures
    baseline_rule: str
    saving: float
    saving_per_job: float
    relative_saving: float


class FittedServer(TypedDict):
    """A server of a log. Its rates are per second."""

    name: str
    jobs: int
    slots: NotRequired[int]
    service_rate: float
    interval: Range
    measured_rate: float
    wrap_up: float


class AdvisedPeriod(TypedDict):
    """A part of the day. `request` suits `AdaptiveDispatcher`, and `rule` `Rule.from_answer`."""

    days: list[str]
    start: str
    end: str
    jobs: int
    arrival_rate: float
    load: float
    request: dict[str, Any]
    rule: dict[str, Any]


class Advice(TypedDict):
    """Whether thresholds are worth adopting, by the evidence of a log."""

    verdict: Literal["adopt", "order_only", "no_gain", "unreliable"]
    summary: str
    relative_saving: float | None
    relative_saving_interval: Range | None
    warnings: list[str]
    warning_codes: NotRequired[list[str]]
    asked: NotRequired[list[str]]
    next_steps: NotRequired[list[dict[str, str]]]
    format: NotRequired[str]
    outcomes: NotRequired[list[dict[str, Any]]]
    queues: NotRequired[list[dict[str, Any]]]
    targets: NotRequired[dict[str, Any]]
    rows_read: int
    skipped: list[dict[str, Any]]
    columns: dict[str, str]
    first_day: str | None
    last_day: str | None
    gave_up: int
    patience: float | None
    patience_interval: Range | None
    objective: str
    servers: list[FittedServer]
    periods: list[AdvisedPeriod]
    hours: list[dict[str, float]]
    replay: dict[str, Any] | None


class PlannedPeriod(TypedDict):
    """The counts and the rule for one period. Each list has an entry for each kind of server."""

    name: str | None
    jobs: NotRequired[float]
    length: NotRequired[float]
    offered_load: float
    counts: list[int | Literal["unlimited"]]
    rostered: list[int | Literal["unlimited"]]
    priority: list[int]
    delays: list[float | None]
    performance: dict[str, Any] | None
    total_cost: float
    costs: NotRequired[dict[str, float]]
    targets_met: bool
    at_bound: NotRequired[list[int]]
    erlang_counts: NotRequired[list[int | Literal["unlimited"]]]
    autoscaler: NotRequired[dict[str, float]]


class WholePlan(TypedDict):
    """A plan for each period, and what they cost together."""

    periods: list[PlannedPeriod]
    total_cost: float
    forecast_cost: NotRequired[float]
    costs: NotRequired[dict[str, float]]
    paid_time: NotRequired[list[float]]
    targets_met: bool
    schedule: NotRequired[list[dict[str, Any]]]
    given_up: NotRequired[list[dict[str, Any]]]
    pools: NotRequired[list[dict[str, float]]]
    whole_day: NotRequired[dict[str, Any]]


class Plan(WholePlan):
    """How many of each kind of server, and when to overflow to each, for `Rule.from_plan`."""

    demand: Literal["rate", "forecast", "log"]
    baseline: WholePlan
    relative_saving: float | None
    relative_saving_interval: NotRequired[Range]
    with_more_jobs: NotRequired[dict[str, float | None]]
    current: NotRequired[WholePlan]
    shifts: NotRequired[list[dict[str, Any]]]
    held_out: NotRequired[dict[str, Any]]
    frontier: NotRequired[list[PlannedPeriod]]
    kind: NotRequired[Literal["steady", "replay", "schedule", "autoscaler"]]
    targets: NotRequired[dict[str, Any]]
    asked: NotRequired[list[str]]
    alternatives: list[dict[str, Any]]
    reading: NotRequired[list[str]]
    warnings: list[str]
    warning_codes: list[str]
    names: NotRequired[list[str]]
    time_unit: NotRequired[str]


class Job(TypedDict):
    """A background job. The client adds `kind`, to find it again."""

    kind: Kind
    id: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: dict[str, Any] | None
    result: Any
    error: Problem | None
    names: NotRequired[list[str]]
    warnings: NotRequired[list[str]]
    warning_codes: NotRequired[list[str]]


class Step(TypedDict):
    """An action that holds from one queue length up to the next step's."""

    waiting: int
    group: int | None


class ControlRow(TypedDict):
    """What to do in one configuration of busy servers."""

    busy: list[int]
    steps: list[Step]


class ControlPage(TypedDict):
    """A page of the optimal control table."""

    groups: list[list[int]]
    total: int
    offset: int
    next_offset: int | None
    rows: list[ControlRow]


class Liveness(TypedDict):
    """The API process answers."""

    status: str


class Readiness(TypedDict):
    """The state of each part of the service."""

    status: str
    compiling: bool
    model: str
    redis: str
    workers: dict[str, str]
    problem: NotRequired[str]
