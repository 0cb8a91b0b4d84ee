"""The steps from a log to advice: read, fit, make rules, replay, judge."""

from collections.abc import Callable, Iterator
from typing import Literal, get_args

import numpy as np

from app.advice import cautions
from app.advice.fit import Demand, Fit, fit_log
from app.advice.flaws import find_flaws, unexplained_waits
from app.advice.options import Options
from app.advice.terms import FULL_LOAD, Terms
from app.advice.trial import run_trial
from app.advice.verdict import Judgement, judge, unreliable
from app.logs import Log, LogError, read_log
from app.schemas.advice import (
    Advice,
    AdvisedPeriod,
    FittedServer,
    HourOfDay,
    PeriodRule,
    SkippedRows,
    Weekday,
)
from app.schemas.parts import Interval
from solver import InvalidInputError, SolverError, Targets
from solver.fitting import DAY, HOUR, Period

Report = Callable[[str, float], None]  # is told the stage, and the share of all the work done

_FIRST_REAL_DATE = 366 * DAY  # Before that, a log's times are a count and not a date.


def _silently(stage: str, share: float) -> None:
    """Tell nobody."""


def advise(content: bytes, options: Options, report: Report = _silently) -> Advice:
    """Advise on the bytes of a log. Raises `LogError` if they cannot be used at all."""
    report("Reading the log", 0)
    return advise_on(read_log(content, options), options, report)


def advise_on(log: Log, options: Options, report: Report = _silently) -> Advice:
    """Advise on a log that has been read."""
    report("Fitting the fleet", 0.3)
    fit = fit_log(log, options.period)
    terms = Terms.of(fit, options)
    objective: Literal["time", "cost"] = "cost" if options.costs else "time"
    try:
        periods = list(_periods(fit, fit.demand, terms, report)) if fit.demand else []
        judgement, warnings = _judge(fit, terms, options, objective, report)
    except (InvalidInputError, SolverError) as error:
        raise LogError(f"The fleet in this log is past what can be optimised. {error}") from None

    verdict, summary, saving, replay = judgement
    if verdict == "adopt" and replay:
        warnings += cautions.about_adopting(replay, log, terms)
    if verdict in {"adopt", "order_only"} and np.ptp(fit.speeds.rates):
        warnings += cautions.about_speeds(log, fit)
    if verdict != "unreliable":
        warnings += cautions.about_periods(periods, terms)
    warnings += [*cautions.assumptions(log, fit, terms, options), *log.warnings]
    patience = fit.demand.patience if fit.demand else None
    first_day, last_day = _days(log)
    return Advice(
        verdict=verdict,
        summary=summary,
        relative_saving=saving.share if saving else None,
        relative_saving_interval=saving.interval if saving else None,
        warnings=warnings,
        rows_read=log.rows_read,
        skipped=[SkippedRows(**each._asdict()) for each in log.skipped],
        columns=dict(log.columns.items()),
        first_day=first_day,
        last_day=last_day,
        gave_up=int((log.server < 0).sum()),
        patience=patience.mean if patience else None,
        patience_interval=Interval(low=patience.low, high=patience.high) if patience else None,
        objective=objective,
        servers=_servers(fit),
        periods=periods,
        hours=[_hour(hour, fit) for hour in (fit.demand.hours if fit.demand else []) if hour.jobs],
        replay=replay,
    )


def _judge(
    fit: Fit, terms: Terms, options: Options, objective: str, report: Report
) -> tuple[Judgement, list[str]]:
    flaws = list(find_flaws(fit))
    if flaws or fit.demand is None:
        return unreliable(flaws), [flaw.warning for flaw in flaws]
    trial = run_trial(
        fit, fit.demand, terms, options.within, lambda done: report("Replaying", 0.6 + 0.4 * done)
    )
    judgement = judge(trial, fit, terms, objective)
    assert judgement.replay
    flaw, warnings = unexplained_waits(judgement.replay, fit.demand.history.mean_duration)
    if flaw:
        return unreliable([flaw], judgement.replay), [flaw.warning]
    return judgement, warnings


def _periods(fit: Fit, demand: Demand, terms: Terms, report: Report) -> Iterator[AdvisedPeriod]:
    periods, rates = demand.calendar.periods, fit.speeds.rates
    for done, period in enumerate(periods):
        report("Making rules", 0.5 + 0.1 * done / len(periods))
        if not len(roster := period.roster):
            continue  # Its jobs wait for the desk to open.
        names = [fit.names[server] for server in roster]
        question = terms.question(period.arrival_rate, rates, roster)
        best, load = question.answer(), period.arrival_rate / rates[roster].sum()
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
                targets_met=best.targets_met or (load > FULL_LOAD and terms.targets == Targets()),
            ),
        )


def _servers(fit: Fit) -> list[FittedServer]:
    speeds = fit.speeds
    low, high = speeds.interval
    return [
        FittedServer(
            name=name,
            jobs=fit.jobs[server],
            service_rate=speeds.rates[server],
            interval=Interval(low=low[server], high=high[server]),
            measured_rate=speeds.measured[server],
            wrap_up=fit.wrap_up[server],
        )
        for server, name in enumerate(fit.names)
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
