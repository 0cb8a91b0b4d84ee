"""The steps from a log to advice: read, fit, make rules, replay, judge."""

from collections.abc import Callable, Iterator
from typing import get_args

import numpy as np

from app.advice import cautions
from app.advice.commands import Commands
from app.advice.cross_validation import cross_validate
from app.advice.fit import Fit, Queueing, fit_log
from app.advice.flags import FLAGS
from app.advice.flaws import Flaw, compare_waits, find_flaws
from app.advice.objective import FULL_LOAD, Objective, as_json
from app.advice.options import Options
from app.advice.verdict import ONE_POOL, Judgement, judge, unreliable
from app.files import Log, LogError, ServersError, read_log
from app.files.options import as_flags
from app.present import asked
from app.present.warnings import as_fields
from app.schemas.advice import (
    Advice,
    AdvisedPeriod,
    FittedServer,
    HourOfDay,
    NextStep,
    PeriodRule,
    Weekday,
)
from app.schemas.notice import Notice
from app.schemas.parts import Range
from solver import InvalidInputError, SolverError, Targets
from solver.fitting import DAY, HOUR, Period

Report = Callable[[str, float], None]  # is told the stage, and the share of all the work done

_FIRST_REAL_DATE = 366 * DAY  # Before that, a log's times are a count and not a date.


def advise(
    content: bytes, options: Options, report: Report = lambda *_: None, name: str | None = None
) -> Advice:
    """Advise on the bytes of a log. Raises `LogError` if they cannot be used at all.

    `name` is what to call the file in the commands that the advice suggests.
    """
    commands = Commands(name or "LOG", list(as_flags(options, FLAGS)))
    report("Reading the log", 0)
    try:
        log = read_log(content, options)
    except ServersError as error:
        error.remedy += f" {commands.plan().purpose}: {commands.plan().command}"
        raise
    report("Fitting the fleet", 0.3)
    fit = fit_log(log, options.period)
    objective = Objective.of(fit, options)
    try:
        periods = list(_periods(fit, fit.demand, objective, report)) if fit.demand else []
        judgement, notices = _judge(fit, objective, options.within, commands, report)
        notices += cautions.about_the_verdict(judgement, fit, objective, periods)
    except (InvalidInputError, SolverError) as error:
        raise LogError(
            f"The fleet in this log is past what can be optimised. {error}",
            "Check --unit and the costs, or choose a part with --queue or --only-server.",
        ) from None
    verdict, summary, saving, replay, flaws = judgement
    steps = [*_each_queue(log, options, commands), *(s for flaw in flaws for s in flaw.steps)]
    if long_waits := list(cautions.about_long_waits(fit, judgement)):
        notices += long_waits
        steps.append(commands.plan())
    if log.pools and log.arrival is not None and not fit.has_separate_queues:
        steps = [step for step in steps if step != commands.plan()] + [commands.plan(can_rent=True)]
    notices += cautions.about_the_fleet(fit)
    notices += [*cautions.about_the_jobs(fit, objective, options), *log.notices]
    patience, (first_day, last_day) = fit.patience, _days(log)
    return Advice(
        verdict=verdict,
        summary=summary,
        relative_saving=saving.share if saving else None,
        relative_saving_interval=saving.interval if saving else None,
        **as_fields(notices),
        next_steps=steps,
        format=log.format,
        rows_read=log.rows_read,
        skipped=list(log.skipped),
        columns=dict(log.columns.items()),
        outcomes=list(log.outcomes),
        queues=list(log.queues),
        first_day=first_day,
        last_day=last_day,
        gave_up=int((log.server < 0).sum()),
        patience=patience.mean if patience else None,
        patience_interval=Range(low=patience.low, high=patience.high) if patience else None,
        objective=objective.measure,
        targets=as_json(objective.targets),
        asked=list(asked.of_advice(dict(options))),
        servers=_servers(fit),
        periods=periods,
        hours=[_hour(hour, fit) for hour in (fit.demand.hours if fit.demand else []) if hour.jobs],
        replay=replay,
    )


