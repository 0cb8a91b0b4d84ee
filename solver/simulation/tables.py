"""Rules and shifts, laid out in arrays for the event loop."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.errors import InvalidInputError
from solver.fleet import Fleet
from solver.jit import Floats, Ints
from solver.rule import Rule, in_use
from solver.simulation.trace import Shifts

RULE_CHANGE = -1


class Schedule(NamedTuple):
    """A rule per period: `rules[choices[i]]` holds from `starts[i]`, and the first also before."""

    rules: Sequence[Rule]
    starts: Sequence[float]
    choices: Sequence[int]


class Tables(NamedTuple):
    """Each has a row per rule. A server's rank is its place in that rule's priority.

    With K servers, rank K stands for none. It always counts as idle and never takes a job, and it
    is the rank of every server that the rule never uses.
    """

    rates: Floats
    startups: Floats
    is_pool: Ints
    order: Ints  # the server of each rank
    rank_of: Ints
    thresholds: Floats  # by rank
    delays: Floats  # by rank
    change_time: Floats  # ascending, and ending with infinity
    change_server: Ints  # or RULE_CHANGE
    change_value: Ints  # 1 as a shift starts, -1 as it ends, or the new rule
    shifts: Ints  # at first: 1 for a server that has none, and so is always on duty


def make_tables(fleet: Fleet, rule: Rule | Schedule, shifts: Shifts | None = None) -> Tables:
    """Check the rules and shifts against the fleet, and lay them out."""
    schedule = rule if isinstance(rule, Schedule) else Schedule([rule], [0], [0])
    _check_schedule(schedule)
    servers, rows = len(fleet.service_rates), len(schedule.rules)
    order = np.zeros((rows, servers), np.int64)
    rank_of = np.full((rows, servers), servers, np.int64)
    thresholds, delays = np.full((2, rows, servers + 1), math.inf)
    for row, each in enumerate(schedule.rules):
        used, by_length, by_time = in_use(fleet, each)
        order[row, : len(used)] = used
        rank_of[row, used] = np.arange(len(used))
        thresholds[row, : len(used)] = by_length
        delays[row, : len(used)] = by_time

    on_duty = np.ones(servers, np.int64)
    starts = np.array([-math.inf, *schedule.starts[1:], math.inf])
    changes = [(starts, np.full(len(starts), RULE_CHANGE), np.append(schedule.choices, 0))]
    if shifts is not None:
        who, start, end = shifts.checked(servers)
        on_duty[who] = 0
        changes += [(start, who, np.ones_like(who)), (end, who, -np.ones_like(who))]
    time, server, value = map(np.concatenate, zip(*changes, strict=True))
    in_turn = np.argsort(time, kind="stable")
    return Tables(
        np.array(fleet.service_rates),
        each_server(fleet, fleet.startup_times),
        np.bincount(np.fromiter(fleet.unlimited, np.int64), minlength=servers),
        order,
        rank_of,
        thresholds,
        delays,
        time[in_turn],
        server[in_turn],
        value[in_turn].astype(np.int64),
        on_duty,
    )


def each_server(fleet: Fleet, values: tuple[float, ...]) -> Floats:
    """Fees or start-up times, which are 0 unless given."""
    return np.array(values) if values else np.zeros(len(fleet.service_rates))


def _check_schedule(schedule: Schedule) -> None:
    starts, choices = np.asarray(schedule.starts, float), np.asarray(schedule.choices)
    if not len(choices) == len(starts) > 0:
        raise InvalidInputError("Give one choice per start, and at least one.", "choices")
    if not np.isin(choices, range(len(schedule.rules))).all():
        raise InvalidInputError("Each choice must be the index of a rule.", "choices")
    if np.isnan(starts).any() or (starts[1:] < starts[:-1]).any():
        raise InvalidInputError("Give the starts in ascending order.", "starts")
