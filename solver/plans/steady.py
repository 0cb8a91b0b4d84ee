"""What a set of counts costs at a steady arrival rate, with the best delays or with none."""

import math
from dataclasses import replace
from functools import cache

from solver.fleet import Fleet
from solver.overflow.figures import performance_of, waiting_price, with_waits
from solver.overflow.row import Queue, Row, make_row, movable
from solver.overflow.waits import share_late
from solver.performance import Performance
from solver.plans.problem import Counts, Period, Problem
from solver.plans.result import NO_CHOICE, Choice, PeriodPlan, describe
from solver.search.delays import DelaySearch, to_enter
from solver.system import MAX_LOAD

_WORTH_A_DELAY = 1e-5  # of the cost. The search is no closer than this.
_ROUNDING = 1e-9  # of an occupancy, which is often exactly at its cap


class Steady:
    """One period of a problem."""

    def __init__(self, problem: Problem, period: Period) -> None:
        self.problem, self.arrival_rate = problem, period.arrival_rate
        self.fleet = scaled(problem.fleet, period)
        self._queue = Queue(float(self.arrival_rate), 0.0, self.fleet.impatience, True)
        # Of two plans that cost the same, the one with less waiting is to look cheaper.
        self._tie_break = waiting_price(self.fleet, self.arrival_rate) - self.fleet.waiting_cost
        self.prompt, self.delayed = cache(self._prompt), cache(self._delayed)

    def _prompt(self, counts: Counts) -> Choice:
        """The best rule that holds no job back, but may leave the last kinds unused."""
        orders = self.problem.prompt_orders(counts, thorough=True)
        if not self.arrival_rate:
            return Choice(
                False, self.problem.fixed_cost(counts), orders[0], (0.0,) * len(orders[0])
            )
        return min(self._exactly(counts, order, (0.0,) * len(order)) for order in orders)

    def _delayed(self, counts: Counts, thorough: bool = False) -> Choice:
        """The best rule found with one delay for each kind."""
        problem, fleet, best = self.problem, self.fleet, NO_CHOICE
        fixed_cost = problem.fixed_cost(counts)
        for order in problem.orders(counts, thorough=thorough):
            costs = [fleet.costs_per_job[kind] for kind in order]
            is_alike = not order or (
                len(set(costs)) < 2
                and not fleet.startup_times
                and (not fleet.patience or not any(costs))
            )
            if not self.arrival_rate or is_alike or not self._is_stable(counts, order):
                best = min(best, self.prompt(counts))
                continue
            scale = fixed_cost + self.arrival_rate * min(costs) or self.arrival_rate * max(costs)
            row = self._row(counts, order, 0.0)
            search = DelaySearch(fleet, self.arrival_rate, row, problem.targets, problem.lag, scale)
            point = search.run(merge=False)
            if problem.max_occupancy and self._exactly(counts, order, tuple(point.delays)).misses:
                best = min(best, self.prompt(counts))
                continue
            used = sum(delay is not None for delay in to_enter(fleet, point.delays.tolist(), 0.0))
            cost = fixed_cost + point.cost if point.meets else self._shortfall(counts, order)
            best = min(
                best,
                Choice(not point.meets, cost, order[:used], tuple(point.delays[:used].tolist())),
            )
        return best

    def plan(self, counts: Counts, *, with_delays: bool) -> PeriodPlan:
        """The exact figures of the best rule for these counts."""
        choice = self.prompt(counts)
        if (
            with_delays
            and self.arrival_rate
            and (found := self.delayed(counts, True)) is not choice
        ):
            found = self._exactly(counts, found.order, found.delays)
            if not found.misses and (
                choice.misses or found.cost < choice.cost * (1 - _WORTH_A_DELAY)
            ):
                choice = found
        performance = None
        if self.arrival_rate and self._is_stable(counts, choice.order):
            row, level = (
                self._row(counts, choice.order, choice.delays),
                self.problem.targets.service_level,
            )
            performance = performance_of(self.fleet, self._queue, row)
            performance = with_waits(performance, self._queue, row, level.within if level else None)
            shares = [
                busy if kind in self.fleet.unlimited else busy / max(counts[kind], 1)
                for kind, busy in enumerate(performance.utilization)
            ]
            performance = replace(performance, utilization=shares)
        return describe(self.problem, counts, choice, performance, not choice.misses)

    def _exactly(self, counts: Counts, order: tuple[int, ...], delays: tuple[float, ...]) -> Choice:
        if self._is_stable(counts, order):
            row = self._row(counts, order, delays)
            performance = performance_of(self.fleet, self._queue, row)
            if self._meets(performance, row):
                cost = performance.average_cost + self._tie_break * performance.mean_queue_length
                return Choice(False, self.problem.fixed_cost(counts) + cost, order, delays)
        return Choice(True, self._shortfall(counts, order), order, delays)

    def _meets(self, performance: Performance, row: Row) -> bool:
        targets, cap = self.problem.targets, self.problem.max_occupancy
        if level := targets.service_level:
            late = share_late(self._queue, row, float(level.within), len(row))
            performance = replace(performance, service_level=1 - performance.abandonment - late)
        return targets.are_met_by(performance) and not (cap and occupancy(row) > cap + _ROUNDING)

    def _shortfall(self, counts: Counts, order: tuple[int, ...]) -> float:
        """More capacity is always nearer, and using a pool is nearer than not."""
        rates = self.fleet.busy_rates
        return -math.fsum(counts[kind] * rates[kind] for kind in order)

    def _is_stable(self, counts: Counts, order: tuple[int, ...]) -> bool:
        if self.fleet.patience or not self.fleet.unlimited.isdisjoint(order):
            return True
        return self.arrival_rate <= MAX_LOAD * -self._shortfall(counts, order)

    def _row(
        self, counts: Counts, order: tuple[int, ...], delays: tuple[float, ...] | float
    ) -> Row:
        row = make_row(self.fleet, order, delays=delays)
        row["count"][:-1] = [counts[kind] for kind in order]
        return row


def occupancy(row: Row) -> float:
    """The mean share of the limited servers that are busy, in a row that has been measured."""
    limited = row[: movable(row)]
    return float(limited["busy"].sum() / max(limited["count"].sum(), 1))


def scaled(fleet: Fleet, period: Period) -> Fleet:
    """The fleet at this period's service time."""
    if period.service_time is None:
        return fleet
    factor = fleet.service_rates[0] * period.service_time
    return replace(fleet, service_rates=tuple(rate / factor for rate in fleet.service_rates))
