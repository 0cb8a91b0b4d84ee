"""The best settings on some blocks of a log.

Spares and the timeout stand in for each other, so every number of spares that is tried gets its own
best timeout. Owned counts and the delay are then moved in turn, each with the best of both.
"""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from solver.fleet import MAX_SERVERS
from solver.jit import Ints
from solver.plans.autoscaler.scaled_log import TIME, ScaledLog, Setup
from solver.plans.choice import Choice
from solver.plans.counts import best_counts, minimise
from solver.plans.problem import Counts
from solver.plans.question import SETTINGS
from solver.plans.replay import in_window
from solver.targets import Targets

Axes = dict[str, Sequence[float]]  # the values of each setting, ascending

# From so many seconds on, the step between times that a person would type. Others have two digits.
# With coarser steps, the first timeout that meets a target can cost over 2% more than need be.
_STEPS = {30: 5, 120: 15, 300: 30, 900: 60, 3600: 300, 21600: 1800, 86400: 21600}
_LONGEST_DELAY = 30  # mean jobs, as in any plan from a log
_MOST_PUT_OFF = 0.02  # of the log. Work that a delay puts off past its end would look free.
_FIRST_STEPS = {"always_on": 1, "spares": 1, "idle_timeout": 2, "delay": 4}  # places on the axis
_STARTS = 3  # places from which to descend, since the cost can have several dips
_HOPELESS = 1.2  # times the least cost so far. The teeth on a cost are lower than this.
_REACH = 2  # places to look beyond a dip, since it is jagged too
_TIE = 1e-9  # of a cost, for each place, so that the smaller of two equal settings wins
_RIVALS = 8  # the most setups whose neighbours are looked at
NEAR = 0.01  # of the cost. Within it, a log cannot tell which setting is the better.


def axes_of(log: ScaledLog) -> Axes:
    """No more machines are ever needed than the most jobs that would overlap with no queue."""
    (arrival, work, _), problem, bounds = log.jobs, log.problem, log.autoscaler.bounds
    times, span = work / problem.fleet.service_rates[log.pool] + log.startup, float(np.ptp(arrival))
    ended = np.searchsorted(np.sort(arrival + times), arrival)
    peak = int((np.arange(len(work)) - ended).max()) + 1
    job = max(float(in_window(arrival, times).mean()), span * _TIE)
    longest = min(_LONGEST_DELAY * job, _MOST_PUT_OFF * span)
    fewest, most = bounds("spares")
    level = problem.targets.service_level
    # A machine that is launched just then is still ready in time.
    latest = [round(level.within - log.startup - problem.lag, 9)] if level else []
    return {
        "always_on": range(peak + 1),
        "spares": range(int(fewest), int(max(fewest, min(most, peak, MAX_SERVERS))) + 1),
        "idle_timeout": _round_times(*bounds("idle_timeout"), job, span),
        "delay": _round_times(*bounds("delay"), job, longest, *latest),
    }


def _round_times(least: float, most: float, job: float, top: float, *more: float) -> list[float]:
    times, time = {least, most, *more}, 0.0
    while time < min(top, most):
        size = max(time, job / 4)  # Beside a job, shorter times are all much alike.
        steps = [step for first, step in _STEPS.items() if first <= size < 10 * first]
        step = max(steps, default=10 ** math.floor(math.log10(size) - 1))
        times.add(time := float(f"{(round(time / step, 6) // 1 + 1) * step:.12g}"))
    return sorted(float(time) for time in times if least <= time <= most and time < math.inf)


