"""The cheapest thresholds found that meet the targets.

`prices` finds the best rules on either side of a target, but only among those on the convex hull of
cost against wait, which can lie far apart. So the gap is narrowed by lowering only the first few
thresholds, and the result improved by small moves, alone and in pairs.

A service level has to be simulated, which is too slow for every move. It is met through a limit on
the mean wait, which is read off between the two nearest rules, and then checked.
"""

import bisect
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solver.fleet import MAX_THRESHOLD
from solver.ordering import is_ordered, rank_servers
from solver.overflow.figures import queue_of
from solver.overflow.recursion import measure
from solver.overflow.row import Row, copied, make_row, movable, set_threshold, shortened, swap
from solver.rule import never_wait_rules, up_to_a_pool
from solver.search.descent import UNREACHED
from solver.search.prices import bracket
from solver.search.service_level import ServiceLevels
from solver.search.thresholds import best_row, list_alike_in_order
from solver.system import QueueSystem
from solver.targets import LAST_DIGITS, Targets

_SAME_COST = 1e-5  # a hundredth of the 0.1% within which answers are to agree
_SAME_SIMULATED_COST = 3e-4  # The margin for noise costs more than this.
_OVERWHELMING = 1e12  # times the cost: a price at which only the wait counts
_SEEN = 1e-4  # A server is moved only if it is reached this often, beside the share that wait.
_PAIRS_TRIED = 4  # Their effects nearly add up, so the best is among the first few predicted.
_FEW_SERVERS = 12  # So few can also be moved all the way from never waiting.
_MOVING = 3_000_000  # steps for one start, or about 30 ms
_SPARE_SERVERS = 1  # over the fewest that will do. In trials, more were seldom cheaper.
_LIMITS_TRIED = 3  # for a service level, each at the cost of a simulation


class _Point(NamedTuple):
    row: Row
    cost: float
    wait: float
    lost: float


class _Move(NamedTuple):
    place: int
    rise: int  # of the threshold there. With 0, the server changes places with the next.

    def applied(self, row: Row) -> Row:
        """A changed copy."""
        moved = copied(row)
        if self.rise:
            threshold = row["threshold"][self.place] + self.rise
            set_threshold(moved, self.place, min(max(1.0, threshold), MAX_THRESHOLD))
        else:
            swap(moved, self.place, self.place + 1)
        return moved


def meet_targets(
    system: QueueSystem, targets: Targets, cheapest: Row, levels: ServiceLevels
) -> Row:
    """Go on from the cheapest row of all. If no rule meets the targets, take the promptest."""
    servers = len(system.busy_rates)
    search = _Search(system, targets, levels, servers)

    def are_enough(most: int) -> bool:
        return any(map(search.meets, _Search(system, targets, levels, most).prompt_rules()))

    if not search.meets(best := search.run(cheapest)):
        return best.row
    # A server on which a job costs more than one that gives up is there only for the service level.
    # The fewest of those, used at once, can beat many behind thresholds. No price shows that.
    used = best.row["server"][best.row["busy"] > _SEEN].tolist()
    giving_up = system.waiting_cost * (system.patience or math.inf)
    if targets.service_level and any(system.costs_per_job[k] > giving_up for k in used):
        fewest = bisect.bisect_left(range(servers), True, lo=1, key=are_enough)
        for most in range(fewest, min(fewest + _SPARE_SERVERS + 1, servers)):
            found = _Search(system, targets, levels, most).run(cheapest)
            best = found if found.cost < best.cost and search.meets(found) else best
    list_alike_in_order(system, best.row)
    return best.row


def _cost(point: _Point) -> float:
    return point.cost


def _rank(point: _Point, targets: Targets) -> float:
    return point.cost if targets.too_long(point.wait, point.lost) <= LAST_DIGITS else math.inf


