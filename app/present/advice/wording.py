"""Advice as sentences and rows."""

from collections.abc import Iterator, Sequence
from typing import get_args

from app.present.asked import Units, aims
from app.present.blocks import Cell, Rows, Table
from app.present.numbers import (
    HOUR,
    against,
    count,
    duration,
    durations,
    listed,
    number,
    percent,
    span,
)
from app.present.reading import rows_read
from app.present.rules import BASELINES, BY_LENGTH, BY_TIME, at_delay, at_threshold, families
from app.schemas.advice import Advice, AdvisedPeriod, Experience, FittedServer, Replay, Weekday
from solver import ServiceLevel, Targets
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


def scope(advice: Advice) -> str:
    jobs = advice.gave_up + sum(server.jobs for server in advice.servers)
    days = span(advice.first_day or "", advice.last_day or "")
    return f"{count(jobs, 'job')} on {count(len(advice.servers), 'server')}{days and ', '}{days}"


def targets(advice: Advice) -> str:
    """What was asked of each period's rule, if anything."""
    limit, level = advice.targets.get, advice.targets.get("service_level")
    asked = Targets(limit("mean_wait"), limit("abandonment"), level and ServiceLevel(**level))
    text = " ".join(aims(asked, Units("s")))
    return text and f"Each period has these targets. {text}"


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


def runs_of(replay: Replay) -> list[tuple[str, Experience]]:
    """The log, and then each replay, with their names. Each is meant to better the last."""
    return [
        ("As logged", replay.logged),
        ("Random idle", replay.random),
        (BASELINES[replay.baseline_rule], replay.baseline),
        ("The rules", replay.rules),
    ]


def comparison(advice: Advice) -> Rows:
    """The logged jobs beside each replay, under a row of headings."""
    assert advice.replay
    names, runs = zip(*runs_of(advice.replay), strict=True)
    table = [["", *names], *effects(advice, runs)]
    waits = durations(*(run.mean_wait for run in runs))
    table.insert(-2 if advice.gave_up else -1, ["Mean wait", *waits])
    if advice.replay.logged.service_level is not None:
        target = advice.targets.get("service_level", {}).get("share")
        table.append(["Start in time", *(against(run.service_level, target) for run in runs)])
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


def rules(advice: Advice) -> Iterator[Table]:
    """The rule of each period, bar those of a few stray jobs."""
    least = min(_STRAY_SHARE * sum(period.jobs for period in advice.periods), _STRAY_JOBS)
    for period in advice.periods:
        if period.jobs >= least:
            load = f"{number(HOUR * period.arrival_rate)} jobs an hour, {percent(period.load)} load"
            yield Table(list(_tiers(period)), "tiers", title=_when(period), note=load)


def times_per_job(server: FittedServer) -> list[float]:
    """As measured, at the quick and the slow end of its interval, and as the rules take it."""
    rates = server.measured_rate, server.interval.high, server.interval.low, server.service_rate
    return [1 / rate for rate in rates]


def speeds(advice: Advice) -> Rows:
    """The servers, fastest first, under a row of headings."""
    table = [["Server", "Jobs", "Time per job", "95% interval", "Taken as"]]
    has_slots = any(server.slots > 1 for server in advice.servers)
    table[0] += ["Slots"] * has_slots
    for server in fastest_first(advice.servers):
        own, quick, slow, used = durations(*times_per_job(server))
        table.append([server.name, f"{server.jobs:,}", own, f"{quick.split()[0]} to {slow}", used])
        table[-1] += [f"{server.slots:,}"] * has_slots
    return table


def fastest_first(servers: Sequence[FittedServer]) -> list[FittedServer]:
    """With those that are taken as equal together."""
    return sorted(servers, key=lambda server: (-server.service_rate, -server.measured_rate))


def reading(advice: Advice) -> list[str]:
    lines = rows_read(advice.rows_read, advice.format, advice.skipped, advice.columns)
    if advice.outcomes:
        taken = [
            f'"{each.status}" as {each.taken_as.replace("_", " ")} ({each.jobs:,})'
            for each in advice.outcomes
        ]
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


def _tiers(period: AdvisedPeriod) -> Iterator[Sequence[Cell]]:
    rule = period.rule
    yield BY_LENGTH, BY_TIME, "Use"
    for tier in tiers(rule.priority, rule.thresholds, rule.delays):
        names = []
        for name, run in families(rule.names, tier.servers):
            names += [name] if len(run) >= _SHORTEST_RUN else [rule.names[each] for each in run]
        yield at_threshold(tier.threshold), at_delay(tier.delay, "s"), names
