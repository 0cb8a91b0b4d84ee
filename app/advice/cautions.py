"""What to bear in mind about advice that can be relied on."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.advice.fit import RARE_OVERRUNS, Fit
from app.advice.options import Options
from app.advice.terms import FULL_LOAD, Terms
from app.logs import Log
from app.present.numbers import count, duration, number, percent
from app.schemas.advice import AdvisedPeriod, Replay
from solver import fitting

_FEW_WAITS = 20
_MANY_SKIPPED = 0.1


def assumptions(log: Log, fit: Fit, terms: Terms, options: Options) -> Iterator[str]:
    """What was read into the log."""
    skipped = sum(each.rows for each in log.skipped)
    if skipped > _MANY_SKIPPED * log.rows_read:
        yield (
            f"{percent(skipped / log.rows_read)} of the rows were skipped. If they were real jobs, "
            "the queue was busier than it looks here."
        )
    if fit.demand and 0 < fit.demand.overruns <= RARE_OVERRUNS * fit.jobs.sum():
        yield (
            f"The log has {count(fit.demand.overruns, 'job')} still open when the server began "
            "its next. Each is taken to have ended then."
        )
    if fit.wrap_up.any():
        yield (
            "With a job waiting, servers took "
            f"{duration(np.average(fit.wrap_up, weights=fit.jobs))} "
            "on average to start it after their last. This wrap-up time is counted as service."
        )
    if log.end is not None and (untimed := int(np.isnan(log.end[log.server < 0]).sum())):
        yield (
            f"The log does not say when {count(untimed, 'job')} gave up. Each is taken to have "
            "left halfway to its turn, so the patience is rough."
        )
    if terms.patience and options.abandonment_cost is None:
        yield (
            "In the saving, a job that gives up counts for as much as "
            f"{duration(terms.abandonment_cost / terms.holding_cost)} of waiting"
            + (f", or {number(terms.abandonment_cost / fitting.HOUR)}" if options.costs else "")
            + ", which is more than serving it would cost. Set your own with --abandonment-cost."
        )
    if fit.demand and not terms.patience and (options.abandonment or options.abandonment_cost):
        yield "No job in this log gave up, so the options about abandonment have no effect."


def about_periods(periods: Sequence[AdvisedPeriod], terms: Terms) -> Iterator[str]:
    """Periods that no rule can put right."""
    overloaded = [period for period in periods if period.load > FULL_LOAD]
    if overloaded:
        remedy = (
            "jobs will give up under any rule" if terms.patience else "the rule is never to wait"
        )
        yield (
            f"In {count(len(overloaded), 'period')} of {len(periods)}, those on duty were "
            f"overloaded, with up to {percent(max(period.load for period in overloaded))} of the "
            f"work that they could do. There, {remedy}."
        )
    if missed := sum(not period.rule.targets_met for period in periods):
        yield (
            f"In {count(missed, 'period')} of {len(periods)}, no rule meets the targets, and the "
            "one given comes nearest. More capacity is needed."
        )


def about_adopting(replay: Replay, log: Log, terms: Terms) -> Iterator[str]:
    """What to check before acting on the rules."""
    rules, targets = replay.rules, terms.targets
    if rules.abandonment > replay.baseline.abandonment + 0.005:
        yield (
            f"More jobs give up under the rules: {percent(rules.abandonment)} against "
            f"{percent(replay.baseline.abandonment)}. To limit that, give --abandonment SHARE."
        )
    level = targets.service_level
    if (
        (targets.mean_wait is not None and rules.mean_wait > targets.mean_wait)
        or (targets.abandonment is not None and rules.abandonment > targets.abandonment)
        or (level and (rules.service_level or 0) < level.share)
    ):
        yield (
            "On the log's own arrivals the rules miss a target. They are made for steady demand, "
            "so ask for a stricter target than you need."
        )


def about_speeds(log: Log, fit: Fit) -> Iterator[str]:
    """What any verdict that rests on differences in speed takes for granted."""
    if fit.demand and len(fit.demand.history.queueing[0]) < _FEW_WAITS:
        yield (
            "Hardly any job waited, so the log cannot show that the servers share one queue. The "
            "saving is real only if any of them can take any job."
        )
    if len(log.type_names) == 1:
        yield (
            "The log has no job types, so every server is taken to get the same mix of work. If "
            "the quick ones only get the short jobs, the saving is not real. If a column tells "
            "jobs apart, name it with --column type=NAME."
        )
