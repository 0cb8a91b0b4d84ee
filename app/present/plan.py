"""A plan as sentences and tables, for the terminal and the report alike."""

from collections.abc import Iterator, Sequence

from app.present.numbers import HOUR, count, durations, listed, number, percent
from app.present.rules import at_delay
from app.schemas.planned import PeriodFigures, Planned, PlannedPeriod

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


def headline(plan: Planned) -> str:
    """How many, and what they cost."""
    price = (
        f"{_money(cost(plan, plan.total_cost))} per {'hour' if plan.time_unit else 'unit of time'}"
    )
    opening = "The plan" if plan.targets_met else "The targets cannot be met. The nearest plan"
    if len(plan.periods) == 1:
        return f"{opening} has {_fleet(plan, plan.periods[0])}, and costs {price}."
    peak = max(head_count(period.counts) for period in plan.periods)
    return (
        f"{opening} has up to {count(peak, 'server')} at work, and costs "
        f"{_money(plan.forecast_cost or 0)} over {count(len(plan.periods), 'period')}, or {price}."
    )


def findings(plan: Planned) -> Iterator[str]:
    """What the delays save, and what the whole day gave."""
    if saving := _saving(plan):
        yield saving
    if day := plan.whole_day:
        which = "the periods"
        if day.periods < len(plan.periods):
            which = f"the {day.periods:,} periods from {period_names(plan)[day.first_period]}"
        figures = [f"the mean wait is {_times(plan, [day.mean_wait])[0]}"]
        if day.service_level is not None:
            figures.insert(0, f"{percent(day.service_level, exact=True)} of jobs start in time")
        if day.abandonment:
            figures.append(f"{percent(day.abandonment, exact=True)} give up")
        yield f"With {which} simulated one after another, {listed(figures)}."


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
    """The only period's figures, beside the baseline's if that is another plan."""
    sides = {"This plan": plan.periods[0]}
    if _holds_back(plan):
        sides[BASELINE] = plan.baseline.periods[0]
    periods = list(sides.values())
    rows = [["", *sides]]
    if len(sides) > 1:
        rows.append(["At work", *(f"{head_count(period.counts):,}" for period in periods)])
    rows.append([cost_heading(plan), *(_money(cost(plan, p.total_cost)) for p in periods)])
    return rows + _figures(plan, [period.performance for period in periods])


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
    figures = _figures(plan, [period.performance for period in each], in_brief=True)
    columns += [*figures, [cost_heading(plan), *(_money(cost(plan, p.total_cost)) for p in each)]]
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
    for name, amount, delay in zip(names_of(plan), period.counts, period.delays, strict=True):
        if isinstance(amount, str):
            used += [] if delay is None else [f"{name} {at_delay(delay, plan.time_unit)}"]
        elif amount:
            used.append(f"{amount:,} × {name}")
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


def _figures(plan: Planned, sides: list[PeriodFigures | None], *, in_brief: bool = False) -> Table:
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


def _money(amount: float) -> str:
    return f"{amount:,.2f}" if 1 <= amount < 1e12 else number(amount, 3, scale=0)


def _count(amount: int | str) -> str:
    return amount if isinstance(amount, str) else f"{amount:,}"
