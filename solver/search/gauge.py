"""Measuring the service level of threshold rules, as closely as a fixed amount of work allows.

A rule's mean wait, share of jobs that wait, and operating cost are known exactly. A run whose
service level is too low by chance is off in those too, so regressing the batches' levels on them,
and reading the line at the exact values, removes most of the noise (control variates).
"""

import math
from typing import NamedTuple

import numpy as np

from solver.intervals import GROUPS, neighbour_correlation, regroup, variance_inflation
from solver.jit import Floats
from solver.performance import Performance
from solver.rule import Rule
from solver.search.thresholds import Candidate
from solver.simulation.comparison import tally_traffic
from solver.simulation.tables import make_tables
from solver.simulation.tally import IN_TIME, OPERATING_COST, WAIT, WAITED, Tally
from solver.simulation.traffic import DEFAULT_JOBS, Traffic
from solver.system import QueueSystem

_SEED = 2**40  # Not one that a user would pick, so that theirs is an independent run.
_SHORTEST_RUN = 50_000
_JOBS_PER_SERVER = 20
_MAX_CORRELATION = 0.6
_SIGMAS = 3
_UNSEEN = 2  # spells


class Reading(NamedTuple):
    """An estimate of a service level."""

    level: float
    error: float  # its standard error
    scatter: float  # the standard deviation of what a run of the default length would show
    jobs: int

    def at_least(self) -> float:
        """What the long-run level is sure to reach."""
        return self.level - _SIGMAS * self.error

    def in_any_run(self) -> float:
        """What a run of the default length is sure to show."""
        return self.level - _SIGMAS * math.hypot(self.error, self.scatter)


class Gauge:
    """Runs rules on the same jobs, and counts the work."""

    def __init__(self, system: QueueSystem, within: float) -> None:
        self.system, self.within = system, within
        self.jobs_run = 0
        self.shortest_run = max(_SHORTEST_RUN, _JOBS_PER_SERVER * len(system.service_rates))

    def run(self, rules: list[Rule], jobs: int) -> list[Tally]:
        """Simulate, after a warm-up that is at most as long as the run."""
        system = self.system
        filling = 3 * system.arrival_rate / min(system.service_rates)
        traffic = Traffic(jobs, _SEED, warm_up=int(min(max(filling, jobs / 20), jobs)))
        all_tables = [make_tables(system, rule) for rule in rules]
        tallies = tally_traffic(system, all_tables, traffic, self.within, run_on=jobs // 4)
        self.jobs_run += sum(int(tally.edges[-1]) for tally in tallies)
        return tallies

    def read(self, candidate: Candidate, jobs: int) -> Reading:
        """Measure a rule whose other figures are known."""
        system, exact = self.system, candidate.performance
        (tally,) = self.run([candidate.rule], jobs)
        operating = np.dot(exact.utilization, system.operating_costs) / system.arrival_rate
        known = {WAIT: exact.mean_wait, WAITED: exact.share_waiting, OPERATING_COST: operating}
        level, error, scatter, _ = read_tally(tally, known)
        if not _is_typical(tally, exact):
            level, error = _guess(exact, self.within), math.inf
        floor, ceiling = _bounds(exact, self.within)
        level = max(min(level, ceiling), floor)
        return Reading(level, min(error, (level - floor) / _SIGMAS), scatter, jobs)


def read_tally(tally: Tally, known: dict[int, float]) -> Reading:
    """The service level in a run, given the long-run means of some of the tally's columns."""
    jobs = int(tally.edges[-1] - tally.edges[0])
    levels = regroup(tally.means(IN_TIME), GROUPS)
    columns = [np.ones(GROUPS)]
    for column, mean in known.items():
        offsets = regroup(tally.means(column), GROUPS) - mean
        if np.ptp(offsets) > 1e-6 * abs(offsets).max():
            columns.append(offsets / abs(offsets).max())
    design = np.column_stack(columns)
    inverse = np.linalg.pinv(design)
    residuals = levels - design @ (inverse @ levels)
    variance = residuals @ residuals / (GROUPS - len(columns)) * (inverse[0] @ inverse[0])
    variance *= variance_inflation(residuals)
    scatter = levels.std(ddof=1) * math.sqrt(jobs / GROUPS / DEFAULT_JOBS)
    error = math.hypot(math.sqrt(variance), _unseen(tally, levels))
    return Reading(float(inverse[0] @ levels), error, float(scatter), jobs)


def _unseen(tally: Tally, levels: Floats) -> float:
    """The error to allow for misses that the run was too short to show.

    Misses come in spells of long waits. The scatter of the mean wait tells how much of the run one
    spell takes up. If the misses seen would fill only a few spells, the next could add as many.
    """
    waits, jobs = regroup(tally.means(WAIT), GROUPS), tally.edges[-1] - tally.edges[0]
    spell = 1 / jobs
    if waits.any():
        spread = np.var(waits / waits.mean(), ddof=1) * variance_inflation(waits)
        spell += spread * tally.means(WAITED).mean() / GROUPS
    return float(_UNSEEN * spell * math.exp((levels.mean() - 1) / (_UNSEEN * spell)))


def _is_typical(tally: Tally, exact: Performance) -> bool:
    """Whether the run was long enough to show the long run. Near a load of 1, none is."""
    waits = regroup(tally.means(WAIT), GROUPS)
    is_surrounded = waits.min() <= exact.mean_wait <= waits.max()
    return bool(is_surrounded) and neighbour_correlation(waits) < _MAX_CORRELATION


def _guess(exact: Performance, within: float) -> float:
    """The level if the jobs that wait did so for an exponential time, as in heavy traffic."""
    if not exact.mean_wait:
        return 1.0
    return 1 - exact.share_waiting * math.exp(-within * exact.share_waiting / exact.mean_wait)


def _bounds(exact: Performance, within: float) -> tuple[float, float]:
    """Jobs that start at once are in time, and few can wait far longer than the mean (Markov)."""
    at_once, served = 1 - exact.share_waiting, 1 - exact.abandonment
    if not within:
        return at_once, at_once
    return max(at_once, served - exact.mean_wait / within), served
