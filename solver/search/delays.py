"""The cheapest rule by time waited that meets the targets, for servers in a given order.

The service level jumps as a delay passes `within`, so the rules are cut into pieces by how many
servers are admitted by then. On each piece the cost is smooth. There `descent` finds the best
delays at any prices of waiting and of lateness, `prices` finds the two rules that straddle a
target, and a root of the line between them meets it exactly.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from solver.fleet import Fleet
from solver.jit import Floats
from solver.overflow.ages import OLDEST
from solver.overflow.figures import set_costs, waiting_price
from solver.overflow.row import Row, movable
from solver.rule import is_rising
from solver.search.descent import Piece, descend, make_workspace, merge_tiers
from solver.search.prices import bracket
from solver.search.units import Units
from solver.targets import Targets

DIGITS = 5.8  # the most for which a hundred servers need only 16 nodes
# Shares of the cost. Answers are to agree within 1e-3, of which fewer delays to type may take half.
_TOLERANCE = 2e-6  # of one descent
MERGING = 3e-4
_BRACKETING = 3e-5
_MARGIN = 2e-5  # of a target, which covers the error of so few digits
_SHORTEST = 1.01  # times the lag: a delay must be entered as something above 0
_NEARBY = 1.4  # Similar pieces have bonuses within this factor, as a rule.
# The loss from merging is predicted as if any slack in a target could be sold at its price. If it
# turns out larger, less is merged.
_SHARES_OF_LOSS = (1, 0.03, 0.001)
_MAX_BLENDS = 30  # Most take four. Bisection alone would need this many.
_OVERWHELMING = 1e6  # times the cost: a price at which nothing else counts


class Point(NamedTuple):
    """Delays, by stage, and their figures."""

    delays: Floats
    cost: float
    waiting: float  # the mean number of jobs that are
    too_long: float  # by how much, as a share, the waits pass their limit. Up to 0 meets it.
    missing: float  # the rate at which jobs miss the service level, beyond those that may
    surcharge: float = 0.0  # the prices at which it was found
    bonus: float = 0.0

    @property
    def meets(self) -> bool:
        return self.too_long <= 0 and self.missing <= 0


@dataclass
class DelaySearch:
    """The row's delays are the start. `scale` is about the whole cost, fixed costs included."""

    fleet: Fleet
    arrival_rate: float
    row: Row
    targets: Targets
    lag: float
    scale: float
    digits: float = DIGITS

    def __post_init__(self) -> None:
        fleet, row, rate = self.fleet, self.row, self.arrival_rate
        queue = set_costs(fleet, rate, row, by_time=True)
        self._stages = len(row) - 1
        lowest = fleet.costs_per_job[row["server"][0]] - row["job_cost"][0] if self._stages else 0.0
        # Where jobs cost nothing, the tie-break between waits is all that there is.
        scale = max(self.scale, waiting_price(fleet, rate) * 1e-9)

        self._units = units = Units.of(rate, scale)  # All is in these from here, until `run` ends.
        self._queue, self.targets = units.queue(queue), units.targets(self.targets)
        self.arrival_rate, self.lag = self._queue.arrival_rate, self.lag / units.time
        self.scale, self._base_cost = scale / units.cost, lowest * rate / units.cost
        self.row = row = units.row(row)

        # No job is worth holding back from the servers that cost least, if from any.
        is_dearer = (row["job_cost"] > 0) | (row["startup"] > 0) | (self._queue.price <= 0)
        is_dearer[-1] = True
        frozen = int(is_dearer.argmax())
        row["delay"][:frozen] = 0
        self._space = make_workspace(self._queue, row, self.digits, frozen)
        within = math.inf if self.targets.within is None else float(self.targets.within)
        self._whole = Piece(within, 0, frozen, 0.0, np.arange(self._stages))
        self._speeds_differ = len(set(row["rate"][:-1].tolist())) > 1
        # Holding a job back can shorten the waits only if it keeps it from a slow server or start.
        self._waiting_can_help = bool(fleet.startup_times) or not is_rising(
            (-row["rate"][: movable(row)]).tolist()
        )

    def run(self, *, merge: bool = True) -> Point:
        """The best rule found, or else the nearest, with its cost and delays in the caller's units.

        The delays include the lag.
        """
        free, units = self._descend(self._whole, self.row["delay"][:-1]), self._units
        self._freeze(free)
        piece, best = self._best(self._whole, free)
        shortest = _SHORTEST * self.lag
        if ((best.delays > 0) & (best.delays < shortest)).any():
            # Each such delay must become none at all, or longer than the lag.
            fewest, half, most = np.searchsorted(best.delays, [0, self.lag / 2, shortest], "right")
            tries = {fewest, (fewest + half) // 2, half, (half + most + 1) // 2, most}
            pieces = (self._whole._replace(at_once=int(n), shortest=shortest) for n in tries)
            found = (self._best(each, self._descend(each, free.delays)) for each in pieces)
            piece, best = min(found, key=lambda each: _rank(each[1]))
        elif self.lag:
            piece = piece._replace(at_once=int((best.delays == 0).sum()), shortest=shortest)
        best = self._merged(piece, best) if merge and best.meets else best
        return best._replace(delays=best.delays * units.time, cost=best.cost * units.cost)

    def _freeze(self, free: Point) -> None:
        """No target makes a server wait that is best used at once, unless it is slow to start."""
        is_free = (free.delays > 0) | (self.row["startup"][:-1] > 0)
        frozen = int(is_free.argmax()) if is_free.any() else self._stages
        self._space = self._space._replace(trail=self._space.trail._replace(frozen=frozen))
        self._whole = self._whole._replace(at_once=frozen)

    def _best(self, whole: Piece, free: Point) -> tuple[Piece, Point]:
        """Over every number of servers admitted."""
        if self.targets.service_level is None:
            return whole, self._within_limit(whole, free, 0.0)
        is_late = free.delays + self.row["startup"][:-1] > whole.within
        fewest = int(is_late.argmax()) if is_late.any() else self._stages

        @cache
        def unpriced(admitted: int) -> Point:
            piece = whole._replace(admitted=admitted)
            return self._within_limit(piece, self._descend(piece, free.delays), 0.0)

        # Admitting more than it takes to meet the target unaided can only cost more.
        most, step = fewest, 1
        while most < self._stages and unpriced(most).missing > 0:
            most, step = min(most + step, self._stages), 2 * step
        low = max(most - step // 2, fewest)
        while most - low > 1:
            middle = (low + most) // 2
            is_enough = unpriced(middle).missing <= max(unpriced(most).missing, 0) + _MARGIN**2
            low, most = (low, middle) if is_enough else (middle, most)
        found = {most: self._in_time(whole._replace(admitted=most), unpriced(most))}
        if unpriced(most).missing > 0 and most < (every := self._stages):
            # If jobs give up long before `within`, the rest help only once they are used sooner.
            found[every] = self._in_time(whole._replace(admitted=every), unpriced(every))
            dearer = found[every]._replace(cost=found[every].cost + _BRACKETING * self.scale)
            most = every if _rank(dearer) < _rank(found[most]) else most
        # From there the cost falls, and then rises, as fewer are admitted.
        centre, step = most, (most - fewest + 1) // 2
        while step and (found[centre].meets or self._waiting_can_help):
            nearby = (centre - step, centre + step)
            untried = [n for n in nearby if fewest <= n < most and n not in found]
            if not untried or _rank(found[centre]) <= (0, 0, free.cost + _BRACKETING * self.scale):
                step = (step + 1) // 2 if step > 1 else 0
                continue
            piece, rival = whole._replace(admitted=untried[0]), found[centre]
            found[untried[0]] = self._in_time(piece, rival, rival.cost if rival.meets else math.inf)
            centre = min(centre, untried[0], key=lambda n: _rank(found[n]))
        admitted = min(found, key=lambda n: _rank(found[n]))
        return whole._replace(admitted=admitted), found[admitted]

    def _in_time(self, piece: Piece, start: Point, to_beat: float | None = None) -> Point:
        """The best on one piece, given its best with no bonus.

        With a cost `to_beat`, the start is the best of a similar piece instead, and if that cost
        cannot be beaten the result is any rule.
        """

        def solve(bonus: float, near: Point) -> Point:
            return self._within_limit(piece, self._descend(piece, near.delays, 0.0, bonus), bonus)

        over = under = start
        if to_beat is not None:
            over = under = solve(start.bonus, start)
            # At any bonus, no rule of this piece that meets the target costs less than this.
            if over.cost + start.bonus * over.missing > to_beat - _BRACKETING * self.scale:
                return over
            if start.bonus:
                other = solve(start.bonus * _NEARBY ** (1 if over.missing > 0 else -1), over)
                over, under = (other, under) if other.missing > 0 else (over, other)
                over = over if over.missing > 0 else solve(0.0, other)
        if over.missing <= 0 or over.too_long > 0:
            return over
        if under.missing > 0:
            # Servers that count as late do least harm if they take only jobs that already are.
            is_late = self.row["startup"][:-1] > piece.within
            is_late[piece.admitted :] = True
            under = self._figures(piece, np.where(is_late, piece.within, 0.0))
            utmost = _OVERWHELMING * self.scale / self.arrival_rate
            if under.too_long > 0 or (under.missing > 0 and self._waiting_can_help):
                under = solve(utmost, under)
            if not under.meets and self._speeds_differ and to_beat is None:
                # A slow server that is kept idle until the last moment can save a later job.
                under = min(under, over, solve(utmost, over), key=_rank)
            if not under.meets:
                return under
        over, under, bonus = bracket(
            solve,
            over,
            under,
            lambda p: (p.cost, p.missing),
            lambda p: p.meets,
            _BRACKETING * self.scale,
        )
        return self._blend(piece, over, under, lambda p: p.missing)._replace(bonus=bonus)

    def _within_limit(self, piece: Piece, over: Point, bonus: float) -> Point:
        """Go on from the best rule at this bonus, to the best whose waits are within the limit."""
        if over.too_long <= 0:
            return over

        def solve(surcharge: float, near: Point) -> Point:
            return self._descend(piece, near.delays, surcharge, bonus)

        under = self._figures(piece, np.zeros(self._stages))
        if under.too_long > 0 and under.waiting and self._waiting_can_help:
            under = solve(_OVERWHELMING * self.scale / under.waiting, under)
        if under.too_long > 0:
            return under
        over, under, surcharge = bracket(
            solve,
            over,
            under,
            lambda point: (point.cost + bonus * point.missing, point.waiting),
            lambda point: point.too_long <= 0,
            _BRACKETING * self.scale,
        )
        best = self._blend(piece, over, under, lambda point: point.too_long, bonus)
        return best._replace(surcharge=surcharge, bonus=bonus)

    def _blend(
        self,
        piece: Piece,
        over: Point,
        under: Point,
        excess: Callable[[Point], float],
        bonus: float = 0.0,
    ) -> Point:
        """The rule on the line between two that just meets the target, by the Illinois method."""
        # On this scale even a delay of never is a finite way off.
        unit = max(
            float(under.delays.max(initial=0, where=under.delays != over.delays)),
            1 / self.arrival_rate,
        )
        start, end = (unit / (point.delays + unit) for point in (under, over))
        is_fixed, first = under.delays == over.delays, under
        ends, values, last_side = [0.0, 1.0], [excess(under), excess(over)], -1
        for _ in range(_MAX_BLENDS):
            saving = under.cost - over.cost + bonus * (under.missing - over.missing)
            if saving * excess(under) >= _TOLERANCE * self.scale * (excess(under) - excess(over)):
                break
            share = min(max(values[0] / (values[0] - values[1]), 0.001), 0.999)
            t = ends[0] + share * (ends[1] - ends[0])
            delays = np.where(is_fixed, first.delays, unit / (start + t * (end - start)) - unit)
            point = self._figures(piece, delays)
            side = int(excess(point) > 0)
            ends[side], values[side] = t, excess(point)
            values[1 - side] /= 2 if side == last_side else 1
            under, over, last_side = (under, point, side) if side else (point, over, side)
        is_cheaper = under.cost + bonus * under.missing < first.cost + bonus * first.missing
        best = under if is_cheaper and under.too_long <= 0 else first
        return best._replace(surcharge=first.surcharge)

    def _merged(self, piece: Piece, best: Point) -> Point:
        """With fewer distinct delays, if that costs next to nothing."""
        priced = self._queue._replace(price=self._queue.price + best.surcharge)
        for loss in MERGING * best.cost * np.array(_SHARES_OF_LOSS):
            self._descend(piece, best.delays, best.surcharge, best.bonus, math.inf)
            tier_of = merge_tiers(priced, self._space, piece, best.bonus, loss)
            if not np.diff(best.delays)[np.diff(tier_of) == 0].any():
                break
            tied = piece._replace(tier_of=tier_of)
            if self.targets.service_level:
                point = self._in_time(tied, best, math.inf)
            else:
                point = self._within_limit(tied, self._descend(tied, best.delays), 0.0)
            if point.meets and point.cost <= best.cost * (1 + 2 * MERGING):
                return point
        return best

    def _figures(self, piece: Piece, delays: Floats) -> Point:
        return self._descend(piece, delays, tolerance=math.inf)

    def _descend(
        self,
        piece: Piece,
        start: Floats,
        surcharge: float = 0.0,
        bonus: float = 0.0,
        tolerance: float = _TOLERANCE,
    ) -> Point:
        queue, targets, rate = self._queue, self.targets, self.arrival_rate
        delays = self.row["delay"][:-1]
        delays[:] = start
        job_costs, queueing, starting, late = descend(
            queue, self._space, piece, surcharge, bonus, tolerance * self.scale
        )
        lost = queue.impatience * queueing / rate
        too_long = targets.too_long((queueing + starting) / rate, lost) + _MARGIN
        level = targets.service_level
        missing = rate * (lost + late - (1 - level.share) * (1 - _MARGIN)) if level else 0.0
        cost = self._base_cost + job_costs + queue.price * queueing
        return Point(delays.copy(), cost, queueing + starting, too_long, missing, surcharge, bonus)


def to_enter(fleet: Fleet, delays: Sequence[float], lag: float) -> list[float | None]:
    """What to give a system that acts this much later. No job would last until some delays."""
    never = OLDEST / 2 * (fleet.patience or math.inf)
    return [None if delay >= never else delay and delay - lag for delay in delays]


def _rank(point: Point) -> tuple[float, float, float]:
    return max(point.too_long, 0), max(point.missing, 0), point.cost
