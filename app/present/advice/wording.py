"""Advice as sentences and rows."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

from app.present.blocks import Rows
from app.present.numbers import count, duration, durations, listed, number, percent
from app.present.reading import rows_read
from app.present.rules import BASELINES, at_delay, at_threshold, families
from app.schemas.advice import (
    Advice,
    AdvisedPeriod,
    Experience,
    FittedServer,
    PeriodRule,
    Weekday,
)
from app.schemas.parts import Range
from solver.rule import tiers

HOW_TO_FOLLOW = (
    "Keep one queue. Find the first idle server in the list, and give it the oldest job if that "
    "many are waiting or, by the other rule, once that job has waited so long. These are two "
    "alternative rules: follow either column, not both. The replay followed the first. Each is for "
    "the servers named: when others are on duty, ask /optimize again, as the replay did."
)
HOW_TO_ORDER = "Give each job at once to the first idle server. Those on one line are equal."

# A period with fewer jobs than both of these is left out. It has only strays, as after closing.
_STRAY_SHARE, _STRAY_JOBS = 0.005, 20
_SHORTEST_RUN = 3  # Two names are as short as the range between them.
_OUTCOMES = {
    "served": "served",
    "gave_up": "gave up",
    "never_queued": "never queued",
    "unfinished": "unfinished",
}


class TierRow(NamedTuple):
    """The servers that come next, and when each of the two rules uses them."""

    by_length: str
    by_time: str
    names: list[str]


class Rule(NamedTuple):
    """A period's rule, in words."""

    period: str
    demand: str
    tiers: list[TierRow]


def between(interval: Range) -> str:
    """An interval of a share."""
    return f"{percent(interval.low)} to {percent(interval.high)}"


def scope(advice: Advice) -> str:
    """What the log covers."""
    jobs = advice.gave_up + sum(server.jobs for server in advice.servers)
    days = " to ".join(dict.fromkeys(filter(None, [advice.first_day, advice.last_day])))
    return f"{count(jobs, 'job')} on {count(len(advice.servers), 'server')}{days and ', '}{days}"


def targets(advice: Advice) -> str:
    """What was asked of each period's rule, if anything."""
    asked, parts = advice.targets, []
    if level := asked.get("service_level"):
        share, within = (number(each, 6) for each in (100 * level["share"], level["within"]))
        parts.append(f"{share}% of jobs starting within {within} s")
    if "mean_wait" in asked:
        parts.append(f"a mean wait of at most {number(asked['mean_wait'], 6)} s")
    if "abandonment" in asked:
        parts.append(f"at most {number(100 * asked['abandonment'], 6)}% giving up")
    return f"Target in each period: {listed(parts)}" if parts else ""


def queues(advice: Advice) -> Rows:
    """Under a row of headings, if there are several."""
    rows = [
        [
            queue.name,
            f"{queue.jobs:,}",
            f"{queue.servers:,}",
            "" if queue.offered_load is None else number(queue.offered_load),
            "" if queue.mean_wait is None else duration(queue.mean_wait),
        ]
        for queue in advice.queues
    ]
    headings = ["Queue", "Jobs", "Servers", "Load, in busy servers", "Mean wait"]
    return [headings, *rows] if len(rows) > 1 else []


def comparison(advice: Advice) -> Rows:
    """The logged jobs beside each replay, under a row of headings."""
    if (replay := advice.replay) is None:
        return []
    runs = [replay.logged, replay.random, replay.baseline, replay.rules]
    table = [["", "As logged", "Random idle", baseline_name(advice), "The rules"]]
    table += effects(advice, runs)
    table.insert(
        -2 if advice.gave_up else -1, ["Mean wait", *durations(*(run.mean_wait for run in runs))]
    )
    if replay.logged.service_level is not None:
        table.append(["Start in time", *(percent(run.service_level or 0) for run in runs)])
    return table


