"""A plan as sentences, for the terminal and the report alike."""

from collections.abc import Iterator, Sequence

from app.present.numbers import HOUR, count, durations, listed, number, percent
from app.present.rules import at_delay
from app.schemas.planned import Outlook, PeriodFigures, Planned, PlannedPeriod, WholeDay, WholePlan
from app.schemas.units import MONTH

HOW_TO_FOLLOW = (
    "Give the oldest job to the first kind in the order that has an idle server, once the job has "
    "waited for that kind's delay."
)

_SAME_COST = 5e-4  # A smaller saving would be printed as 0.0%.


def names_of(plan: Planned) -> list[str]:
    """One for each kind."""
    return plan.names or [f"server-{kind}" for kind in range(len(plan.periods[0].counts))]


def period_names(plan: Planned) -> list[str]:
    """Those with no name are numbered from 1."""
    return [period.name or str(place) for place, period in enumerate(plan.periods, 1)]


def head_count(counts: Sequence[int | str]) -> int:
    """The servers that are not in a pool."""
    return sum(each for each in counts if isinstance(each, int))


def cost_heading(plan: Planned) -> str:
    """What `cost` gives."""
    return "Cost per hour" if plan.time_unit else "Cost per unit of time"


def cost(plan: Planned, per_time: float) -> float:
    """By the hour, if the plan has units."""
    return per_time * (HOUR if plan.time_unit else 1)


def has_money(plan: Planned) -> bool:
    """Whether there is a bill to show. A result from before there were `costs` has only a total."""
    return plan.costs is None or plan.costs.money > 0


def bill(plan: Planned, side: WholePlan) -> float:
    """The money over a forecast, or else by the month if the plan has units."""
    return over_bill_period(plan, side.costs.money if side.costs else side.total_cost)


def over_bill_period(plan: Planned, per_time: float) -> float:
    """By the hour, a forecast's cost would be averaged over its closed nights."""
    if plan.demand == "forecast":
        return per_time * sum(period.length or 0 for period in plan.periods)
    return per_time * (MONTH if plan.time_unit else 1)


def bill_period(plan: Planned) -> str:
    """What `bill` covers."""
    if plan.demand == "forecast":
        return "over the forecast"
    return "a month" if plan.time_unit else "per unit of time"


def paid_time(plan: Planned, side: WholePlan) -> str:
    """Of all the kinds together."""
    return number(sum(side.paid_time or ()) / (HOUR if plan.time_unit else 1), 4)


def headline(plan: Planned) -> str:
    """How many, and what they cost."""
    opening = "The plan" if plan.targets_met else "The targets cannot be met. The nearest plan"
    if len(plan.periods) == 1:
        fleet = f"has {_fleet(plan, plan.periods[0])}"
    else:
        most = max(head_count(period.rostered) for period in plan.periods)
        fleet = f"rosters up to {count(most, 'server')} at once"
        if plan.schedule is not None:
            fleet = f"has {count(sum(each.people for each in plan.schedule), 'shift')} to fill"
        if plan.paid_time:
            unit = "hours" if plan.time_unit else "units of time"
            fleet += f", for {paid_time(plan, plan)} paid {unit}"
    if not has_money(plan):
        return f"{opening} {fleet}."
    noun = "The bill is" if plan.costs else "It costs"
    return f"{opening} {fleet}. {noun} {money(bill(plan, plan))} {bill_period(plan)}."


def findings(plan: Planned) -> Iterator[str]:
    """What the plan gives as a whole, and what the delays save."""
    if (costs := plan.costs) and costs.money and (unbilled := costs.waiting + costs.abandonment):
        amount = money(over_bill_period(plan, unbilled))
        what = "Waiting and lost jobs add" if costs.abandonment else "Waiting adds"
        yield f"{what} {amount} to that, at your prices."
    if day := plan.whole_day:
        yield from _about_whole_day(plan, day)
    if (more := plan.with_more_jobs) and not (day and day.overtime):
        yield f"With 10% more jobs than forecast, {outlook(plan, more)}."
    if is_scheduled(plan):
        yield from _about_schedule(plan)
    elif not plan.periods[0].autoscaler and (saving := _saving(plan)):
        yield saving


def worst_period(plan: Planned, day: WholeDay) -> tuple[str, float] | None:
    """Its name and its service level."""
    levels = zip(period_names(plan), day.service_levels or (), strict=False)
    known = ((name, level) for name, level in levels if level is not None)
    return min(known, key=lambda each: each[1], default=None)


