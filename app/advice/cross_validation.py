"""Replaying a log, so that no rule is judged by the speeds that it was made from.

The log is cut into blocks, and a coin sends one of each pair to either half. Rules made from one
half's speeds are scored on the jobs of the other, with speeds estimated afresh from those. Then the
halves change places. All this is repeated with several draws of the speeds that each half allows.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from app.advice.fit import Fit, Queueing
from app.advice.objective import Objective
from app.advice.schedule import find_situations, make_schedule, never_wait
from app.advice.score import BATCHES, Score, Scorer
from solver import DispatchRule, Shifts, Trace, blocks
from solver.fitting import Speeds
from solver.jit import Floats, Ints
from solver.simulation import RandomIdle, Records, Schedule, replay

_BLOCKS = 4 * BATCHES  # so that each batch has jobs of both halves
_DRAWS = BATCHES  # so that both parts of the interval have the same degrees of freedom
_MIN_DRAWS = 4  # A long log fixes the speeds so well that their part hardly counts.
_MAX_REPLAYED = 1_000_000  # jobs times draws, which takes about a second
_SEED = 0  # The same log always gets the same advice.


class Scores(NamedTuple):
    """The scores of `logged`, `random`, `rules` and the orders that never wait."""

    jobs: int
    waits: Floats
    by_policy: dict[str, Score]


class _Half(NamedTuple):
    scored: Ints  # among the jobs replayed
    speeds: Speeds  # from this half
    policies: dict[str, DispatchRule | Schedule]  # from the other


def cross_validate(
    fit: Fit,
    demand: Queueing,
    objective: Objective,
    within: float | None,
    report: Callable[[float], None],
) -> Scores:
    """`report` is told what share of the work is done."""
    random = np.random.default_rng(_SEED)
    history, duty = demand.history, demand.duty
    jobs = np.concatenate(blocks.sample(len(history.arrival), BATCHES, history.servers, random))
    halves = _halves(fit, demand, objective, jobs, random, partial(report, 0))
    arrival, server, duration = history.arrival[jobs], history.server[jobs], history.duration[jobs]
    shifts = Shifts(duty.server, duty.start, duty.end)
    served, gave_up = np.flatnonzero(server >= 0), np.flatnonzero(server < 0)

    logged = _as_logged(objective, server, history.wait[jobs], duration)
    scorer, scores = None, defaultdict(list)
    draws = int(np.clip(_MAX_REPLAYED // len(jobs), _MIN_DRAWS, _DRAWS))
    for draw in range(draws):
        patience = fit.patience and fit.patience.of_each_job(history, jobs, random)
        outcomes: dict[str, Records] = defaultdict(lambda: Records._make(map(np.copy, logged)))
        for half in halves:
            rates = half.speeds.draw(random)
            work = duration * rates[server]
            work[gave_up] = work[random.choice(served, len(gave_up))] if len(served) else 1
            trace, fleet = Trace(arrival, work, patience, shifts), objective.fleet(rates)
            replayed: dict[int, Records] = {}
            for name, policy in {**half.policies, "random": RandomIdle(draw)}.items():
                if id(policy) not in replayed:
                    replayed[id(policy)] = replay(fleet, policy, trace)
                for whole, part in zip(outcomes[name], replayed[id(policy)], strict=True):
                    whole[half.scored] = part[half.scored]
        scorer = scorer or Scorer.to_suit([logged, *outcomes.values()], history, within)
        for name, records in outcomes.items():
            scores[name].append(scorer.score(records))
        report((draw + 1) / draws)
    assert scorer
    scores["logged"] = [scorer.score(logged)]
    return Scores(len(jobs), scorer.waits, {name: Score.of(each) for name, each in scores.items()})


def _halves(
    fit: Fit,
    demand: Queueing,
    objective: Objective,
    jobs: Ints,
    random: np.random.Generator,
    step: Callable[[], None],
) -> list[_Half]:
    timed = np.cumsum(fit.duration > 0)
    side = blocks.halves(_BLOCKS, random)[timed * _BLOCKS // (timed[-1] + 1)]
    speeds = [
        fit.speeds_from(np.flatnonzero((side == half) & (fit.server >= 0))) for half in (0, 1)
    ]
    situations = find_situations(demand, jobs)
    halves = []
    for half, (own, other) in enumerate(zip(speeds, reversed(speeds), strict=True)):
        schedule = make_schedule(demand, situations, objective, other.rates, step)
        # Policies that are equal become one object, and so are replayed once.
        distinct: dict[DispatchRule, DispatchRule] = {}
        policies: dict[str, DispatchRule | Schedule] = {
            name: distinct.setdefault(rule, rule)
            for name, rule in never_wait(objective, other.rates).items()
        }
        policies["rules"] = next((one for one in distinct if [one] == schedule.rules), schedule)
        halves.append(_Half(np.flatnonzero(side[jobs] == half), own, policies))
    return halves


def _as_logged(objective: Objective, server: Ints, wait: Floats, duration: Floats) -> Records:
    service = np.nan_to_num(duration)
    outcome = np.where(server >= 0, objective.costs[server] * service, objective.abandonment_cost)
    return Records(server, wait, service, objective.holding_cost * wait + outcome)
