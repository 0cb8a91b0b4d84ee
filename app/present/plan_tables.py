"""A plan as tables, for the terminal and the report alike."""

from collections.abc import Sequence

from app.present.clock import as_clock, day_of, minute_of
from app.present.numbers import duration, number, percent
from app.present.plan import (
    bill,
    bill_period,
    cost,
    cost_heading,
    has_money,
    head_count,
    holds_back,
    is_scheduled,
    money,
    names_of,
    paid_time,
    period_names,
    rule,
    times,
    worst_period,
)
from app.present.rules import at_delay
from app.schemas.planned import PeriodFigures, Planned, PlannedPeriod, WholeDay, WholePlan

Table = list[list[str]]

_WEEK = 7


def shift_names(plan: Planned) -> list[str]:
    """One with no name goes by its length."""
    spelled = duration if plan.time_unit else number
    names = [shift.name or spelled(shift.length) for shift in plan.shifts or ()]
    return [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]


def schedule(plan: Planned) -> Table:
    """How many start each shift, and when."""
    periods, names, shifts = period_names(plan), names_of(plan), shift_names(plan)
    rows = [["Start", "End", "Shift", "Breaks at", "Who", "People"]]
    for each in plan.schedule or ():
        assert plan.shifts
        shift, minute = plan.shifts[each.shift], minute_of(periods[each.period])
        offsets = shift.length, *sorted(pause.after for pause in shift.breaks)
        end, *breaks = ("" if minute is None else as_clock(minute + time / 60) for time in offsets)
        who = names[each.server] if len(names) > 1 else ""
        cells = periods[each.period], end, shifts[each.shift], ", ".join(filter(None, breaks)), who
        rows.append([*cells, f"{each.people:,}"])
    columns = [column for column in zip(*rows, strict=True) if any(column[1:]) or len(rows) == 1]
    return [list(row) for row in zip(*columns, strict=True)]


def weeks(plan: Planned) -> list[Table]:
    """The schedule with a column for each day, if its periods are named by a day and a time."""
    listing, names = schedule(plan), period_names(plan)
    starts = [(day_of(name), minute) for name in names if (minute := minute_of(name)) is not None]
    if len(set(starts)) < len(names) or starts[0][0] == starts[-1][0]:
        return [listing]
    days: dict[str, dict[str, int]] = {}
    for each, row in zip(plan.schedule or (), listing[1:], strict=True):
        (day, minute), cells = starts[each.period], dict(zip(listing[0], row, strict=True))
        breaks = cells.get("Breaks at") and f"break at {cells['Breaks at']}"
        parts = f"{as_clock(minute)} to {cells['End']}", cells["Shift"], cells.get("Who"), breaks
        days.setdefault(day, {})[", ".join(filter(None, parts))] = each.people
    return [_week(dict([*days.items()][n : n + _WEEK])) for n in range(0, len(days), _WEEK)]


def _week(days: dict[str, dict[str, int]]) -> Table:
    shifts = sorted(set().union(*days.values()), key=lambda shift: (minute_of(shift), shift))
    rows = [[s, *(f"{day[s]:,}" if s in day else "" for day in days.values())] for s in shifts]
    totals = (f"{sum(day.values()):,}" for day in days.values())
    return [["People starting", *days], *rows, ["In all", *totals]]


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
    if is_scheduled(plan) or holds_back(plan):
        sides["Usual method" if is_scheduled(plan) else "With no delays"] = plan.baseline
    if plan.current:
        sides["Your roster"] = plan.current
    each, rows = list(sides.values()), [["", *sides]]
    if has_money(plan):
        heading = f"{'Bill' if plan.costs else 'Cost'} {bill_period(plan)}"
        rows.append([heading, *(money(bill(plan, side)) for side in each)])
    if len(plan.periods) > 1 or is_scheduled(plan):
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
    if len(names) > 1 and not is_scheduled(plan):
        columns.append(["Use, in this order", *(rule(plan, names, period) for period in each)])
    columns += _figures(plan, [period.performance for period in each], in_brief=True)
    if plan.whole_day and not is_scheduled(plan) and (levels := plan.whole_day.service_levels):
        columns.append(["In time, simulated", *("" if n is None else percent(n) for n in levels)])
    if has_money(plan) and all(period.costs for period in each):
        bills = ((p.length or 0) * p.costs.money for p in each if p.costs)
        columns.append(["Bill", *map(money, bills)])
    if not (plan.targets_met or is_scheduled(plan)):
        columns.append(["Short of", *(_shortage(names, period) for period in each)])
    return [list(row) for row in zip(*columns, strict=True)]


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
                times(plan, values)
                if field == "mean_wait"
                else [percent(value, exact=True) for value in values]
            )
            rows.append([label, *(next(spelled) if side else "" for side in sides)])
    return rows


def _count(amount: int | str) -> str:
    return amount if isinstance(amount, str) else f"{amount:,}"
