"""From a system to the delays to enter: in which order, with what lag, and their exact figures."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from solver.overflow import evaluate_delays
from solver.overflow.figures import performance_of, queue_of, set_costs
from solver.overflow.recursion import EXACT_DIGITS, measure
from solver.overflow.row import Row, copied, make_row, shortened
from solver.performance import Performance
from solver.rule import fastest_idle_rule, up_to_a_pool
from solver.search.delays import DIGITS, MERGING, DelaySearch, to_enter
from solver.search.descent import UNREACHED, start_from_thresholds, tidy_delays
from solver.search.thresholds import Candidate, best_row, candidate_of, list_alike_in_order
from solver.search.units import Units
from solver.system import QueueSystem
from solver.targets import NO_TARGETS, Targets

_ROUGH_DIGITS = 3.0  # With no target to meet, an error in the cost moves its minimum far less.
_UNNOTICED = 1e-13  # a share of arrivals that is below the rounding of a target
# Prices for a waiting job, as multiples of the whole cost. They give orders between the cheapest
# and the fastest, and in trials no lower or higher one gave a better.
_SURCHARGES = 1, 3, 10
_WORTH_REORDERING = 1e-6  # of the cost. Less is rounding, and would bring in servers for nothing.
_MOST_TO_REORDER = 300  # servers. With more, that would add seconds, and many orders cost alike.

_Found = tuple[list[float | None], Performance]  # The delays are in priority order.


class Delays(NamedTuple):
    """A rule by time waited, as it is to be entered, and its figures."""

    priority: list[int]
    delays: list[float | None]
    performance: Performance


def in_any_order(system: QueueSystem, cheapest: Candidate, targets: Targets, lag: float) -> Delays:
    """In the order of the cheapest rule of all, or in a prompter one if the targets need it."""
    found, order = best_delays(system, cheapest, targets, lag), cheapest.rule.priority
    if targets is NO_TARGETS:
        return found
    fastest, kinds = fastest_idle_rule(system).priority, system.kinds
    if all(kinds[one] == kinds[other] for one, other in zip(order, fastest, strict=True)):
        return found
    if not targets.are_met_by(found.performance):
        fastest = _just_prompt_enough(system, order, fastest, targets)
    rows, cost = [make_row(system, up_to_a_pool(system, fastest))], found.performance.average_cost
    list_alike_in_order(system, rows[0])
    if len(kinds) <= _MOST_TO_REORDER:
        rows += (best_row(system, times * cost, thorough=False) for times in _SURCHARGES)
    others = {row["server"].tobytes(): candidate_of(system, row) for row in rows}.values()
    tried = (best_delays(system, other, targets, lag) for other in others)
    rival = min(tried, key=lambda each: _rank(each.performance, targets))
    to_beat = replace(found.performance, average_cost=cost * (1 - _WORTH_REORDERING))
    return rival if _rank(rival.performance, targets) < _rank(to_beat, targets) else found


def best_delays(system: QueueSystem, best: Candidate, targets: Targets, lag: float) -> Delays:
    """The delays to enter for the order of these thresholds."""
    servers = up_to_a_pool(system, best.rule.priority)
    question = _Question(system, servers, best, targets)
    entered, figures = question.search(0.0)
    if lag and any(entered):
        entered, figures = question.with_lag(entered, lag)
    delays: list[float | None] = [None] * len(system.busy_rates)
    for server, delay in zip(servers, entered, strict=True):
        delays[server] = delay
    return Delays(best.rule.priority, delays, figures)


class _Question(NamedTuple):
    """Which delays these servers should have, starting from the `best` thresholds."""

    system: QueueSystem
    servers: Sequence[int]
    best: Candidate
    targets: Targets

    def search(self, lag: float) -> _Found:
        system, servers, best, targets = self
        is_plain, has_all = targets is NO_TARGETS and not lag, len(best.row) > len(servers)
        row = copied(best.row) if has_all else make_row(system, servers)
        frozen = start_from_thresholds(queue_of(system), best.row, row, is_plain)
        if is_plain and frozen == len(servers):
            entered, figures = to_enter(system, [0.0] * frozen, 0.0), best.performance
        elif is_plain:
            entered, figures = _tidied(system, row, frozen, best.performance.average_cost)
        else:
            entered, figures = self._meeting(row, lag)
        if not system.holding_cost and not has_all:
            fewer = entered[: len(best.row) - 1] + [None] * (len(servers) + 1 - len(best.row))
            other = self._figures(fewer, lag)
            if targets.are_met_by(other) and other.average_cost <= figures.average_cost:
                return fewer, other
        return entered, figures

    def with_lag(self, longest: list[float | None], lag: float) -> _Found:
        """A lag only comes off the delays for none, unless one of them is too short for that."""
        if min(filter(None, longest)) > lag:
            entered = [delay and delay - lag for delay in longest]
            return entered, self._figures(entered, lag)
        entered, figures = self.search(lag)
        # Cut these back to the delays for no lag, unless only longer ones meet the targets.
        pairs = zip(entered, longest, strict=True)
        cut = [min((delay for delay in pair if delay is not None), default=None) for pair in pairs]
        other = figures if cut == entered else self._figures(cut, lag)
        is_harmless = self.targets.are_met_by(other) or not self.targets.are_met_by(figures)
        return (cut, other) if is_harmless else (entered, figures)

    def _meeting(self, row: Row, lag: float) -> _Found:
        """Search with few digits, and again with all if the exact figures then disagree."""
        system, servers, best, targets = self
        for digits in (DIGITS, EXACT_DIGITS):
            part, cost = _reached(system, row), best.performance.average_cost
            point = DelaySearch(system, system.arrival_rate, part, targets, lag, cost, digits).run()
            found = point.delays.tolist()
            entered = to_enter(system, found + found[-1:] * (len(servers) - len(found)), lag)
            figures = self._figures(entered, lag)
            if not point.meets or targets.are_met_by(figures):
                break
        return entered, figures

    def _figures(self, entered: list[float | None], lag: float) -> Performance:
        acted = [delay and delay + lag for delay in entered if delay is not None]
        return evaluate_delays(self.system, self.servers[: len(acted)], acted, self.targets.within)


def _tidied(system: QueueSystem, row: Row, frozen: int, cost: float) -> _Found:
    queue = set_costs(system, system.arrival_rate, row, by_time=True)
    units = Units.of(system.arrival_rate, cost)
    ours, loss = units.row(row), MERGING * cost / units.cost
    tidy_delays(units.queue(queue), ours, _ROUGH_DIGITS, frozen, loss / 10, loss)
    if ours is not row:
        row["delay"] = ours["delay"] * units.time
    entered = to_enter(system, row["delay"].tolist()[:-1], 0.0)
    used = shortened(row, entered.index(None)) if None in entered else row
    return entered, performance_of(system, queue, used)


def _reached(system: QueueSystem, row: Row) -> Row:
    """A copy without the servers that no job reaches even if none is held back."""
    prompt = copied(row)
    prompt["delay"][:-1] = 0
    measure(queue_of(system, by_time=True), prompt, UNREACHED)
    is_reached = (prompt["overflow"] > _UNNOTICED) | (prompt["capacity"] < system.arrival_rate)
    return shortened(row, int(is_reached[:-1].sum()))


def _just_prompt_enough(
    system: QueueSystem, cheap: list[int], fast: list[int], targets: Targets
) -> list[int]:
    """On the way from one order to the other, the first that meets the targets with no delays.

    The way keeps fewer and fewer of the cheap order's first servers, and moves the next one back.
    """
    count = len(cheap)

    def order_at(step: int) -> list[int]:
        given_up, place = divmod(step, count)
        *kept, moving = cheap[: count - given_up]
        others = set(cheap[count - given_up :])
        rest = [server for server in fast if server in others or server == moving]
        rest.insert(min(place, rest.index(moving)), rest.pop(rest.index(moving)))
        return kept + rest

    def meets(step: int) -> bool:
        servers = up_to_a_pool(system, order_at(step))
        return targets.are_met_by(evaluate_delays(system, servers, 0.0, targets.within))

    last = count * count - 1
    return order_at(bisect.bisect_left(range(last), True, key=meets)) if meets(last) else fast


def _rank(figures: Performance, targets: Targets) -> tuple[float, ...]:
    if targets.are_met_by(figures):
        return 0, figures.average_cost
    too_long = max(targets.too_long(figures.mean_wait, figures.abandonment), 0)
    return 1, too_long, -(figures.service_level or 0), figures.average_cost
