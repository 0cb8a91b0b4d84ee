"""Why a log cannot be relied on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.advice.fit import RARE_OVERRUNS, Fit
from app.present.numbers import count, duration, listed, percent
from app.schemas.advice import Replay
from solver import fitting
from solver.jit import Ints

_MIN_JOBS = 200
_MIN_JOBS_PER_SERVER = 10
_NAMES = 5


class Flaw(NamedTuple):
    """A reason for the verdict `unreliable`."""

    brief: str  # a clause, for the summary
    warning: str


def find_flaws(fit: Fit) -> Iterator[Flaw]:
    """Those that show before any replay."""
    served = fit.server >= 0
    jobs, servers = int(served.sum()), len(fit.names)
    if fit.demand is None:
        yield Flaw(
            "it has no arrival times",
            "The log has no arrival times, so it gives speeds but no rules. If a column says when "
            "each job joined the queue, or how long it waited, name it with --column arrival=NAME "
            "or --column wait=NAME.",
        )
    if jobs < (needed := max(_MIN_JOBS, _MIN_JOBS_PER_SERVER * servers)):
        yield Flaw(
            "it is too short",
            f"The log is too short: it has {count(jobs, 'served job')} on "
            f"{count(servers, 'server')}. A verdict needs at least {needed:,}, and thousands are "
            "better. If each job has a server of its own, name a column for the kind of server.",
        )
    elif np.count_nonzero(fit.duration[served]) < jobs / 2:
        yield Flaw(
            "its clock is too coarse",
            "Most jobs took no time by the log's clock. Export it with finer times.",
        )
    if fit.demand is None:
        return
    history = fit.demand.history
    if not np.ptp(history.arrival):
        yield Flaw(
            "all its jobs arrive at once",
            "Every job has the same arrival time. Check the column taken for arrival.",
        )
    if (overlapping := fit.demand.overruns / jobs) > RARE_OVERRUNS:
        yield Flaw(
            "its servers run several jobs at once",
            f"{percent(overlapping)} of jobs started before their server had finished the one "
            "before. The rules are for servers that take one job at a time. Give each slot a name "
            "of its own, and check for repeated rows.",
        )
    elif pools := fit.demand.pools:
        yield Flaw(
            "its servers do not seem to share one queue",
            f"The servers look like separate pools, not one shared queue{_sides(fit, pools.sides)}"
            ". Jobs waited for some servers while others were idle, or took later jobs. Split the "
            "log by queue, and ask about each part.",
        )
    elif sides := fitting.pools_by_type(fit.server[served], fit.job_type[served]):
        yield Flaw(
            "its servers do not seem to share one queue",
            f"The servers look like separate pools, not one shared queue{_sides(fit, sides)}. They "
            "have no type of job in common, so their speeds cannot be compared. Split the log by "
            "queue or, if that column describes the server and not the job, give --column type=",
        )


def unexplained_waits(replay: Replay, service_time: float) -> tuple[Flaw | None, list[str]]:
    """A replay that is nothing like the log is a flaw, and one somewhat unlike it a warning."""
    logged = replay.logged.mean_wait
    waits = [each.mean_wait for each in (replay.random, replay.baseline, replay.rules)]
    nearest = float(np.clip(logged, min(waits), max(waits)))
    low, high = sorted([logged, nearest])
    if high < 2 * low + 0.1 * service_time:
        return None, []
    cause = (
        "Something other than busy servers holds jobs up, such as breaks, start-up time or routing."
        if logged > nearest
        else "The real queue had capacity that the log does not show."
    )
    warning = (
        f"Jobs waited {duration(logged)} on average in the log, but {duration(nearest)} in the "
        "nearest "
        f"replay. {cause}"
    )
    if high > 5 * low + service_time:
        return Flaw("one shared queue does not explain its waits", warning), []
    return None, [f"{warning} Trust the comparison between replays more than their waits."]


def _sides(fit: Fit, sides: tuple[Ints, Ints] | None) -> str:
    if sides is None:
        return ""
    one, other = (listed([fit.names[server] for server in side], _NAMES) for side in sides)
    return f": {one} on one side, and {other} on the other"
