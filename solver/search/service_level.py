"""The service level of a rule by queue length, which has no formula unless it never waits.

The recursion knows exactly how many jobs start at once, and how many find each length of queue.
Simulation (`solver.simulation.tagged`) is left to say only how many of those start in time. Lengths
that it sees too rarely may go either way, and widen the interval by all their weight.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.intervals import GROUPS, STUDENT, Interval, variance_inflation
from solver.jit import Floats
from solver.overflow.figures import performance_of, queue_of
from solver.overflow.row import Row, copied
from solver.overflow.waits import queue_lengths, share_late
from solver.search.descent import UNREACHED
from solver.simulation.tagged import Chain, sample_arrivals, sample_full
from solver.system import QueueSystem
from solver.targets import LAST_DIGITS, ServiceLevel

_SEED = 2**31  # Not one that a user would pick, so that theirs is an independent run.
_EVENTS = 80_000  # in a first run, of a few milliseconds
_LONGER = 12  # times as many in a second, for a rule that is in doubt
_MAX_EVENTS = 6_000_000  # a third of a second
_SERVICE_TIMES = 100  # of its slowest server, for a run's batches to be nearly independent
_MATTERS = 1e-3  # A server matters if it is busy, and also idle, for this share of the time.
_STRATA = 16  # More would leave some with too few jobs, and fewer would mix unlike lengths.
_FEWEST = 20  # jobs followed, for a stratum to count as seen
_UNSEEN_MISSES = 2  # A stratum with no misses might by chance have had this many.
_SURE = 3.5  # standard errors. With 20 batches, one rule in a thousand is off by so much.
_KNOWN = 0.04  # A wider interval than this says too little to be called a figure.
_LENGTHS = 40  # times the mean queue while there is one, which leaves under 1e-17 of a geometric
_MAX_LENGTH = 10**6


class Estimate(NamedTuple):
    """A service level. If it `is_known`, that is its value, and otherwise the least it can be."""

    value: float
    interval: Interval
    at_least: float  # what a promise can rest on
    is_known: bool = True


class ServiceLevels:
    """Estimates for one system and target, each made once."""

    def __init__(self, system: QueueSystem, target: ServiceLevel | None) -> None:
        self._system, self._target = system, target
        self._found: dict[bytes, Estimate] = {}
        self.some_unknown = False  # Some rule may have been passed over for that alone.

    def is_met_by(self, row: Row) -> bool:
        """Whether the rule surely meets the target, if there is one."""
        if self._target is None:
            return True
        estimate, share = self.of(row), self._target.share - LAST_DIGITS
        self.some_unknown |= (
            not estimate.is_known and estimate.at_least < share <= estimate.interval.high
        )
        return estimate.at_least >= share

    def share_of_the_way(self, passing: Row, failing: Row) -> float:
        """How far from one rule to the other the target would just be met."""
        assert self._target
        high, low = self.of(passing).at_least, self.of(failing).at_least
        return min(max((high - self._target.share) / (high - low), 0), 1) if high > low else 0.0

    def of(self, row: Row) -> Estimate:
        """From a short run, or from a longer one if that leaves the target in doubt."""
        assert self._target
        key = b"".join(row[column].tobytes() for column in ("rate", "startup", "threshold"))
        if key not in self._found:
            within, share = self._target.within, self._target.share
            found = estimate(self._system, row, within, _EVENTS)
            if found.at_least < share <= found.interval.high or not found.is_known:
                found = estimate(self._system, row, within, _LONGER * _EVENTS)
            self._found[key] = found
        return self._found[key]


def estimate(system: QueueSystem, row: Row, within: float, events: int) -> Estimate:
    """The service level of a row of thresholds, from about so many simulated events."""
    row = copied(row)
    if not (row["threshold"][:-1] > 1).any():
        queue = queue_of(system, by_time=True)
        lost = performance_of(system, queue, row).abandonment
        exact = max(1 - lost - share_late(queue, row, float(within), len(row)), 0.0)
        return Estimate(exact, Interval(exact, exact), exact)
    performance = performance_of(system, queue_of(system), row, UNREACHED)
    stages = row[:-1]
    at_once = np.where(stages["threshold"] == 1, stages["reached"] / (1 + 1 / stages["odds"]), 0)
    prompt, queued = float(at_once @ (stages["startup"] <= within)), 1 - float(at_once.sum())
    # Few can wait far longer than the mean (Markov's inequality), and those that give up are late.
    most = min(1 - performance.abandonment, prompt + queued) if within else prompt
    least = max(prompt, 1 - performance.abandonment - performance.mean_wait / (within or math.nan))
    value, error, unseen = 0.0, 0.0, max(queued, 0.0)
    if most - least > LAST_DIGITS**0.5:
        longest = _LENGTHS * (1 + performance.mean_queue_length / max(queued, UNREACHED))
        lengths = queue_lengths(queue_of(system), row, int(min(longest, _MAX_LENGTH)))
        lengths[0] = max(lengths[0] - (1 - queued), 0)
        value, error, seen = _simulate(system, row, within, lengths, events)
        # A job behind so long a queue cannot start in time, even if every event moves it up.
        moves = within * (system.arrival_rate + system.capacity + system.impatience * len(lengths))
        is_hopeless = len(lengths) > 2 * moves + 100 and lengths.any()
        unseen = max((float(lengths.sum()) if is_hopeless else queued) - seen, 0)

    def bound(errors: float) -> float:
        return min(max(prompt + value + errors * error + unseen * (errors > 0), least), most)

    interval = Interval(bound(-STUDENT), bound(STUDENT))
    if interval.high - interval.low > _KNOWN:
        return Estimate(bound(-_SURE), interval, bound(-_SURE), is_known=False)
    middle = min(max(prompt + value + unseen / 2, interval.low), interval.high)
    return Estimate(middle, interval, bound(-_SURE))


def _simulate(
    system: QueueSystem, row: Row, within: float, lengths: Floats, events: int
) -> tuple[float, float, float]:
    """The share of arrivals that wait and are in time, its standard error, and the share judged."""
    # Servers that no job reaches would only fill the run with events that change nothing.
    stages = row[: max(int(np.flatnonzero(row["busy"] > UNREACHED).max(initial=0)) + 1, 1)]
    deadlines, top = within - stages["startup"], int(stages["threshold"][-1])
    chain = Chain(
        system.arrival_rate,
        system.impatience,
        np.cumsum(stages["rate"]),
        np.append(stages["threshold"], math.inf),
        np.append(deadlines, deadlines.max()),
        len(stages) - 1 if stages["unlimited"][-1] else -1,
    )
    # Jobs that find the top threshold passed. So have those that find it all but reached, with
    # every server busy, which is as many as complete from the length above.
    full = np.zeros(len(lengths))
    full[top - 1 : -1] = lengths[top:] * (
        chain.capacities[-1] + system.impatience * np.arange(top, len(lengths))
    )
    full /= system.arrival_rate
    others = np.maximum(lengths - full, 0)[:top]
    parts = [
        _when_full(chain, full, events),
        _otherwise(chain, stages, others, float(full.sum()), events),
    ]
    values, variances, seen = zip(*parts, strict=True)
    return sum(values), math.sqrt(sum(variances)), sum(seen)


def _events_per_job(chain: Chain, ahead: float) -> float:
    """About how many it takes to follow a job with so many ahead, and never fewer than 2."""
    pace = chain.arrival_rate + float(chain.capacities[-1])
    return 2 + min(
        pace * max(float(chain.deadlines[-1]), 0), (1 + ahead) * pace / chain.arrival_rate
    )


def _when_full(chain: Chain, weights: Floats, events: int) -> tuple[float, float, float]:
    total, top, impatience = float(weights.sum()), chain.thresholds[-2], chain.impatience
    jobs = int(events / 2 / _events_per_job(chain, top) * min(4 * total, 1) ** 0.5)
    if jobs < _FEWEST:
        return 0.0, 0.0, 0.0
    random = np.random.default_rng(_SEED)
    found = np.searchsorted(
        np.cumsum(weights), total * (np.arange(jobs) + random.random(jobs)) / jobs
    )
    # Up to the place of the top threshold, the job only sees those ahead leave, at known rates.
    ahead = random.standard_gamma(found + 1 - top)
    elapsed = survived = ahead / chain.capacities[-1]
    if impatience:
        elapsed = (
            np.log1p(ahead / random.standard_gamma(chain.capacities[-1] / impatience + top, jobs))
            / impatience
        )
        survived = -np.expm1(-impatience * elapsed) / impatience
    in_time = sample_full(chain, random.poisson(chain.arrival_rate * survived), elapsed, _SEED)
    in_time *= np.exp(-impatience * elapsed)
    # Neighbours found nearly the same queue, so their differences show all the noise that is left.
    noise = float(np.sum(np.diff(in_time) ** 2)) / 2 + _UNSEEN_MISSES**2 / 2
    return total * float(in_time.mean()), noise * (total / jobs) ** 2, total


def _otherwise(
    chain: Chain, stages: Row, weights: Floats, crowded: float, events: int
) -> tuple[float, float, float]:
    total, pace = float(weights.sum()), chain.arrival_rate + chain.capacities[-1]
    matters = (
        (stages["busy"] > _MATTERS) & (stages["busy"] < 1 - _MATTERS) & (stages["unlimited"] == 0)
    )
    events = max(
        events // 2, int(_SERVICE_TIMES * pace / stages["rate"].min(initial=pace, where=matters))
    )
    if not total or events > _MAX_EVENTS:
        return 0.0, 0.0, 0.0
    _, stratum_of = np.unique(
        (np.cumsum(weights) - weights / 2) // (total / _STRATA), return_inverse=True
    )
    strata = np.bincount(stratum_of, weights)
    # Spend about as long on following jobs as on the run itself.
    waiting = total / max(1 - crowded, total) * chain.arrival_rate / pace
    chance = 1 / (
        min(waiting, 1) * _events_per_job(chain, float(weights @ np.arange(len(weights))) / total)
    )
    totals = np.zeros((GROUPS, len(strata), 2))
    is_idle = ((stages["busy"] < 0.5) | (stages["unlimited"] == 1)).astype(float)
    sample_arrivals(chain, is_idle, stratum_of, events, chance, _SEED, totals)
    is_seen = totals[:, :, 0].sum(axis=0) >= _FEWEST
    followed, in_time, strata = totals[:, is_seen, 0], totals[:, is_seen, 1], strata[is_seen]
    each = strata / followed.sum(axis=0)
    residuals = (in_time - followed * in_time.sum(axis=0) / followed.sum(axis=0)) @ each
    variance = GROUPS * float(residuals.var(ddof=1)) * variance_inflation(residuals)
    variance += _UNSEEN_MISSES**2 / 2 * float(each @ each)
    return float(in_time.sum(axis=0) @ each), variance, float(strata.sum())
