"""Plans found the slow way: every count, every order, and the delays by a grid and SciPy.

It shares with the planner only the figures of a given rule, which other tests check.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from solver import Count, DispatchRule, Fleet, QueueSystem, ServiceLevel, Targets, evaluate, plan

_GRID = np.geomspace(0.002, 30, 15)  # mean service times


class Case(NamedTuple):
    """Two kinds to choose, or one, and perhaps a pool after them. The first takes a time of 1."""

    fleet: Fleet
    arrival_rate: float
    counts: list[Count | None]
    fixed_costs: list[float]
    targets: Targets
    shrinkage: float

    def planned(self) -> float:
        """The cost of our plan, which must meet the targets."""
        fleet, rate, counts, fixed_costs, targets, shrinkage = self
        found = plan(
            fleet, rate, counts, fixed_costs=fixed_costs, targets=targets, shrinkage=shrinkage
        )
        return found.total_cost if found.targets_met else math.inf


def random_case(rng: np.random.Generator) -> Case:
    """Desks with a target and free waiting, and farms that pay for waiting."""
    kinds, has_pool, is_desk = int(rng.integers(1, 3)), rng.random() < 0.7, rng.random() < 0.6
    has_pool |= kinds == 1
    rates = [1, rng.uniform(0.35, 0.95)][:kinds] + [rng.uniform(0.5, 1.2)] * has_pool
    wages = [1, rates[kinds - 1] * rng.uniform(0.8, 1.25)][:kinds] + [0] * has_pool
    patience = rng.uniform(0.5, 4) if rng.random() < 0.35 else None
    fleet = Fleet(
        rates,
        0 if is_desk else 10 ** rng.uniform(-0.5, 1),
        [0] * len(rates),
        patience,
        rng.uniform(1, 6) if patience else 0,
        [0] * kinds + [rng.uniform(1.2, 5)] * has_pool,
        [0] * kinds + [rng.choice([0, 0.03, 0.2])] * has_pool,
        [kinds] * has_pool,
    )
    level = ServiceLevel(rng.choice([0.05, 0.1, 0.3]), rng.choice([0.7, 0.8, 0.9, 0.95]))
    targets = (
        Targets(service_level=level) if rng.random() < 0.7 else Targets(rng.uniform(0.03, 0.3))
    )
    rate = rng.uniform(0.5, 7)
    counts = [Count(0, int(rng.integers(1, 9)) if kinds == 2 else 14), Count(0, 22)][:kinds]
    return Case(
        fleet,
        rate,
        counts + [None] * has_pool,
        wages,
        targets if is_desk else Targets(),
        rng.choice([0, 0.3]),
    )


def cheapest(case: Case, to_beat: float) -> float:
    """The least cost found that meets the targets. Counts that cannot beat a cost are skipped."""
    ranges = [range(each.min, each.max + 1) if each else [1] for each in case.counts]
    best = math.inf
    for counts in itertools.product(*ranges):
        fixed = np.ceil(np.divide(counts, 1 - case.shrinkage) - 1e-9) @ case.fixed_costs
        limited = [k for k, n in enumerate(counts) if n and case.counts[k]]
        unserved = case.arrival_rate - sum(counts[k] * case.fleet.service_rates[k] for k in limited)
        escapes = [case.fleet.fees[-1]] * len(case.fleet.unlimited)
        escapes += [case.fleet.abandonment_cost] * bool(case.fleet.patience)
        least = fixed + (unserved * min(escapes, default=math.inf) if unserved >= 0 else 0)
        if least < min(best, 1.001 * to_beat):
            for order in itertools.permutations(limited):
                best = min(
                    best, fixed + _running_cost(case, counts, [*order, *case.fleet.unlimited])
                )
    return best


def _running_cost(case: Case, counts: tuple[int, ...], order: list[int]) -> float:
    """Owned servers cost nothing to use here, so only the pool's delay is open."""
    fleet, kinds = case.fleet, [kind for kind in order for _ in range(counts[kind])]
    if not kinds:
        return math.inf
    rates, fees, startups = (
        [each[k] for k in kinds] for each in (fleet.service_rates, fleet.fees, fleet.startup_times)
    )
    pools, level = [len(kinds) - 1] * len(fleet.unlimited), case.targets.service_level
    system = QueueSystem(
        case.arrival_rate,
        rates,
        fleet.holding_cost,
        [0] * len(kinds),
        fleet.patience,
        fleet.abandonment_cost,
        fees,
        startups,
        pools,
    )

    def figures(delay: float) -> tuple[float, float]:
        rule = DispatchRule(delays=[0] * (len(kinds) - 1) + [delay if pools else 0])
        found = evaluate(system, rule, within=level.within if level else None)
        slack = (
            found.service_level - level.share
            if level
            else (case.targets.mean_wait or math.inf) - found.mean_wait
        )
        return found.average_cost, slack

    delays = [0.0]
    if pools:
        delays = sorted({0.0, *_GRID, 1e3, max(level.within - startups[-1], 0) if level else 0.0})
    found = {delay: figures(delay) for delay in delays}
    for low, high in itertools.pairwise(delays):
        if (found[low][1] >= 0) != (found[high][1] >= 0):
            edge = brentq(lambda delay: figures(delay)[1], low, high, rtol=1e-7)
            found |= {delay: figures(delay) for delay in (edge * (1 - 1e-6), edge * (1 + 1e-6))}
    place = min(range(len(delays)), key=lambda n: found[delays[n]][0])
    if 0 < place < len(delays) - 1:
        bounds = delays[place - 1], delays[place + 1]
        best = minimize_scalar(lambda delay: figures(delay)[0], bounds=bounds, method="bounded").x
        found[best] = figures(best)
    return min((cost for cost, slack in found.values() if slack >= 0), default=math.inf)