class _Search:
    """Among the rules that use no more than the first so many servers."""

    def __init__(
        self, system: QueueSystem, targets: Targets, levels: ServiceLevels, most: int
    ) -> None:
        self._system, self._targets, self._levels = system, targets, levels
        self._most, self._steps = most, 0
        self._busy_costs = np.array([*system.busy_costs, 0.0])
        self._reorder = not is_ordered(system, rank_servers(system))

    def is_quick_enough(self, point: _Point) -> bool:
        return _rank(point, self._targets) < math.inf

    def meets(self, point: _Point) -> bool:
        return self.is_quick_enough(point) and self._levels.is_met_by(point.row)

    def run(self, cheapest: Row) -> _Point:
        """Meet the limits on the wait, and then the service level."""
        targets, levels, is_quick_enough = self._targets, self._levels, self.is_quick_enough
        best, prompt = self.measure(cheapest), self.prompt_rules()
        if not is_quick_enough(best):
            if not (quick := list(filter(is_quick_enough, prompt))):
                return min(prompt, key=lambda point: targets.too_long(point.wait, point.lost))
            over, under = self.straddle(best, min(quick, key=_cost), is_quick_enough, _SAME_COST)
            starts = [under, over, *quick[: len(cheapest) <= _FEW_SERVERS + 1]]
            best = self.best_near(starts, targets)
        if self.meets(best):
            return best
        if not (passing := list(filter(self.meets, prompt))):
            return max(*prompt, best, key=lambda p: (is_quick_enough(p), levels.of(p.row).at_least))
        over, best = self.straddle(best, min(passing, key=_cost), self.meets, _SAME_SIMULATED_COST)
        for _ in range(_LIMITS_TRIED):
            wait = best.wait + levels.share_of_the_way(best.row, over.row) * (over.wait - best.wait)
            stand_in = Targets(min(wait, targets.mean_wait or math.inf), targets.abandonment)
            point = self.best_near([best, over], stand_in)
            if point.cost >= best.cost * (1 - _SAME_SIMULATED_COST):
                break
            over, best = (over, point) if self.meets(point) else (point, best)
        return best

    def best_near(self, starts: list[_Point], limits: Targets) -> _Point:
        found = (self.improve(start, limits) for start in starts)
        return min(found, key=lambda point: _rank(point, limits))

    def measure(self, row: Row) -> _Point:
        system = self._system
        if len(row) - 1 > self._most:
            row = shortened(row, self._most)
        queue_length, _, steps = measure(queue_of(system), row, UNREACHED)
        self._steps += steps
        running_cost = float(row["busy"] @ self._busy_costs[row["server"]])
        wait = queue_length / system.arrival_rate
        lost = system.impatience * wait
        if system.startup_times:
            wait += float(row["busy"] @ (row["rate"] * row["startup"])) / system.arrival_rate
        return _Point(row, system.waiting_cost * queue_length + running_cost, wait, lost)

    def prompt_rules(self) -> list[_Point]:
        """No rule waits less than the first of these, unless some server is slow to start."""
        system = self._system
        orders = (up_to_a_pool(system, rule.priority) for rule in never_wait_rules(system).values())
        points = [self.measure(make_row(system, order)) for order in orders]
        if points[0].wait and any(system.startup_times):
            price = _OVERWHELMING * (points[0].cost or 1) / (system.arrival_rate * points[0].wait)
            points.append(self.measure(best_row(system, price, thorough=False)))
        return points

    def straddle(
        self, over: _Point, under: _Point, meets: Callable[[_Point], bool], tolerance: float
    ) -> tuple[_Point, _Point]:
        """Two rules close together, of which only the second meets the target."""
        system = self._system
        over, under, _ = bracket(
            lambda price, _: self.measure(best_row(system, price, thorough=False)),
            over,
            under,
            lambda point: (point.cost, system.arrival_rate * point.wait),
            meets,
            tolerance * over.cost,
        )
        lower, higher = under.row["threshold"][:-1], over.row["threshold"][:-1]
        if system.patience is None:
            higher = np.pad(higher, (0, len(lower)), "edge")
        higher = np.maximum(higher[: len(lower)], lower[: len(higher)])
        places = np.flatnonzero(lower[: len(higher)] < higher).tolist()
        places += range(len(higher), len(lower))
        row, ends = under.row, [over, under]

        def will_do(lowered: int) -> bool:
            if ends[1].cost - ends[0].cost <= tolerance * ends[1].cost:
                return True
            blend = shortened(row, max(lowered, len(higher)))
            blend["threshold"][lowered:-1] = higher[lowered:]
            point = self.measure(blend)
            is_met = point.cost >= ends[1].cost or meets(point)
            ends[is_met] = min(ends[1], point, key=_cost) if is_met else point
            return is_met

        bisect.bisect_left(places, True, key=will_do)
        return ends[0], ends[1]

    def improve(self, point: _Point, limits: Targets) -> _Point:
        """Take the best move or pair of moves that ends within the limits, while there is one."""
        row = point.row
        is_reached = (row["overflow"] > UNREACHED) | (row["capacity"] < self._system.arrival_rate)
        # Servers far beyond the last that any job reaches would only slow every move.
        stages = 2 * int(is_reached.sum()) + _FEW_SERVERS
        if stages >= len(row) - 1:
            return self._climb(point, limits)
        best, whole = self._climb(point._replace(row=shortened(row, stages)), limits), copied(row)
        whole["threshold"][stages:] = np.maximum(
            row["threshold"][stages:], best.row["threshold"][-2]
        )
        whole[:stages] = best.row[:-1]
        return best._replace(row=whole)

    def _climb(self, point: _Point, limits: Targets) -> _Point:
        budget = self._steps + _MOVING
        while True:
            moves, neighbours = [], []
            for move in self._moves(point):
                if self._steps > budget:
                    break
                moves.append(move)
                neighbours.append(self.measure(move.applied(point.row)))
            pairs = [
                self.measure(moves[second].applied(neighbours[first].row))
                for first, second in _promising_pairs(point, neighbours, limits)
            ]
            best = min([point, *neighbours, *pairs], key=lambda each: _rank(each, limits))
            if not _rank(best, limits) < _rank(point, limits) * (1 - _SAME_COST):
                return best
            point = best

    def _moves(self, point: _Point) -> Iterator[_Move]:
        """From the far end, where the thresholds are closest to changing."""
        row = point.row
        is_seen = row["overflow"][:-2] >= _SEEN * min(1.0, point.wait * self._system.arrival_rate)
        # Unseen servers are left alone, except for the first.
        places = np.flatnonzero(np.append(True, is_seen))[: len(row) - 1][::-1]
        for place in places.tolist():
            threshold = row["threshold"][place]
            yield _Move(place, 1)
            if threshold > 1:
                yield _Move(place, -1)
            if (far := int(threshold) // 4) > 1:
                yield from (_Move(place, far), _Move(place, -far))
            if self._reorder and place + 1 < movable(row):
                yield _Move(place, 0)


def _promising_pairs(
    point: _Point, neighbours: list[_Point], limits: Targets
) -> list[tuple[int, int]]:
    """Those that would be cheapest within the limits, if the effects of two moves added up."""
    changes = np.array([each[1:] for each in neighbours]).reshape(-1, 3) - point[1:]
    cost, wait, lost = (changes[:, None] + changes + point[1:]).T
    is_better = cost < _rank(point, limits)
    for figure, limit in ((wait, limits.mean_wait), (lost, limits.abandonment)):
        is_better &= figure <= (math.inf if limit is None else limit)
    first, second = np.nonzero(np.triu(is_better))
    best = np.argsort(cost[first, second], kind="stable")[:_PAIRS_TRIED]
    return list(zip(first[best].tolist(), second[best].tolist(), strict=True))
