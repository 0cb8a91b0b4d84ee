"""The cheapest rule found whose mean wait is within a limit.

The dearer waiting is, the less the best rule waits. So raise the price until the limit is met, and
bisect. That finds only the rules on the convex hull of cost against wait, and in a small fleet they
lie far apart. The two on either side of the limit are then improved by moves, alone and in pairs.
In a small fleet, so is the rule that never waits.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.fleet import MAX_THRESHOLD
from solver.ordering import is_ordered, rank_servers
from solver.overflow.recursion import measure
from solver.overflow.row import Row, make_row, set_threshold, swap
from solver.rule import ThresholdRule, fastest_idle_rule, in_use
from solver.search.thresholds import Candidate, best_row, candidate_of, list_alike_in_order, rule_of
from solver.system import QueueSystem

MAX_FACTOR = 1e40  # on the price of waiting
_SAME_FACTOR = 1.001
_SAME_COST = 1e-5
_SEEN = 1e-4  # A server is moved only if it is reached this often, beside the share that wait.
_PAIRS_TRIED = 4
_FEW_SERVERS = 12

# Budgets, in steps.
_SORTING = 50_000_000
_BISECTING = 200_000_000
_MOVING = 3_000_000


class _Point(NamedTuple):
    row: Row
    cost: float
    wait: float


class _Move(NamedTuple):
    place: int
    rise: int  # of the threshold there. With 0, the server changes places with the next.

    def applied(self, row: Row) -> Row:
        """A changed copy."""
        moved = row.copy()
        if self.rise:
            threshold = row["threshold"][self.place] + self.rise
            set_threshold(moved, self.place, min(max(1.0, threshold), MAX_THRESHOLD))
        else:
            swap(moved, self.place, self.place + 1)
        return moved


def best_rule_within(
    system: QueueSystem, limit: float, cheapest: ThresholdRule
) -> tuple[Candidate, float]:
    """The best rule found, and the factor on the price of waiting that it took.

    Jobs must wait longer than the limit under `cheapest`. If they do under every rule, the answer
    is the one that waits least.
    """
    search = _Search(system, limit)
    over, quickest = (
        search.measure(make_row(system.service_rates, *in_use(system, rule)[:2]))
        for rule in (cheapest, fastest_idle_rule(system))
    )
    if quickest.wait > limit:
        return candidate_of(system, quickest.row), MAX_FACTOR
    over, under, factor = search.bisect(over, quickest)
    starts = [under, over, quickest] if len(system.service_rates) <= _FEW_SERVERS else [under, over]
    best = min(map(search.improve, starts), key=search.rank)
    list_alike_in_order(system, best.row)
    return candidate_of(system, best.row), factor


class _Search:
    def __init__(self, system: QueueSystem, limit: float) -> None:
        self.system, self.limit, self.steps = system, limit, 0
        self.operating_costs = np.array([*system.operating_costs, 0.0])
        self.reorder = not is_ordered(system, rank_servers(system))

    def measure(self, row: Row) -> _Point:
        system = self.system
        queue_length, _, steps = measure(system.arrival_rate, 0.0, system.impatience, row)
        self.steps += steps
        operating_cost = float((row["utilization"] * self.operating_costs[row["server"]]).sum())
        cost = system.waiting_cost * queue_length + operating_cost
        return _Point(row, cost, queue_length / system.arrival_rate)

    def rank(self, point: _Point) -> float:
        return point.cost if point.wait <= self.limit else math.inf

    def bisect(self, over: _Point, under: _Point) -> tuple[_Point, _Point, float]:
        """The hull's rules on either side of the limit, and the factor that gives the second."""
        low, high = 1.0, MAX_FACTOR
        while high > low * _SAME_FACTOR and self.steps < _BISECTING:
            factor = min(4 * low**2, math.sqrt(low * high))
            # In a large fleet, the order has all but settled long before the price has.
            is_settled = self.steps > _SORTING and high < MAX_FACTOR
            priority = rule_of(self.system, under.row).priority if is_settled else None
            row, steps = best_row(self.system, factor, priority, thorough=False)
            self.steps += steps
            point = self.measure(row)
            if point.wait > self.limit:
                low, over = factor, point
            else:
                high, under = factor, min(point, under, key=self.rank)
                if under.cost < over.cost * (1 + _SAME_COST):
                    break
        return over, under, high

    def improve(self, point: _Point) -> _Point:
        """Take the best move or pair of moves that ends within the limit, while there is one."""
        budget = self.steps + _MOVING
        while True:
            moves, neighbours = [], []
            for move in self._moves(point.row):
                if self.steps > budget:
                    break
                moves.append(move)
                neighbours.append(self.measure(move.applied(point.row)))
            pairs = [
                self.measure(moves[second].applied(neighbours[first].row))
                for first, second in self._promising_pairs(point, neighbours)
            ]
            best = min([point, *neighbours, *pairs], key=self.rank)
            if not self.rank(best) < self.rank(point) * (1 - _SAME_COST):
                return best
            point = best

    def _moves(self, row: Row) -> Iterator[_Move]:
        """From the far end, where the thresholds are closest to changing."""
        thresholds, overflows = row["threshold"].tolist(), row["overflow"].tolist()
        seen = _SEEN * min(1.0, self.limit * self.system.arrival_rate)
        servers = len(row) - 1
        for place in reversed(range(servers)):
            # Unseen servers are left alone, except for the first.
            if place and overflows[place - 1] < seen:
                continue
            yield _Move(place, 1)
            if thresholds[place] > 1:
                yield _Move(place, -1)
            if (far := int(thresholds[place]) // 4) > 1:
                yield from (_Move(place, far), _Move(place, -far))
            if self.reorder and place + 1 < servers:
                yield _Move(place, 0)

    def _promising_pairs(self, point: _Point, neighbours: list[_Point]) -> list[tuple[int, int]]:
        """Those that would be cheapest within the limit, if the effects of two moves added up."""
        costs = np.array([neighbour.cost for neighbour in neighbours])
        waits = np.array([neighbour.wait for neighbour in neighbours])
        pair_costs = np.add.outer(costs, costs) - point.cost
        is_within = np.add.outer(waits, waits) - point.wait <= self.limit
        first, second = np.nonzero(np.triu(is_within & (pair_costs < self.rank(point))))
        best = np.argsort(pair_costs[first, second], kind="stable")[:_PAIRS_TRIED]
        return list(zip(first[best].tolist(), second[best].tolist(), strict=True))
