"""Stretches of the day in which demand and staffing are steady enough for one rule.

Days of the week with a like number of arrivals are taken together. Their day is cut into bins, and
neighbours are joined, the most alike first, until all that remain differ in demand or in staff.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from solver.fitting.duty import Duty
from solver.fitting.history import DAY, HOUR, MIN_JOBS
from solver.jit import Floats, Ints

_BINS = (HOUR, 1800, 900, 300, 60)  # lengths that people keep schedules by
_MIN_BINS = 8  # The longest is taken of which the log spans this many: a working day of hours.
_THURSDAY = 3  # the first day of 1970, counting from Monday
# Ratios of demand below which one rule serves both about as well. A kind of day costs a whole set
# of periods, so it needs more.
_DAYS_DIFFER = 1.5
_BINS_DIFFER = 1.25
_BEYOND_CHANCE = 14  # a deviance that the likeliest cut of a steady day seldom reaches
_SAMPLE = 200  # arrivals per bin at which to see who is on duty, giving each share to within 7%
_NEW_SHIFT = 0.7  # a change in one server's presence that is its coming or going, and not a break
_NEW_STAFF = 0.3  # of both bins' staff: smaller changes that add up to another roster


@dataclass(frozen=True, eq=False)
class Period:
    """Part of the local day, on some days of the week."""

    days: tuple[int, ...]  # Monday is 0
    start: int
    end: int
    jobs: int
    exposure: float  # how much of it the log covers
    presence: Floats  # for each server, the share of arrivals that found it on duty

    @property
    def arrival_rate(self) -> float:
        """Per second."""
        return self.jobs / self.exposure if self.jobs else 0.0

    @property
    def roster(self) -> Ints:
        """As many servers as are usually on duty, and those most often there."""
        count = math.ceil(self.presence.sum() - 0.5) or int(self.presence.any())
        return np.sort(np.argsort(-self.presence, kind="stable")[:count])

    def joined(self, later: "Period") -> "Period":
        """This period and the next as one."""
        jobs = self.jobs + later.jobs
        presence = (self.jobs * self.presence + later.jobs * later.presence) / max(jobs, 1)
        exposure = self.exposure + later.exposure
        return Period(self.days, self.start, later.end, jobs, exposure, presence)


@dataclass(frozen=True, eq=False)
class Calendar:
    """The periods that have arrivals, and the one in which each job arrived."""

    periods: list[Period]
    of_job: Ints


def find_periods(arrival: Floats, local: Floats, duty: Duty, length: int | None = None) -> Calendar:
    """`local` is each arrival by the wall clock. With a `length`, every period is that long."""
    span = np.ptp(local)
    part = length or next((part for part in _BINS if span >= _MIN_BINS * part), _BINS[-1])
    weekday = _weekday(local // DAY)
    periods: list[Period] = []
    of_job = np.empty(len(local), np.int64)
    for days in _kinds_of_day(local):
        jobs = np.flatnonzero(np.isin(weekday, days))
        bins = _bins(arrival[jobs], local[jobs], duty, days, part, (local.min(), local.max()))
        found = [period for period in (bins if length else _join_alike(bins)) if period.jobs]
        starts = [period.start for period in found]
        of_job[jobs] = len(periods) + np.searchsorted(starts, local[jobs] % DAY, "right") - 1
        periods += found
    return Calendar(periods, of_job)


def hours_of_the_day(arrival: Floats, local: Floats, duty: Duty) -> list[Period]:
    """The 24 hours, over all the days that have arrivals."""
    return _bins(arrival, local, duty, tuple(range(7)), HOUR, (local.min(), local.max()))


def _weekday(day: Floats) -> Ints:
    return (day.astype(np.int64) + _THURSDAY) % 7


def _kinds_of_day(local: Floats) -> list[tuple[int, ...]]:
    days, jobs = np.unique(local // DAY, return_counts=True)
    if days[-1] - days[0] < 6:
        return [tuple(np.unique(_weekday(days)).tolist())]
    # The log may start or end in mid-day. Such a day counts for its usual share of arrivals.
    clock, covered = local % DAY, np.ones(len(days))
    covered[[0, -1]] = np.mean(clock >= local.min() % DAY), np.mean(clock <= local.max() % DAY)
    totals, exposures = (np.bincount(_weekday(days), each) for each in (jobs, covered))
    kinds: list[list[int]] = []
    for day in sorted(np.flatnonzero(totals).tolist(), key=lambda d: -totals[d] / exposures[d]):
        like = kinds[-1] if kinds else [day]
        counts, times = ((each[like].sum(), each[day]) for each in (totals, exposures))
        quieter = counts[0] / times[0] > _DAYS_DIFFER * counts[1] / times[1]
        if not kinds or (quieter and _deviance(counts, times) > _BEYOND_CHANCE):
            kinds.append([])
        kinds[-1].append(day)
    return [tuple(sorted(kind)) for kind in kinds]


def _bins(
    arrival: Floats,
    local: Floats,
    duty: Duty,
    days: tuple[int, ...],
    length: int,
    covered: tuple[float, float],
) -> list[Period]:
    edges = np.append(np.arange(0, DAY, length), DAY)
    midnights = np.unique(local // DAY) * DAY
    exposure = np.diff(np.clip(midnights[:, None] + edges, *covered)).sum(axis=0)
    part = (local % DAY // length).astype(np.int16)
    counts = np.bincount(part, minlength=len(exposure))
    members = np.split(arrival[np.argsort(part, kind="stable")], np.cumsum(counts)[:-1])
    samples = [moments[:: len(moments) // _SAMPLE + 1] for moments in members]
    present = np.split(duty.at(np.concatenate(samples)), np.cumsum(list(map(len, samples)))[:-1])
    return [
        Period(
            days, start, end, int(jobs), max(time, bool(jobs)), seen.sum(axis=0) / max(len(seen), 1)
        )
        for (start, end), jobs, time, seen in zip(
            pairwise(edges.tolist()), counts, exposure.tolist(), present, strict=True
        )
    ]


def _join_alike(bins: list[Period]) -> list[Period]:
    periods = [part for part in bins if part.exposure]
    while len(periods) > 1:
        contrasts = [_contrast(*pair) for pair in pairwise(periods)]
        first = int(np.argmin(contrasts))
        if contrasts[first] == math.inf:
            break
        periods[first : first + 2] = [periods[first].joined(periods[first + 1])]
    return periods


def _contrast(one: Period, other: Period) -> float:
    """How unlike two neighbours are. It is infinite if they must stay apart."""
    if min(one.jobs, other.jobs) >= MIN_JOBS:
        change = np.abs(one.presence - other.presence)
        if (
            change.max() > _NEW_SHIFT
            or change.sum() > _NEW_STAFF * (one.presence + other.presence).sum()
        ):
            return math.inf
    deviance = _deviance((one.jobs, other.jobs), (one.exposure, other.exposure))
    low, high = sorted([one.arrival_rate, other.arrival_rate])
    return math.inf if deviance > _BEYOND_CHANCE and high > _BINS_DIFFER * low else deviance


def _deviance(counts: tuple[int, int], exposures: tuple[float, float]) -> float:
    """The evidence that two Poisson rates differ: about chi-squared, if they do not."""
    rate = sum(counts) / sum(exposures)
    pairs = zip(counts, exposures, strict=True)
    return 2 * sum(count * math.log(count / (rate * time)) for count, time in pairs if count)