def _judge(
    fit: Fit, objective: Objective, within: float | None, commands: Commands, report: Report
) -> tuple[Judgement, list[Notice]]:
    if fit.is_one_pool:
        return ONE_POOL, []
    flaws = list(find_flaws(fit, commands))
    if flaws or fit.demand is None:
        return unreliable(flaws), []
    scores = cross_validate(
        fit, fit.demand, objective, within, lambda done: report("Replaying", 0.6 + 0.4 * done)
    )
    judgement = judge(scores, fit, objective)
    assert judgement.replay
    found = compare_waits(
        judgement.replay, judgement.claim, fit.demand.history.mean_duration, commands
    )
    if isinstance(found, Flaw):
        return unreliable([found], judgement.replay), []
    return judgement, [found] if found else []


def _each_queue(log: Log, options: Options, commands: Commands) -> list[NextStep]:
    if options.queue not in {None, "*"} or len(log.queues) < 2:
        return []
    names = (queue.name for queue in log.queues if queue.servers)
    return [commands.advise(f"For the queue {name}", ("queue", name)) for name in names]


def _periods(
    fit: Fit, demand: Queueing, objective: Objective, report: Report
) -> Iterator[AdvisedPeriod]:
    periods, rates = demand.calendar.periods, fit.speeds.rates
    everyone = [
        name if slots == 1 else f"{name}#{slot + 1}"
        for name, slots in zip(fit.log.server_names, fit.slots, strict=True)
        for slot in range(slots)
    ]
    for done, period in enumerate(periods):
        report("Making rules", 0.5 + 0.1 * done / len(periods))
        if not len(roster := period.roster):
            continue  # Its jobs wait for someone to come on duty.
        names = [everyone[slot] for slot in roster]
        question = objective.question(period.arrival_rate, rates, roster)
        best, load = question.answer(), period.arrival_rate / rates[roster].sum()
        is_forced = load > FULL_LOAD and objective.targets == Targets()  # The user set none.
        yield AdvisedPeriod(
            days=[get_args(Weekday)[day] for day in period.days],
            start=_clock(period.start),
            end=_clock(period.end),
            jobs=period.jobs,
            arrival_rate=period.arrival_rate,
            load=load,
            request=question.body(names),
            rule=PeriodRule(
                names=names,
                thresholds=list(best.thresholds),
                priority=best.priority,
                delays=best.delays,
                targets_met=best.targets_met or is_forced,
                delay_targets_met=best.delay_targets_met or is_forced,
            ),
        )


def _servers(fit: Fit) -> list[FittedServer]:
    speeds = fit.speeds.of(np.cumsum(fit.slots) - 1)
    low, high = speeds.interval
    return [
        FittedServer(
            name=name,
            jobs=fit.jobs[server],
            slots=fit.slots[server],
            service_rate=speeds.rates[server],
            interval=Range(low=low[server], high=high[server]),
            measured_rate=speeds.measured[server],
            wrap_up=fit.wrap_up[server],
        )
        for server, name in enumerate(fit.log.server_names)
    ]


def _hour(hour: Period, fit: Fit) -> HourOfDay:
    return HourOfDay(
        hour=hour.start // HOUR,
        arrival_rate=hour.arrival_rate,
        on_duty=hour.presence.sum(),
        capacity=float(hour.presence @ fit.speeds.rates),
    )


def _clock(seconds: int) -> str:
    return f"{seconds // HOUR:02}:{seconds % HOUR // 60:02}"


def _days(log: Log) -> tuple[str | None, str | None]:
    local = log.local_arrival
    if local is None or local.min() < _FIRST_REAL_DATE:
        return None, None
    first, last = (str(np.datetime64(int(end // DAY), "D")) for end in (local.min(), local.max()))
    return first, last