def _about_whole_day(plan: Planned, day: WholeDay) -> Iterator[str]:
    which = "the periods"
    if day.periods < len(plan.periods):
        which = f"the {day.periods:,} periods from {period_names(plan)[day.first_period]}"
    opening = f"With {which} simulated one after another"
    if is_scheduled(plan):
        opening = "On simulated days"
    if day.overtime:  # The other figures would count those jobs as served.
        yield f"{opening}, {percent(day.overtime)} of jobs are still waiting well after closing."
        return
    yield f"{opening}, {outlook(plan, day)}."
    if (worst := worst_period(plan, day)) and worst[1] < 1:
        yield f"The worst period is {worst[0]}, with {percent(worst[1])} in time."
    if day.low_day is not None and day.low_day < 1:
        yield f"One day in ten falls below {percent(day.low_day)}."


def outlook(plan: Planned, gives: Outlook | WholeDay | PeriodFigures) -> str:
    """Its figures, as part of a sentence."""
    if gives.mean_wait is None:
        return "the queue grows without end"
    figures = [f"the mean wait is {times(plan, [gives.mean_wait])[0]}"]
    if gives.service_level is not None:
        figures.insert(0, f"{percent(gives.service_level, exact=True)} of jobs start in time")
    if gives.abandonment:
        figures.append(f"{percent(gives.abandonment, exact=True)} give up")
    return listed(figures)


def is_scheduled(plan: Planned) -> bool:
    """Whether the targets apply to the forecast as a whole, with one rule for all of it."""
    return plan.baseline.whole_day is not None


def holds_back(plan: Planned) -> bool:
    """Whether any kind has a delay."""
    return any(any(period.delays) for period in plan.periods)


def _about_schedule(plan: Planned) -> Iterator[str]:
    if len(names := names_of(plan)) > 1:
        busiest = max(plan.periods, key=lambda period: period.offered_load)
        yield f"One rule holds throughout. Use, in this order: {rule(plan, names, busiest)}."
    usual = "The usual method, which gives each period its own count,"
    if (saving := plan.relative_saving) is not None and _SAME_COST <= saving < 1:
        yield f"{usual} costs {percent(saving / (1 - saving))} more."
    elif not plan.baseline.targets_met:
        yield f"{usual} misses the targets."


def _saving(plan: Planned) -> str:
    saving, interval = plan.relative_saving, plan.relative_saving_interval
    if saving is None or len(plan.periods[0].counts) == 1:
        return ""
    if not holds_back(plan) or (not interval and saving < _SAME_COST):
        return "Delays save nothing here, so the counts and the order are all that matter."
    share = percent(abs(saving), exact=True)
    change = f"{share} {'less' if saving >= 0 else 'more'} than"
    change = f"{'the same as' if abs(saving) < _SAME_COST else change} the best plan with no delays"
    if not interval:
        return f"It costs {change}."
    low, high = (percent(end, exact=True) for end in (interval.low, interval.high))
    doubt = "" if interval.low > 0 else " So the log does not show that delays pay."
    return (
        f"On stretches of the log that were not used to choose, it costs {change}. The saving's "
        f"95% interval is {low} to {high}.{doubt}"
    )


def _fleet(plan: Planned, period: PlannedPeriod) -> str:
    used = []
    each = names_of(plan), period.counts, period.rostered, period.delays
    for name, amount, paid, delay in zip(*each, strict=True):
        if isinstance(amount, str):
            used += [] if delay is None else [f"{name} {at_delay(delay, plan.time_unit)}"]
        elif amount:
            used.append(f"{amount:,} × {name}" + f" ({paid:,} rostered)" * (paid != amount))
    return listed(used) or "no servers"


def rule(plan: Planned, names: list[str], period: PlannedPeriod) -> str:
    steps = [
        f"{names[kind]} {at_delay(delay, plan.time_unit)}" if delay else names[kind]
        for kind in period.priority
        if (delay := period.delays[kind]) is not None
    ]
    return ", ".join(steps) if period.jobs else ""


def times(plan: Planned, times: list[float]) -> list[str]:
    return durations(*times) if plan.time_unit else [number(time, 3) for time in times]


def money(amount: float) -> str:
    """With no currency, since a request names none."""
    return f"{amount:,.2f}" if 1 <= amount < 1e12 else number(amount, 3, scale=0)
