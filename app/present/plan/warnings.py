"""The warnings that a plan can carry."""

from collections.abc import Sequence
from itertools import groupby

from app.present.asked import share
from app.present.numbers import count, duration, percent, some, span
from app.schemas.notice import Notice
from solver.plans import GivenUp, Question
from solver.targets import NO_TARGETS

HOLDING_COST_ASSUMED = Notice(
    "holding_cost_assumed",
    "Each waiting job is charged 1 per unit of time, since there is no holding cost. Beside your "
    "prices that may buy too many servers. Give holding_cost, or 0 to plan for the targets alone.",
)
LOG_TOO_SHORT = Notice(
    "log_too_short",
    "The log has too few jobs to test the plan on some that it was not made from, so no saving is "
    "given. The plan may fit these jobs by chance.",
)
HELD_OUT_MISSES = Notice(
    "held_out_targets_not_met",
    "Plans made from half of the log missed the targets on the other half. This one meets them on "
    "the whole log, but may not on new jobs. Ask for a little more than you need.",
)
PLAIN_NUMBERS = Notice(
    "plain_numbers_are_seconds",
    "The request's plain numbers are taken as seconds, and its prices as per second. "
    'If you meant otherwise, give units, as in "4 min" and "20/h".',
)
WITHIN_EXCEEDS_PERIOD = Notice(
    "within_exceeds_period",
    "Jobs may wait for longer than a period lasts, as email may. Counts that let each period keep "
    "up alone are too high for such work, so go by the periods simulated one after another. "
    'To plan them as a whole, give shifts or "forecast_error": {}.',
)
SETTINGS_MISS = Notice(
    "targets_not_met",
    "These settings miss the targets. Allow more spares, a longer idle_timeout, a shorter delay or "
    "more of the other servers, or relax the targets. A setting that is given as {} is chosen.",
)


def late_jobs_wait_long(wait: float) -> Notice:
    """A service level does not say how late the late jobs may be."""
    return Notice(
        "late_jobs_wait_long",
        "The delay saves money on jobs that are late anyway, and 1 in 100 waits at least "
        f"{duration(wait)}. If that is too long, give the delay a max, or set a mean_wait target.",
    )


def stuck_jobs(jobs: int, longest: float) -> Notice:
    """They may be real, so they are replayed."""
    return Notice(
        "stuck_jobs",
        f"{count(jobs, 'job')} ran far longer than the rest, for up to {duration(longest)}. Each "
        "holds a server until it ends, and is paid for up to the log's last arrival. Remove the "
        "row of any that was stuck.",
    )


def idle_ends(most: float, span: float) -> Notice:
    """One early or late row can stretch the time that the bill is spread over."""
    return Notice(
        "idle_ends",
        f"Nearly all the jobs arrived within {duration(most)}, but a few stretch the log to "
        f"{duration(span)}, and the bill counts the rest as idle. If it was not, choose the dates "
        "with --from and --to.",
    )


def kind_over_occupancy(kind: int, busy: float, cap: float) -> Notice:
    """The cap is on several kinds together, and on none that waits behind a delay."""
    return Notice(
        "kind_over_occupancy",
        f"Those of servers[{kind}] are busy for up to {percent(busy)} of the time, though "
        f"max_occupancy is {percent(cap)}. It bounds the mean of all the kinds that are used at "
        "once, and the others are less busy or wait behind a delay.",
    )


def pool_is_free(kind: int) -> Notice:
    """No other server can then be worth having."""
    return Notice(
        "pool_is_free",
        f"The pool servers[{kind}] has no price, so it is given jobs that other servers could do. "
        "Give it a cost_per_job or an operating_cost, and the others a fixed_cost.",
    )


def unserved(periods: Sequence[str], total: int, bounds: Sequence[str]) -> Notice:
    """`bounds` are the fields of the request that hold the counts back, best value first."""
    where = "" if total == 1 else f" in {some(periods)}"
    remedy = f"Raise {' or '.join(bounds)}" if bounds else "Add another kind of server"
    return Notice(
        "targets_not_met",
        f"No allowed counts keep up and meet the targets{where}, and this plan comes nearest. "
        f"{remedy}, or relax the targets.",
    )


def given_up(
    lost: Sequence[GivenUp], names: Sequence[str], question: Question, limits: Sequence[str]
) -> Notice:
    """`limits` are the fields of the request that stop people from being added."""
    cap, floor = share(question.max_occupancy or 0), share(question.floor)
    what = {
        "min": "There are fewer at work than servers[{}].count.min",
        "anyone": "Nobody is at work",
        "max_occupancy": f"Servers are busier than the max_occupancy of {cap}",
        "period_floor": f"The service level is under the period_floor of {floor}",
        "targets": "The targets are missed"
        if question.targets != NO_TARGETS
        else "Jobs are left until well after closing",
    }
    places = (
        f"{what[each.bound].format(each.server)} in {spans(each.periods, names)}." for each in lost
    )
    remedy = f"raise {' or '.join(limits)}" if limits else "add a shift or more starts"
    return Notice(
        "targets_not_met",
        f"{' '.join(places)} The rest is planned as usual. To mend that, {remedy} or ask for less.",
    )


def spans(periods: Sequence[int], names: Sequence[str]) -> str:
    """Such as `the periods Sat 09:00 to Sat 12:30 and Sun 09:00`."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(periods), lambda p: p[1] - p[0]))
    each = [span(names[run[0]], names[run[-1]]) for run in runs]
    return f"the period{'s' * (len(periods) > 1)} {some(each)}"


def whole_day_falls_short(service_level: float | None) -> Notice:
    """Periods are planned one by one."""
    figure = ""
    if service_level is not None:
        figure = f", and {percent(service_level, exact=True)} of jobs start in time"
    return Notice(
        "whole_day_falls_short",
        f"Simulated one after another, the periods miss the targets{figure}. Each is planned "
        "alone, but really inherits the jobs of the one before, and no more servers may be added "
        "for those. Allow more, or relax the targets.",
    )
