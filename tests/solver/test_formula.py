import math
from fractions import Fraction

from hypothesis import assume, given
from hypothesis import strategies as st

from solver import QueueSystem, heuristic

tenths = st.integers(1, 60).map(lambda n: Fraction(n, 10))


@given(st.lists(st.tuples(tenths, tenths), min_size=1, max_size=8), tenths, tenths)
def test_matches_exact_arithmetic(servers, arrival_rate, holding_cost):
    rates, costs = zip(*servers, strict=True)
    assume(arrival_rate < sum(rates))
    priority = sorted(range(len(rates)), key=lambda k: (costs[k] / rates[k], -rates[k]))
    expected = [1] * len(rates)
    for place, k in enumerate(priority[1:], 1):
        rate, cost = (sum(of[j] for j in priority[:place]) for of in (rates, costs))
        level = (rate - arrival_rate) / holding_cost * (costs[k] / rates[k] - cost / rate)
        expected[k] = max(1, math.ceil(level))

    rule = heuristic(QueueSystem(arrival_rate, rates, holding_cost, costs))
    assert (rule.thresholds, rule.priority) == (expected, priority)


def test_a_level_within_rounding_of_a_whole_number_is_that_number():
    # Exactly, h = (0.4 - 0.2) / 0.1 * (0.3 / 0.1 - 0.4 / 0.4) = 4.
    assert heuristic(QueueSystem(0.2, [0.4, 0.1], 0.1, [0.4, 0.3])).thresholds == [1, 4]


def test_a_thousand_servers():
    rule = heuristic(QueueSystem(500, [2] * 500 + [1] * 500))
    assert rule.thresholds[:501] == [1] * 500 + [250]
