"""Policy improvement, in one sweep over every state.

Outside the core the policy always dispatches, so an event leads either to the level below or to
the same level with one more server busy. Sweeping up the levels and down the configurations thus
gives every value exactly from values already known, with only two levels in memory.
"""

import numpy as np
from numpy.typing import NDArray

from solver.exact.policy import WAIT, Table
from solver.exact.space import Space
from solver.jit import Floats, Indices, allocation_free_kernel, kernel

_ROUNDING = 1e-14  # the error of a value, as a share of it


@kernel
def improve_policy(
    space: Space, table: Table, columns: Indices, core: Floats, average_cost: float, margin: float
) -> tuple[int, int, float]:
    """Change, in place, every action that another beats by more than `margin`.

    Returns the number of changes, the highest level at which the policy now waits by choice, and
    the largest gain that was passed over as too small.
    """
    configurations, top_level = len(space.service_rate), len(table) - 2
    values, values_below = np.empty(configurations), np.empty(configurations)
    # What the table's action is worth, at this level and at the next.
    chosen, chosen_above = np.empty(configurations), np.empty(configurations)
    best_dispatch, mean_stay = np.empty(configurations), np.empty(configurations)
    for config in range(configurations):
        chosen[config] = core[columns[config]]
        mean_stay[config] = 1 / (space.load + space.service_rate[config])

    changes, last_wait, passed_over = 0, 0, 0.0
    for level in range(top_level + 2):
        if level <= top_level:
            _costs_and_completions(space, chosen, level - average_cost, values)
            _add_arrivals(space, table, level + 1, columns, core, mean_stay, values, chosen_above)
        else:
            values[:] = np.inf  # No waiting above the top level.
        if level > 0:
            _best_dispatch(space, values_below, best_dispatch)
            changed, waits, gain = _improve_level(
                space, table[level], chosen, values, values_below, best_dispatch, margin
            )
            changes += changed
            last_wait = level if waits else last_wait
            passed_over = max(passed_over, gain)
        values, values_below = values_below, values
        chosen, chosen_above = chosen_above, chosen
    return changes, last_wait, passed_over


@allocation_free_kernel
def _costs_and_completions(space: Space, chosen: Floats, level_cost: float, out: Floats) -> None:
    """Each state's cost rate, plus rate times value for every completion."""
    for config in range(len(out)):
        out[config] = level_cost + space.operating_cost[config]
    for group in range(len(space.rates)):
        stride, rate = np.uint64(space.strides[group]), space.rates[group]
        for freed in range(np.uint64(len(out)) - stride):
            out[freed + stride] += space.busy[group, freed + stride] * rate * chosen[freed]


@allocation_free_kernel
def _add_arrivals(
    space: Space,
    table: Table,
    level_above: int,
    columns: Indices,
    core: Floats,
    mean_stay: Floats,
    values: Floats,
    chosen_above: Floats,
) -> None:
    """Complete `values` with the arrivals, noting in `chosen_above` where each leads."""
    for descending in range(len(values) - 1, -1, -1):
        config = np.uint64(descending)
        action = table[level_above, config]
        if action == WAIT:
            arrival = core[columns[config] + level_above]
        else:
            arrival = values[config + np.uint64(space.strides[np.uint8(action)])]
        chosen_above[config] = arrival
        values[config] = (values[config] + space.load * arrival) * mean_stay[config]


@allocation_free_kernel
def _best_dispatch(space: Space, values_below: Floats, out: Floats) -> None:
    out[:] = np.inf
    for group in range(len(space.rates)):
        stride, count = np.uint64(space.strides[group]), np.uint16(space.counts[group])
        for config in range(np.uint64(len(out)) - stride):
            started, best = values_below[config + stride], out[config]
            out[config] = (
                started if (space.busy[group, config] < count) & (started < best) else best
            )


@allocation_free_kernel
def _improve_level(
    space: Space,
    actions: NDArray[np.int8],
    chosen: Floats,
    values: Floats,
    values_below: Floats,
    best_dispatch: Floats,
    margin: float,
) -> tuple[int, bool, float]:
    """Improve one row of the table. The last configuration has no idle server, and no choice."""
    changes, waits, passed_over = 0, False, 0.0
    for config in range(len(actions) - 1):
        action, best = actions[config], best_dispatch[config]
        if action != WAIT and chosen[config] <= best <= values[config]:
            continue
        slack = margin + _ROUNDING * abs(best)
        # Ties go to dispatching. The gap between the two bars keeps noise from flipping a state.
        if values[config] < best - (slack if action == WAIT else 2 * slack):
            action = WAIT
            waits = True
        elif action == WAIT or chosen[config] > best + slack:
            action = _first_group_within(space, config, values_below, best + slack / 2)
        else:
            passed_over = max(passed_over, chosen[config] - min(best, values[config]))
        changes += action != actions[config]
        actions[config] = action
    return changes, waits, passed_over


@allocation_free_kernel
def _first_group_within(space: Space, config: int, values_below: Floats, bound: float) -> int:
    for group, stride in enumerate(space.strides):
        has_idle = space.busy[group, config] < space.counts[group]
        if has_idle and values_below[config + stride] <= bound:
            return group
    return WAIT
