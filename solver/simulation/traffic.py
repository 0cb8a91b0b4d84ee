"""Generated jobs.

Arrivals are drawn at a steady rate and then bent by the profile: a job whose steady time is t
arrives when the profile's running total reaches t. Each quantity has a random stream of its own, so
that changing the spread of the work, say, leaves the arrivals as they were.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.errors import InvalidInputError
from solver.fleet import MIN_VALUE, check_range
from solver.jit import Floats, kernel
from solver.simulation.loop import Jobs
from solver.simulation.trace import check_seed
from solver.system import QueueSystem

DEFAULT_JOBS = 10**6  # a tenth of a second, for shares good to about a tenth of a point
MAX_JOBS = 10**9  # a few minutes
# Past these two, a run of the default length holds too few long jobs, or bursts, to mean much.
MAX_CV = 10
MAX_BURST = 10_000
MAX_PROFILE = 100_000  # a year of ten-minute steps, with room to spare

_FIXED_BELOW = 1e-9  # A cv under this is lost in rounding.


@dataclass(frozen=True)
class Traffic:
    """How to draw jobs. The defaults are the solver's model: Poisson arrivals, exponential work.

    Args:
        jobs: How many to count.
        seed: The same seed draws the same jobs, whatever the rule.
        service_cv: The standard deviation of a job's work, whose mean is 1.
        service_distribution: The shape of that work. Gamma is exponential at a cv of 1.
        burst_size: The mean number of jobs that arrive together. Sizes are geometric.
        profile: Relative arrival rates, followed over and over.
        step: How long each rate of the profile lasts.
        warm_up: Jobs to run first and leave out. By default, enough for the system to fill.

    Neither bursts nor a profile changes the mean arrival rate.

    >>> Traffic(service_cv=2, profile=[1, 3], step=12).jobs
    1000000
    """

    jobs: int = DEFAULT_JOBS
    seed: int = 0
    service_cv: float = 1.0
    service_distribution: Literal["gamma", "lognormal"] = "gamma"
    burst_size: float = 1.0
    profile: Sequence[float] | None = None
    step: float | None = None
    warm_up: int | None = None

    def __post_init__(self) -> None:
        check_seed(self.seed)
        _check_count(self.jobs, 1, "jobs")
        _check_count(self.warm_up or 0, 0, "warm_up")
        check_range(self.service_cv, 0, "service_cv", highest=MAX_CV)
        check_range(self.burst_size, 1, "burst_size", highest=MAX_BURST)
        if self.service_distribution not in {"gamma", "lognormal"}:
            raise InvalidInputError("Give 'gamma' or 'lognormal'.", "service_distribution")
        if self.profile is None:
            if self.step is not None:
                raise InvalidInputError("Give the profile that this step is for.", "profile")
            return
        if self.step is None:
            raise InvalidInputError("Say how long each rate of the profile lasts.", "step")
        check_range(self.step, MIN_VALUE, "step")
        for index, rate in enumerate(self.profile):
            check_range(rate, 0, "profile", index)
        if len(self.profile) > MAX_PROFILE or max(self.profile, default=0) < MIN_VALUE:
            message = f"Give up to {MAX_PROFILE:,} rates, at least one of them above 0."
            raise InvalidInputError(message, "profile")


class Source:
    """An endless stream of jobs, the same however many are taken at a time."""

    def __init__(self, system: QueueSystem, traffic: Traffic) -> None:
        self._system, self._traffic = system, traffic
        self._gaps, self._work, self._patience, self._bursts = (
            np.random.Generator(np.random.SFC64(seed))
            for seed in np.random.SeedSequence(traffic.seed).spawn(4)
        )
        self._clock = self._latest = 0.0
        self._profile = None if traffic.profile is None else np.array(traffic.profile, float)

    def take(self, count: int) -> Jobs:
        arrival = self._arrivals(count)
        deadline = np.empty(0)
        if patience := self._system.patience:
            deadline = arrival + patience * self._patience.standard_exponential(count)
        return Jobs(arrival, self._amounts_of_work(count), deadline)

    def _arrivals(self, count: int) -> Floats:
        burst, step = self._traffic.burst_size, self._traffic.step
        gaps = self._gaps.standard_exponential(count)
        if burst > 1:
            gaps *= self._bursts.random(count) < 1 / burst
        steady = _add_up(gaps, burst / self._system.arrival_rate, self._clock)
        self._clock = steady[-1]
        if self._profile is None or step is None:
            return steady
        bent = _bend(steady, self._profile, step)
        # Rounding must not put a job before the one ahead of it.
        bent[0] = max(bent[0], self._latest)
        self._latest = np.maximum.accumulate(bent, out=bent)[-1]
        return bent

    def _amounts_of_work(self, count: int) -> Floats:
        cv = self._traffic.service_cv
        if cv < _FIXED_BELOW:
            return np.ones(count)
        if self._traffic.service_distribution == "lognormal":
            variance = math.log1p(cv**2)
            return self._work.lognormal(-variance / 2, math.sqrt(variance), count)
        if cv == 1:
            return self._work.standard_exponential(count)
        return self._work.gamma(cv**-2, cv**2, count)


@kernel
def _add_up(gaps: Floats, scale: float, clock: float) -> Floats:
    """Turn gaps into times, in place, several times as fast as `np.cumsum`."""
    for job in range(len(gaps)):
        clock += scale * gaps[job]
        gaps[job] = clock
    return gaps


def _bend(steady: Floats, profile: Floats, step: float) -> Floats:
    cycle = step * len(profile)
    totals = np.append(0, np.cumsum(profile))
    cycles, phase = np.divmod(steady / cycle, 1)
    within_cycle = np.interp(phase, totals / totals[-1], step * np.arange(len(totals)))
    bent: Floats = cycles * cycle + within_cycle
    return bent


def _check_count(value: int, lowest: int, name: str) -> None:
    if not isinstance(value, int | np.integer) or not lowest <= value <= MAX_JOBS:
        raise InvalidInputError(f"Give a whole number from {lowest} to {MAX_JOBS:,}.", name)
