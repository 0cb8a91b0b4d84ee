"""Dispatch rules: their forms, their checks, their tiers, and the two that never wait.

Take the first idle server in `priority` order. It gets the oldest job if at least its *threshold*
of jobs are waiting, a new arrival included, or if that job has waited for its *delay*. Thresholds
are looked at on each arrival and completion, and start at most one job each time.

None means never. A server that is never used is passed over, wherever `priority` lists it.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from solver.errors import InvalidInputError
from solver.fleet import MAX_THRESHOLD, Fleet, check_range
from solver.ordering import rank_servers
from solver.system import MAX_LOAD, QueueSystem

BaselineName = Literal["fastest_idle", "cheapest_idle"]

_ROUNDING = 1e-10  # Costs this close are equal.


@dataclass(frozen=True)
class ThresholdRule:
    """A rule by queue length. The answers of `optimize`, `solve` and `heuristic` are such rules.

    Args:
        thresholds: For each server, how many jobs must be waiting before it gets one.
        priority: Every server's index, in the order in which they are tried.

    >>> ThresholdRule([3, 1], priority=[1, 0]).thresholds
    [3, 1]
    """

    thresholds: Sequence[int | None]
    priority: list[int]


@dataclass(frozen=True)
class FullRule(ThresholdRule):
    """A rule that has a use for every server."""

    thresholds: list[int]


@dataclass(frozen=True)
class DispatchRule:
    """A rule by queue length, by time waited, or by whichever comes first.

    Args:
        thresholds: For each server, how many jobs must be waiting before it gets one.
        delays: For each server, how long the oldest job must have waited before it gets that job.
        priority: Every server's index, in the order in which they are tried. It defaults to the
            order in which they are listed.

    >>> DispatchRule(delays=[0, 20]).thresholds is None
    True
    """

    thresholds: Sequence[int | None] | None = None
    delays: Sequence[float | None] | None = None
    priority: Sequence[int] | None = None


Rule = ThresholdRule | DispatchRule


class InUse(NamedTuple):
    """The servers that a rule uses, in priority order, with infinity for never."""

    servers: list[int]
    thresholds: list[float]
    delays: list[float]


class Tier(NamedTuple):
    """Neighbours in the priority order that are treated alike."""

    servers: list[int]
    threshold: int | None
    delay: float | None


def in_use(fleet: Fleet, rule: Rule) -> InUse:
    """Spell a rule out. Raises `InvalidInputError` unless it fits the fleet."""
    count = len(fleet.service_rates)
    given_delays = rule.delays if isinstance(rule, DispatchRule) else None
    if rule.thresholds is None and given_delays is None:
        raise InvalidInputError("Give thresholds, delays or both.", "thresholds")
    thresholds = _never_as_infinity(rule.thresholds, count, "threshold")
    delays = _never_as_infinity(given_delays, count, "delay")
    for server, threshold in enumerate(rule.thresholds if rule.thresholds is not None else ()):
        if threshold is not None and (not 1 <= threshold <= MAX_THRESHOLD or threshold % 1):
            message = f"A threshold must be a whole number from 1 to {MAX_THRESHOLD:g}."
            raise InvalidInputError(message, "thresholds", server)
    for server, delay in enumerate(given_delays if given_delays is not None else ()):
        if delay is not None:
            check_range(delay, 0, "delays", server)
    priority = range(count) if rule.priority is None else rule.priority
    if sorted(priority) != list(range(count)):
        raise InvalidInputError(
            f"The priority must be a permutation: list each of 0 to {count - 1} exactly once.",
            "priority",
        )
    servers = [k for k in priority if thresholds[k] < math.inf or delays[k] < math.inf]
    return InUse(servers, [thresholds[k] for k in servers], [delays[k] for k in servers])


def up_to_a_pool(fleet: Fleet, servers: Sequence[int]) -> Sequence[int]:
    """An unlimited pool is always idle, so nobody after it is ever the first idle server."""
    if not fleet.unlimited:
        return servers
    return servers[: next((n + 1 for n, k in enumerate(servers) if k in fleet.unlimited), None)]


def with_lag(rule: Rule, lag: float) -> Rule:
    """What a system really does that acts this much later than each delay above 0."""
    check_range(lag, 0, "lag")
    if not lag or not isinstance(rule, DispatchRule) or rule.delays is None:
        return rule
    return replace(rule, delays=[d + lag if d is not None and d > 0 else d for d in rule.delays])


def check_stable(system: QueueSystem, servers: Sequence[int], field: str = "thresholds") -> None:
    """Raise `InvalidInputError` unless these servers alone can keep up."""
    is_whole_fleet = len(servers) == len(system.service_rates)
    if is_whole_fleet or system.patience is not None or not system.unlimited.isdisjoint(servers):
        return
    capacity = math.fsum(system.busy_rates[server] for server in servers)
    if system.arrival_rate > MAX_LOAD * capacity:
        raise InvalidInputError(
            f"The queue is unstable: the servers that this rule uses have a capacity of "
            f"{capacity:.12g}, against an arrival rate of {system.arrival_rate:.12g}. Use more "
            "of them, or set a patience.",
            field,
        )


def is_rising(values: list[float]) -> bool:
    """Whether thresholds or delays, in priority order, never fall."""
    return values == sorted(values)


def tiers(
    priority: Sequence[int],
    thresholds: Sequence[int | None] | None,
    delays: Sequence[float | None] | None,
) -> list[Tier]:
    """Cut the priority order wherever the threshold or the delay changes."""
    never = [None] * len(priority)
    treatment = list(zip(thresholds or never, delays or never, strict=True))
    runs = itertools.groupby(priority, treatment.__getitem__)
    return [Tier(list(servers), threshold, delay) for (threshold, delay), servers in runs]


def fastest_idle_rule(fleet: Fleet) -> FullRule:
    """The usual rule: never wait, and take the fastest idle server (on ties, the cheaper)."""
    priority = sorted(range(len(fleet.service_rates)), key=fleet.costs_per_job.__getitem__)
    priority.sort(key=fleet.busy_rates.__getitem__, reverse=True)
    return FullRule([1] * len(priority), priority)


def cheapest_idle_rule(fleet: Fleet) -> FullRule:
    """Never wait, and take the idle server that costs least per job (on ties, the faster)."""
    return FullRule([1] * len(fleet.service_rates), rank_servers(fleet))


def never_wait_rules(fleet: Fleet) -> dict[BaselineName, FullRule]:
    """Both of them, or the first alone if they are the same."""
    fastest, cheapest = fastest_idle_rule(fleet), cheapest_idle_rule(fleet)
    if cheapest.priority == fastest.priority:
        return {"fastest_idle": fastest}
    return {"fastest_idle": fastest, "cheapest_idle": cheapest}


def choose_baseline(costs: Mapping[BaselineName, float]) -> BaselineName:
    """The cheaper rule that never waits, given what each costs. A tie goes to the usual one."""
    is_cheaper = costs.get("cheapest_idle", math.inf) < costs["fastest_idle"] * (1 - _ROUNDING)
    return "cheapest_idle" if is_cheaper else "fastest_idle"


def _never_as_infinity(values: Sequence[float | None] | None, count: int, noun: str) -> list[float]:
    if values is None:
        return [math.inf] * count
    if len(values) != count:
        message = f"Give one {noun} per server: {count}, not {len(values)}."
        raise InvalidInputError(message, f"{noun}s")
    return [math.inf if value is None else value for value in values]
