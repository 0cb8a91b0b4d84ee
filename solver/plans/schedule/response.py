"""How each period's expected cost and misses fall as its servers rise, under one rule.

These curves only propose schedules, and a simulation judges them. So they may be rough: all the
limited servers count as one kind, and each period is a steady queue.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.jit import Floats
from solver.overflow.recursion import measure
from solver.overflow.row import Queue, Row, make_row
from solver.overflow.waits import share_late
from solver.plans.choice import Delays, Order
from solver.plans.days import factors
from solver.plans.opening import Opening
from solver.plans.problem import Problem
from solver.plans.question import Period
from solver.plans.whole_day import limits
from solver.simulation.slots import LATE, LOST, WAIT

_QUANTILES = (np.arange(9) + 0.5) / 9
_LEVELS = 20  # between too few servers and plenty
_TOO_FEW, _PLENTY = -2, 4  # times the root of the load. With plenty, one job in 1,000 waits.
# A period ends before its queue can grow without end. A patience of this many jobs stands for that.
_HORIZON = 20
_BUSY = 0.85  # a usual occupancy, by which a kind's dearer jobs count toward its wage
# A short dip in servers does better than its steady figures, by up to this much of a service level.
# Where there are few enough jobs for each period to be simulated well, that has the last word.
_DIP, _WELL_SIMULATED = 0.2, 50_000
_STRICTEST = 1e-7  # A limit of 0 would leave nothing to divide by.
_MOST_MISSES = 1e3  # times the limit. Steeper curves would be lost in the program's tolerances.


class Curves(NamedTuple):
    """A row for each period. `misses` add up to 1 for each target that is just met."""

    levels: Floats  # in servers of the main kind
    costs: Floats
    misses: Floats

    def convex(self) -> "Curves":
        """With the steepest slope carried on leftward, so that giving up never looks cheap."""
        widths, curves = np.diff(self.levels), []
        for values in self[1:]:
            slopes = np.minimum.accumulate((np.diff(values) / widths)[:, ::-1], axis=1)
            rises = (slopes * widths[:, ::-1]).cumsum(axis=1)[:, ::-1]
            curves.append(values[:, -1:] - np.pad(rises, ((0, 0), (0, 1))))
        return Curves(self.levels, *curves)

    def at(self, capacity: Floats) -> tuple[Floats, Floats]:
        """The costs and misses. The last axis of `capacity` is the period."""
        # Laid end to end, the rows can be read in one call.
        offsets = (self.levels.max() + 1) * np.arange(len(self.levels))
        places = np.minimum(capacity, self.levels[:, -1]) + offsets
        grid = (self.levels + offsets[:, None]).ravel()
        costs, misses = (np.interp(places, grid, values.ravel()) for values in self[1:])
        return costs, misses


class Response:
    """The curves of one rule, and what a server of each kind adds to a period."""

    def __init__(
        self,
        problem: Problem,
        opening: Opening,
        rule: tuple[Order, Delays],
        tick: Callable[[], None],
        main: int | None = None,
    ) -> None:
        """The `main` kind stands for all. By default it is the one whose jobs cost the least."""
        self.rule, self._problem, error = rule, problem, problem.asked.error
        self._floor = max(problem.asked.floor - _DIP * (opening.jobs.sum() <= _WELL_SIMULATED), 0)
        fleet, level = problem.fleet, problem.targets.service_level
        self._pool = [kind for kind in rule[0] if kind in fleet.unlimited]
        rates, per_job = np.array(fleet.busy_rates), np.array(fleet.costs_per_job)
        # A kind that is late with every job is no help toward a service level.
        is_late = problem.startups > (level.within if level else math.inf)
        value = per_job + (wages := np.array(problem.fixed_costs)) / rates
        limited = [kind for kind in rule[0] if kind in problem.limited]
        mains = [kind for kind in limited if kind in problem.chosen] or limited or self._pool
        self.main = min(mains, key=lambda k: (is_late[k], value[k])) if main is None else main
        is_of_use = np.isin(range(len(rates)), limited) & (is_late <= is_late[self.main])
        # Among few servers, a fast one is not worth two slow ones.
        speeds = (rates / rates[self.main]).clip(max=None if main is None else 1)
        self.capacity: Floats = is_of_use * speeds
        dearer = np.maximum(rates * (per_job - per_job[self.main]), -wages)
        self.surcharge: Floats = _BUSY * is_of_use * dearer
        deviation = math.sqrt((1 + error.day**2) * (1 + error.period**2) - 1)
        self._factors = np.unique(factors(deviation, _QUANTILES))
        self._weights = {
            column: 1 / max(most, _STRICTEST / (rates[self.main] if column == WAIT else 1))
            for column, most in limits(problem).items()
        } or {WAIT: rates[self.main] / _HORIZON}  # With no target, only overtime needs a budget.
        self.budget = float(len(self._weights))
        # A strict target needs more than plenty, by the tail of the number in service.
        self._sure = math.sqrt(2 * math.log(max(self._weights.get(LATE, 1) / _MOST_MISSES, 1)))
        loads = self._loads(opening)
        table = np.zeros((4, len(loads), _LEVELS + 2))
        table[0] = np.arange(_LEVELS + 2)
        for index in np.flatnonzero(opening.jobs).tolist():
            tick()
            table[:, index] = self._period(opening.periods[index], loads[index])
        jobs = opening.jobs[:, None]
        self.curves = Curves(table[0], jobs * table[1], jobs * table[2] / jobs.sum()).convex()
        # The least capacity: someone for every job, and enough for the cap and for the floor.
        self.anyone = 0 if self._pool else min(self.capacity[is_of_use], default=0)
        self.least: Floats = np.maximum(table[3, :, 0], self.anyone * (opening.jobs > 0))
        # Those on duty at closing clear the queue unpaid, so that must not take over a period.
        if not (self._pool or fleet.patience or opening.wraps):
            is_last = (opening.jobs > 0) & ~np.append(opening.is_open[1:], False)
            self.least = np.maximum(self.least, is_last * loads / 2)

    def _loads(self, opening: Opening) -> Floats:
        """The mean number in service if none had to wait. It lags behind the arrivals."""
        loads, at_start = np.zeros(len(opening.jobs)), 0.0
        for index, period in enumerate(opening.periods):
            rate = self._problem.fleet_at(period.service_time).busy_rates[self.main]
            steady, jobs = period.arrival_rate / rate, rate * period.length
            at_end = steady + (at_start - steady) * math.exp(-jobs)
            loads[index], at_start = steady - (at_end - at_start) / jobs, at_end
        return loads

    def _period(self, period: Period, load: float) -> Floats:
        """Rows of levels, the cost and the misses of each job, and the least level."""
        fleet, cap = self._problem.fleet_at(period.service_time), self._problem.max_occupancy
        loads, rate = load * self._factors, fleet.busy_rates[self.main]
        low = max(int(loads[0] + _TOO_FEW * math.sqrt(loads[0])), 2)
        # The cap holds for the jobs in service, and for the period's own, as a planner reckons it.
        busy = max(load, period.arrival_rate / rate)
        plenty = loads[-1] + (_PLENTY + self._sure) * math.sqrt(loads[-1]) + self._sure
        high = max(plenty, busy / (cap or 1))
        step = max((high - low) / (_LEVELS - 1), 1)
        levels = np.append([0, low // 2], np.ceil(low + step * np.arange(_LEVELS)))
        impatience = fleet.impatience if self._pool else max(fleet.impatience, rate / _HORIZON)
        delay = self.rule[1][-1:] if self._pool else ()
        nobody = make_row(fleet, self._pool, delays=delay)
        staffed = make_row(fleet, [self.main, *self._pool], delays=[0, *delay])
        if self.main in self._pool:
            high, cap = -math.inf, None
        sums = np.zeros((len(levels), 3))
        for place in range(int(np.sum(levels <= high + 2 * step)) or 1):
            staffed["count"][0] = levels[place]
            queues = (Queue(each * rate, 0.0, impatience, True) for each in loads.tolist())
            figures = [self._figures(queue, staffed if place else nobody) for queue in queues]
            sums[place:] = self._factors @ figures / self._factors.sum()
        late, wait, overflow = sums.T
        lost, per_job = wait * fleet.impatience, fleet.costs_per_job
        served, cost = 1 - lost - overflow, fleet.waiting_cost * wait
        cost += served * per_job[self.main] + overflow * sum(per_job[k] for k in self._pool)
        starting = overflow * self._problem.startups[self._pool].sum()
        figure = {LATE: late, WAIT: wait + starting, LOST: lost}
        misses = sum((figure[n] * weight for n, weight in self._weights.items()), 0 * levels)
        least = np.interp(0, (cap * levels - busy * served)[1:], levels[1:]) if cap else 0
        if self._floor and late[-1] <= 1 - self._floor:
            least = max(least, np.interp(self._floor, 1 - late, levels))
        return np.array([levels, cost, misses.clip(max=_MOST_MISSES), np.full(len(levels), least)])

    def _figures(self, queue: Queue, row: Row) -> tuple[float, float, float]:
        """The share that are late, the mean time in the queue, and the share that the pool gets."""
        level = self._problem.targets.service_level
        wait = measure(queue, row, 0.0)[0] / queue.arrival_rate
        late = share_late(queue, row, float(level.within), len(row)) if level else 0.0
        overflow = row[-2]["busy"] * row[-2]["rate"] / queue.arrival_rate if self._pool else 0.0
        return late + wait * queue.impatience, wait, overflow
