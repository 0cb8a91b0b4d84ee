"""The cheapest counts, given a way to price each set.

Along one kind's count, the cost falls and then rises. Between two kinds, trading one for the other
follows a trend with a sawtooth on it, since servers come whole. The teeth are as high as one server
is dear, so a trade is followed until it has lost more than that.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations

from solver.fleet import MAX_SERVERS
from solver.plans.choice import NO_CHOICE, Choice
from solver.plans.problem import Counts, Problem
from solver.plans.result import Alternative

Pricing = Callable[[Counts], Choice]

_CLOSE_ENOUGH = 1e-3  # of the cost: half of what a plan may be off by
_LONGEST_TOOTH = 12  # servers. With speeds in any usual ratio, the pattern has repeated by then.
_FEW = 30  # servers. Each then counts for so much that trades are followed from both sides.
_COARSE = 0.06  # Teeth hide a plan only where one server is some twenty times `close_enough`.
_NEAR = 0.25  # of a server's cost. A new start that is any dearer leads back to the same plan.
_POINTS = 8  # on each side of the chosen count, for a plot


def minimise(price: Callable[[int], Choice], start: int, allowed: range, step: int = 1) -> int:
    """The best of a range of integers, if their prices fall and then rise."""
    best, is_growing = min(max(start, allowed[0]), allowed[-1]), True
    while step:
        trials = (min(max(n, allowed[0]), allowed[-1]) for n in (best - step, best + step))
        better = next((n for n in trials if n != best and price(n) < price(best)), None)
        if better is None:
            step, is_growing = step // 2, False
        else:
            best, step = better, 2 * step if is_growing else step
    return best


def first_counts(problem: Problem, work: float) -> Counts:
    """Enough to complete so many jobs per unit of time, from the kinds that are the best value."""
    fleet, counts = problem.fleet, list(problem.fewest)
    rates = fleet.busy_rates
    work -= sum(counts[kind] * rates[kind] for kind in problem.limited)
    for kind in sorted([*problem.chosen, *fleet.unlimited], key=problem.cost_per_job):
        if kind in fleet.unlimited or work <= 0:
            break
        room = min(problem.ranges[kind][-1] - counts[kind], problem.room(counts))
        more = min(math.ceil(work / rates[kind]), room)
        counts[kind], work = counts[kind] + more, work - more * rates[kind]
    return tuple(counts)


def best_counts(
    problem: Problem,
    pricing: Pricing,
    start: Counts,
    most: int = MAX_SERVERS,
    close_enough: float = _CLOSE_ENOUGH,
) -> Counts:
    """From a start that is allowed. If none meet the targets, those that come nearest.

    A count is raised no higher than `most`, beyond which more servers would only stand idle. A
    trade is given up when it could gain no more than `close_enough`, a share of the cost.
    """
    search = _Search(problem, pricing, most, close_enough)
    best = rest = search.descended(start)
    # A better plan can lie beyond a ridge, with fewer kinds. A few servers before a pool are busier
    # than many, those that are slow to start make jobs late, and the teeth of two trades add up.
    is_coarse = len(search.free) > 2 and sum(best) * close_enough <= _COARSE
    if is_coarse or problem.max_occupancy or search.price(best).misses:
        for kind in sorted(search.free, key=lambda kind: -problem.startups[kind]):
            rest = _with(rest, kind, problem.fewest[kind])
            trial = min(rest, search.without(best, kind) if is_coarse else rest, key=search.price)
            old, new, servers = search.price(best), search.price(trial), max(sum(best), 1)
            is_near = new < old or new.cost < old.cost * (1 + _NEAR / servers)
            if is_near or (is_coarse and servers <= _FEW / 3):
                best = min(best, search.descended(trial), key=search.price)
    return best


class _Search:
    def __init__(self, problem: Problem, pricing: Pricing, most: int, close_enough: float) -> None:
        self._problem, self._close_enough = problem, close_enough
        self._ranges = [each[: max(most + 1 - each.start, 1)] for each in problem.ranges]
        self.price = cache(
            lambda counts: pricing(counts) if problem.is_allowed(counts) else NO_CHOICE
        )
        free = (kind for kind in problem.chosen if len(self._ranges[kind]) > 1)
        self.free = sorted(free, key=problem.fixed_costs.__getitem__)

    def without(self, counts: Counts, kind: int) -> Counts:
        """With the fewest of this kind, and whichever other best makes up for them."""
        rates, fewest = self._problem.fleet.busy_rates, self._ranges[kind].start
        lost, rest = (counts[kind] - fewest) * rates[kind], _with(counts, kind, fewest)
        others = (other for other in self.free if other != kind)
        trials = (self.settled(rest, n, counts[n] + round(lost / rates[n])) for n in others)
        return min(trials, key=self.price)

    def descended(self, best: Counts) -> Counts:
        """Until no count alone, and no trade between two, does better."""
        before = None
        while best != before:
            before = best
            for kind in reversed(self.free):
                best = self.settled(best, kind, best[kind])
            # The cheaper kind makes up the difference, so that the teeth are small.
            for other, kind in combinations(self.free, 2):
                for pair in [(kind, other), (other, kind)][: 1 + (sum(best) <= _FEW)]:
                    best = self.traded(self.traded(best, *pair, 1), *pair, -1)
        return best

    def settled(self, counts: Counts, kind: int, guess: int) -> Counts:
        """With the best count of this kind."""
        allowed = self._ranges[kind]
        most = counts[kind] + self._problem.room(counts)
        allowed = allowed[: max(most + 1 - allowed.start, 1)]
        count = minimise(lambda n: self.price(_with(counts, kind, n)), guess, allowed)
        best = _with(counts, kind, count)
        # Rounding the roster up puts teeth on the cost too. Go on while, without them, it is lower.
        sides = range(count - 1, allowed.start - 1, -1), range(count + 1, allowed.stop)
        for side in sides if self._problem.shrinkage else ():
            for n in side:
                trial = _with(counts, kind, n)
                price, least = self.price(trial), self.price(best).cost * (1 - self._close_enough)
                best = min(best, trial, key=self.price)
                if price.misses or price.cost - self._rounding(trial, kind) >= least:
                    break
        return best

    def _rounding(self, counts: Counts, kind: int) -> float:
        problem = self._problem
        spare = problem.rostered(counts)[kind] - counts[kind] / (1 - problem.shrinkage)
        return spare * problem.fixed_costs[kind]

    def traded(self, best: Counts, kind: int, other: int, direction: int) -> Counts:
        """The best that is met by moving one count this way, while another makes up for it."""
        problem, price, rates = self._problem, self.price, self._problem.fleet.busy_rates
        tooth = problem.fixed_costs[other] / (1 - problem.shrinkage)
        at, step, fruitless, allowed = best, 1, 0, self._ranges[kind]
        while (n := min(max(at[kind] + direction * step, allowed[0]), allowed[-1])) != at[kind]:
            guess = at[other] - round((n - at[kind]) * rates[kind] / rates[other])
            trial = self.settled(_with(at, kind, n), other, guess)
            if price(trial) < price(best):
                at, best, step, fruitless = trial, trial, 2 * step, 0
            elif step > 1:
                step = max(step // 4, 1)
            else:
                at, fruitless, loss = trial, fruitless + 1, price(trial).cost - price(best).cost
                gain = tooth - loss
                is_hopeless = price(trial).misses or gain < self._close_enough * price(best).cost
                if is_hopeless or fruitless == _LONGEST_TOOTH:
                    break
        return best


def alternatives(problem: Problem, pricing: Pricing, best: Counts) -> Iterator[Alternative]:
    """Fewer and more of the first kind that is chosen, where they meet the targets."""
    if problem.chosen and problem.asked.with_alternatives and not problem.wants_fewest:
        kind = problem.chosen[0]
        stride = math.ceil(math.sqrt(best[kind] + 1) / 4)  # Costs change on the scale of the root.
        for point in range(-_POINTS, _POINTS + 1):
            counts = _with(best, kind, best[kind] + point * stride)
            if problem.is_allowed(counts) and not (choice := pricing(counts)).misses:
                yield Alternative(kind, counts[kind], choice.cost - choice.assumed)


def _with(counts: Counts, kind: int, count: int) -> Counts:
    return (*counts[:kind], count, *counts[kind + 1 :])
