"""The same problem, put to other solvers. Each gets a buffer cut as in the paper.

A peer is a function that builds its model and returns the part to be timed, which in turn returns a
function that reads out the answer.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import mdpsolver
import numpy as np
import stormpy
from scipy import sparse

from solver import QueueSystem
from solver.jit import Floats, Ints
from tests.solver import textbook

Timed = Callable[[], Callable[[], textbook.Answer]]

_EPSILON = 1e-6


def buffer_for(system: QueueSystem, highest_threshold: int) -> int:
    """Long enough that the queue passes it with probability below ε."""
    return highest_threshold + math.ceil(math.log(_EPSILON, system.load))


class _Mdp(NamedTuple):
    """Discrete time. Its states are the decision points, and each has a run of rows."""

    transitions: sparse.csr_array
    costs: Floats
    first_rows: Ints
    actions: Ints  # what each row does, numbered as in `textbook.options`


def scipy_lu(system: QueueSystem, buffer: int) -> Timed:
    """Textbook policy iteration."""

    def run() -> Callable[[], textbook.Answer]:
        answer = textbook.solve(system, buffer)
        return lambda: answer

    return run


def storm(system: QueueSystem, buffer: int) -> Timed:
    """The least long-run average reward, with Storm's default settings."""
    mdp = _uniformise(system, buffer)
    builder = stormpy.datastructures.SparseMatrixBuilder(
        force_dimensions=False, has_custom_row_grouping=True
    )
    starts_group = set(mdp.first_rows.tolist())
    for row, (columns, chances) in enumerate(zip(*_by_row(mdp.transitions), strict=True)):
        if row in starts_group:
            builder.new_row_group(row)
        for column, chance in zip(columns, chances, strict=True):
            builder.add_next_value(row, column, chance)
    labels = stormpy.models.StateLabeling(len(mdp.first_rows))
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    rewards = stormpy.models.SparseRewardModel(
        optional_state_action_reward_vector=mdp.costs.tolist()
    )
    model = stormpy.models.SparseMdp(
        stormpy.models.SparseModelComponents(builder.build(), labels, {"": rewards})
    )
    query = stormpy.parse_property("Rmin=? [LRA]")

    def run() -> Callable[[], textbook.Answer]:
        result = stormpy.model_checking(model, query, extract_scheduler=True)

        def read() -> textbook.Answer:
            choices = map(result.get_scheduler().get_choice, range(len(mdp.first_rows)))
            policy = [choice.get_deterministic_choice() for choice in choices]
            return _follow(system, buffer, mdp, policy)._replace(average_cost=result[0])

        return read

    return run


def mdp_solver(system: QueueSystem, buffer: int) -> Timed:
    """Modified policy iteration. It gives no average cost, so we evaluate its policy, untimed."""
    mdp = _uniformise(system, buffer)
    runs = list(map(slice, mdp.first_rows, [*mdp.first_rows[1:], None]))
    columns, chances = _by_row(mdp.transitions)
    model = mdpsolver.model()
    model.mdp(
        rewards=[(-mdp.costs[rows]).tolist() for rows in runs],
        tranMatProbs=[chances[rows] for rows in runs],
        tranMatColumns=[columns[rows] for rows in runs],
    )

    def run() -> Callable[[], textbook.Answer]:
        model.solve(algorithm="mpi", criterion="average", tolerance=_EPSILON, parallel=False)
        return lambda: _follow(system, buffer, mdp, model.getPolicy())

    return run


def _uniformise(system: QueueSystem, buffer: int) -> _Mdp:
    """Schweitzer's transformation: spare probability returns to the same decision point."""
    options = textbook.options(len(system.service_rates), buffer).T
    points, actions = np.nonzero(options != textbook.NOT_ALLOWED)
    rates, costs = textbook.events(system, buffer)
    moves = rates[options[points, actions]] / (1.001 * (system.arrival_rate + system.capacity))
    rows = np.arange(len(points))
    spare: Floats = 1 - moves.sum(axis=1)
    stays = sparse.csr_array((spare, (rows, points)), moves.shape)
    transitions = sparse.csr_array(moves + stays).sorted_indices()
    first_rows = np.searchsorted(points, np.arange(len(options)))
    return _Mdp(transitions, costs[options[points, actions]], first_rows, actions)


def _by_row(matrix: sparse.csr_array) -> tuple[list[list[int]], list[list[float]]]:
    cuts = matrix.indptr[1:-1]
    return (
        [row.tolist() for row in np.split(matrix.indices, cuts)],
        [row.tolist() for row in np.split(matrix.data, cuts)],
    )


def _follow(system: QueueSystem, buffer: int, mdp: _Mdp, choices: list[int]) -> textbook.Answer:
    return textbook.answer_for(system, buffer, mdp.actions[mdp.first_rows + choices])
