"""A plan as sentences and tables, for the terminal and the report alike."""

from collections.abc import Iterator, Sequence

from app.present.numbers import HOUR, count, durations, listed, number, percent
from app.present.rules import at_delay
from app.schemas.planned import Outlook, PeriodFigures, Planned, PlannedPeriod, WholeDay, WholePlan
from app.schemas.units import MONTH

Table = list[list[str]]

BASELINE = "With no delays"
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
    per_time = side.costs.money if side.costs else side.total_cost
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
        amount = money(bill(plan, plan) * unbilled / costs.money)
        what = "Waiting and lost jobs add" if costs.abandonment else "Waiting adds"
        yield f"{what} {amount} to that, at your prices."
    if day := plan.whole_day:
        yield from _about_whole_day(plan, day)
    if (more := plan.with_more_jobs) and not (day and day.overtime):
        yield f"With 10% more jobs than forecast, {_outlook(plan, more)}."
    if saving := _saving(plan):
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
    if day.overtime:  # The other figures would count those jobs as served.
        yield f"{opening}, {percent(day.overtime)} of jobs are still waiting well after closing."
        return
    yield f"{opening}, {_outlook(plan, day)}."
    if (worst := worst_period(plan, day)) and worst[1] < 1:
        yield f"The worst period is {worst[0]}, with {percent(worst[1])} in time."
    if day.low_day is not None and day.low_day < 1:
        yield f"One day in ten falls below {percent(day.low_day)}."


def _outlook(plan: Planned, outlook: Outlook | WholeDay) -> str:
    if outlook.mean_wait is None:
        return "the queue grows without end"
    figures = [f"the mean wait is {_times(plan, [outlook.mean_wait])[0]}"]
    if outlook.service_level is not None:
        figures.insert(0, f"{percent(outlook.service_level, exact=True)} of jobs start in time")
    if outlook.abandonment:
        figures.append(f"{percent(outlook.abandonment, exact=True)} give up")
    return listed(figures)


def kinds(plan: Planned) -> Table:
    """The only period's counts and rule, in the order of use."""
    (period,), names = plan.periods, names_of(plan)
    rows = [["Use, in this order", "At work", "Rostered", "When"]]
    rows += [
        [
            names[kind],
            _count(period.counts[kind]),
            _count(period.rostered[kind]),
            at_delay(period.delays[kind], plan.time_unit),
        ]
        for kind in period.priority
    ]
    return rows if period.counts != period.rostered else [row[:2] + row[3:] for row in rows]


def comparison(plan: Planned) -> Table:
    """The plan as a whole, beside the baseline if that is another plan, and the user's own."""
    sides: dict[str, WholePlan] = {"This plan": plan}
    if _holds_back(plan):
        sides[BASELINE] = plan.baseline
    if plan.current:
        sides["Your roster"] = plan.current
    each, rows = list(sides.values()), [["", *sides]]
    if has_money(plan):
        heading = f"{'Bill' if plan.costs else 'Cost'} {bill_period(plan)}"
        rows.append([heading, *(money(bill(plan, side)) for side in each)])
    if len(plan.periods) > 1:
        return rows + _wholes(plan, each)
    if plan.costs and has_money(plan) and plan.costs.money < plan.total_cost:
        heading = f"{cost_heading(plan)}, with waiting"
        rows.append([heading, *(money(cost(plan, side.total_cost)) for side in each)])
    if len(each) > 1:
        rows.append(["At work", *(f"{head_count(side.periods[0].counts):,}" for side in each)])
    return rows + _figures(plan, [side.periods[0].performance for side in each])


def _wholes(plan: Planned, sides: list[WholePlan]) -> Table:
    days = [side.whole_day for side in sides]
    rows = [["Paid hours" if plan.time_unit else "Paid time", *(paid_time(plan, s) for s in sides)]]
    rows += _figures(plan, days, in_brief=True)
    worst = [day and worst_period(plan, day) for day in days]
    low = [day.low_day if day else None for day in days]
    rows.append(["Worst period", *(f"{percent(w[1])} at {w[0]}" if w else "" for w in worst)])
    rows.append(["One day in ten below", *("" if n is None else percent(n) for n in low)])
    return [row for row in rows if any(row[1:])]


def periods(plan: Planned) -> Table:
    """A row for each period of a forecast."""
    each, names = plan.periods, names_of(plan)
    columns = [["Period", *period_names(plan)], ["Jobs", *(number(p.jobs or 0, 3) for p in each)]]
    for kind, name in enumerate(names):
        if isinstance(each[0].counts[kind], int):
            columns.append([name, *(_count(p.counts[kind]) for p in each)])
            if any(p.counts[kind] != p.rostered[kind] for p in each):
                columns.append(["rostered", *(_count(p.rostered[kind]) for p in each)])
    if len(names) > 1:
        columns.append(["Use, in this order", *(_rule(plan, names, period) for period in each)])
    columns += _figures(plan, [period.performance for period in each], in_brief=True)
    if plan.whole_day and (levels := plan.whole_day.service_levels):
        columns.append(["In time, simulated", *("" if n is None else percent(n) for n in levels)])
    if has_money(plan) and all(period.costs for period in each):
        bills = ((p.length or 0) * p.costs.money for p in each if p.costs)
        columns.append(["Bill", *map(money, bills)])
    if not plan.targets_met:
        columns.append(["Short of", *(_shortage(names, period) for period in each)])
    return [list(row) for row in zip(*columns, strict=True)]


def _holds_back(plan: Planned) -> bool:
    return any(any(period.delays) for period in plan.periods)


def _saving(plan: Planned) -> str:
    saving, interval = plan.relative_saving, plan.relative_saving_interval
    if saving is None or len(plan.periods[0].counts) == 1:
        return ""
    if not _holds_back(plan) or (not interval and saving < _SAME_COST):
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


def _rule(plan: Planned, names: list[str], period: PlannedPeriod) -> str:
    steps = [
        f"{names[kind]} {at_delay(delay, plan.time_unit)}" if delay else names[kind]
        for kind in period.priority
        if (delay := period.delays[kind]) is not None
    ]
    return ", ".join(steps) if period.jobs else ""


def _shortage(names: list[str], period: PlannedPeriod) -> str:
    if period.targets_met:
        return ""
    return " or ".join(names[kind] for kind in period.at_bound or ()) or "the targets"


def _figures(
    plan: Planned, sides: Sequence[PeriodFigures | WholeDay | None], *, in_brief: bool = False
) -> Table:
    """A list for each figure that any side has, headed by its name."""
    labels = {"service_level": "Start in time", "mean_wait": "Mean wait", "abandonment": "Give up"}
    if not in_brief:
        labels["share_waiting"] = "Have to wait"
    rows = []
    for field, label in labels.items():
        values = [vars(side)[field] for side in sides if side]
        if any(values):
            spelled = iter(
                _times(plan, values)
                if field == "mean_wait"
                else [percent(value, exact=True) for value in values]
            )
            rows.append([label, *(next(spelled) if side else "" for side in sides)])
    return rows


def _times(plan: Planned, times: list[float]) -> list[str]:
    return durations(*times) if plan.time_unit else [number(time, 3) for time in times]


def money(amount: float) -> str:
    """With no currency, since a request names none."""
    return f"{amount:,.2f}" if 1 <= amount < 1e12 else number(amount, 3, scale=0)


def _count(amount: int | str) -> str:
    return amount if isinstance(amount, str) else f"{amount:,}"
