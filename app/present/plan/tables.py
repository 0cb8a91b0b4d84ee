"""The tables that several kinds of plan share, and the sections that hold them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from app.present.blocks import Paragraph, Plot, Rows, Section, Table, hint, section
from app.present.numbers import listed, number, percent
from app.present.plan import plots, wording
from app.present.plan.wording import has_money, money, names_of, spell_share
from app.present.rules import at_delay
from app.schemas.planned import PeriodFigures, Planned, PlannedPeriod, WholeDay, WholePlan

_SIMULATED = "In time, simulated"
_LABELS = {"service_level": "Start in time", "mean_wait": "Mean wait", "abandonment": "Give up"}
_HOW_TO_FOLLOW = (
    "Give the oldest job to the first kind in the order that has an idle server, once the job has "
    "waited for that kind's delay."
)


def one_period(plan: Planned, figures: Rows) -> Iterator[Section]:
    """The sections of a plan with one set of counts and one rule."""
    yield section("counts", "The plan", _how_to_follow(plan), Table(_kinds(plan)))
    yield from costs(plan)
    yield section("figures", "What it gives", Table(figures))


def costs(plan: Planned) -> Iterator[Section]:
    """The cost at other counts, which are of one kind."""
    for kind in {each.kind for each in plan.alternatives}:
        yield section(
            "alternatives",
            f"Cost {wording.bill_period(plan)} against the count of {names_of(plan)[kind]}",
            hint("Each count has the best delays for it. Those that miss a target are left out."),
            Plot(partial(plots.costs, plan, kind)),
        )


def each_period(plan: Planned, rules: Iterable[list[str]] = ()) -> Section:
    """A row for each period of a forecast. The columns of `rules` follow the counts."""
    each, names = plan.periods, names_of(plan)
    columns = [["Period", *wording.period_names(plan)]]
    columns.append(["Jobs", *(number(period.jobs or 0, 3) for period in each)])
    for kind, name in enumerate(names):
        if isinstance(each[0].counts[kind], int):
            columns.append([name, *(_count(p.counts[kind]) for p in each)])
            if any(p.counts[kind] != p.rostered[kind] for p in each):
                columns.append(["rostered", *(_count(p.rostered[kind]) for p in each)])
    columns += [*rules, *_figures(plan, [period.performance for period in each], in_brief=True)]
    if plan.kind == "steady":  # A schedule's own figures are simulated already.
        columns += _simulated(plan, plan, _SIMULATED)
    bills = [money((p.length or 0) * p.costs.money) for p in each if p.costs]
    if bills and has_money(plan):
        columns.append(["Bill", *bills])
    if plan.kind == "steady" and not plan.targets_met:
        columns.append(["Short of", *(_shortage(names, period) for period in each)])
    if current := plan.current:
        columns.append(["Your roster", *(_count(period.rostered[0]) for period in current.periods)])
        columns += _simulated(plan, current, "In time, with yours")
    rows = list(zip(*columns, strict=True))
    table = Table(rows, key_columns=[_LABELS["service_level"], _SIMULATED])
    return section("periods", "Each period", _how_to_follow(plan), table)


def _simulated(plan: Planned, side: WholePlan, heading: str) -> Rows:
    cells = [spell_share(plan, "service_level", n) for n in wording.simulated_levels(side)]
    return [[heading, *cells]] if cells else []


def _shortage(names: list[str], period: PlannedPeriod) -> str:
    if period.targets_met:
        return ""
    return " or ".join(names[kind] for kind in period.at_bound or ()) or "the targets"


def _how_to_follow(plan: Planned) -> Paragraph | None:
    return hint(_HOW_TO_FOLLOW) if len(names_of(plan)) > 1 else None


def _kinds(plan: Planned) -> Rows:
    """The only period's counts and rule, in the order of use."""
    (period,), names = plan.periods, names_of(plan)
    rows = [["Use, in this order", "At work", "Rostered", "When"]]
    for kind in period.priority:
        counts = map(_count, (period.counts[kind], period.rostered[kind]))
        rows.append([names[kind], *counts, at_delay(period.delays[kind], plan.time_unit)])
    return rows if period.counts != period.rostered else [row[:2] + row[3:] for row in rows]


def comparison(plan: Planned, baseline: str | None) -> Rows:
    """The plan as a whole, beside its baseline under that heading, and the user's own."""
    sides: dict[str, WholePlan] = {"This plan": plan}
    if baseline:
        sides[baseline] = plan.baseline
    if plan.current:
        sides[_your_roster(plan, plan.current)] = plan.current
    each, rows = list(sides.values()), [["", *sides]]
    if has_money(plan):
        heading = f"{'Bill' if plan.costs else 'Cost'} {wording.bill_period(plan)}"
        rows.append([heading, *(money(wording.bill(plan, side)) for side in each)])
    if len(plan.periods) > 1 or plan.whole_day:
        return rows + _wholes(plan, each)
    if plan.costs and has_money(plan) and plan.costs.money < plan.total_cost:
        heading = f"{wording.cost_heading(plan)}, with waiting"
        rows.append([heading, *(money(wording.cost(plan, side.total_cost)) for side in each)])
    if len(each) > 1:
        counts = (wording.head_count(side.periods[0].counts) for side in each)
        rows.append(["At work", *map(_count, counts)])
    return rows + _figures(plan, [side.periods[0].performance for side in each])


def _your_roster(plan: Planned, current: WholePlan) -> str:
    """With the other kinds that it is counted with."""
    names, periods = names_of(plan), [period for period in current.periods if period.jobs]
    others = [
        name
        for kind, name in enumerate(names)
        if kind and any(p.counts[kind] and p.delays[kind] is not None for p in periods)
    ]
    return f"Your roster, with {listed(others)}" if others else "Your roster"


def _wholes(plan: Planned, sides: list[WholePlan]) -> Rows:
    days = [side.whole_day for side in sides]
    paid = (wording.paid_time(plan, side) for side in sides)
    rows = [["Paid hours" if plan.time_unit else "Paid time", *paid]]
    rows += _figures(plan, days, in_brief=True)
    worst = [wording.worst_period(plan, side) for side in sides]
    low = [day.low_day if day else None for day in days]
    rows.append(["Worst period", *(f"{percent(w[1])} at {w[0]}" if w else "" for w in worst)])
    rows.append(["One day in ten below", *("" if n is None else percent(n) for n in low)])
    return [row for row in rows if any(row[1:])]


def _figures(
    plan: Planned, sides: Sequence[PeriodFigures | WholeDay | None], *, in_brief: bool = False
) -> Rows:
    """A list for each figure that any side has, headed by its name."""
    labels = _LABELS if in_brief else _LABELS | {"share_waiting": "Have to wait"}
    rows = []
    for field, label in labels.items():
        values = [vars(side)[field] for side in sides if side]
        if any(values):
            spelled = iter(
                wording.times(plan, values)
                if field == "mean_wait"
                else [spell_share(plan, field, value) for value in values]
            )
            rows.append([label, *(next(spelled) if side else "" for side in sides)])
    return rows


def _count(amount: int | str) -> str:
    return amount if isinstance(amount, str) else f"{amount:,}"
