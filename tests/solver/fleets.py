"""Hypothesis strategies for systems."""

import math

from hypothesis import strategies as st

from solver import QueueSystem


def log_uniform(low, high):
    return st.integers(0, 10**6).map(lambda step: low * (high / low) ** (step / 10**6))


@st.composite
def systems(draw, rates, costs, loads, max_servers):
    """Fleets in any order. `costs` is a strategy, or a function from a rate to one."""
    service_rates = draw(st.lists(rates, min_size=1, max_size=max_servers))
    operating_costs = [draw(costs(rate) if callable(costs) else costs) for rate in service_rates]
    return QueueSystem(draw(loads) * math.fsum(service_rates), service_rates, 1, operating_costs)


moderate = systems(log_uniform(1, 12), log_uniform(0.2, 4), log_uniform(0.05, 0.8), 4)
whole_numbers = systems(st.integers(1, 6), st.integers(0, 4), st.sampled_from([0.25, 0.5]), 4)
free_servers = systems(log_uniform(1, 30), st.just(0), log_uniform(0.05, 0.8), 4)
equal_costs_per_job = systems(
    log_uniform(1, 30), lambda rate: st.just(0.3 * rate), log_uniform(0.05, 0.8), 4
)
extreme_loads = st.one_of(log_uniform(1e-6, 0.5), log_uniform(1e-6, 0.5).map(lambda gap: 1 - gap))
extreme = systems(log_uniform(1, 1e4), st.just(0) | log_uniform(0.01, 3), extreme_loads, 4)


def rescale(system, time_unit, money_unit):
    return QueueSystem(
        system.arrival_rate * time_unit,
        [rate * time_unit for rate in system.service_rates],
        system.holding_cost * time_unit * money_unit,
        [cost * time_unit * money_unit for cost in system.operating_costs],
    )
