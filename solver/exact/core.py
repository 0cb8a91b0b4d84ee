"""The core of a policy: a small closed set of states, as a finite Markov chain.

A state (q, d) is the queue length and the configuration just after a decision. The core holds the
states with q = 0, those in which the policy waits, and all that they lead to. That is a few states
per configuration, however many levels the table has.

Above the top level W every server is busy and the system is an M/M/1 queue. One tail state stands
for all of it, exactly: a visit lasts 1 / (1 - load) on average, with W + 1 / (1 - load) waiting.

States are numbered by q, then d. Arrivals then always lead up the numbering, and completions down.
"""

from typing import NamedTuple

import numpy as np

from solver.exact.linear import Generator, Rows
from solver.exact.policy import WAIT, Table
from solver.exact.space import Space
from solver.jit import Floats, Indices, Ints, kernel


class Core(NamedTuple):
    """A chain of N states, the tail last. State (q, d) has number `numbers[columns[d] + q]`."""

    columns: Indices  # (D + 1,)
    numbers: Indices  # (N,)
    config: Indices  # (N,)
    waiting: Floats  # (N,) the mean queue length
    generator: Generator


@kernel
def core_columns(space: Space, table: Table) -> Indices:
    """Lay out the core: configuration d gets slots `columns[d]:columns[d + 1]`, one per level."""
    top_level, heights = len(table) - 2, np.zeros(table.shape[1], np.int64)
    # Events lead to the same level with more servers busy, to the level below, or to waiting
    # states. So one pass, down the levels and up the configurations, closes the set.
    for level in range(top_level, 0, -1):
        actions, actions_above = table[level], table[level + 1]
        for config in range(len(heights)):
            if heights[config] < level and actions[config] != WAIT:
                continue
            heights[config] = max(heights[config], level)
            if actions_above[config] != WAIT:
                target = config + space.strides[actions_above[config]]
                heights[target] = max(heights[target], level)
            for group, stride in enumerate(space.strides):
                if space.busy[group, config] > 0 and actions[config - stride] != WAIT:
                    target = config - stride + space.strides[actions[config - stride]]
                    heights[target] = max(heights[target], level - 1)
    heights[-1] = top_level + 1
    columns = np.zeros(len(heights) + 1, np.uint32)
    for config, height in enumerate(heights):
        columns[config + 1] = columns[config] + height + 1
    return columns


@kernel
def build_core(space: Space, table: Table, columns: Indices) -> Core:
    """The chain that the policy induces on the states laid out by `core_columns`."""
    numbers, configs, waiting = _number_states(columns, len(table))
    states = len(numbers)
    up, down = _empty_rows(states, states), _empty_rows(states, states * len(space.strides))
    exit_rate = np.empty(states)
    strides, busy = space.strides, space.busy

    entry = 0
    for state in range(states - 1):
        level, config = int(waiting[state]), int(configs[state])
        up.target[state] = numbers[_slot_after(strides, table, columns, level + 1, config)]
        up.rate[state] = space.load
        for group, stride in enumerate(strides):
            if busy[group, config] > 0:
                slot = _slot_after(strides, table, columns, level, config - stride)
                down.target[entry] = numbers[slot]
                down.rate[entry] = busy[group, config] * space.rates[group]
                entry += 1
        up.start[state + 1], down.start[state + 1] = state + 1, entry
        exit_rate[state] = space.load + space.service_rate[config]

    down.target[entry], down.rate[entry] = states - 2, space.spare_capacity
    up.start[states], down.start[states] = states - 1, entry + 1
    exit_rate[-1] = space.spare_capacity
    waiting[-1] += space.load / space.spare_capacity
    return Core(columns, numbers, configs, waiting, Generator(exit_rate, up, down))


@kernel
def _slot_after(strides: Ints, table: Table, columns: Indices, waiting: int, config: int) -> int:
    """Where the policy's decision leads, with this many jobs waiting."""
    action = table[waiting, config]
    started = action != WAIT  # Without a branch, Numba needs no reference counting here.
    return int(columns[config + started * strides[action]] + waiting - started)


@kernel
def _number_states(columns: Indices, levels: int) -> tuple[Indices, Indices, Floats]:
    """A counting sort of the states by level."""
    next_number = np.zeros(levels + 1, np.int64)
    for config in range(len(columns) - 1):
        for level in range(columns[config + 1] - columns[config]):
            next_number[level + 1] += 1
    for level in range(levels):
        next_number[level + 1] += next_number[level]

    states = next_number[levels]
    numbers, configs = np.empty(states, np.uint32), np.empty(states, np.uint32)
    waiting = np.empty(states)
    for config in range(len(columns) - 1):
        for level in range(columns[config + 1] - columns[config]):
            number = next_number[level]
            next_number[level] += 1
            numbers[columns[config] + level] = number
            configs[number], waiting[number] = config, level
    return numbers, configs, waiting


@kernel
def _empty_rows(states: int, entries: int) -> Rows:
    return Rows(np.zeros(states + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries))
