"""What a plan may choose, what it pays for, and what it must achieve."""

import math
import operator
from collections.abc import Sequence, Sized
from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from solver.errors import InvalidInputError
from solver.fleet import MAX_SERVERS, MAX_VALUE, MIN_VALUE, Fleet, check_range
from solver.jit import Ints
from solver.ordering import rank_servers
from solver.plans.choice import Choice, Delays, Order
from solver.plans.costs import Costs, Usage
from solver.plans.question import Count, Question
from solver.rule import fastest_idle_rule, up_to_a_pool
from solver.simulation.tables import each_server
from solver.targets import NO_TARGETS

MAX_KINDS = 8  # The search takes time in the square of their number.
MAX_SHRINKAGE = 0.99
ROUNDING = 1e-9  # 7 / (1 - 0.3) is a hair over 10.

_EVERY_ORDER_UP_TO = 3  # limited kinds, or six orders

Counts = tuple[int, ...]  # by kind. A pool counts as 1.


class Problem:
    """A question, checked and made ready for a search. The fleet has one server of each kind.

    `fleet` and `fixed_costs` have the prices that a search goes by, and `costs` uses those given.
    They differ where a request leaves out a price without which the cheapest plan is absurd.
    """

    def __init__(self, asked: Question) -> None:
        fleet, counts, targets = asked.fleet, asked.counts, asked.targets
        kinds = len(fleet.service_rates)
        self.asked, self.fleet, self.targets, self.lag = asked, fleet, targets, asked.lag
        self.shrinkage, self.max_occupancy = asked.shrinkage, asked.max_occupancy
        self.fixed_costs = list(asked.fixed_costs) or [0.0] * kinds
        self.max_rostered = list(asked.max_rostered) or [None] * kinds
        self.startups = each_server(fleet, fleet.startup_times)  # before each job
        if asked.autoscaler:  # Its machines start up once, and not for each job.
            self.startups[list(fleet.unlimited)] = 0
        self._check_ranges(counts)
        self.chosen = [kind for kind, count in enumerate(counts) if isinstance(count, Count)]
        self.limited = [kind for kind in range(kinds) if kind not in fleet.unlimited]
        prices = [*self.fixed_costs, *fleet.fees, fleet.abandonment_cost]
        # Free servers with no bound leave a cost of 0 nothing to be weighed against.
        is_endless = any(
            isinstance(count, Count) and count.max is most is None
            for count, most in zip(counts, self.max_rostered, strict=True)
        )
        costs = dict(enumerate(fleet.operating_costs))
        self.unpriced = {k for k in costs if costs[k] == fleet.holding_cost} - set(asked.billed)
        given = [cost for kind, cost in costs.items() if kind not in self.unpriced]
        self.is_priced = any(prices) or (any(given) if is_endless else bool(given))
        self.wants_fewest = bool(self.chosen) and not self.is_priced and targets != NO_TARGETS
        self.ranges = [self._range(kind, count) for kind, count in enumerate(counts)]
        self.fewest: Counts = tuple(each.start for each in self.ranges)
        if self.room(self.fewest) < 0:
            raise InvalidInputError(f"A plan has at most {MAX_SERVERS:,} servers in all.", "counts")
        self.is_loss_free = bool(
            fleet.patience and not fleet.abandonment_cost and targets.abandonment is None
        )
        self._check_aim()
        self._wages = self.fixed_costs
        if self.wants_fewest:
            fleet = replace(fleet, holding_cost=0, operating_costs=(0,) * kinds)
            self.fixed_costs = [float(kind in self.chosen) for kind in range(kinds)]
        self._given, self._orders = fleet, cache(self._find_orders)
        self.fleet_at = cache(self._fleet_at)
        self.fleet = self.fleet_at(None)

    def _fleet_at(self, service_time: float | None) -> Fleet:
        """The search's fleet, at a period's service time."""
        fleet = self._given
        if service_time is not None:
            factor = fleet.service_rates[0] * service_time
            fleet = replace(fleet, service_rates=tuple(r / factor for r in fleet.service_rates))
        if self.is_loss_free and not self.wants_fewest:
            # Otherwise it would pay to keep jobs waiting until they leave.
            dearest = max(
                fleet.costs_per_job[kind] + self.fixed_costs[kind] / fleet.busy_rates[kind]
                for kind, allowed in enumerate(self.ranges)
                if allowed[-1]
            )
            fleet = replace(fleet, abandonment_cost=min(dearest, MAX_VALUE))
        return fleet

    def rostered(self, counts: Sequence[int]) -> list[int]:
        """How many are paid for."""
        return [
            math.ceil(count / (1 - self.shrinkage) - ROUNDING) if kind in self.chosen else count
            for kind, count in enumerate(counts)
        ]

    def at_work(self, rostered: ArrayLike) -> Ints:
        """How many of a chosen kind's roster are left after shrinkage."""
        return (np.multiply(rostered, 1 - self.shrinkage) + ROUNDING).astype(np.int64)

    def cost_per_job(self, kind: int) -> float:
        """At the search's prices, if it is never idle."""
        paid = self.fixed_costs[kind] / (1 - self.shrinkage)
        return paid / self.fleet.busy_rates[kind] + self.fleet.costs_per_job[kind]

    def fixed_cost(self, counts: Counts) -> float:
        """Per unit of time, at the search's prices."""
        return math.fsum(map(operator.mul, self.rostered(counts), self.fixed_costs))

    def costs(self, paid: Sequence[float], usage: Usage) -> Costs:
        """At the prices given, with so many of each kind paid for."""
        fixed = math.fsum(map(operator.mul, paid, self._wages))
        return Costs.of(self._given, fixed, usage, self.unpriced)

    def bill(self, kind: int, busy: float, served: float) -> float:
        """What one kind is paid for so much busy time and so many jobs."""
        price = self._given.operating_costs[kind] * (kind not in self.unpriced)
        return busy * price + served * (self._given.fees[kind] if self._given.fees else 0.0)

    def paid_time(self, lengths: ArrayLike, paid: ArrayLike) -> list[float]:
        """For each kind, from how many are paid for in periods of these lengths."""
        is_paid = np.array(self._wages, bool)
        if not is_paid.any():  # Then it is the time of all who have no other price.
            is_paid[self.limited] = [not self.bill(kind, 1, 1) for kind in self.limited]
        return list((np.dot(lengths, paid) * is_paid).astype(float).tolist())

    def running_cost(self, usage: Usage) -> float:
        """Per unit of time, at the search's prices."""
        return Costs.of(self.fleet, 0.0, usage, self.unpriced).running

    def is_over_cap(self, counts: Counts, busy: list[float], order: Order, delays: Delays) -> bool:
        """By the mean share that are busy, of the limited servers that wait behind no other."""
        rule = zip(order, delays, strict=True)
        front = [kind for kind, delay in rule if delay == delays[0] and kind in self.limited]
        occupancy = sum(busy[k] for k in front) / max(sum(counts[k] for k in front), 1)
        return occupancy > (self.max_occupancy or math.inf) + ROUNDING  # It is often just at it.

    def miss(self, counts: Counts, order: Order, delays: Delays) -> Choice:
        """More capacity is always nearer, and using a pool is nearer than not."""
        rates = self.fleet.busy_rates
        capacity = math.fsum(counts[kind] * rates[kind] for kind in order) / max(rates)
        return Choice.miss(1 / (1 + capacity), order, delays)

    def room(self, counts: Sequence[int]) -> int:
        """How many more servers a plan may have in all."""
        return MAX_SERVERS - sum(counts)

    def is_allowed(self, counts: Counts) -> bool:
        """Whether each is within its bounds, and their sum within the limit."""
        return self.room(counts) >= 0 and all(map(range.__contains__, self.ranges, counts))

    def orders(self, counts: Counts, *, thorough: bool = False) -> list[Order]:
        """The orders worth trying. Each ends with a pool if there is one: no kind follows that."""
        return self._orders(tuple(map(bool, counts)), thorough)

    def _find_orders(self, counts: tuple[bool, ...], thorough: bool) -> list[Order]:
        fleet = self.fleet
        cheapest, fastest = (
            tuple(kind for kind in order if counts[kind])
            for order in (rank_servers(fleet), fastest_idle_rule(fleet).priority)
        )
        limited = [tuple(k for k in each if k in self.limited) for each in (cheapest, fastest)]
        if thorough and limited[0] != limited[1] and len(limited[0]) <= _EVERY_ORDER_UP_TO:
            limited = list(permutations(limited[0]))
        ends: list[Order] = [(pool,) for pool in sorted(fleet.unlimited)] or [()]
        found = [tuple(up_to_a_pool(fleet, cheapest)), *(o + end for o in limited for end in ends)]
        return list(dict.fromkeys(found))

    def prompt_orders(self, counts: Counts, *, thorough: bool = False) -> list[Order]:
        """Those, and the same without their last kinds, for a rule that cannot hold jobs back."""
        found = list(self.orders(counts, thorough=thorough))
        for order in found:
            # A kind that may be chosen is left unused by choosing none.
            if len(order) > 1 and self.ranges[order[-1]].start and order[:-1] not in found:
                found.append(order[:-1])
        return found

    def check_size(self, work: float, field: str) -> None:
        """Raise `InvalidInputError` if no plan could complete so many jobs per unit of time."""
        if not self.fleet.unlimited and (busy := work / max(self.fleet.busy_rates)) > MAX_SERVERS:
            raise InvalidInputError(
                f"This demand would keep {busy:,.0f} servers busy, and a plan has at most "
                f"{MAX_SERVERS:,}. Check the units of the times and rates.",
                field,
            )

    def _check_ranges(self, counts: Sequence[int | Count | None]) -> None:
        kinds = len(self.fleet.service_rates)
        if kinds > MAX_KINDS:
            raise InvalidInputError(f"Give at most {MAX_KINDS} kinds of server.", "service_rates")
        lists: tuple[Sized, ...] = counts, self.fixed_costs, self.max_rostered
        for name, given in zip(("counts", "fixed_costs", "max_rostered"), lists, strict=True):
            if len(given) != kinds:
                raise InvalidInputError(f"Give one for each kind of server: {kinds}.", name)
        check_range(self.shrinkage, 0, "shrinkage", highest=MAX_SHRINKAGE)
        if self.max_occupancy is not None:
            check_range(self.max_occupancy, MIN_VALUE, "max_occupancy", highest=1)
        check_range(self.lag, 0, "lag")

    def _range(self, kind: int, count: int | Count | None) -> range:
        check_range(self.fixed_costs[kind], 0, "fixed_costs", kind)
        if (count is None) != (kind in self.fleet.unlimited):
            message = "Give None for each unlimited pool, and only those."
            raise InvalidInputError(message, "counts", kind)
        most_paid = self.max_rostered[kind]
        if most_paid is not None and kind not in self.chosen:
            message = "This bounds a count that is to be chosen. Leave it out."
            raise InvalidInputError(message, "max_rostered", kind)
        if count is None:
            if self.fixed_costs[kind]:
                message = "An unlimited pool is paid only for its jobs. Leave this out."
                raise InvalidInputError(message, "fixed_costs", kind)
            return range(1, 2)
        fewest, most = (count.min, count.max) if isinstance(count, Count) else (count, count)
        if most is most_paid is None and not (self.fixed_costs[kind] or self.wants_fewest):
            raise InvalidInputError(
                "These servers are free and have no bound, so more is always better. Give them a "
                "fixed cost, or give their count a max.",
                "fixed_costs",
                kind,
            )
        most = MAX_SERVERS if most is None else most
        if not 0 <= fewest <= most <= MAX_SERVERS or fewest % 1 or most % 1:
            message = f"Give whole numbers from 0 to {MAX_SERVERS:,}, with min no more than max."
            raise InvalidInputError(message, "counts", kind)
        if most_paid is not None:
            check_range(most_paid, 0, "max_rostered", kind, MAX_SERVERS / (1 - MAX_SHRINKAGE))
            most = min(most, int(self.at_work(int(most_paid))))
            if most < fewest:
                message = f"That leaves only {most:,} at work, and the count's min is {fewest:,}."
                raise InvalidInputError(message, "max_rostered", kind)
        return range(int(fewest), int(most) + 1)

    def _check_aim(self) -> None:
        fleet, targets, autoscaler = self.fleet, self.targets, self.asked.autoscaler
        if not any(each[-1] for each in self.ranges):
            raise InvalidInputError("Every count is 0. Allow at least one server.", "counts")
        if targets == NO_TARGETS and autoscaler and not (autoscaler.chosen or self.chosen):
            return  # All is given, and is only to be scored.
        if targets == NO_TARGETS and not self.is_priced:
            raise InvalidInputError(
                "With no price and no target, there is nothing to plan for. Give the servers a "
                "fixed cost, and set a target or say what waiting costs.",
                "targets",
            )
        targets.check(replace(fleet, patience=None) if self.is_loss_free else fleet)

    def check_startup(self) -> None:
        """Raise `InvalidInputError` if a job that is handed over at once would still be late."""
        targets, soonest = self.targets, self.startups.min()
        level = targets.service_level
        if (level and level.within < soonest) or (soonest > (targets.mean_wait or math.inf)):
            raise InvalidInputError(
                "Every server takes longer to start than the target allows a job to wait.",
                "targets",
            )
