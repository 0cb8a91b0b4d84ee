"""What a plan from a log saves on its baseline, judged on jobs that were not used to choose."""

from collections.abc import Sequence

import numpy as np

from solver import blocks
from solver.intervals import Interval, interval
from solver.jit import Floats, Ints
from solver.plans.replay.log import BLOCKS, Found, Replay
from solver.plans.result import Saving
from solver.plans.sums import usage_of

MIN_JOBS = 10 * BLOCKS  # With fewer to a block, each would be mostly its empty start.
# The half to which each block belongs. The same log always gets the same saving.
SIDES = blocks.halves(BLOCKS, np.random.default_rng(0))


def held_out_saving(log: Replay, whole_plans: Sequence[Found]) -> Saving | None:
    """Plan on half of the blocks, score on the others, and swap. None if the log is too short.

    `whole_plans` are the plan and the baseline that all the blocks gave.
    """
    if len(log.jobs.work) < MIN_JOBS:
        return None
    whole, sample = blocks.cut(len(log.jobs.work), BLOCKS), log.sample()
    costs, is_met = np.zeros((2, BLOCKS)), True
    for half in (0, 1):
        seen, unseen = np.flatnonzero(half != SIDES), np.flatnonzero(half == SIDES)
        plans = log.part(np.concatenate([sample[n] for n in seen])).search()
        if not all(choice.order for _, choice in (*plans, *whole_plans)):
            return None
        parts = [whole[n] for n in unseen]
        scored, (counts, choice) = log.part(np.concatenate(parts)), plans[0]
        costs[:, unseen] = [_block_costs(scored, parts, plan) for plan in plans]
        is_met &= not scored.price(counts, choice.order, choice.delays).misses
    own = np.array([_block_costs(log, whole, plan) for plan in whole_plans])
    return saving_of(costs, own, is_met)


def saving_of(costs: Floats, own: Floats, is_met: bool) -> Saving | None:
    """From each block's cost under the plan and the baseline: held out, and from all the blocks."""
    if not (costs[1].any() and own[1].any()):
        return None
    (share, held_out), (_, in_sample) = _saving(*costs), _saving(*own)
    # A plan from half the jobs does worse than the one advised, above all on the rare bursts for
    # which renting pays. The advised plan does too well on its own jobs. The truth lies between.
    low, high = min(held_out.low, in_sample.low), max(held_out.high, in_sample.high)
    return Saving(share, Interval(low, high), is_met)


def _block_costs(log: Replay, parts: Sequence[Ints], plan: Found) -> Floats:
    (counts, choice), firsts = plan, np.cumsum([0, *map(len, parts)])
    rows, _ = log.replay(counts, choice.order, choice.delays, firsts)
    fixed = log.problem.fixed_cost(counts) * log.span * np.diff(firsts) / firsts[-1]
    return np.asarray(fixed + [log.problem.running_cost(usage_of(row)) for row in rows])


def _saving(costs: Floats, baseline: Floats) -> tuple[float, Interval]:
    """The interval is found for the logarithm of the costs' ratio, since no bill is below 0."""
    if not (ratio := float(costs.sum() / baseline.sum())):
        return 1.0, Interval(1.0, 1.0)
    low, high = ratio * np.exp(interval(0.0, costs / costs.mean() - baseline / baseline.mean()))
    return 1 - ratio, Interval(1 - float(high), 1 - float(low))
