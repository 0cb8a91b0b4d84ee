"""The figures of a replay, and how sure a saving is.

A policy's costs form a table, with a row for each draw of the speeds and a column for each batch of
successive jobs. A saving is uncertain for two reasons: other jobs would have given other columns,
and the true speeds are not known. A two-way analysis of variance parts the two, so that the
residual variance of one replay, which shows in rows and columns alike, is counted once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.schemas.advice import Experience
from app.schemas.parts import Range
from solver.fitting import HOUR, History
from solver.intervals import GROUPS, STUDENT
from solver.jit import Floats
from solver.simulation import GAVE_UP, Records

BATCHES = GROUPS

# Student's t for that many batches, and a tenth more: the rules advised, being made from the whole
# log, are not quite those scored. Without it, intervals covered the truth 92% of the time.
_T95 = 1.1 * STUDENT
_POINTS = 61  # on the plot of waits, which then looks smooth
_PLOTTED = 0.98  # of the waits. The longest would squeeze the others into a corner.
_MIN_SAVING = 0.01  # Less would not repay changing a dispatcher.


class Score(NamedTuple):
    """Each array has a row per draw."""

    costs: Floats  # by batch
    figures: Floats
    waited_longer: Floats

    @classmethod
    def of(cls, draws: Sequence["Score"]) -> "Score":
        """Several draws together."""
        return cls._make(map(np.vstack, zip(*draws, strict=True)))

    def experience(self) -> Experience:
        """The means over the draws."""
        cost, wait, p95, time, abandonment, level = self.figures.mean(axis=0).tolist()
        return Experience(
            cost_per_job=cost / HOUR,
            mean_wait=wait,
            p95_wait=p95,
            mean_time_in_system=time,
            abandonment=abandonment,
            service_level=None if math.isnan(level) else level,
            waited_longer=self.waited_longer.mean(axis=0).round(5).tolist(),
        )


class Scorer(NamedTuple):
    waits: Floats
    within: float | None

    @classmethod
    def to_suit(cls, runs: Sequence[Records], history: History, within: float | None) -> "Scorer":
        """With a scale of waits that takes in nearly all of those in these runs."""
        longest = max(float(np.quantile(run.wait, _PLOTTED)) for run in runs)
        return cls(np.linspace(0, longest or history.mean_duration, _POINTS), within)

    def score(self, records: Records) -> Score:
        server, wait, service, cost = records
        in_time = (
            math.nan if self.within is None else np.mean((server >= 0) & (wait <= self.within))
        )
        ordered = np.sort(wait)
        figures = [
            cost.mean(),
            wait.mean(),
            ordered[math.ceil(0.95 * len(wait)) - 1],
            wait.mean() + service.mean(),
            np.mean(server == GAVE_UP),
            in_time,
        ]
        return Score(
            np.add.reduceat(cost, np.arange(BATCHES) * len(cost) // BATCHES),
            np.array(figures),
            1 - np.searchsorted(ordered, self.waits, "right") / len(wait),
        )


class Saving(NamedTuple):
    """A share of the cost, and its 95% interval."""

    share: float
    interval: Range

    @property
    def is_real(self) -> bool:
        """Whether it is both clear of the noise and large enough to act on."""
        return self.share >= _MIN_SAVING and self.interval.low > 0


NO_SAVING = Saving(0.0, Range(low=0, high=0))


def saving(score: Score, baseline: Score) -> Saving:
    """What one policy saves over another, on the same jobs and the same draws."""
    draws, total = len(score.costs), baseline.costs.sum()
    if not total:
        return NO_SAVING
    ratio = float(score.costs.sum() / total)
    errors = (ratio * baseline.costs - score.costs) / baseline.costs.mean()
    of_draw, of_batch = errors.mean(axis=1), errors.mean(axis=0)
    residual = ((errors - of_draw[:, None] - of_batch) ** 2).sum() / ((draws - 1) * (BATCHES - 1))
    from_speeds = max(of_draw.var(ddof=1) - residual / BATCHES, 0)
    margin = _T95 * math.sqrt(of_batch.var(ddof=1) / BATCHES + from_speeds * (1 + 1 / draws))
    return Saving(1 - ratio, Range(low=1 - ratio - margin, high=min(1 - ratio + margin, 1)))
