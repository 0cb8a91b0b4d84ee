"""Each server's speed, allowing for the types of job that it happened to get.

A job of type t takes a_t · exp(u_s) · e on server s, where e has mean 1 and variance φ. This is a
gamma regression, which needs no more than that mean and variance to hold. With n_st jobs of each
type on each server, what the log knows about u once the a_t are fitted too is the matrix

    J = (diag(n_s) - N diag(1/n_t) Nᵀ) / φ.

A server is therefore compared with others only on the types that they share. Speeds are taken to
scatter about the pool's with a variance τ², chosen by maximum likelihood. Along an eigenvector of J
with eigenvalue λ, the estimate then keeps a share τ²λ/(1 + τ²λ) of its size, and is left with a
variance of τ²/(1 + τ²λ). Rates are stated for the log's overall mix of types.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.fitting.groups import split_until_alike
from solver.fitting.history import Z95
from solver.jit import Floats, Ints

_MAX_TYPES = 200  # The table has a cell for each with each server.
_MIN_JOBS_OF_A_TYPE = 5  # A rarer one's own mean would absorb most of what its jobs say.
_MAX_ROUNDS = 500  # Only servers that hardly share a type take more than a few.
_CONVERGED = 1e-7  # in the logarithm of a rate: far below any sampling error
_ROUNDING = 1e-9  # of the largest eigenvalue that there could be
_MIN_DISPERSION = 1e-6  # Fixed service times would otherwise have infinite weight.
_PRIOR_JOBS = 2  # with φ = 1, so that a handful of jobs cannot claim to be exact
_MIN_INFORMATION = 1 / 9  # where the log has none: a factor of e³ either way
_SPREADS = np.append(0, np.geomspace(1e-6, 100, 120))  # values of τ² to try, 17% apart


@dataclass(frozen=True, eq=False)
class Speeds:
    """Rates, per server."""

    rates: Floats  # equal for servers that cannot be told apart, and shrunk toward the pool's
    measured: Floats  # from its own jobs alone
    error: Floats  # the standard error of the logarithm of `measured`
    shrunk: Floats  # toward the pool's, but not merged
    scatter: Floats  # times standard normal numbers, a likely error in the logarithm of `shrunk`

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """95% limits from each server's own jobs, widened if need be to take in its rate."""
        factor = np.exp(Z95 * self.error)
        low, high = self.measured / factor, self.measured * factor
        return np.minimum(low, self.rates), np.maximum(high, self.rates)

    def draw(self, random: np.random.Generator) -> Floats:
        """Draw rates that the log might as well have come from."""
        return self.shrunk * np.exp(self.scatter @ random.standard_normal(self.scatter.shape[1]))

    def of(self, servers: Ints) -> "Speeds":
        """Those of these servers. One that is listed twice has the same speed in every draw."""
        return Speeds(*(values[servers] for values in vars(self).values()))


class _Cells(NamedTuple):
    """Sums over the jobs, with a row per server and a column per type."""

    jobs: Floats
    time: Floats
    squares: Floats

    def type_times(self, log_time: Floats) -> Floats:
        times: Floats = np.exp(-log_time) @ self.time / self.jobs.sum(axis=0)
        return times

    def rates(self, log_time: Floats) -> Floats:
        typical = np.average(self.type_times(log_time), weights=self.jobs.sum(axis=0))
        rates: Floats = np.exp(-log_time) / typical
        return rates


def fit_speeds(duration: Floats, server: Ints, job_type: Ints, servers: int) -> Speeds:
    """At least one duration must be above 0. A server with no such job gets the pool's rate."""
    cells = _tabulate(duration, server, job_type, servers)
    log_time = _regress(cells)
    jobs, dispersion = cells.jobs.sum(axis=1), _dispersion(cells, log_time)
    shared = cells.jobs / cells.jobs.sum(axis=0) @ cells.jobs.T
    information, axes = np.linalg.eigh((np.diag(jobs) - shared) / dispersion)
    information[information < _ROUNDING * jobs.sum() / dispersion] = 0

    against_pool = axes - jobs / jobs.sum() @ axes
    variance = (
        against_pool**2 @ (1 / np.maximum(information, _MIN_INFORMATION)) + dispersion / jobs.sum()
    )

    along = log_time @ axes
    spread = _likeliest_spread(along, information)
    left = spread / (1 + spread * information)
    shrunk = axes @ (along * information * left)
    merged = _merge(log_time - np.mean(log_time - shrunk), 1 / variance, shrunk, spread)
    return Speeds(
        cells.rates(merged),
        cells.rates(log_time),
        np.sqrt(variance),
        cells.rates(shrunk),
        against_pool * np.sqrt(left),
    )


def _tabulate(duration: Floats, server: Ints, job_type: Ints, servers: int) -> _Cells:
    """Rare types count as one. Servers and types that never took any time say nothing of speed."""
    counts = np.bincount(job_type)
    common = np.argsort(-counts, kind="stable")[:_MAX_TYPES]
    common = common[counts[common] >= _MIN_JOBS_OF_A_TYPE]
    column = np.full(len(counts), len(common))
    column[common] = np.arange(len(common))
    width = len(common) + 1
    cell = server * width + column[job_type]
    jobs, time, squares = (
        np.bincount(cell, weights, servers * width).reshape(servers, width).astype(float)
        for weights in (None, duration, duration**2)
    )
    jobs[~time.any(axis=1)] = 0
    jobs, time, squares = (sums[:, time.any(axis=0)] for sums in (jobs, time, squares))
    # A cell that a coarse clock left at 0 would drive the fit to infinity.
    least = duration[duration > 0].min() / 2 * (time == 0) * (jobs > 0)
    return _Cells(jobs, time + least, squares + least**2)


def _regress(cells: _Cells) -> Floats:
    """Fit types and servers in turn. Types go first, so they explain whatever either could."""
    jobs = cells.jobs.sum(axis=1)
    seen = jobs > 0
    log_time = np.zeros(len(jobs))
    for _ in range(_MAX_ROUNDS):
        before = log_time.copy()
        log_time[seen] = np.log(cells.time[seen] @ (1 / cells.type_times(before)) / jobs[seen])
        if np.abs(log_time - before).max() < _CONVERGED:
            break
    log_time[~seen] = log_time[seen].mean()
    return log_time


def _dispersion(cells: _Cells, log_time: Floats) -> float:
    expected = np.outer(np.exp(log_time), cells.type_times(log_time))
    residual = (cells.squares / expected**2 - 2 * cells.time / expected + cells.jobs).sum()
    fitted = cells.jobs.any(axis=1).sum() + cells.jobs.shape[1] - 1
    freedom = max(cells.jobs.sum() - fitted, 0)
    return max(float((residual + _PRIOR_JOBS) / (freedom + _PRIOR_JOBS)), _MIN_DISPERSION)


def _likeliest_spread(along: Floats, information: Floats) -> float:
    known = information > 0
    variance = _SPREADS[:, None] + 1 / information[known]
    return float(_SPREADS[np.argmin((np.log(variance) + along[known] ** 2 / variance).sum(axis=1))])


def _merge(log_time: Floats, weights: Floats, shrunk: Floats, spread: float) -> Floats:
    """One value for each group of servers that do not differ, shrunk by the group's own noise."""
    merged = np.empty(len(log_time))
    for group in split_until_alike(log_time, weights, np.argsort(shrunk, kind="stable")):
        evidence = spread * weights[group].sum()
        mean = np.average(log_time[group], weights=weights[group])
        merged[group] = mean * evidence / (1 + evidence)
    return merged
