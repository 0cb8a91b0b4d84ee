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
        ((1, [1] * 1001), "service_rates", "1,001 servers"),
        ((1, [2, -1]), "service_rates", "out of range"),
        ((1, [2, 1e-13]), "service_rates", "slower"),
        ((1, [2], 0), "holding_cost", "out of range"),
        ((1, [2], 1, [1, 1]), "operating_costs", "per server"),
        ((1, [2], 1, [math.inf]), "operating_costs", "out of range"),
        ((1, [2, 1], 1e-20, [1, 1]), "operating_costs", "overflow"),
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
        check_ordering(QueueSystem(0.1, [0.3, 0.1], 1, [0.9, 0.299999]))
