"""What a set of counts costs at a steady arrival rate, with the best delays or with none."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from solver.overflow.figures import performance_of, waiting_price, with_waits
from solver.overflow.row import Queue, Row, make_row
from solver.overflow.waits import share_late
from solver.performance import Performance
from solver.plans.choice import NO_CHOICE, Choice, Delays, Order
from solver.plans.costs import Usage
from solver.plans.problem import Counts, Problem
from solver.plans.question import Period
from solver.plans.result import PeriodPlan, describe
from solver.search.delays import DelaySearch, to_enter
from solver.system import MAX_LOAD

_WORTH_A_DELAY = 1e-5  # of the cost. The search is no closer than this.
_DELAYS = (1e-4, 1e3)  # in mean jobs. Beyond these, a delay is as good as none, or as never.
_UNREACHED = 30  # mean jobs of waiting
_HALVINGS = 14  # of that range's logarithm, which finds a delay to a thousandth
_SHORTEST = 1.01  # times the lag: a delay must be entered as something above 0


class Steady:
    """One period of a problem."""

    def __init__(self, problem: Problem, period: Period) -> None:
        self.problem, self.arrival_rate = problem, period.arrival_rate
        self.fleet = problem.fleet_at(period.service_time)
        self._queue = Queue(float(self.arrival_rate), 0.0, self.fleet.impatience, True)
        # Of two plans that cost the same, the one with less waiting is to look cheaper.
        self._tie_break = waiting_price(self.fleet, self.arrival_rate) - self.fleet.waiting_cost
        self.prompt, self.delayed = cache(self._prompt), cache(self._delayed)

    @property
    def work(self) -> float:
        """The arrival rate at which the problem's own service times would bring as much work."""
        return self.arrival_rate * self.problem.fleet.service_rates[0] / self.fleet.service_rates[0]

    def _prompt(self, counts: Counts) -> Choice:
        """The best rule that holds no job back, but may leave the last kinds unused."""
        orders = self.problem.prompt_orders(counts, thorough=True)
        if not self.arrival_rate:
            return Choice(0, self.problem.fixed_cost(counts), orders[0], (0.0,) * len(orders[0]))
        return min(self._exactly(counts, order, (0.0,) * len(order)) for order in orders)

    def _delayed(self, counts: Counts, thorough: bool = False) -> Choice:
        """The best rule found with one delay for each kind."""
        orders = self.problem.orders(counts, thorough=thorough)
        best = min(self._in_order(counts, order) for order in orders)
        # A pool that no job reaches can still lead the search for the other delays astray.
        limited = tuple(kind for kind in best.order if kind in self.problem.limited)
        if self.fleet.unlimited and len(limited) > 1 and any(best.delays[: len(limited)]):
            never = _UNREACHED / self.fleet.busy_rates[limited[0]]
            if best.order == limited or best.delays[-1] > never:
                return min(best, self._in_order(counts, limited))
        return best

    def plan(
        self, counts: Counts, *, with_delays: bool, rostered: Sequence[int] = ()
    ) -> PeriodPlan:
        """The exact figures of the best rule for these counts."""
        choice = self.prompt(counts)
        if with_delays and (found := self.delayed(counts, True)) is not choice:
            found = self._exactly(counts, found.order, found.delays)
            if found.cost < choice.cost * (1 - _WORTH_A_DELAY):
                choice = found
        return self.under(counts, choice, rostered)

    def under(self, counts: Counts, choice: Choice, rostered: Sequence[int] = ()) -> PeriodPlan:
        """Likewise for a given rule. There are none if the queue would grow without end."""
        if not (self.arrival_rate and self._is_stable(counts, choice.order)):
            return describe(self.problem, counts, choice, None, None, rostered)
        fleet, level = self.fleet, self.problem.targets.service_level
        row = self._row(counts, choice.order, choice.delays)
        figures = performance_of(fleet, self._queue, row)
        figures = with_waits(figures, self._queue, row, level.within if level else None)
        busy = figures.utilization
        served = [n * rate for n, rate in zip(busy, fleet.busy_rates, strict=True)]
        lost = figures.abandonment * self.arrival_rate
        usage = Usage(busy, served, figures.mean_queue_length, lost)
        shares = [n / max(count, 1) for n, count in zip(busy, counts, strict=True)]
        figures = replace(figures, utilization=shares)
        return describe(self.problem, counts, choice, figures, usage, rostered)

    def _in_order(self, counts: Counts, order: Order) -> Choice:
        problem, fleet, rate = self.problem, self.fleet, self.arrival_rate
        costs = [fleet.costs_per_job[kind] for kind in order]
        is_alike = len(set(costs)) < 2 and not (
            fleet.startup_times or (fleet.patience and max(costs, default=0) > 0)
        )
        if is_alike or not (order and rate and self._is_stable(counts, order)):
            return self.prompt(counts)
        fixed_cost, row = problem.fixed_cost(counts), self._row(counts, order, 0.0)
        scale = fixed_cost + rate * min(costs) or rate * max(costs)
        point = DelaySearch(fleet, rate, row, problem.targets, problem.lag, scale).run(merge=False)
        delays = tuple(point.delays.tolist())
        if not point.meets:
            return problem.miss(counts, order, (0.0,) * len(order))
        used = sum(delay is not None for delay in to_enter(fleet, delays, 0.0))
        if not (problem.max_occupancy or problem.is_loss_free):
            return Choice(0, fixed_cost + point.cost, order[:used], delays[:used])
        if not (found := self._exactly(counts, order[:used], delays[:used])).misses:
            return found
        at_once = range(max(delays.count(0), 1), len(order))
        return min([self.prompt(counts), *(self._eased(counts, order, delays, n) for n in at_once)])

    def _eased(self, counts: Counts, order: Order, delays: Delays, at_once: int) -> Choice:
        """With the first kinds used at once, and the rest soon enough to hold those to the cap."""
        low, high = (delay / self.fleet.busy_rates[order[0]] for delay in _DELAYS)
        low = max(low, _SHORTEST * self.problem.lag)

        def within(limit: float) -> Choice:
            later = (min(delay, limit) for delay in delays[at_once:])
            return self._exactly(counts, order, (*[0.0] * at_once, *later))

        if (best := within(low)).misses:
            return NO_CHOICE
        high = min(high, max(delays))
        if not (found := within(high)).misses:
            return min(best, found)
        for _ in range(_HALVINGS):
            found = within(middle := math.sqrt(low * high))
            low, high, best = (low, middle, best) if found.misses else (middle, high, found)
        return best

    def _exactly(self, counts: Counts, order: Order, delays: Delays) -> Choice:
        problem = self.problem
        if self._is_stable(counts, order) and (order or not problem.is_loss_free):
            row = self._row(counts, order, delays)
            figures = performance_of(self.fleet, self._queue, row)
            is_over_cap = problem.is_over_cap(counts, figures.utilization, order, delays)
            if not is_over_cap and self._meets(figures, row):
                cost = figures.average_cost + self._tie_break * figures.mean_queue_length
                loss = figures.abandonment * self.arrival_rate * self.fleet.abandonment_cost
                assumed = loss if problem.is_loss_free else 0.0
                return Choice(0, problem.fixed_cost(counts) + cost, order, delays, assumed)
        return problem.miss(counts, order, delays)

    def _meets(self, performance: Performance, row: Row) -> bool:
        if level := self.problem.targets.service_level:
            late = share_late(self._queue, row, float(level.within), len(row))
            performance = replace(performance, service_level=1 - performance.abandonment - late)
        return self.problem.targets.are_met_by(performance)

    def _is_stable(self, counts: Counts, order: Order) -> bool:
        if self.fleet.patience or not self.fleet.unlimited.isdisjoint(order):
            return True
        capacity = math.fsum(counts[kind] * self.fleet.busy_rates[kind] for kind in order)
        return self.arrival_rate <= MAX_LOAD * capacity

    def _row(self, counts: Counts, order: Order, delays: Delays | float) -> Row:
        row = make_row(self.fleet, order, delays=delays)
        row["count"][:-1] = [counts[kind] for kind in order]
        return row
