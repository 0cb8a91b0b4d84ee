"""The cheapest schedule that meets the targets on simulated days.

The program proposes schedules for a budget of misses, which is corrected by what the days give.
Periods that break a bound get more people. Then single people are dropped or moved, in the order
that the curves recommend.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solver.jit import Floats, Ints
from solver.plans.days import Days, Staffing
from solver.plans.opening import Mask
from solver.plans.problem import ROUNDING
from solver.plans.schedule.needs import Broken, Needs, broken
from solver.plans.schedule.program import TIE_BREAK, Program
from solver.plans.sums import usage_of
from solver.plans.whole_day import Outcome

ENOUGH_REPEATS = 16  # With fewer, most periods that seem to be under the floor are so by chance.

_ATTEMPTS = 6  # budgets. Most searches take three.
_CLOSE = 0.025  # of the misses allowed, which is about a quarter of a percent of the cost
_NOTHING_BETWEEN = 0.003  # of the cost, likewise
_HOPELESS = 1.15  # times the misses allowed. The curves are seldom so wrong about one move.
_WORTH_A_MOVE = 5e-4  # of the cost
_MOVES = 15_000_000  # jobs simulated while single people are moved, which takes under two seconds
_CROWD = 400  # people, among whom one is too small a share of the cost to be worth moving
_MAX_MOVES = 40  # More were not seen to find anything cheaper.
_MAX_PAIRS = 1_000_000  # of a person to drop and one to add. A longer forecast has finer steps.
_REPAIRS = 8  # rounds of adding people. Most schedules need none, and few need over two.


class Trial(NamedTuple):
    """A schedule and what it gave. The `strain` is the share of its allowance that it uses."""

    people: Ints
    needs: Needs
    outcome: Outcome
    broken: Broken
    strain: float
    cost: float

    @property
    def is_broken(self) -> Mask:
        """For each period, whether any bound is."""
        return np.asarray(np.any([0 * self.needs.least, *self.broken.values()], axis=0))

    @property
    def rank(self) -> tuple[int, float, float]:
        """The lesser is the better. Nothing is to be paid for luck in a period that is waived."""
        faults = np.count_nonzero(self.is_broken | self.needs.is_waived) if self.broken else 0
        merit = self.cost * (1 + TIE_BREAK * self.strain)
        return int(faults) + (self.strain > 1), max(self.strain, 1), merit


class Search:
    """Schedules, judged on one set of days. The targets apply to the periods that are counted."""

    def __init__(
        self, days: Days, floor: float, tick: Callable[[], None], is_counted: Mask | None = None
    ) -> None:
        self._days, self._floor, self._tick, self._is_counted = days, floor, tick, is_counted
        self._trials: dict[tuple[bytes, Needs], Trial] = {}

    @property
    def best(self) -> Trial:
        """So far."""
        return min(self._trials.values(), key=lambda trial: trial.rank)

    def judged(self, counts: Ints, needs: Needs) -> Trial:
        """Simulate these counts. The trial has no people, and its cost no wages."""
        self._tick()
        days, response = self._days, needs.response
        outcome = Outcome(days, Staffing(counts, [response.rule] * len(counts)))
        strain = outcome.strain(self._is_counted)
        if outcome.is_too_strict:  # Then only the curves can tell.
            misses = needs.curves.at(counts @ response.capacity)[1].sum()
            strain = max(strain, misses / response.budget)
        cost = days.problem.running_cost(usage_of(outcome.sums.sum(axis=0)))
        faults = broken(needs.roster, self._floor, outcome)
        return Trial(counts[:0, 0], needs, outcome, faults, strain, cost)

    def tried(self, people: Ints, needs: Needs) -> Trial:
        """Simulate a schedule, and keep it."""
        if (key := (people.tobytes(), needs)) not in self._trials:
            trial = self.judged(needs.roster.counts(people), needs)
            cost = trial.cost + float(needs.roster.wages @ people)
            self._trials[key] = trial._replace(people=people, cost=cost)
        return self._trials[key]

    def repaired(self, people: Ints, needs: Needs) -> Trial:
        """The same, with more people for as long as that mends periods which break a bound."""
        trial = self.tried(people, needs)
        for _ in range(_REPAIRS):
            if not needs.learn(trial.people, trial.is_broken):
                break
            trial = self.tried(needs.topped_up(trial.people), needs)
        return trial

    def is_patched(self, repaired: Trial, first: Trial) -> bool:
        """Whether the repair failed, or cost so much that the program should be asked again."""
        is_dear = repaired.cost > first.cost * (1 + _NOTHING_BETWEEN)
        has_faults = (repaired.is_broken & ~repaired.needs.is_waived).any()
        return bool(has_faults or (is_dear and self._days.repeats >= ENOUGH_REPEATS))

    def proposed(self, needs: Needs, budget: float) -> Ints:
        """What the program cannot give a period is waived, so that the rest is planned as usual."""
        people = Program(needs).people(budget, self._tick)
        if needs.waive(needs.topped_up(people)):
            people = Program(needs).people(budget, self._tick)
        return needs.topped_up(people)

    def fit_budget(self, needs: Needs, budget: float) -> None:
        """Look for the budget at which the days just meet the targets."""
        low, high = 0.0, math.inf
        costs = {True: math.inf, False: 0.0}  # of the last that met the targets, and that did not
        for attempt in range(_ATTEMPTS):
            known, people = len(self._trials), self.proposed(needs, budget)
            trial = self.repaired(people, needs)
            if self.is_patched(trial, self.tried(people, needs)):
                # The program may do better, now that it knows what the periods need.
                budget = self.budget_for(trial)
                continue
            low, high = (budget, high) if trial.strain <= 1 else (low, budget)
            costs[trial.strain <= 1] = trial.cost
            if costs[False] <= costs[True] < costs[False] * (1 + _NOTHING_BETWEEN):
                return
            is_stuck = len(self._trials) == known and (not low or high == math.inf)
            if 1 - _CLOSE < trial.strain <= 1 or low > high * (1 - _CLOSE) or is_stuck:
                return
            # Misses that no budget can remove, as in a period at its bound, call for bolder steps.
            budget = self.budget_for(trial) / (trial.strain if not low and attempt > 1 else 1)
            if not low * (1 + _CLOSE / 2) < budget < high * (1 - _CLOSE / 2):
                budget = (low + high) / 2 if high < math.inf else low / max(trial.strain, 0.5)

    def budget_for(self, trial: Trial) -> float:
        """The one that would just do, if misses were in proportion to the curves'."""
        needs, roster = trial.needs, trial.needs.roster
        capacity = needs.capacity(roster.on_duty @ trial.people, in_fractions=roster.is_fine)
        misses = float(needs.curves.at(capacity)[1].sum())
        return misses * (1 - _CLOSE / 2) / float(np.clip(trial.strain, 0.25, 4))

    def move_people(self) -> None:
        """Try the most promising neighbours of all the schedules so far."""
        queue: list[tuple[tuple[float, float], int, Ints, Needs]] = []
        fresh, order = list(self._trials.values()), iter(range(2**62))
        simulations = min(_MOVES // max(self._days.jobs, 1), _MAX_MOVES)
        for _ in range(simulations if self.best.people.sum() < _CROWD else 0):
            best = self.best.rank[1:]
            for trial in fresh:
                for rank, people in self._neighbours(trial, best, simulations):
                    heapq.heappush(queue, (rank, next(order), people, trial.needs))
            fresh = []
            while queue and not fresh:
                rank, _, people, needs = heapq.heappop(queue)
                is_new = (people.tobytes(), needs) not in self._trials
                if is_new and _is_promising(np.array(rank[0]), np.array(rank[1]), best):
                    fresh = [self.tried(people, needs)]

    def _neighbours(
        self, trial: Trial, best: tuple[float, float], most: int
    ) -> Iterator[tuple[tuple[float, float], Ints]]:
        """With one person fewer, one more, or both, and the ranks that the curves predict."""
        needs, roster, people = trial.needs, trial.needs.roster, trial.people
        drops, size = np.flatnonzero(people), max(roster.on_duty.shape)
        if not 0 < (len(drops) + 1) * size * bool(len(people)) <= _MAX_PAIRS:
            return
        # In both directions, the last entry stands for nobody.
        dropped = np.vstack([np.eye(1, len(people), n) for n in [*drops, len(people)]])
        on_duty = np.asarray((people - dropped) @ roster.on_duty.T)
        figures = _predicted(needs, on_duty)
        more = np.eye(len(roster.problem.chosen)).repeat(figures.shape[-1], axis=1)
        gains = np.concatenate([_predicted(needs, on_duty + n) - figures for n in more], -1)
        added = np.array([np.pad(each @ roster.on_duty, ((0, 0), (0, 1))) for each in gains])
        costs, misses, shortage = figures.sum(axis=-1, keepdims=True) + added
        costs += np.append(roster.wages, 0) - (dropped @ roster.wages)[:, None]
        is_full = (people - dropped) @ roster.quota_of.T >= roster.quotas
        is_over = is_full @ roster.quota_of + (on_duty >= roster.most) @ roster.on_duty > 0
        is_allowed = (shortage <= ROUNDING) & ~np.pad(is_over, ((0, 0), (0, 1)))
        strains = trial.strain * misses / (misses[-1, -1] or 1)
        merits = (trial.cost + costs - costs[-1, -1]) * (1 + TIE_BREAK * strains)
        strains = strains.clip(1)
        drop, add = np.nonzero(is_allowed & _is_promising(strains, merits, best))
        for n in np.lexsort((merits[drop, add], strains[drop, add]))[:most]:
            moved = people - dropped[drop[n]] + np.eye(1, len(people), add[n])[0]
            yield (strains[drop[n], add[n]], merits[drop[n], add[n]]), moved.astype(np.int64)


def _predicted(needs: Needs, on_duty: Floats) -> Floats:
    """Each period's running cost, misses and shortage."""
    problem, lengths = needs.roster.problem, needs.roster.opening.lengths
    costs, misses = needs.curves.at(needs.capacity(on_duty))
    at_work = problem.at_work(on_duty).reshape(len(on_duty), -1, len(lengths))
    costs += lengths * (needs.response.surcharge[problem.chosen] @ at_work)
    return np.array([costs, misses, needs.shortage(on_duty)])


def _is_promising(strain: Floats, merit: Floats, best: tuple[float, float]) -> Floats:
    if best[0] > 1:
        return np.asarray(strain < best[0] * (1 - _WORTH_A_MOVE))
    return np.asarray((strain < _HOPELESS) & (merit < best[1] * (1 - _WORTH_A_MOVE)))