def effects(advice: Advice, runs: Sequence[Experience]) -> Rows:
    """The figures that matter most to those who wait, with a column for each run."""
    rows = [
        ["Arrival to completion", *durations(*(run.mean_time_in_system for run in runs))],
        ["95% wait at most", *durations(*(run.p95_wait for run in runs))],
        ["Give up", *(percent(run.abandonment) for run in runs)],
    ]
    # The saving is in the first row, which is therefore the one that counts everything.
    if advice.objective == "cost":
        rows.insert(0, ["Cost per job", *(f"{run.cost_per_job:,.4g}" for run in runs)])
    elif advice.replay and (penalty := advice.replay.abandonment_time):
        times = (run.mean_time_in_system + penalty * run.abandonment for run in runs)
        rows.insert(0, ["Time with giving up", *durations(*times)])
    return rows if advice.gave_up else rows[:-1]


def baseline_name(advice: Advice) -> str:
    """The better way never to wait."""
    return BASELINES[advice.replay.baseline_rule if advice.replay else "fastest_idle"]


def rules(advice: Advice) -> list[Rule]:
    """The rule of each period, bar those of a few stray jobs."""
    least = min(_STRAY_SHARE * sum(period.jobs for period in advice.periods), _STRAY_JOBS)
    return [
        Rule(
            _when(period),
            f"{number(3600 * period.arrival_rate)} jobs an hour, {percent(period.load)} load",
            _tiers(period.rule),
        )
        for period in advice.periods
        if period.jobs >= least
    ]


def speeds(advice: Advice) -> Rows:
    """The servers, fastest first, under a row of headings."""
    table = [["Server", "Jobs", "Time per job", "95% interval", "Taken as"]]
    has_slots = any(server.slots > 1 for server in advice.servers)
    table[0] += ["Slots"] * has_slots
    for server in fastest_first(advice.servers):
        rates = server.measured_rate, server.interval.high, server.interval.low, server.service_rate
        own, quick, slow, used = durations(*(1 / rate for rate in rates))
        table.append([server.name, f"{server.jobs:,}", own, f"{quick.split()[0]} to {slow}", used])
        table[-1] += [f"{server.slots:,}"] * has_slots
    return table


def fastest_first(servers: Sequence[FittedServer]) -> list[FittedServer]:
    """With those that are taken as equal together."""
    return sorted(servers, key=lambda server: (-server.service_rate, -server.measured_rate))


def reading(advice: Advice) -> list[str]:
    """How the file was read."""
    lines = rows_read(advice.rows_read, advice.format, advice.skipped, advice.columns)
    if advice.outcomes:
        taken = [f'"{o.status}" as {_OUTCOMES[o.taken_as]} ({o.jobs:,})' for o in advice.outcomes]
        lines.append(f"Took {listed(taken)}. To say otherwise, give --outcome STATUS=OUTCOME.")
    if advice.patience and (limits := advice.patience_interval):
        mean, low, high = durations(advice.patience, limits.low, limits.high)
        lines.append(
            f"{count(advice.gave_up, 'job')} gave up. Mean patience is {mean} ({low} to {high})."
        )
    return lines


def _when(period: AdvisedPeriod) -> str:
    hours = f"{period.start} to {period.end}"
    return f"{_days(period.days)}, {'all day' if hours == '00:00 to 24:00' else hours}"


def _days(days: Sequence[str]) -> str:
    week = get_args(Weekday)
    if len(days) == len(week):
        return "Every day"
    first = next((n for n, day in enumerate(week) if day in days and week[n - 1] not in days), 0)
    run = (week * 2)[first : first + len(days)]
    return f"{run[0]} to {run[-1]}" if len(days) > 2 and set(run) == set(days) else listed(days)


def _tiers(rule: PeriodRule) -> list[TierRow]:
    rows = []
    for tier in tiers(rule.priority, rule.thresholds, rule.delays):
        names = []
        for name, run in families(rule.names, tier.servers):
            names += [name] if len(run) >= _SHORTEST_RUN else [rule.names[each] for each in run]
        rows.append(TierRow(at_threshold(tier.threshold), at_delay(tier.delay, "s"), names))
    return rows
