"""Why a log cannot be relied on. Each reason ends with what to do next."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.advice.commands import Commands
from app.advice.fit import MAX_SLOTS, Fit
from app.present.numbers import count, duration, percent, some
from app.schemas.advice import NextStep, Replay
from app.schemas.notice import Notice
from solver.jit import Ints

_MIN_JOBS = 200  # ten for each batch of the interval
_MIN_JOBS_PER_SERVER = 10  # Each half of the log then has a handful, to fit its speed.
_MIN_TIMED = 0.5  # of the jobs. Below that, a length is mostly the clock's rounding.
# How far the logged mean wait may be from a replay's: a factor, and then so many service times.
# Short breaks alone can double it. Five times takes a cause that the replay knows nothing of.
_WORTH_A_WARNING = (2, 0.1)
_UNEXPLAINED = (5, 1)
_SMALL_SAVING = 0.05  # as small as the one that a verdict of no gain must rule out
_NOT_ONE_QUEUE = "its servers do not seem to share one queue"
_PLAN = "size the fleet with `thresholdq plan --log`"


class Flaw(NamedTuple):
    """A reason for the verdict `unreliable`."""

    clause: str  # for the summary
    code: str
    text: str
    steps: Sequence[NextStep] = ()


def find_flaws(fit: Fit, commands: Commands) -> Iterator[Flaw]:
    """Those that show before any replay."""
    log, served = fit.log, fit.server >= 0
    jobs, servers = int(served.sum()), len(fit.slots)
    if log.arrival is None:
        yield Flaw(
            "it has no arrival times",
            "no_arrivals",
            "The log has no arrival times, so it gives speeds but no rules. If a column says when "
            "each job joined the queue, or how long it waited, name it with --column arrival=NAME "
            "or --column wait=NAME. If none does, give these speeds and your arrival rate to "
            "`thresholdq optimize`.",
        )
    if fit.has_separate_queues:
        yield Flaw(
            "it holds several queues",
            "several_queues",
            f"The log has {len(log.queues):,} queues, and not every server takes jobs from each. "
            "Ask about one at a time with --queue NAME.",
            [commands.advise("If they are really one queue", ("column", "queue="))],
        )
    if jobs < (needed := max(_MIN_JOBS, _MIN_JOBS_PER_SERVER * servers)):
        can_plan = jobs >= _MIN_JOBS and log.arrival is not None
        text = (
            f"The log is too short: it has {count(jobs, 'served job')} on "
            f"{count(servers, 'server')}. A verdict needs at least {needed:,}, and thousands are "
            "better. Export a longer stretch"
        )
        text += f" or, if the servers are short-lived, {_PLAN}." if can_plan else "."
        yield Flaw("it is too short", "too_short", text, [commands.plan()] if can_plan else [])
    elif np.count_nonzero(fit.duration[served]) < _MIN_TIMED * jobs:
        text = "Most jobs took no time by the log's clock. Export it with finer times."
        yield Flaw("its clock is too coarse", "coarse_clock", text)
    if log.arrival is not None and not np.ptp(log.arrival):
        yield Flaw(
            "all its jobs arrive at once",
            "one_arrival_time",
            "Every job has the same arrival time. Name the column that says when each joined the "
            "queue with --column arrival=NAME or, if one has its wait, give --column wait=NAME and "
            "--column arrival=",
        )
    if log.arrival is not None and not fit.has_separate_queues:
        yield from _of_the_fleet(fit, commands)


def _of_the_fleet(fit: Fit, commands: Commands) -> Iterator[Flaw]:
    if fit.repeated and "id" not in fit.log.columns:
        yield Flaw(
            "its rows seem to be repeated",
            "repeated_rows",
            f"{percent(fit.repeated / fit.jobs.sum())} of jobs have the same server and times as "
            "another. Remove the repeats, or name a column that tells jobs apart with "
            "--column id=NAME.",
        )
    elif fit.demand is None:
        text = (
            f"The servers have {len(fit.owner):,} slots between them, and rules are tested on at "
            f"most {MAX_SLOTS:,}. Choose a part with --queue or --only-server, or {_PLAN}."
        )
        yield Flaw("its fleet is too large", "too_many_slots", text, [commands.plan()])
    elif pools := fit.demand.pools:
        sides = pools.sides and (fit.owner[pools.sides[0]], fit.owner[pools.sides[1]])
        text, steps = _pools(fit, sides, commands)
        text += (
            " Jobs waited for some servers while others were idle, or took later jobs. If a column "
            "has the queue, name it with --column queue=NAME. If none does, ask about each pool "
            "with --only-server NAME."
        )
        yield Flaw(_NOT_ONE_QUEUE, "separate_pools", text, steps)
    elif fit.type_sides:
        text, steps = _pools(fit, fit.type_sides, commands)
        text += (
            " They have no type of job in common, so their speeds cannot be compared, and each "
            "one's time is that of its own jobs. Ask about each pool with --only-server NAME or, "
            "if that column describes the server and not the job, give --column type="
        )
        untyped = commands.advise("If any server can take any job", ("column", "type="))
        yield Flaw(_NOT_ONE_QUEUE, "no_shared_types", text, [*steps, untyped])


def _pools(
    fit: Fit, sides: tuple[Ints, Ints] | None, commands: Commands
) -> tuple[str, list[NextStep]]:
    """A sentence that names both sides if they are clear, and a command for each."""
    text = "The servers look like separate pools, not one shared queue"
    if sides is None or np.intersect1d(*sides).size:
        return f"{text}.", []
    one, other = ([fit.log.server_names[server] for server in np.unique(side)] for side in sides)
    steps = [
        commands.advise(f"For {some(side)}", *(("only-server", name) for name in side))
        for side in (one, other)
    ]
    return f"{text}: {some(one)} on one side, and {some(other)} on the other.", steps


def compare_waits(
    replay: Replay, claim: float | None, service_time: float, commands: Commands
) -> Flaw | Notice | None:
    """A replay that is nothing like the log is a flaw, and one somewhat unlike it a warning.

    That too is a flaw if the saving claimed is small, since what the replay lacks may outweigh it.
    """
    logged = replay.logged.mean_wait
    waits = [each.mean_wait for each in (replay.random, replay.baseline, replay.rules)]
    nearest = float(np.clip(logged, min(waits), max(waits)))
    low, high = sorted([logged, nearest])
    differs = high >= np.dot(_WORTH_A_WARNING, (low, service_time))
    text = f"Jobs waited {duration(logged)} on average in the log, but {duration(nearest)} in the "
    text += "nearest replay. " + (
        "Something other than busy servers holds jobs up, such as breaks, start-up time or routing."
        if logged > nearest
        else "The real queue had capacity that the log does not show."
    )
    flaw = Flaw(
        "one shared queue does not explain its waits",
        "unexplained_waits",
        f"{text} If a column has the wait in the queue itself, use it with --column wait=NAME and "
        f"--column arrival= together. If none does, {_PLAN}, which does not need the waits.",
        [commands.plan()],
    )
    if high > np.dot(_UNEXPLAINED, (low, service_time)):
        return flaw
    if claim is not None and claim < _SMALL_SAVING:
        is_outweighed = high - low > claim * replay.baseline.mean_time_in_system
        if differs or (high >= _WORTH_A_WARNING[0] * low and is_outweighed):
            return flaw._replace(
                clause=f"the replay does not reproduce its waits ({duration(nearest)} against "
                f"{duration(logged)}), and beside that a saving of {percent(claim)} means nothing"
            )
    text += " Trust the comparison between replays more than their waits."
    return Notice("waits_differ", text) if differs else None
