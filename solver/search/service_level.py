"""The cheapest rule that starts a given share of jobs within a given time.

As waiting is made dearer, the best rule costs more and serves sooner, so the search bisects that
price. It first asks for a margin wide enough to cover the noise of somebody else's run as well as
its own. Where that margin is dear, it settles for being sure of the long-run level.

Each rule gets a short run, and longer ones only while it is in doubt and would save enough to
matter. The work is capped in jobs, never in seconds, so the answer is repeatable.
"""

import bisect
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

from solver.overflow import evaluate_rising
from solver.rule import ThresholdRule, in_use
from solver.search.gauge import Gauge, Reading
from solver.search.thresholds import Candidate
from solver.search.wait_cap import WORTHWHILE, WaitCap, cheaper_cap
from solver.system import QueueSystem

_LONGEST_RUN = 800_000
_BUDGET = 2_000_000  # jobs, past which no run is lengthened
_MAX_PRICES = 12
_MAX_PRICES_WHEN_LARGE, _LARGE = 6, 1000
_MAX_BLENDS = 32
_HOPE = 2  # standard errors, by which a longer run may raise an estimate
_NEGLIGIBLE = 0.003  # of the cost

Frontier = Callable[[float], Candidate]
_Bound = Callable[[Reading], float]


@dataclass(frozen=True)
class Promise:
    """The cheapest rule found that meets the target or, if none is `met`, the nearest."""

    candidate: Candidate
    met: bool
    service_level: float
    baseline_service_level: float
    wait_cap: WaitCap | None


def meet_service_level(
    system: QueueSystem, within: float, share: float, frontier: Frontier, baseline: Candidate
) -> Promise:
    """Search `frontier(f)`, the best rule when waiting is f times as dear, from 1 to infinity."""
    gauge = Gauge(system, within)
    frontier = functools.cache(frontier)
    search, cheapest = _Search(gauge, share, frontier), frontier(1.0)
    chosen = search.choose()
    met = search.passes(chosen, Reading.at_least)
    cap = None
    if met and _saving(cheapest, chosen) > WORTHWHILE:
        cap = cheaper_cap(gauge, share, cheapest.rule, chosen)
    return Promise(chosen, met, search.reading(chosen).level, search.reading(baseline).level, cap)


class _Search:
    def __init__(self, gauge: Gauge, share: float, frontier: Frontier) -> None:
        self._gauge, self._share, self._frontier = gauge, share, frontier
        is_large = len(gauge.system.service_rates) > _LARGE
        self._prices = _MAX_PRICES_WHEN_LARGE if is_large else _MAX_PRICES
        self._readings: dict[tuple[int | None, ...], Reading] = {}

    def choose(self) -> Candidate:
        """The rule to give: a safe one, or a sure one that is much cheaper, or else the nearest."""
        cheapest, promptest = self._frontier(1.0), self._frontier(math.inf)
        if self.passes(cheapest, Reading.in_any_run, lengthen=False):
            return cheapest
        if self.passes(promptest, Reading.in_any_run):
            _, safe = self._bisect(Reading.in_any_run, promptest, _NEGLIGIBLE, lengthen=False)
        elif self.passes(promptest, Reading.at_least):
            safe = promptest
        elif self.passes(cheapest, Reading.at_least):
            return cheapest
        else:
            return max(cheapest, promptest, key=lambda rule: self.reading(rule).level)
        if _saving(cheapest, safe) > WORTHWHILE and self.passes(cheapest, Reading.at_least):
            return cheapest
        failing, sure = self._bisect(Reading.at_least, safe, WORTHWHILE / 2, lengthen=True)
        return self._between(failing, sure if _saving(sure, safe) > WORTHWHILE else safe)

    def _bisect(
        self, bound: _Bound, passing: Candidate, tolerance: float, *, lengthen: bool
    ) -> tuple[Candidate, Candidate]:
        """The rules on either side of the target, given one that passes."""
        low, high = 1.0, math.inf
        for _ in range(self._prices):
            if _saving(self._frontier(low), passing) < tolerance or high < 1.01 * low:
                break
            price = math.sqrt(low * high) if high < math.inf else max(4, low**2)
            candidate = self._frontier(price)
            saving = _saving(candidate, passing)
            if saving <= 0 or self.passes(candidate, bound, lengthen and saving > WORTHWHILE):
                high, passing = price, candidate if saving > 0 else passing
            else:
                low = price
        return self._frontier(low), passing

    def _between(self, failing: Candidate, passing: Candidate) -> Candidate:
        """One price can lower many thresholds at once. Try lowering only the first few."""
        if _saving(failing, passing) <= WORTHWHILE:
            return passing
        system, priority = self._gauge.system, passing.rule.priority
        higher, lower = (
            [rule.thresholds[server] or math.inf for server in rule.priority]
            for rule in (failing.rule, passing.rule)
        )
        places = [place for place in range(len(lower)) if lower[place] < higher[place]][1:]

        def blend(place: int) -> Candidate:
            levels = dict(
                zip(priority, lower[:place] + [*map(max, lower, higher)][place:], strict=True)
            )
            thresholds = [int(q) if q < math.inf else None for _, q in sorted(levels.items())]
            rule = ThresholdRule(thresholds, priority)
            return Candidate(rule, evaluate_rising(system, *in_use(system, rule)[:2]))

        def will_do(place: int) -> bool:
            candidate = blend(place)
            is_prompter = candidate.performance.mean_wait <= failing.performance.mean_wait
            return is_prompter and self.passes(candidate, Reading.in_any_run, lengthen=False)

        places = places[:: 1 + len(places) // _MAX_BLENDS]
        found = [blend(place) for place in places[bisect.bisect(places, False, key=will_do) :][:1]]
        return min([passing, *found], key=lambda rule: rule.performance.average_cost)

    def passes(self, candidate: Candidate, bound: _Bound, lengthen: bool = True) -> bool:
        """Whether this bound on the rule's level reaches the target."""
        while bound(reading := self.reading(candidate)) < self._share:
            jobs = 4 * reading.jobs
            at_best = reading._replace(level=reading.level + _HOPE * reading.error, error=0)
            can_afford = jobs <= min(_LONGEST_RUN, _BUDGET - self._gauge.jobs_run)
            if not (lengthen and can_afford and bound(at_best) >= self._share):
                return False
            self._readings[_key(candidate)] = self._gauge.read(candidate, jobs)
        return True

    def reading(self, candidate: Candidate) -> Reading:
        """The best estimate so far."""
        key = _key(candidate)
        if key not in self._readings:
            self._readings[key] = self._gauge.read(candidate, self._gauge.shortest_run)
        return self._readings[key]


def _key(candidate: Candidate) -> tuple[int | None, ...]:
    return *candidate.rule.thresholds, *candidate.rule.priority


def _saving(candidate: Candidate, dearer: Candidate) -> float:
    usual = dearer.performance.average_cost
    return 1 - candidate.performance.average_cost / usual if usual else 0.0
