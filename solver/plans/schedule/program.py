"""The integer program that picks shifts, at the least cost within a budget of misses.

Its variables are people by kind and placement, those on duty and at work by kind and period, and
how far each period's capacity reaches along each segment of its curves. What must be reached is
soft, at a steep price, so that bounds which are too tight still give the nearest schedule.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from solver.errors import ConvergenceError
from solver.jit import Floats, Ints
from solver.plans.schedule.highs import muted
from solver.plans.schedule.needs import Needs

# Of two schedules that cost the same, the one with fewer misses is to look cheaper.
TIE_BREAK = 0.01  # of the cost, for all the misses that a target allows

_OVER_BUDGET = 100  # times the cost, likewise
_TOO_FEW = 1e5  # times one server's wage for one period. It must outweigh any number of misses.
_NOBODY = 20 * _TOO_FEW  # for a period with nobody, or under a min. Those are the last to give up.
_WHOLE = 1e-6  # A fraction this small is the solver's rounding.
_GAP = 2e-3  # of the cost: a fifth of what a schedule may be off by
_LARGE = 5000  # variables, from which an interior-point method is quicker than the simplex
_DIVE = 0.25  # of the fractions that are left are rounded up at once, so it takes some 15 steps.
# For all the days together, since each makes up for the last. A limit in time would make the answer
# depend on how busy the machine is.
_NODES = 30

# The variables, in order. The last four are shortages.
_PEOPLE, _ON_DUTY, _AT_WORK, _SEGMENTS, _UNDER_MIN, _DESERTED, _SHORT, _OVERSPENT = range(8)


class Program:
    """With no budget, it only covers the `fewest`."""

    def __init__(self, needs: Needs, fewest: Floats | None = None) -> None:
        roster, response, curves = needs.roster, needs.response, needs.curves
        problem, lengths = roster.problem, roster.opening.lengths
        self._roster, self._is_cover = roster, fewest is not None
        self._rounds_down = problem.shrinkage > 0 and not roster.is_fine
        periods, posts = len(lengths), roster.on_duty.shape[0]
        widths = np.diff(curves.levels)
        # In these units one server for one period costs about 1, and so do its misses.
        self._size = curves.levels[:, -1] @ (roster.opening.jobs > 0) / 2
        whole = max(problem.fixed_costs) * lengths.min() * self._size + curves.costs[:, -1].sum()
        self._unit = (whole or curves.costs.max() or 1) / self._size
        weight = not self._is_cover  # of all that the curves say
        costs = weight * (curves.costs / self._unit + TIE_BREAK * self._size * curves.misses)
        misses, least = weight * curves.misses, weight * needs.least
        self._constant, self._with_nobody = costs[:, 0].sum(), misses[:, 0].sum()
        each_post, each_period = sparse.eye_array(posts), sparse.eye_array(periods)
        capacity = sparse.kron(response.capacity[None, problem.chosen], each_period)
        segments = sparse.kron(each_period, np.ones((1, widths.shape[1])))
        spent = self._size * sparse.csc_array((np.diff(misses) / widths).reshape(1, -1))
        # A shift covers many fine periods, but changes the number on duty in only a few of them.
        steps = each_post - sparse.eye_array(posts, k=-1) if roster.is_fine else each_post
        anyone = np.minimum(least, response.anyone)
        fewest = needs.fewest if fewest is None else fewest
        slack = np.full(posts, 1e-7)  # or 10 × (1 - 0.3) could leave only 6 at work
        # Each row's terms, and its upper limit. The first are equations.
        rows: list[tuple[dict[int, Any], Any]] = [
            ({_PEOPLE: steps @ roster.on_duty, _ON_DUTY: -steps}, np.zeros(posts)),
            ({_PEOPLE: roster.quota_of}, roster.quotas),
            ({_ON_DUTY: -each_post, _UNDER_MIN: -each_post}, -fewest),
            ({_ON_DUTY: (problem.shrinkage - 1) * each_post, _AT_WORK: each_post}, slack),
            ({_AT_WORK: -capacity, _SEGMENTS: segments}, needs.settled),
            ({_AT_WORK: -capacity, _DESERTED: -each_period}, needs.settled - anyone),
            ({_AT_WORK: -capacity, _SHORT: -each_period}, needs.settled - least),
            ({_SEGMENTS: spent, _OVERSPENT: -sparse.eye_array(1)}, [0]),
        ]
        blocks = [[terms.get(n) for n in range(_OVERSPENT + 1)] for terms, _ in rows]
        self._matrix = sparse.csc_array(sparse.block_array(blocks))
        self._limits = np.concatenate([limit for _, limit in rows])
        surcharges = np.outer(response.surcharge[problem.chosen], lengths).ravel()
        parts: list[tuple[Floats, Floats | float, bool]] = [
            (roster.wages / self._unit, np.inf, True),
            (np.zeros(posts), roster.most, False),
            (surcharges * weight / self._unit, np.inf, self._rounds_down),
            ((np.diff(costs) / widths).ravel(), widths.ravel(), False),
            (np.full(posts + periods, _NOBODY), np.inf, False),
            (np.full(periods, _TOO_FEW), np.inf, False),
            (np.array([_OVER_BUDGET]), np.inf, False),
        ]
        columns = [np.broadcast_arrays(*part) for part in parts]
        self._prices, self._most, self._is_whole = np.hstack(columns)
        index = np.arange(periods)
        posts_index = np.tile(index, len(problem.chosen))
        self._period = np.concatenate(
            [posts_index, posts_index, index.repeat(widths.shape[1]), posts_index, index, index]
        )

    def price(self, budget: float) -> float:
        """What the best schedule would cost if people came in fractions."""
        return float((self._relaxed(budget) @ self._prices + self._constant) * self._unit)

    def people(self, budget: float, tick: Callable[[], None]) -> Ints:
        """Made whole a day at a time, so that a day passes on what it leaves of the budget."""
        roster, values = self._roster, self._relaxed(budget)
        for day in np.unique(roster.day):
            tick()
            own = np.flatnonzero(roster.day == day)
            periods = roster.paid[:, own].indices % len(roster.opening.jobs)
            others = len(roster.day) + np.flatnonzero(np.isin(self._period, periods))
            free = np.concatenate([own, others, [len(values) - 1]])
            if roster.is_fine:
                values[free] = self._dived(values, free, len(own), budget)
            else:
                values[free] = self._whole(values, free, budget)
        return values[: len(roster.day)].round().astype(np.int64)

    def _relaxed(self, budget: float) -> Floats:
        solve = self._solver(0 * self._prices, np.arange(len(self._prices)), budget)
        return solve(0, self._most, 0)

    def _whole(self, values: Floats, free: Ints, budget: float) -> Floats:
        solve = self._solver(values, free, budget)
        most, is_whole = self._most[free], self._is_whole[free]
        if not self._is_cover:
            # Choosing which way to round each fraction is ten times as quick, and nearly as good.
            near, leeway = solve(0, most, 0), self._rounds_down
            low = is_whole * (np.floor(near + _WHOLE) - leeway).clip(0)
            high = np.where(is_whole, np.ceil(near - _WHOLE) + leeway * (near > _WHOLE), most)
            found = solve(low, high, is_whole)
            if (found - near) @ self._prices[free] < _TOO_FEW / 100:
                return found
        return solve(0, most, is_whole)

    def _dived(self, values: Floats, free: Ints, places: int, budget: float) -> Floats:
        """Round the largest fractions of people up, let the others adjust, and repeat."""
        roster, solve = self._roster, self._solver(values, free, budget)
        low, high = np.zeros(len(free)), self._most[free]
        found = solve(low, high, 0)
        low[:places] = np.floor(found[:places] + _WHOLE)
        high[:places][found[:places] < _WHOLE] = 0
        people = values[: len(roster.day)].copy()
        while (parts := (found - low)[:places]).max() > _WHOLE:
            for place in np.argsort(-parts)[: math.ceil(_DIVE * parts.sum())]:
                people[free[:places]] = low[:places]
                people[free[place]] += 1
                if roster.allows(people):
                    low[place] += 1
                else:
                    high[place] = low[place]
            found = solve(low, high, 0)
        return found

    def _solver(self, values: Floats, free: Ints, budget: float) -> Callable[..., Floats]:
        """For these variables, with the others held at their values."""
        limits, matrix = self._limits.copy(), self._matrix[:, free].tocsr()
        limits[-1] = self._size * (budget - self._with_nobody)
        limits -= self._matrix @ values - matrix @ values[free]
        rows = np.flatnonzero(np.diff(matrix.indptr))
        # The gap is a share of the cost, so a last variable, held at 1, brings in the constant.
        prices = np.append(self._prices[free], self._constant * len(free) / len(values))
        matrix = sparse.hstack([matrix[rows], sparse.csr_array((len(rows), 1))], "csr")
        is_equation, limits = rows < len(self._roster.most), limits[rows]
        floors, zeros = np.where(is_equation, limits, -np.inf), np.zeros(len(free))
        nodes = max(_NODES // (int(self._roster.opening.day[-1]) + 1), 1)

        @muted()
        def solve(low: Floats | int, high: Floats, is_whole: Floats | int) -> Floats:
            bounds = np.append(zeros + low, 1), np.append(high, 1)
            found: Any
            if np.any(is_whole) or np.count_nonzero(high) < _LARGE:
                found = milp(
                    prices,
                    constraints=LinearConstraint(matrix, floors, limits),
                    integrality=np.append(zeros + is_whole, 0).astype(int),
                    bounds=Bounds(*bounds),
                    options={"mip_rel_gap": _GAP, "node_limit": nodes},
                )
            else:
                sides = (p[own] for own in (~is_equation, is_equation) for p in (matrix, limits))
                given: Any = *sides, np.transpose(bounds), "highs-ipm"
                found = linprog(prices, *given)
            if found.x is None:
                raise ConvergenceError(f"No schedule was found: {found.message}")
            return np.asarray(found.x[:-1])

        return solve
