"""What a plan needs of a log: jobs that one pool could serve, in one stretch of time.

Nights, weekends and most holidays are under a week, so no job is skipped for a shorter gap.
"""

import numpy as np

from app.files.logs.labels import Labels
from app.files.options import ALL_QUEUES, FIRST_REAL_DAY
from app.files.tables.arrays import DAY, WEEK, Codes, Floats, Mask
from app.files.tables.errors import LogError, one_named, quote_all
from app.schemas.problem import Choice

_STRAY_SHARE = 0.01  # of the jobs. So few change no bill, unless they stretch its window.
_GAP_SHARE = 0.25  # of the span. An idle part this long lowers a monthly bill by as much.
_LONGEST_NIGHT = 1.5 * DAY  # Jobs that run once a day are never so far apart.


def check_one_pool(queues: Labels, server: Codes) -> None:
    """Ask, unless named servers link all the queues. `server` is negative where none is named."""
    count, named = len(queues.names), server >= 0
    pairs = np.unique(server[named].astype(np.int64) * count + queues.codes[named])
    servers, served = np.divmod(pairs, count)
    linked, reached = np.zeros(0, np.int64), np.zeros(1, np.int64)
    while len(reached) > len(linked):
        linked = reached
        reached = np.union1d(linked, served[np.isin(servers, servers[np.isin(served, linked)])])
    if len(linked) < count:
        names = [queues.names[n] for n in np.argsort(-np.bincount(queues.codes), kind="stable")]
        raise LogError(
            f"The queues {quote_all(names)} do not all share named servers, so each may need "
            "servers of its own.",
            f"Choose one with --queue NAME, or plan them as one with {ALL_QUEUES.flags}.",
            one_named("queue", names),
            last=ALL_QUEUES,
        )


def strays(arrival: Floats) -> Mask:
    """The few jobs that are over a week from the rest, as where a year was mistyped."""
    ordered = np.sort(arrival)
    stretch = np.searchsorted(ordered[1:][np.diff(ordered) > WEEK], arrival, side="right")
    few = _STRAY_SHARE * len(arrival)
    found: Mask = np.bincount(stretch)[stretch] < few
    return found if found.sum() < few else np.zeros_like(found)


def check_one_stretch(local_arrival: Floats) -> None:
    """Ask about a long gap, which may be idle time or a part that was not exported."""
    ordered = np.sort(local_arrival)
    if not len(ordered) or not (is_gap := _doubtful_gaps(ordered)).any():
        return
    days = (ordered // DAY).astype("M8[D]")
    before, after, *_ = stretches = np.split(days, np.flatnonzero(is_gap) + 1)
    if ordered[-1] < FIRST_REAL_DAY * DAY:
        gap = after[0] - before[-1]
        raise LogError(f"No job arrives for {gap}. Export one stretch of the log.")
    choices = [
        Choice(
            label=f"{'All, ' * (each is days)}{each[0]} to {each[-1]} ({len(each):,} jobs)",
            flags=f"--from {each[0]} --to {each[-1]}",
        )
        for each in (*sorted(stretches, key=len, reverse=True), days)
    ]
    raise LogError(
        f"No job arrives between {before[-1]} and {after[0]}, and a bill for the whole span would "
        "count that time as idle.",
        f"Choose the dates to plan for, as with {choices[0].flags}.",
        choices,
    )


def _doubtful_gaps(ordered: Floats) -> Mask:
    """The long ones, and those of a few first or last jobs if they outlast all the rest.

    A weekend or a holiday has many jobs on both sides, or a trickle within it, or a week beside it.
    """
    gaps, span, few = np.diff(ordered), np.ptp(ordered), _STRAY_SHARE * len(ordered)
    before, idle = np.arange(1, len(ordered)), gaps * (gaps > _LONGEST_NIGHT)
    early, late = idle * (before < few), idle * (before[::-1] < few)
    is_stretched = max(early.sum(), late.sum()) > span - early.sum() - late.sum()
    return np.asarray((gaps > max(WEEK, _GAP_SHARE * span)) | (is_stretched & (early + late > 0)))