class Search:
    """With `targets` of its own, it looks for the lowest bill that meets them."""

    def __init__(
        self, log: ScaledLog, axes: Axes, blocks: Ints, targets: Targets | None = None
    ) -> None:
        self._log, self._axes, self._blocks, self._targets = log, axes, blocks, targets
        self._seen: dict[Setup, tuple[float, float]] = {}
        self.inner = [name for name in ("spares", "idle_timeout") if len(axes[name]) > 1]

    def _judge(self, setup: Setup) -> tuple[float, float]:
        """Its cost, and by what share it passes its worst limit, if it passes any."""
        log, problem = self._log, self._log.problem
        if setup in self._seen:
            return self._seen[setup]
        if sum(setup.counts) == 1 and not setup.always_on and setup.delay == math.inf:
            return math.inf, math.inf  # There is no server at all.
        sums = log.sums(setup)[self._blocks].sum(axis=0)
        sums /= sums[TIME]
        targets, figures = self._targets or problem.targets, log.figures(setup, sums)
        excess = targets.too_long(figures.mean_wait, figures.abandonment)
        if level := targets.service_level:
            late = level.share - (figures.service_level or 0.0)
            excess = max(excess, late / max(1 - level.share, _TIE))
        excess *= not targets.are_met_by(figures)
        excess += problem.is_over_cap(setup.counts, log.usage(sums).busy, *log.rule(setup))
        costs = log.costs(setup, sums)
        cost = costs.total - (costs.waiting if self._targets else 0)
        return self._seen.setdefault(setup, (_rounded(cost), excess))

    def price(self, setup: Setup) -> Choice:
        """What it costs on these blocks, if it meets the targets there."""
        (cost, excess), log = self._judge(setup), self._log
        rule = log.rule(setup)
        return log.problem.miss(setup.counts, *rule) if excess else Choice(0, cost, *rule)

    def best(self, starts: Sequence[Counts]) -> Setup:
        """From each of these owned counts. If no setup meets the targets, the nearest."""
        axes, inner = self._axes, self.inner
        first = int(axes["spares"][0]), axes["idle_timeout"][0], axes["delay"][0]
        setups = (self.tuned(Setup(counts, *first), inner, thorough=True) for counts in starts)
        best = min((self.with_counts(setup, inner) for setup in setups), key=self.price)
        best = self.with_counts(self.tuned(best, ["delay", *inner], thorough=True), inner)
        best = min(best, self.tuned(best, inner, thorough=True), key=self.price)
        self.tuned(best, inner[1:], thorough=True)
        return self._steadiest()

    def confirmed(self, setup: Setup) -> Setup:
        """A sample's best setup, with as few settings tuned again as it takes to meet targets."""
        for names in (self.inner[-1:], self.inner, ["delay"]):
            if not self.price(setup := self.tuned(setup, names)).misses:
                return setup
        return self.with_counts(setup, [])

    def _steadiest(self) -> Setup:
        """Of the setups that cost nearly the least, the one whose neighbours do best."""
        seen, scores = self._seen, dict[Setup, float]()
        while True:
            ranked = sorted(seen, key=lambda setup: (*seen[setup][::-1], setup))[:_RIVALS]
            if seen[ranked[0]][1]:
                return ranked[0]
            most = Choice(0, seen[ranked[0]][0] * (1 + NEAR))
            near = [setup for setup in ranked if self.price(setup) <= most]
            if scores.keys() >= set(near):
                return min(near, key=lambda setup: (scores[setup], setup))
            for setup in near:
                around = map(self._judge, self._around(setup))
                costs = (cost * min(1 + excess, 2) for cost, excess in around)
                scores[setup] = _rounded(statistics.fmean(costs))

    def _around(self, setup: Setup) -> Iterator[Setup]:
        """Itself, and a step each way in each setting. A bound stands for what is beyond it."""
        problem = self._log.problem
        yield setup
        for step in (-1, 1):
            for name in SETTINGS:
                values = self._axes[name]
                place = values.index(getattr(setup, name)) + step * _FIRST_STEPS[name]
                yield _with(setup, name, values[min(max(place, 0), len(values) - 1)])
            for kind in problem.chosen:
                counts = tuple(n + step * (k == kind) for k, n in enumerate(setup.counts))
                yield setup._replace(counts=counts) if problem.is_allowed(counts) else setup

    def with_counts(self, setup: Setup, names: Sequence[str]) -> Setup:
        """With the best owned counts, each of which has the best of these settings."""
        found = {setup.counts: self.tuned(setup, names)}

        def price(counts: Counts) -> Choice:
            if counts not in found:
                nearest = found[min(found, key=partial(math.dist, counts))]
                found[counts] = self.tuned(nearest._replace(counts=counts), names)
            return self.price(found[counts])

        return found[best_counts(self._log.problem, price, setup.counts)]

    def tuned(self, setup: Setup, names: Sequence[str], *, thorough: bool = False) -> Setup:
        """With the best value of the first setting, each of which has the best of the others."""
        if not names:
            return setup
        name, values, found = names[0], self._axes[names[0]], dict[int, Setup]()
        places, step = range(len(values)), _FIRST_STEPS[name]

        def price(place: int) -> Choice:
            """Of two misses, the one with more machines is the nearer."""
            if place not in found:
                nearest = found[min(found, key=lambda n: abs(n - place))] if found else setup
                found[place] = self.tuned(_with(nearest, name, values[place]), names[1:])
            choice = self.price(found[place])
            if choice.misses:
                return Choice.miss(1 + place if name == "delay" else len(values) - place)
            return Choice(0, choice.cost * (1 + _TIE * place))

        starts = [values.index(getattr(setup, name))]
        price(starts[0])
        if thorough:
            starts = sorted({*starts, *_spread(places, step, price)}, key=price)[:_STARTS]
        best = min((minimise(price, n, places, step) for n in starts), key=price)
        if thorough:
            best = min(places[max(best - _REACH, 0) : best + _REACH + 1], key=price)
        return found[best]


def _with(setup: Setup, name: str, value: Any) -> Setup:
    return setup._replace(**{name: value})


def _rounded(cost: float) -> float:
    """So that costs which differ only by rounding are tied."""
    return float(f"{cost:.9g}")


def _spread(places: range, step: int, price: Callable[[int], Choice]) -> Iterator[int]:
    """Ever further apart, until the cost is clearly too high."""
    place, least = 0, math.inf
    while place in places and not _HOPELESS * least < price(place).cost:
        yield place
        place, least = place + step + place // 4, min(least, price(place).cost)
