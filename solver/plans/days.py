"""Seeded days of a forecast, on which any staffing can be simulated.

A person who goes off duty finishes the job in hand. Those on duty at closing clear the queue,
and if there are none, its jobs wait until closing and are never served.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, Ints
from solver.plans.choice import Delays, Order
from solver.plans.expanded import expanded_fleet, expanded_rule, expanded_shifts
from solver.plans.opening import DAY, Mask, Opening
from solver.plans.problem import Counts, Problem
from solver.plans.sums import add_jobs
from solver.simulation import NEVER_STARTED, Schedule, Shifts
from solver.simulation.loop import Jobs
from solver.simulation.run import Run
from solver.simulation.tables import Tables, make_tables

FEWEST_REPEATS = 3  # that show the noise

_BATCH = 100_000  # jobs in one run of the loop. Short forecasts are laid end to end to fill it.
_MAX_REPEATS = 4000  # of a forecast. With more, a few jobs a day would be mostly changes of duty.
_MAX_SLOTS = 400_000  # repeats times periods, whose sums take up to 70 MB
_LEAD_IN = 10  # jobs' times, and at least a quarter of a day. A queue forgets its start by then.
_MAX_KEPT = 6_000_000  # jobs, or 150 MB. More are drawn again for each run.


def factors(deviation: float, shares: Floats) -> Floats:
    """These quantiles of the gamma distribution with a mean of 1."""
    if deviation < 1e-6:
        return np.ones_like(shares)
    from scipy.special import gammaincinv  # noqa: PLC0415  It takes a fifth of a second to load.

    return np.asarray(gammaincinv(deviation**-2, shares) * deviation**2, float)


class Staffing(NamedTuple):
    """Who is at work in each period, and under which rule."""

    counts: Ints  # by period and kind. A pool counts as 1.
    rules: Sequence[tuple[Order, Delays]]

    def has_anyone(self) -> Mask:
        """For each period, whether its rule has a server to give a job to."""
        each = zip(self.counts.tolist(), self.rules, strict=True)
        return np.array([any(counts[kind] for kind in order) for counts, (order, _) in each])


class Days:
    """Repeats of some periods. The day's factor rises from each to the next."""

    def __init__(
        self,
        problem: Problem,
        opening: Opening,
        jobs: int,
        repeats: int = FEWEST_REPEATS,
        *,
        seed: int = 0,
        growth: float = 1.0,
        window: range | None = None,
    ) -> None:
        """At least so many jobs and repeats of the `window`. `growth` multiplies every volume."""
        self.problem, self.opening, self._seed = problem, opening, seed
        self.window = window = window or range(len(opening.jobs))
        # Those on duty stay through a period with no arrivals, to finish the queue.
        self.busy = busy = window.start + np.flatnonzero(opening.jobs[window])
        usual = 1 / problem.fleet.service_rates[0]
        self.sizes = np.array([(p.service_time or usual) / usual for p in opening.periods])[busy]
        self.volumes = volumes = growth * opening.jobs[busy]
        most = max(min(_MAX_REPEATS, _MAX_SLOTS // len(busy)), repeats)
        self.repeats = repeats = math.ceil(np.clip(jobs / volumes.sum(), repeats, most))
        self._per_batch = int(np.clip(_BATCH / volumes.sum(), 1, repeats))
        random, error = np.random.default_rng(seed), problem.asked.error
        day = np.unique(opening.day[busy], return_inverse=True)[1]
        by_day = factors(error.day, _strata(repeats, day[-1] + 1, random))
        by_period = factors(
            error.period, random.permuted(_strata(repeats, len(busy), random), axis=0)
        )
        self._arrivals = random.poisson(volumes * by_day[:, day] * by_period)
        self.jobs = int(self._arrivals.sum())

        # Repeats that wrap follow on from one another, and the busiest must not all come together.
        self._wraps = opening.wraps and len(window) == len(opening.jobs)
        self._order = random.permutation(repeats) if self._wraps else np.arange(repeats)
        lead_in = max(DAY / 4, _LEAD_IN * usual * self.sizes.max())
        self._is_lead_in = opening.starts[busy + 1] > opening.starts[-1] - lead_in
        # Each closing is made so long that even one server would clear the queue in it.
        closes = opening.closing(busy)
        _, firsts, spell = np.unique(closes, return_index=True, return_inverse=True)
        work = (np.add.reduceat(self._arrivals, firsts, axis=1).max(axis=0) + 10) * self.sizes.max()
        pauses = np.append(0, 3 * work / min(problem.fleet.busy_rates)).cumsum() * (not self._wraps)
        self._starts, self._closes = opening.starts[busy] + pauses[spell], closes + pauses[spell]
        self._last = np.searchsorted(spell, spell, "right") - 1  # the last period before closing
        self._grace = np.maximum(opening.lengths[busy], usual * self.sizes)
        self._stride = opening.starts[-1] + pauses[-1]
        self._kept = list(self._batches()) if self.jobs <= _MAX_KEPT else None

    def run(self, staffing: Staffing) -> Floats:
        """The `sums`, by repeat and by period with jobs."""
        problem, patience = self.problem, self.problem.fleet.patience
        most = tuple(staffing.counts[self.busy].max(axis=0).clip(1).tolist())
        tables, kind_of = self._tables(staffing, most), np.repeat(range(len(most)), most)
        is_deserted = ~staffing.has_anyone()[self.busy][self._last] & (not self._wraps)
        sums = []
        for drawn, firsts in self._kept or self._batches():
            jobs = drawn
            offsets = self._stride * np.arange((len(firsts) - 1) // len(self.busy))[:, None]
            closes = offsets.clip(offsets[-1] * self._wraps) + self._closes
            if is_deserted.any():
                ends = np.where(is_deserted, closes, math.inf).repeat(np.diff(firsts))
                jobs = jobs._replace(deadline=np.fmin(ends, jobs.deadline) if patience else ends)
            fates = Run(tables).feed(jobs, last=True)[1]
            if is_deserted.any() and not patience:  # They did not give up.
                fates.server[fates.server < 0] = NEVER_STARTED
            closings = (closes + self._grace).ravel()
            sums.append(add_jobs(problem, jobs, fates, firsts, kind_of, closings))
        return np.concatenate(sums).reshape((*self._arrivals.shape, -1))[self._order.argsort()]

    def _tables(self, staffing: Staffing, most: Counts) -> Tables:
        """For one batch. Where it wraps, there are people before it and after it too."""
        offsets = self._stride * np.arange(-self._wraps, self._per_batch + self._wraps)[:, None]
        places: dict[tuple[Order, Delays], int] = {}
        choices = [places.setdefault(staffing.rules[n], len(places)) for n in self.busy.tolist()]
        changes = np.flatnonzero(np.diff(choices, prepend=-1))
        schedule = Schedule(
            [expanded_rule(most, *rule) for rule in places],
            (offsets + self._starts[changes]).ravel().tolist(),
            np.tile(np.take(choices, changes), len(offsets)).tolist(),
        )
        times = np.append(self._starts, self._stride + self._starts[0])
        server, on, off = expanded_shifts(staffing.counts[self.busy], most, times)
        shifts = Shifts(np.tile(server, len(offsets)), *((offsets + t).ravel() for t in (on, off)))
        return make_tables(expanded_fleet(self.problem.fleet, most), schedule, shifts)

    def _batches(self) -> Iterator[tuple[Jobs, Ints]]:
        """Jobs in order of arrival, and the first of each slot. A lead-in is in no slot."""
        random, patience = np.random.default_rng([self._seed, 1]), self.problem.fleet.patience
        for first in range(0, self.repeats, self._per_batch):
            arrivals = self._arrivals[self._order[first : first + self._per_batch]]
            if self._wraps:
                arrivals = np.vstack([arrivals[-1] * self._is_lead_in, arrivals])
            counts, repeats = arrivals.ravel(), len(arrivals)
            starts = self._stride * (np.arange(repeats)[:, None] - self._wraps) + self._starts
            arrival = random.random(counts.sum())
            arrival *= np.tile(self.opening.lengths[self.busy], repeats).repeat(counts)
            arrival += starts.repeat(counts)
            arrival.sort()
            work = random.standard_exponential(len(arrival))
            work *= np.tile(self.sizes, repeats).repeat(counts)
            ends = arrival + random.exponential(patience, len(arrival)) if patience else arrival[:0]
            firsts = np.append(0, counts.cumsum())[self._wraps * len(self.busy) :]
            yield Jobs(arrival, work, ends), firsts


def _strata(repeats: int, columns: int, random: np.random.Generator) -> Floats:
    """Evenly spaced shares, rising in each column. By chance, a few extremes would outweigh all."""
    offsets = (random.permutation(columns) + 0.5) / columns
    return (np.arange(repeats)[:, None] + offsets) / repeats
