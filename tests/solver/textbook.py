"""Policy iteration as in the textbooks: cut the buffer, and solve for every state by sparse LU.

It shares no code with the solver. State q * 2**K + d has q jobs waiting and the servers in bit mask
d busy. A policy maps each decision point, numbered alike, to the state that the decision leads to.
"""

from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.integrate import quad
from scipy.sparse.linalg import expm_multiply, spsolve

from solver import QueueSystem, ThresholdRule

NOT_ALLOWED = -1
_STIFF = 1e4


class Answer(NamedTuple):
    thresholds: list[int]
    priority: list[int]
    average_cost: float


def options(servers: int, buffer: int) -> NDArray[np.int64]:
    """Where each action leads from each decision point. Row k starts server k; the last waits."""
    size = 2**servers
    point = np.arange((buffer + 2) * size)
    waiting, busy = np.divmod(point, size)
    starts = [
        np.where((waiting > 0) & (busy & 1 << k == 0), point - size + (1 << k), NOT_ALLOWED)
        for k in range(servers)
    ]
    waits = np.where(waiting <= buffer, point, NOT_ALLOWED)
    waits[-1] = point[-1] - size  # Buffer full and every server busy: the arrival is lost.
    return np.array([*starts, waits])


def events(system: QueueSystem, buffer: int) -> tuple[sparse.csr_array, NDArray[np.float64]]:
    """The rates from each state to each decision point, and each state's cost per unit of time."""
    size = 2 ** len(system.service_rates)
    state = np.arange((buffer + 1) * size)
    cost = system.holding_cost * (state // size)
    sources, targets, rates = [state], [state + size], [np.full(len(state), system.arrival_rate)]
    for k, rate in enumerate(system.service_rates):
        busy = state[state & 1 << k > 0]
        sources.append(busy)
        targets.append(busy - (1 << k))
        rates.append(np.full(len(busy), rate))
        cost[busy] += system.operating_costs[k]
    if system.patience is not None:
        queued = state[size:]
        sources.append(queued)
        targets.append(queued - size)
        rates.append(queued // size / system.patience)
        cost[queued] += system.abandonment_cost * rates[-1]
    entries = np.concatenate(rates), (np.concatenate(sources), np.concatenate(targets))
    return sparse.csr_array(entries, shape=(len(state), len(state) + size)), cost


def solve(system: QueueSystem, buffer: int) -> Answer:
    servers = len(system.service_rates)
    choices = options(servers, buffer)
    rates, cost = events(system, buffer)
    points = np.arange(choices.shape[1])
    actions = np.argmax(choices != NOT_ALLOWED, axis=0)
    while True:
        values = spsolve(_equations(rates, choices[actions, points]), cost)
        average_cost, values[0] = float(values[0]), 0.0
        worth = np.where(choices == NOT_ALLOWED, np.inf, values[choices])
        best = worth.min(axis=0)
        improves = worth[actions, points] > best + 1e-10 * (np.abs(best) + values[1])
        if not improves.any():
            return Answer(*_read_off(actions.reshape(buffer + 2, -1), servers), average_cost)
        actions = np.where(improves, worth.argmin(axis=0), actions)


def answer_for(system: QueueSystem, buffer: int, actions: NDArray[np.int64]) -> Answer:
    """The thresholds and cost of a policy found by other means."""
    servers = len(system.service_rates)
    rates, cost = events(system, buffer)
    policy = options(servers, buffer)[actions, np.arange(len(actions))]
    average_cost = float(spsolve(_equations(rates, policy), cost)[0])
    return Answer(*_read_off(actions.reshape(buffer + 2, -1), servers), average_cost)


def distribution(system: QueueSystem, rule: ThresholdRule, buffer: int) -> NDArray[np.float64]:
    """The long-run share of time at [q, d] under a threshold rule."""
    servers = len(system.service_rates)
    choices = options(servers, buffer)
    waiting = np.arange(choices.shape[1]) // 2**servers
    policy = choices[-1]
    for k in reversed(rule.priority):
        if rule.thresholds[k] is None:
            continue
        decision = np.where(waiting >= rule.thresholds[k], choices[k], choices[-1])
        policy = np.where(choices[k] != NOT_ALLOWED, decision, policy)
    # With the buffer full, an arrival that does not start is lost.
    policy = np.where(policy == NOT_ALLOWED, np.arange(len(policy)) - 2**servers, policy)
    rates, cost = events(system, buffer)
    if max(system.service_rates) > _STIFF * min(system.service_rates):
        return _eliminate(_moves(rates, policy).toarray()).reshape(buffer + 1, -1)
    first = np.zeros_like(cost)
    first[0] = 1
    return np.reshape(spsolve(_equations(rates, policy).T, first), (buffer + 1, -1))


def figures(system: QueueSystem, rule: ThresholdRule, buffer: int) -> dict[str, Any]:
    """Some fields of a `Performance`, read off the whole chain."""
    shares = distribution(system, rule, buffer)
    busy, servers = np.arange(shares.shape[1]), range(len(system.service_rates))
    utilization = [shares[:, busy & 1 << k > 0].sum() for k in servers]
    in_use = [k for k in rule.priority if rule.thresholds[k] is not None]
    first_idle = [next((k for k in in_use if not mask & 1 << k), None) for mask in busy]
    starts = [k is not None and rule.thresholds[k] == 1 for k in first_idle]
    return {
        "mean_queue_length": shares.sum(axis=1) @ np.arange(len(shares)),
        "average_cost": shares.ravel() @ events(system, buffer)[1],
        "utilization": utilization,
        "abandonment": 1 - np.dot(utilization, system.service_rates) / system.arrival_rate,
        "share_waiting": 1 - shares[0, starts].sum(),
    }


def erlang(arrival_rate: float, servers: int, patience: float | None = None) -> tuple[float, float]:
    """The share who wait and the mean queue length, on servers of rate 1: Erlang's C, or A."""
    blocking = 1.0
    for busy in range(1, servers + 1):
        blocking = arrival_rate * blocking / (busy + arrival_rate * blocking)
    if patience is None:
        load = arrival_rate / servers
        waiting = blocking / (1 - load * (1 - blocking))
        return waiting, waiting * load / (1 - load)
    arrivals = arrival_rate * patience
    lengths = np.arange(1, max(0, arrivals - servers * patience) + 40 * arrivals**0.5 + 100)
    logs = np.cumsum(np.log(arrival_rate / (servers + lengths / patience)))
    top = max(0.0, logs.max())
    none, weights = np.exp(-top), blocking * np.exp(logs - top)
    total = none + weights.sum()
    return (blocking * none + weights.sum()) / total, weights @ lengths / total


def erlang_in_time(
    arrival_rate: float, servers: int, within: float, patience: float | None
) -> float:
    """The service level there, from the wait of a job that would never give up."""
    waiting, _ = erlang(arrival_rate, servers, patience)
    if patience is None:
        return 1 - waiting * float(np.exp((arrival_rate - servers) * within))
    peak = max(patience * float(np.log(arrival_rate / servers)), 0.0)

    def height(x: float) -> float:
        return -arrival_rate * patience * float(np.expm1(-x / patience)) - servers * x

    def area(until: float, impatience: float) -> float:
        steps = np.geomspace(1e-3 / servers, 1e3 * max(patience, 1), 40)
        edges = np.unique(np.clip([0, *(peak - steps), *(peak + steps), until], 0, until))
        return sum(
            quad(
                lambda x: np.exp(height(x) - height(peak) - impatience * x),
                *ends,
                epsabs=1e-18,
                epsrel=1e-10,
            )[0]
            for ends in pairwise(edges)
        )

    return (
        1 - waiting + waiting * area(within, 1 / patience) / area(peak + 2e3 * max(patience, 1), 0)
    )


def in_time_by_length(
    system: QueueSystem, thresholds: list[int], within: float, buffer: int
) -> float:
    """The service level of thresholds in listed order, from the chain of one job's wait."""
    servers, rate, impatience = len(thresholds), system.arrival_rate, system.impatience
    states = list(product(range(1, buffer + 2), range(buffer + 2), range(2**servers)))
    number = {state: n for n, state in enumerate(s for s in states if s[0] + s[1] <= buffer + 1)}
    started = len(number)

    def after(place: int, behind: int, busy: int) -> int | None:
        first = next((k for k in range(servers) if not busy >> k & 1), None)
        if first is not None and place + behind >= thresholds[first]:
            return started if place == 1 else number.get((place - 1, behind, busy | 1 << first))
        return number.get((place, behind, busy))

    moves = sparse.dok_array((started + 1, started + 1))
    for (place, behind, busy), state in number.items():
        ends = [(after(place, behind + 1, busy), rate)]
        ends += [
            (after(place, behind, busy ^ 1 << k), system.service_rates[k])
            for k in range(servers)
            if busy >> k & 1
        ]
        ends += [(number.get((place - 1, behind, busy)), (place - 1) * impatience)]
        ends += [(number.get((place, behind - 1, busy)), behind * impatience)]
        for end, speed in ends:
            if end is not None:
                moves[end, state] += speed
                moves[state, state] -= speed
        moves[state, state] -= impatience
    arrivals = np.zeros(started + 1)
    found = distribution(system, ThresholdRule(thresholds, list(range(servers))), buffer)
    for (waiting, busy), share in np.ndenumerate(found):
        arrivals[after(waiting + 1, 0, busy)] += share
    return float(expm_multiply(moves.tocsc() * within, arrivals)[started])


def _eliminate(moves: NDArray[np.float64]) -> NDArray[np.float64]:
    """Grassmann, Taksar and Heyman's method, which never subtracts."""
    last = len(moves) - 1
    while falling := moves[last, :last].sum():  # It ends at the lowest state that recurs.
        moves[:last, last] /= falling
        sources = np.flatnonzero(moves[:last, last])
        moves[sources, :last] += np.outer(moves[sources, last], moves[last, :last])
        last -= 1
    shares = np.zeros(len(moves))
    shares[last] = 1
    for state in range(last + 1, len(moves)):
        shares[state] = shares[:state] @ moves[:state, state]
        shares /= shares.sum()
    return shares


def _moves(rates: sparse.csr_array, policy: NDArray[np.int64]) -> sparse.csr_array:
    states = rates.shape[0]
    return sparse.csr_array((rates.data, policy[rates.indices], rates.indptr), (states, states))


def _equations(rates: sparse.csr_array, policy: NDArray[np.int64]) -> sparse.csc_array:
    """The negated generator, with the column of v(empty) = 0 reused for the average cost."""
    states = rates.shape[0]
    matrix = sparse.csc_array(sparse.diags_array(rates.sum(axis=1)) - _moves(rates, policy))
    return sparse.csc_array(sparse.hstack([sparse.csc_array(np.ones((states, 1))), matrix[:, 1:]]))


def _read_off(actions: NDArray[np.int64], servers: int) -> tuple[list[int], list[int]]:
    thresholds, priority, busy = [0] * servers, [], 0
    for _ in range(servers):
        waiting = int(np.argmax(actions[:, busy] < servers))
        priority.append(int(actions[waiting, busy]))
        thresholds[priority[-1]] = waiting
        busy |= 1 << priority[-1]
    return thresholds, priority
