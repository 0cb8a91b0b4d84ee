"""Totals for each slot of time, over the jobs that arrived in it."""

from solver.jit import Floats, Ints, allocation_free_kernel
from solver.simulation.loop import GAVE_UP, Fates, Jobs

# The columns of the sums. After them come the jobs that each kind served, and then their work.
JOBS, LATE, WAIT, LOST, WAITED, OVERTIME, BY_KIND = range(7)
# A wait is a difference of two times that may be a billion times longer.
CLOCK_ROUNDING = 1 + 1e-6


@allocation_free_kernel
def add_up(
    jobs: Jobs,
    fates: Fates,
    firsts: Ints,
    closings: Floats,
    kind_of: Ints,
    startups: Floats,
    within: float,
    sums: Floats,
) -> None:
    """A slot has the jobs from its entry in `firsts`. They are overtime if left at its closing."""
    for slot in range(len(closings)):
        row = sums[slot]
        row[JOBS] = firsts[slot + 1] - firsts[slot]
        for job in range(firsts[slot], firsts[slot + 1]):
            server, wait = fates.server[job], fates.left[job] - jobs.arrival[job]
            if server >= 0:
                kind = kind_of[server]
                wait += startups[kind]
                row[BY_KIND + kind] += 1
                row[BY_KIND + len(startups) + kind] += jobs.work[job]
            row[LATE] += server < 0 or wait > within
            row[WAIT] += wait
            row[LOST] += server == GAVE_UP
            row[WAITED] += wait > 0
            row[OVERTIME] += server != GAVE_UP and fates.left[job] > closings[slot]
