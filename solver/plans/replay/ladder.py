"""The best delays on a log's jobs. A replay has no slope to follow, so they are tried in steps."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from solver.plans.choice import NO_CHOICE, Choice, Delays
from solver.plans.counts import minimise
from solver.plans.problem import Problem

# From a thousandth of a mean job to thirty, each a tenth longer. A finer step would only fit the
# log's noise.
_DELAYS = np.geomspace(1e-3, 30, 109)
_FIRST_RUNGS = 9  # spread over the ladder, since short delays all cost much the same
_WORTH_A_MOVE = 1e-3  # of the cost. Less is the log's noise, and chasing it doubles the work.
_FIRST_STEP = 4  # rungs. Over fewer, the noise of a log hides the trend.

_Rungs = tuple[int, ...]


def ladder_of(problem: Problem, mean_job: float) -> list[float]:
    """Round delays, from none to never."""
    level, lag = problem.targets.service_level, problem.lag
    delays = {float(f"{delay:.2g}") + lag for delay in mean_job * _DELAYS}
    if level:  # A job that is handed over just then still starts in time.
        delays.update(delay for delay in (level.within - problem.startups).tolist() if delay > lag)
    return [0.0, *sorted(delays), math.inf]


def tuned(ladder: list[float], costs: list[float], replay: Callable[[Delays], Choice]) -> Choice:
    """Move each dearer kind's delay in turn, until none moves. `costs` are per job, in order.

    Each search starts afresh. One that began from the delays of other counts could stay on a
    plateau, and its result would depend on which counts had been tried before.
    """

    @cache
    def price(rungs: _Rungs) -> Choice:
        """Of two misses, the one with shorter delays is the nearer."""
        choice = replay(tuple(ladder[rung] for rung in rungs))
        return Choice.miss(1 + sum(rungs)) if choice.misses else choice

    places = [n for n in range(len(costs) - 1, 0, -1) if costs[n] > min(costs)]
    rungs, before = (0,) * len(costs), None
    while rungs != before:
        before = rungs
        for place in places:
            rungs = _improved(price, rungs, place, len(ladder) - 1)
    return NO_CHOICE if price(rungs).misses else price(rungs)


def _improved(price: Callable[[_Rungs], Choice], rungs: _Rungs, place: int, top: int) -> _Rungs:
    never = _moved(rungs, place, top)

    def sloped(rung: int) -> Choice:
        """Every delay that no job reaches costs the same, which would stop the search."""
        choice = price(_moved(rungs, place, rung))
        return Choice.miss(1 + rung) if choice == price(never) and not choice.misses else choice

    start = min([rungs[place], *np.linspace(0, top, _FIRST_RUNGS).astype(int).tolist()], key=sloped)
    found = minimise(sloped, start, range(top), _FIRST_STEP)
    best, now = min(rungs, never, _moved(rungs, place, found), key=price), price(rungs)
    return best if now.misses or price(best).cost < now.cost * (1 - _WORTH_A_MOVE) else rungs


def _moved(rungs: _Rungs, place: int, rung: int) -> _Rungs:
    """With its neighbours pushed as far as it takes to keep the delays rising."""
    earlier, later = rungs[:place], rungs[place + 1 :]
    return (*(min(r, rung) for r in earlier), rung, *(max(r, rung) for r in later))
