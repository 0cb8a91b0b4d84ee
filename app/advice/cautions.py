"""What to bear in mind about advice. Codes are public, and sentences are not."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.advice.fit import Fit
from app.advice.objective import FULL_LOAD, Objective
from app.advice.options import Options
from app.advice.verdict import Judgement
from app.outcome import about_slowness
from app.present.numbers import count, duration, number, percent, some
from app.schemas.advice import AdvisedPeriod, Replay
from app.schemas.notice import Notice
from solver.fitting import HOUR, MIN_JOBS

_MANY_SKIPPED = 0.1  # of the rows. So much more load can double the waits of a busy queue.
_MORE_GIVE_UP = 0.005  # of all arrivals: the least that shows in a share rounded to 1%
_LONG_WAIT = 0.5  # of a service time. The queue then takes a third of each job's time.


def about_the_fleet(fit: Fit) -> Iterator[Notice]:
    log, names = fit.log, fit.log.server_names
    if pools := [names[pool] for pool in log.pools]:
        yield Notice(
            "single_use_servers",
            "Servers that are used only once or a few times, or have no name, are grouped as "
            f"{some(pools)}. To find how many to keep, use `thresholdq plan --log`.",
        )
    several = (server for server in np.flatnonzero(fit.slots > 1) if server not in log.pools)
    if slots := [f"{names[server]} has {fit.slots[server]:,}" for server in several]:
        yield Notice(
            "several_slots",
            "Some servers run several jobs at once, and are given as many slots as they were seen "
            f"to fill: {some(slots)}. One that was never full has more.",
        )
    if fit.closed_late:
        yield Notice(
            "closed_late",
            f"The log has {count(fit.closed_late, 'job')} still open when the server began its "
            "next. The queue shows that those servers take one job at a time, so each is taken to "
            "have ended then.",
        )
    if wrap_up := np.average(fit.wrap_up, weights=fit.jobs):
        yield Notice(
            "wrap_up",
            f"With a job waiting, servers took {duration(wrap_up)} on average to start it after "
            "their last. This wrap-up time is counted as service.",
        )
    if fit.demand and (jobs := len(log.other_work.server)):
        text = f"These servers also did {count(jobs, 'job')} for other queues"
        yield Notice("other_work", f"{text}, counted as time off duty.")


def about_the_jobs(fit: Fit, objective: Objective, options: Options) -> Iterator[Notice]:
    log, cost = fit.log, objective.abandonment_cost
    if log.faulty_share > _MANY_SKIPPED:
        yield Notice(
            "many_skipped",
            f"{percent(log.faulty_share)} of the rows were skipped for faults. If they were real "
            "jobs, the queue was busier than it looks here.",
        )
    if log.end is not None and (untimed := int(np.isnan(log.end[log.server < 0]).sum())):
        yield Notice(
            "rough_patience",
            f"The log does not say when {count(untimed, 'job')} gave up. Each is taken to have "
            "left halfway to its turn, so the patience is rough.",
        )
    if fit.demand and objective.patience and options.abandonment_cost is None:
        money = f", or {number(cost / HOUR)}" if options.costs else ""
        yield Notice(
            "abandonment_cost_assumed",
            "In the saving, a job that gives up counts for as much as "
            f"{duration(cost / objective.holding_cost)} of waiting{money}, which is more than "
            "serving it would cost. Set your own with --abandonment-cost.",
        )
    if fit.demand and not objective.patience and (options.abandonment or options.abandonment_cost):
        text = "No job in this log gave up, so the options about abandonment have no effect."
        yield Notice("unused_abandonment_options", text)


def about_the_verdict(
    judgement: Judgement, fit: Fit, objective: Objective, periods: Sequence[AdvisedPeriod]
) -> Iterator[Notice]:
    """Why there is none, or else what to check before acting on it."""
    if judgement.flaws:
        yield from (Notice(flaw.code, flaw.text) for flaw in judgement.flaws)
        return
    if fit.log.queue.any():
        yield Notice(
            "queues_read_as_one",
            f"The log's {len(fit.log.queues):,} queues were read as one. To ask about one alone, "
            "give --queue NAME.",
        )
    if judgement.verdict == "adopt" and judgement.replay:
        yield from _about_adopting(judgement.replay, objective)
    if judgement.verdict != "no_gain" and np.ptp(fit.speeds.rates):
        yield from _about_speeds(fit)
    yield from _about_periods(periods, objective)
    if fit.demand:
        busiest = max(fit.demand.calendar.periods, key=lambda period: period.jobs)
        if len(roster := busiest.roster):
            system = objective.question(busiest.arrival_rate, fit.speeds.rates, roster).system
            yield from about_slowness(system, [fit.log.server_names[n] for n in fit.owner[roster]])


def _about_adopting(replay: Replay, objective: Objective) -> Iterator[Notice]:
    rules, targets, level = replay.rules, objective.targets, objective.targets.service_level
    if rules.abandonment > replay.baseline.abandonment + _MORE_GIVE_UP:
        yield Notice(
            "more_give_up",
            f"More jobs give up under the rules: {percent(rules.abandonment)} against "
            f"{percent(replay.baseline.abandonment)}. To limit that, give --abandonment SHARE.",
        )
    is_late = level and (rules.service_level or 0) < level.share
    if is_late or targets.too_long(rules.mean_wait, rules.abandonment) > 0:
        yield Notice(
            "target_missed_in_replay",
            "On the log's own arrivals the rules miss a target. They are made for steady demand, "
            "so ask for a stricter target than you need.",
        )


def _about_speeds(fit: Fit) -> Iterator[Notice]:
    """What any verdict that rests on differences in speed takes for granted."""
    if fit.demand and len(fit.demand.history.queueing[0]) < MIN_JOBS:
        yield Notice(
            "few_waits",
            "Hardly any job waited, so the log cannot show that the servers share one queue. The "
            "saving is real only if any of them can take any job.",
        )
    if not fit.job_type.any():
        yield Notice(
            "no_types",
            "The log has no job types, so every server is taken to get the same mix of work. If "
            "the quick ones only get the short jobs, the saving is not real. If a column tells "
            "jobs apart, name it with --column type=NAME.",
        )


def _about_periods(periods: Sequence[AdvisedPeriod], objective: Objective) -> Iterator[Notice]:
    """Those that no rule can put right."""
    if loads := [period.load for period in periods if period.load > FULL_LOAD]:
        give_up, never_wait = "jobs will give up under any rule", "the rule is never to wait"
        yield Notice(
            "overloaded",
            f"In {count(len(loads), 'period')} of {len(periods)}, those on duty were overloaded, "
            f"with up to {percent(max(loads))} of the work that they could do. There, "
            f"{give_up if objective.patience else never_wait}.",
        )
    if missed := sum(not period.rule.targets_met for period in periods):
        yield Notice(
            "targets_not_met",
            f"In {count(missed, 'period')} of {len(periods)}, no rule meets the targets, and the "
            "one given comes nearest. More capacity is needed.",
        )


def about_long_waits(fit: Fit, judgement: Judgement) -> Iterator[Notice]:
    """Where no rule helps, more servers may."""
    if judgement.verdict in ("adopt", "unreliable") or not judgement.replay:
        return
    if (wait := judgement.replay.logged.mean_wait) >= _LONG_WAIT * np.nanmean(fit.duration):
        yield Notice(
            "long_waits",
            f"Jobs waited {duration(wait)} on average, and holding them back does not help. To "
            "find how many servers would, use `thresholdq plan --log`.",
        )
