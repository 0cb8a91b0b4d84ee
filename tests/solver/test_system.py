import math

import pytest

from solver import InvalidInputError, QueueSystem
from solver.ordering import check_ordering


@pytest.mark.parametrize(
    ("arguments", "field", "message"),
    [
        ((3, [2, 1]), "arrival_rate", "capacity of 3 is a load of 1"),
        ((0.3, [0.1, 0.2]), "arrival_rate", "unstable"),
        ((math.nan, [1]), "arrival_rate", "out of range"),
        ((1e-20, [1]), "arrival_rate", "time unit"),
        ((1, []), "service_rates", "0 servers"),
        ((1, [1] * 10_001), "service_rates", "10,001 servers"),
        ((1, [2, -1]), "service_rates", "out of range"),
        ((1, [2, 1e-13]), "service_rates", "slower"),
        ((1, [2], -1), "holding_cost", "out of range"),
        ((1, [2], 1, [1, 1]), "operating_costs", "per server"),
        ((1, [2], 1, [math.inf]), "operating_costs", "out of range"),
        ((1, [2, 1], 1e-20, [1, 1]), "operating_costs", "overflow"),
        ((1, [2], 1, None, 0), "patience", "out of range"),
        ((1, [2], 1, None, math.nan), "patience", "out of range"),
        ((1, [2], 1, None, 1e-20), "patience", "time unit"),
        ((3, [2], 1, None, 1e10), "patience", "limit is 1e.10"),
        ((1e20, [2], 1, None, 1e-12), "arrival_rate", "time unit"),
        ((1, [2], 1, None, 1, -1), "abandonment_cost", "out of range"),
    ],
)
def test_bad_parameters_name_their_field(arguments, field, message):
    with pytest.raises(InvalidInputError, match=message) as error:
        QueueSystem(*arguments)
    assert error.value.field == field


def test_operating_costs_default_to_the_holding_cost():
    assert QueueSystem(1, [2, 1], holding_cost=3).operating_costs == (3, 3)


def test_ordering_forgives_rounding_and_nothing_more():
    check_ordering(QueueSystem(0.1, [0.3, 0.1 + 0.2, 0.1], 1, [0.9, 0.9, 0.3]))
    with pytest.raises(InvalidInputError, match=r"Server 1 .* faster than server 0 .*auto"):
        check_ordering(QueueSystem(0.1, [0.3, 0.300001]))
    with pytest.raises(InvalidInputError, match=r"Server 1 costs less .* server 0 .*auto"):
        check_ordering(QueueSystem(0.1, [0.3, 0.3], 1, [0.9, 0.899999]))


@pytest.mark.parametrize(
    ("rates", "costs"),
    [([1800, 900], [4.1, 1.8]), ([900, 1800], [1.8, 4.1]), ([1, 2, 9, 8], [1, 1, 3, 1])],
)
def test_when_no_order_would_pass_the_only_advice_is_auto(rates, costs):
    with pytest.raises(InvalidInputError, match=r'No order .* Set "ordering" to "auto"') as error:
        check_ordering(QueueSystem(1, rates, 1, costs))
    assert "List the" not in str(error.value)
