"""What a plan may be asked: the records that the arguments of `solver.plan` are made of."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from solver.fleet import Fleet, check_range
from solver.targets import Targets

SETTINGS = ("spares", "idle_timeout", "delay")  # those of an autoscaler that may be chosen


@dataclass(frozen=True)
class Count:
    """A number of servers that a plan is to choose.

    Args:
        min: The fewest.
        max: The most. By default there is no bound.

    >>> Count(max=12).min
    0
    """

    min: int = 0
    max: int | None = None


@dataclass(frozen=True)
class Between:
    """A time that a plan is to choose. An autoscaler's is round if times are in seconds.

    Args:
        min: The shortest.
        max: The longest. By default there is no bound.

    >>> Between(max=3600).min
    0.0
    """

    min: float = 0.0
    max: float | None = None


@dataclass(frozen=True)
class Period:
    """Part of a forecast. Each period starts as the one before ends.

    Args:
        jobs: How many are expected to arrive in it. It may be 0.
        length: How long it lasts.
        service_time: The mean time of its jobs on the first kind of server, if that differs from
            the fleet's. The other kinds' times change in proportion.
        staffed: How many of the first kind you roster in it today, to have that roster scored.
        clock: The time of day at which it starts, in seconds. It tells a forecast's days apart,
            and shows a change of the clocks.

    >>> Period(jobs=90, length=1800).arrival_rate
    0.05
    """

    jobs: float
    length: float
    service_time: float | None = None
    staffed: int | None = None
    clock: float | None = None

    @property
    def arrival_rate(self) -> float:
        """Jobs per unit of time."""
        return self.jobs / self.length


@dataclass(frozen=True)
class ForecastError:
    """How far real volumes stray from a forecast, as standard deviations in shares of it.

    Args:
        day: All of a day's volumes are multiplied by one gamma factor of mean 1.
        period: Each period's volume is multiplied by another.

    >>> ForecastError(day=0.08).period
    0.0
    """

    day: float = 0.0
    period: float = 0.0

    def __post_init__(self) -> None:
        check_range(self.day, 0, "forecast_error.day", highest=1)
        check_range(self.period, 0, "forecast_error.period", highest=1)


@dataclass(frozen=True)
class Break:
    """Paid time off in a shift.

    Args:
        after: How long after the shift's start it begins. With a window, the plan staggers it.
        length: How long it lasts.

    >>> Break(after=4 * 3600, length=1800).length
    1800
    """

    after: float | Between
    length: float

    @property
    def window(self) -> tuple[float, float]:
        """The soonest and the latest that it may begin."""
        if isinstance(after := self.after, Between):
            return after.min, math.inf if after.max is None else after.max
        return after, after


@dataclass(frozen=True)
class Shift:
    """A stretch of work for a person of any kind whose count is to be chosen.

    Args:
        length: From its start to its end, breaks included.
        breaks: These begin and end with periods, as the shift does.
        starts: The indices of the periods with which it may start. By default, any. With
            these, it ends by the clock, so it is an hour shorter or longer if the clocks change.
        max: The most people who may start it in one day.

    >>> Shift(8 * 3600, [Break(4 * 3600, 1800)]).starts is None
    True
    """

    length: float
    breaks: Sequence[Break] = ()
    starts: Sequence[int] | None = None
    max: int | None = None


@dataclass(frozen=True)
class CurrentSettings:
    """Those that an autoscaler has today, to be scored beside the plan's.

    Args:
        spares: As in an `Autoscaler`.
        idle_timeout: Likewise.
        delay: Likewise.
        owned: The count of each kind before the pool, and then perhaps of each after it. A kind
            that is left out has the least count that the plan allows.

    >>> CurrentSettings(idle_timeout=600, owned=(4,)).spares
    0
    """

    spares: int = 0
    idle_timeout: float = 0.0
    delay: float = 0.0
    owned: tuple[int, ...] = ()


@dataclass(frozen=True)
class Autoscaler:
    """How an unlimited pool's machines are launched, stopped and paid for.

    A job takes an idle server of another kind, in the fleet's order, or else the machine that has
    been idle longest. A machine costs the pool's operating cost from its launch to its stop.

    Args:
        spares: How many machines to keep idle or starting, beyond those that jobs are waiting for.
        idle_timeout: How long a machine stays idle before it stops, if it is not a spare.
        delay: How long a job waits before a machine is launched for it.
        single_use: Whether a machine stops after one job.
        billing_increment: Each machine's time is rounded up to a multiple of this.
        current: Today's settings, for the same machines.

    >>> Autoscaler(spares=Count(), idle_timeout=Between(max=3600)).delay
    0.0
    """

    spares: int | Count = 0
    idle_timeout: float | Between = 0.0
    delay: float | Between = 0.0
    single_use: bool = False
    billing_increment: float = 0.0
    current: CurrentSettings | None = None

    @property
    def chosen(self) -> list[str]:
        """The settings that a plan is to choose."""
        return [name for name in SETTINGS if isinstance(getattr(self, name), Count | Between)]

    def bounds(self, setting: str) -> tuple[float, float]:
        """The least and the most that it may be."""
        given = getattr(self, setting)
        if setting in self.chosen:
            return given.min, math.inf if given.max is None else given.max
        return given, given


@dataclass(frozen=True)
class Question:
    """The arguments of `plan` without the demand, so that they can be checked before it is read."""

    fleet: Fleet
    counts: Sequence[int | Count | None]
    fixed_costs: Sequence[float]
    max_rostered: Sequence[int | None]
    targets: Targets
    shrinkage: float
    max_occupancy: float | None
    same_counts: bool
    lag: float
    autoscaler: Autoscaler | None
    shifts: Sequence[Shift]
    forecast_error: ForecastError | None
    always_open: bool
    period_floor: float | None
    with_alternatives: bool = True
    # Kinds whose operating cost is money, though it equals the holding cost as the default does.
    billed: Collection[int] = ()
    memory_limit_mb: float = math.inf

    @property
    def is_scheduled(self) -> bool:
        """Whether the targets apply to a forecast as a whole."""
        return bool(self.shifts or self.forecast_error)

    @property
    def error(self) -> ForecastError:
        """That of the forecast, which is 0 unless it is given."""
        return self.forecast_error or ForecastError()

    @property
    def floor(self) -> float:
        """The least service level of any period of a schedule."""
        if not ((level := self.targets.service_level) and self.is_scheduled):
            return 0.0
        return level.share / 2 if self.period_floor is None else self.period_floor
