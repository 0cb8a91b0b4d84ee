"""The sentences and figures that all kinds of plan share."""

from collections.abc import Iterator, Sequence

from app.present.numbers import HOUR, against, count, listed, number, percent, waits_against
from app.present.rules import at_delay
from app.schemas.planned import Outlook, PeriodFigures, Planned, PlannedPeriod, WholeDay, WholePlan
from app.schemas.units import MONTH


def names_of(plan: Planned) -> list[str]:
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
    if plan.given_up and all(each.bound != "targets" for each in plan.given_up):
        opening = "Not every bound can be kept. The nearest plan"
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


def about_waiting(plan: Planned) -> Iterator[str]:
    """The costs that are not money."""
    if (costs := plan.costs) and costs.money and (unbilled := costs.waiting + costs.abandonment):
        amount = money(over_bill_period(plan, unbilled))
        what = "Waiting and lost jobs add" if costs.abandonment else "Waiting adds"
        yield f"{what} {amount} to that, at your prices."


def about_pools(plan: Planned) -> Iterator[str]:
    """What each takes and costs."""
    for pool in plan.pools or ():
        name, bill = names_of(plan)[pool.server], plan.costs.money if plan.costs else 0
        if all(period.delays[pool.server] is None for period in plan.periods if period.jobs != 0):
            yield f"The pool {name} is not worth using."
            continue
        jobs = f"{number(over_bill_period(plan, pool.jobs), 2)} jobs {bill_period(plan)}"
        text = f"The pool {name} takes {jobs} ({percent(pool.share)} of all)"
        if pool.bill:
            paid = money(over_bill_period(plan, pool.bill))
            text += f", for {paid}, which is {percent(pool.bill / (bill or 1))} of the bill"
        yield f"{text}."


def simulated_levels(side: WholePlan) -> Sequence[float | None]:
    """Each period's service level when they follow one another, if that is known."""
    return (side.whole_day and side.whole_day.service_levels) or ()


def worst_period(plan: Planned, side: WholePlan) -> tuple[str, float] | None:
    """Its name and its service level."""
    levels = zip(period_names(plan), simulated_levels(side), strict=False)
    known = ((name, level) for name, level in levels if level is not None)
    return min(known, key=lambda each: each[1], default=None)


def about_days(plan: Planned, opening: str) -> Iterator[str]:
    """What a forecast's plan gives in simulation. The `opening` says in which."""
    if (day := plan.whole_day) and day.overtime:  # The other figures count those jobs as served.
        yield f"{opening}, {percent(day.overtime)} of jobs are still waiting well after closing."
        return
    if day:
        yield f"{opening}, {outlook(plan, day)}."
        if (worst := worst_period(plan, plan)) and worst[1] < 1:
            yield f"The worst period is {worst[0]}, with {percent(worst[1])} in time."
        if day.low_day is not None and day.low_day < 1:
            yield f"One day in ten falls below {percent(day.low_day)}."
    if more := plan.with_more_jobs:
        yield f"With 10% more jobs than forecast, {outlook(plan, more)}."


def outlook(plan: Planned, gives: Outlook | WholeDay | PeriodFigures) -> str:
    """Its figures, as part of a sentence."""
    if gives.mean_wait is None:
        return "the queue grows without end"
    figures = [f"the mean wait is {times(plan, [gives.mean_wait])[0]}"]
    if gives.service_level is not None:
        level = spell_share(plan, "service_level", gives.service_level)
        figures.insert(0, f"{level} of jobs start in time")
    if gives.abandonment:
        figures.append(f"{spell_share(plan, 'abandonment', gives.abandonment)} give up")
    return listed(figures)


def spell_share(plan: Planned, field: str, share: float | None) -> str:
    """So that one that misses its target does not seem to meet it."""
    target = plan.targets.limits.get(field) if plan.targets else None
    return "" if share is None else against(share, target)


def holds_back(plan: Planned) -> bool:
    """Whether any kind has a delay."""
    return any(any(period.delays) for period in plan.periods)


def _fleet(plan: Planned, period: PlannedPeriod) -> str:
    used = []
    each = names_of(plan), period.counts, period.rostered, period.delays
    for name, amount, paid, delay in zip(*each, strict=True):
        if isinstance(amount, str):
            used += [] if delay is None else [f"{name} {at_delay(delay, plan.time_unit)}"]
        elif amount:
            used.append(f"{amount:,} × {name}" + f" ({paid:,} rostered)" * (paid != amount))
    return listed(used) or "no servers"


def rule(plan: Planned, period: PlannedPeriod) -> str:
    """The kinds in their order, with any delays."""
    names = names_of(plan)
    steps = [
        f"{names[kind]} {at_delay(delay, plan.time_unit)}" if delay else names[kind]
        for kind in period.priority
        if (delay := period.delays[kind]) is not None
    ]
    return ", ".join(steps) if period.jobs else ""


def times(plan: Planned, times: list[float]) -> list[str]:
    target = plan.targets.mean_wait if plan.targets else None
    return waits_against(times, target) if plan.time_unit else [number(time, 3) for time in times]


def money(amount: float) -> str:
    """With no currency, since a request names none."""
    return f"{amount:,.2f}" if 1 <= amount < 1e12 else number(amount, 3, scale=0)
