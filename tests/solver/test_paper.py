"""The figures in Efrosinin and Stepanova (2021), and the two places where ours differ."""

import numpy as np
import pytest

from solver import QueueSystem, heuristic, solve
from solver.exact.policy import WAIT
from solver.exact.values import NO_VALUES, evaluate_policy
from tests.reference import CASES, PAPER_SYSTEM, system_of

LIGHT = QueueSystem(0.238, [0.621, 0.071, 0.070])
HEAVY = QueueSystem(0.477, [0.356, 0.096, 0.070])


@pytest.mark.parametrize(
    ("arrival_rate", "costs", "thresholds"),
    [
        (1, [1, 1, 1, 1, 1], [1, 2, 5, 13, 30]),
        (10, [1, 1, 1, 1, 1], [1, 1, 4, 9, 21]),
        (1, [5, 4, 3, 2, 1], [1, 5, 12, 20, 20]),
        (10, [5, 4, 3, 2, 1], [1, 3, 8, 13, 13]),
    ],
)
def test_example_3(arrival_rate, costs, thresholds):
    assert solve(QueueSystem(arrival_rate, [20, 8, 4, 2, 1], 1, costs)).thresholds == thresholds


@pytest.mark.parametrize(
    ("system", "rows"),
    [
        (
            LIGHT,
            {"100": "00000222222222222", "110": "00000333333333333", "101": "00002" + "2" * 12},
        ),
        (HEAVY, {"100": "02222222222222222", "110": "03333333333333333", "101": "2" * 17}),
    ],
    ids=["table 1", "table 2"],
)
def test_control_tables(system, rows):
    table = solve(system).policy.table
    expected = {format(busy, "03b"): "1" * 17 for busy in range(4)} | rows | {"111": "0" * 17}
    for busy, row in expected.items():
        # The paper numbers servers from 1, and counts the queue before the arrival.
        actions = [table[min(q + 1, len(table) - 1), int(busy, 2)] for q in range(17)]
        assert "".join("0" if action == WAIT else str(action + 1) for action in actions) == row


def paper_values(system, states):
    """Relative values in the system's own units, for (queue length, busy servers) pairs."""
    policy = solve(system).policy
    columns = np.arange(9, dtype=np.uint32) * (len(policy.table) - 1)  # every state,
    columns[-1] += 1  # and the tail
    values = evaluate_policy(policy, columns, NO_VALUES, memory_limit_mb=16)
    per_job = min(system.costs_per_job)
    return [
        values.by_slot[values.columns[int(busy, 2)] + q] / system.capacity
        + per_job * (q + busy.count("1"))
        for q, busy in states
    ]


def test_table_3_first_column():
    expected = {
        (0, "100"): 2.6034, (0, "010"): 14.0865, (0, "001"): 14.2872, (1, "100"): 7.7979,
        (0, "110"): 16.6905, (0, "101"): 16.8910, (0, "011"): 28.3747, (2, "100"): 15.5520,
        (1, "110"): 21.8874, (1, "101"): 22.0873, (0, "111"): 30.9798, (3, "100"): 25.7823,
        (2, "110"): 29.6487, (2, "101"): 29.8469, (1, "111"): 36.1809, (6, "100"): 68.3382,
        (5, "110"): 66.8622, (5, "101"): 66.9946, (4, "111"): 66.9830, (7, "100"): 85.9322,
        (6, "110"): 82.9672, (6, "101"): 83.0730, (5, "111"): 81.9234,
    }  # fmt: skip
    assert paper_values(LIGHT, expected) == pytest.approx(list(expected.values()), abs=2e-4)


def test_table_3_second_column_is_higher_without_the_papers_cut_buffer():
    assert paper_values(HEAVY, [(0, "100")]) == pytest.approx([24.6241], abs=1e-4)
    assert solve(HEAVY).average_cost == pytest.approx(11.745692, abs=1e-6)


def test_example_1_costs_more_than_published_and_takes_server_4_first():
    (case,) = [case for case in CASES["solve"] if "example 1" in case["name"]]
    system = system_of(case["request"])
    solution = solve(system)
    assert solution.average_cost == pytest.approx(4.950348, abs=1e-6)
    assert solution.priority.index(3) < solution.priority.index(2)
    assert heuristic(system).thresholds[4] == 12


def test_formula_9():
    assert heuristic(PAPER_SYSTEM).thresholds == [1, 3, 8, 14, 15]
