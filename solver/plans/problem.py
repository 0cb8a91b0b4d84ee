"""What a plan may choose, what it pays for, and what it must achieve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations

from solver.errors import InvalidInputError
from solver.fleet import MAX_SERVERS, MIN_VALUE, Fleet, check_range
from solver.ordering import rank_servers
from solver.rule import fastest_idle_rule, up_to_a_pool
from solver.targets import NO_TARGETS, Targets

MAX_KINDS = 8  # The search takes time in the square of their number.
MAX_PERIODS = 40_000  # a year of quarter-hours, with room to spare
MAX_SHRINKAGE = 0.99

_EVERY_ORDER_UP_TO = 3  # limited kinds, or six orders
_ROUNDING = 1e-9  # 7 / (1 - 0.3) is a hair over 10.

Counts = tuple[int, ...]  # by kind. A pool counts as 1.


@dataclass(frozen=True)
class Count:
    """A number of servers that a plan is to choose.

    Args:
        min: The fewest.
        max: The most. By default there is no bound.

    >>> Count(max=12).min
    0
    """

    min: int = 0
    max: int | None = None


@dataclass(frozen=True)
class Period:
    """Part of a forecast. Each period starts as the one before ends.

    Args:
        jobs: How many are expected to arrive in it. It may be 0.
        length: How long it lasts.
        service_time: The mean time of its jobs on the first kind of server, if that differs from
            the fleet's. The other kinds' times change in proportion.
        staffed: How many of the first kind you roster in it today, to have that roster scored.

    >>> Period(jobs=90, length=1800).arrival_rate
    0.05
    """

    jobs: float
    length: float
    service_time: float | None = None
    staffed: int | None = None

    @property
    def arrival_rate(self) -> float:
        """Jobs per unit of time."""
        return self.jobs / self.length


class Problem:
    """All of a plan's arguments but the demand, checked. The fleet has one server of each kind."""

    def __init__(
        self,
        fleet: Fleet,
        counts: Sequence[int | Count | None],
        fixed_costs: Sequence[float],
        targets: Targets,
        shrinkage: float,
        max_occupancy: float | None,
        lag: float,
    ) -> None:
        kinds = len(fleet.service_rates)
        self.fleet, self.targets, self.lag = fleet, targets, lag
        self.shrinkage, self.max_occupancy = shrinkage, max_occupancy
        self.fixed_costs = list(fixed_costs) or [0.0] * kinds
        if kinds > MAX_KINDS:
            raise InvalidInputError(f"Give at most {MAX_KINDS} kinds of server.", "service_rates")
        for name, given in (("counts", counts), ("fixed_costs", self.fixed_costs)):
            if len(given) != kinds:
                raise InvalidInputError(f"Give one for each kind of server: {kinds}.", name)
        check_range(shrinkage, 0, "shrinkage", highest=MAX_SHRINKAGE)
        check_range(
            1 if max_occupancy is None else max_occupancy, MIN_VALUE, "max_occupancy", highest=1
        )
        check_range(lag, 0, "lag")
        self.chosen = [kind for kind, count in enumerate(counts) if isinstance(count, Count)]
        self.limited = [kind for kind in range(kinds) if kind not in fleet.unlimited]
        self.ranges = [self._range(kind, count) for kind, count in enumerate(counts)]
        if self.room([each.start for each in self.ranges]) < 0:
            raise InvalidInputError(f"A plan has at most {MAX_SERVERS:,} servers in all.", "counts")
        self._orders = cache(self._find_orders)
        self._check_aim()

    def rostered(self, counts: Counts) -> list[int]:
        """How many are paid for."""
        return [
            math.ceil(count / (1 - self.shrinkage) - _ROUNDING) if kind in self.chosen else count
            for kind, count in enumerate(counts)
        ]

    def fixed_cost(self, counts: Counts) -> float:
        """Per unit of time."""
        return sum(
            n * cost for n, cost in zip(self.rostered(counts), self.fixed_costs, strict=True)
        )

    def room(self, counts: Sequence[int]) -> int:
        """How many more servers a plan may have in all."""
        return MAX_SERVERS - sum(counts)

    def is_allowed(self, counts: Counts) -> bool:
        """Whether each is within its bounds, and their sum within the limit."""
        return self.room(counts) >= 0 and all(map(range.__contains__, self.ranges, counts))

    def orders(self, counts: Counts, *, thorough: bool = False) -> list[tuple[int, ...]]:
        """The orders worth trying. Each ends with a pool if there is one: no kind follows that."""
        return self._orders(tuple(map(bool, counts)), thorough)

    def _find_orders(self, counts: tuple[bool, ...], thorough: bool) -> list[tuple[int, ...]]:
        fleet = self.fleet
        cheapest, fastest = (
            tuple(kind for kind in order if counts[kind])
            for order in (rank_servers(fleet), fastest_idle_rule(fleet).priority)
        )
        limited = [tuple(k for k in each if k in self.limited) for each in (cheapest, fastest)]
        if thorough and limited[0] != limited[1] and len(limited[0]) <= _EVERY_ORDER_UP_TO:
            limited = list(permutations(limited[0]))
        ends: list[tuple[int, ...]] = [(pool,) for pool in sorted(fleet.unlimited)] or [()]
        found = [tuple(up_to_a_pool(fleet, cheapest)), *(o + end for o in limited for end in ends)]
        return list(dict.fromkeys(found))

    def prompt_orders(self, counts: Counts, *, thorough: bool = False) -> list[tuple[int, ...]]:
        """Those, and the same without their last kinds, for a rule that cannot hold jobs back."""
        found = list(self.orders(counts, thorough=thorough))
        for order in found:
            # A kind that may be chosen is left unused by choosing none.
            if len(order) > 1 and self.ranges[order[-1]].start and order[:-1] not in found:
                found.append(order[:-1])
        return found

    def _range(self, kind: int, count: int | Count | None) -> range:
        check_range(self.fixed_costs[kind], 0, "fixed_costs", kind)
        if (count is None) != (kind in self.fleet.unlimited):
            raise InvalidInputError(
                "Give None for each unlimited pool, and only those.", "counts", kind
            )
        if count is None:
            if self.fixed_costs[kind]:
                message = "An unlimited pool is paid only for its jobs. Leave this out."
                raise InvalidInputError(message, "fixed_costs", kind)
            return range(1, 2)
        fewest, most = (count.min, count.max) if isinstance(count, Count) else (count, count)
        if most is None and not self.fixed_costs[kind]:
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
        return range(int(fewest), int(most) + 1)

    def _check_aim(self) -> None:
        fleet, targets = self.fleet, self.targets
        if not any(each[-1] for each in self.ranges):
            raise InvalidInputError("Every count is 0. Allow at least one server.", "counts")
        has_prices = (
            any(self.fixed_costs)
            or any(fleet.fees)
            or set(fleet.operating_costs) != {fleet.holding_cost}
        )
        if targets == NO_TARGETS and not has_prices:
            raise InvalidInputError(
                "With no price and no target, there is nothing to plan for. Give the servers a "
                "fixed cost, and set a target or say what waiting costs.",
                "targets",
            )
        targets.check(fleet)
        level, soonest = targets.service_level, min(fleet.startup_times, default=0.0)
        if (level and level.within < soonest) or (soonest > (targets.mean_wait or math.inf)):
            raise InvalidInputError(
                "Every server takes longer to start than the target allows a job to wait.",
                "targets",
            )


def check_periods(periods: Sequence[Period]) -> None:
    """Raise `InvalidInputError` unless this is a forecast that can be planned."""
    if not 1 <= len(periods) <= MAX_PERIODS:
        raise InvalidInputError(f"Give from 1 to {MAX_PERIODS:,} periods.", "periods")
    for index, period in enumerate(periods):
        check_range(period.length, MIN_VALUE, f"periods[{index}].length")
        check_range(period.jobs, 0, f"periods[{index}].jobs")
        if period.jobs:
            check_range(period.arrival_rate, MIN_VALUE, f"periods[{index}].jobs")
        if period.service_time is not None:
            check_range(period.service_time, MIN_VALUE, f"periods[{index}].service_time")
