"""What the terminal and the report both say, as plain text that each then lays out."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

from app.present.numbers import count, durations, listed, number, percent
from app.present.rules import BASELINES, at_threshold
from app.schemas.advice import (
    Advice,
    AdvisedPeriod,
    Experience,
    FittedServer,
    PeriodRule,
    Weekday,
)
from app.schemas.parts import Interval
from solver.rule import tiers

Table = list[list[str]]

HOW_TO_FOLLOW = (
    "Keep one queue. When a job arrives or finishes, find the first idle server in the list, and "
    "give it the oldest job if at least that many are waiting. Each rule is for the servers "
    "named: when others are on duty, ask /optimize again, as the replay did."
)
HOW_TO_ORDER = "Give each job at once to the first idle server. Those on one line are equal."

_SLIVER = 0.005  # of all arrivals


class Step(NamedTuple):
    """The servers that come next in a rule, and when to use them."""

    when: str
    names: list[str]


class Rule(NamedTuple):
    """A period's rule, in words."""

    period: str
    demand: str
    steps: list[Step]


def between(interval: Interval) -> str:
    """An interval of a share."""
    return f"{percent(interval.low)} to {percent(interval.high)}"


def scope(advice: Advice) -> str:
    """What the log covers."""
    jobs = advice.gave_up + sum(server.jobs for server in advice.servers)
    days = " to ".join(dict.fromkeys(filter(None, [advice.first_day, advice.last_day])))
    return f"{count(jobs, 'job')} on {count(len(advice.servers), 'server')}{days and ', '}{days}"


def comparison(advice: Advice) -> Table:
    """The logged jobs beside each replay, under a row of headings."""
    if (replay := advice.replay) is None:
        return []
    runs = [replay.logged, replay.random, replay.baseline, replay.rules]
    table = [["", "As logged", "Random idle", baseline_name(advice), "The rules"]]
    table += effects(advice, runs)
    table.insert(2, ["Mean wait", *durations(*(run.mean_wait for run in runs))])
    if replay.logged.service_level is not None:
        table.append(["Start in time", *(percent(run.service_level or 0) for run in runs)])
    if advice.objective == "cost":
        table.append(["Cost per job", *(f"{run.cost_per_job:,.4g}" for run in runs)])
    return table


def effects(advice: Advice, runs: Sequence[Experience]) -> Table:
    """The figures that matter most to those who wait, with a column for each run."""
    rows = [
        ["Arrival to completion", *durations(*(run.mean_time_in_system for run in runs))],
        ["95% wait at most", *durations(*(run.p95_wait for run in runs))],
        ["Give up", *(percent(run.abandonment) for run in runs)],
    ]
    return rows if advice.gave_up else rows[:-1]


def baseline_name(advice: Advice) -> str:
    """The better way never to wait."""
    return BASELINES[advice.replay.baseline_rule if advice.replay else "fastest_idle"]


def rules(advice: Advice) -> list[Rule]:
    """The rule of each period, bar those of a few stray jobs."""
    least = min(_SLIVER * sum(period.jobs for period in advice.periods), 20)
    return [
        Rule(
            _when(period),
            f"{number(3600 * period.arrival_rate)} jobs an hour, {percent(period.load)} load",
            _steps(period.rule),
        )
        for period in advice.periods
        if period.jobs >= least
    ]


def speeds(advice: Advice) -> Table:
    """The servers, fastest first, under a row of headings."""
    table = [["Server", "Jobs", "Time per job", "95% interval", "Taken as"]]
    for server in fastest_first(advice.servers):
        rates = server.measured_rate, server.interval.high, server.interval.low, server.service_rate
        own, quick, slow, used = durations(*(1 / rate for rate in rates))
        table.append([server.name, f"{server.jobs:,}", own, f"{quick.split()[0]} to {slow}", used])
    return table


def fastest_first(servers: Sequence[FittedServer]) -> list[FittedServer]:
    """With those that are taken as equal together."""
    return sorted(servers, key=lambda server: (-server.service_rate, -server.measured_rate))


def reading(advice: Advice) -> list[str]:
    """How the file was read."""
    skipped = sum(each.rows for each in advice.skipped)
    roles = listed([f'"{header}" for {role}' for role, header in advice.columns.items()])
    lines = [
        f"Read {count(advice.rows_read, 'row')}, and skipped {skipped:,}.",
        *(
            f"Skipped {each.rows:,} where the row {each.reason}, as on line {each.example_line:,}."
            for each in advice.skipped
        ),
        f"Took the columns {roles}.",
    ]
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


def _steps(rule: PeriodRule) -> list[Step]:
    return [
        Step(at_threshold(tier.threshold), [rule.names[server] for server in tier.servers])
        for tier in tiers(rule.priority, rule.thresholds, None)
    ]
