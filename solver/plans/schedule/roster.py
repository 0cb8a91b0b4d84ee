"""Who may be put on which shift: the matrices that every schedule of a problem shares.

A schedule is a vector of `people`, with an entry for each chosen kind and placement.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from solver.jit import Floats, Ints
from solver.plans.opening import Mask, Opening
from solver.plans.problem import ROUNDING, Problem
from solver.plans.result import Assignment
from solver.plans.schedule.placements import placements, ranges, with_breaks

Limit = tuple[str, int]  # an argument, and the index of a kind or a shift in it

_FINE = 60  # periods in a day. With more, an exact program takes seconds for each day.


class Roster:
    """`on_duty` and `paid` have a row for each chosen kind and period."""

    def __init__(self, problem: Problem, opening: Opening) -> None:
        self.problem, self.opening, self.shifts = problem, opening, problem.asked.shifts
        periods, kinds = len(opening.jobs), len(problem.chosen)
        # With no shifts, each period stands for one, or all of them if their counts are the same.
        edges = np.arange(0, periods + 1, periods if problem.asked.same_counts else 1)
        placed = placements(opening, self.shifts) or [np.column_stack([edges[:-1], edges[1:]])]
        self._rows = [(n, marks) for n, each in enumerate(placed) for marks in each.tolist()]
        self.kind = np.repeat(problem.chosen, len(self._rows)).astype(np.int64)
        self.shift, start = np.tile([(n, marks[0]) for n, marks in self._rows], (kinds, 1)).T
        self.day = opening.day[start]
        self.on_duty, self.paid = (
            _matrix(p, periods, kinds) for p in (placed, with_breaks(placed))
        )
        wages = np.outer(np.take(problem.fixed_costs, problem.chosen), opening.lengths)
        self.wages: Floats = wages.ravel() @ self.paid
        self.is_fine = np.bincount(opening.day, opening.is_open).max() > _FINE and bool(self.shifts)
        self._settled = np.tile(problem.fewest, (periods, 1))
        # Nobody starts a shift in closed hours. Without shifts, the fewest allowed are paid there.
        self.least_counts = self._settled * (opening.is_open | (not self.shifts))[:, None]
        most = np.array([problem.ranges[kind].stop for kind in problem.chosen])
        most = np.ceil(most / (1 - problem.shrinkage) - ROUNDING) - 1
        paid_at_once = [problem.max_rostered[kind] for kind in problem.chosen]
        self.most: Floats = np.fmin(most, np.array(paid_at_once, float)).repeat(periods)
        self.quota_names, self.quotas, self.quota_of = self._quotas()

    def rostered_for(self, counts: Ints) -> Floats:
        """The fewest on duty that give these counts, by chosen kind and period."""
        chosen = counts[:, self.problem.chosen].T.ravel()
        return np.ceil(chosen / (1 - self.problem.shrinkage) - ROUNDING)

    def by_period(self, amounts: Floats | Ints) -> Ints:
        """A row for each period and a column for each kind, settled ones included."""
        table = self._settled.copy()
        table[:, self.problem.chosen] = amounts.reshape(-1, len(table)).T
        return table

    def counts(self, people: Ints) -> Ints:
        """Those at work."""
        return self.by_period(self.problem.at_work(self.on_duty @ people))

    def assignments(self, people: Ints) -> list[Assignment]:
        """In the order of the forecast as it was given."""
        rows, index = [], self.opening.as_given
        for place in np.flatnonzero(people).tolist():
            shift, (start, *pauses, end) = self._rows[place % len(self._rows)]
            who = int(self.kind[place]), shift, index(start), int(people[place])
            rows.append(Assignment(*who, index(end - 1), tuple(map(index, pauses[::2]))))
        return sorted(rows, key=lambda each: each.period)

    def allows(self, people: Floats) -> bool:
        """Whether they are within the quotas, and within the most on duty at once."""
        excess = np.append(self.quota_of @ people - self.quotas, self.on_duty @ people - self.most)
        return bool(excess.max() <= ROUNDING)

    def is_capped(self, people: Ints) -> Mask:
        """For each period, whether the daily quotas leave nobody who could be added to it."""
        is_free = (self.quota_of @ people >= self.quotas) @ self.quota_of == 0
        return np.asarray(~(self.on_duty @ is_free).reshape(-1, len(self.opening.jobs)).any(axis=0))

    def binding(self, people: Ints, periods: Mask, kinds: Sequence[int]) -> list[Limit]:
        """The bounds that stop anyone of these kinds from being added in some of these periods."""
        posts = np.outer(np.isin(self.problem.chosen, kinds), periods).ravel()
        could_help = self.quota_of @ (posts @ self.on_duty) > 0
        is_full = (self.quota_of @ people >= self.quotas) & could_help
        bounds = [self.quota_names[row] for row in np.flatnonzero(is_full)]
        peaks = self.counts(people)[periods].max(axis=0)
        for kind in kinds:
            is_named = ("max_rostered", kind) in bounds
            if peaks[kind] >= self.problem.ranges[kind][-1] and not is_named:
                bounds.append(("counts", kind))
        return list(dict.fromkeys(bounds))

    def _quotas(self) -> tuple[list[Limit], Floats, sparse.csc_array]:
        """The most people a day of a kind, and on a shift."""
        names: list[Limit] = []
        quotas, members = [], [sparse.csr_array((0, len(self.day)))]
        on_day = sparse.eye_array(self.opening.day[-1] + 1, format="csc")[:, self.day]
        given = [
            ("max_rostered", self.kind, self.problem.max_rostered if self.shifts else []),
            ("shifts", self.shift, [shift.max for shift in self.shifts]),
        ]
        for name, index_of, limits in given:
            for index, most in enumerate(limits):
                if most is not None:
                    names += [(name, index)] * on_day.shape[0]
                    quotas += [most] * on_day.shape[0]
                    members.append(on_day @ sparse.diags_array((index_of == index) * 1.0))
        return names, np.array(quotas, float), sparse.csc_array(sparse.vstack(members))


def _matrix(placed: Sequence[Ints], periods: int, kinds: int) -> sparse.csc_array:
    """A column for each kind and row of marks, with ones in the periods of its stretches."""
    parts = []
    for marks in placed:
        starts, lengths = marks[:, ::2], marks[:, 1::2] - marks[:, ::2]
        rows = ranges(starts.ravel(), lengths.ravel()) % periods
        edges = np.append(0, lengths.sum(axis=1).cumsum())
        parts.append(sparse.csc_array((np.ones(len(rows)), rows, edges), (periods, len(marks))))
    return sparse.csc_array(sparse.kron(sparse.eye_array(kinds), sparse.hstack(parts), "csc"))
