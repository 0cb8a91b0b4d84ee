"""Which noisy estimates can be told apart."""

import math

import numpy as np

from solver.jit import Floats, Ints

_ONE_IN_100 = 2.326  # standard deviations. At 1 in 20, too many equal fleets would be split.


def differ(values: Floats, weights: Floats) -> bool:
    """Cochran's test at the 1% level, where each weight is 1 over a variance."""
    freedom = len(values) - 1
    if freedom < 1:
        return False
    spread = weights @ (values - np.average(values, weights=weights)) ** 2
    ninth = 2 / (9 * freedom)  # Wilson and Hilferty's quantile of chi-squared
    return bool(spread > freedom * (1 - ninth + _ONE_IN_100 * math.sqrt(ninth)) ** 3)


def split_until_alike(values: Floats, weights: Floats, order: Ints) -> list[Ints]:
    """Cut `order` into runs whose values do not differ, each time where that explains most."""
    groups, pending = [], [order]
    while pending:
        run = pending.pop()
        value, weight = values[run], weights[run]
        if not differ(value, weight):
            groups.append(run)
            continue
        excess = np.cumsum(weight * (value - np.average(value, weights=weight)))[:-1]
        before, after = np.cumsum(weight)[:-1], np.cumsum(weight[::-1])[-2::-1]
        cut = int(np.argmax(excess**2 / (before * after))) + 1
        pending += [run[cut:], run[:cut]]
    return groups
