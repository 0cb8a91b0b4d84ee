"""The outline of a plan with an autoscaler."""

from collections.abc import Iterator

from app.present.asked import Units
from app.present.axes import Axis, figure, graph
from app.present.blocks import Plot, Rows, Section, Table, hint, section
from app.present.markup import Markup
from app.present.numbers import between, duration, less, listed, number
from app.present.plan import wording
from app.schemas.planned import Planned, PlannedPeriod
from app.schemas.units import MONTH

_MEAN_MACHINES = "Machines, on average"


def sections(plan: Planned) -> Iterator[Section]:
    """The settings and what they give, and then what other promises would cost."""
    (cost, level), others = headings(plan), promises(plan)
    yield section("settings", "The settings", Table(comparison(plan)))
    yield section(
        "frontier",
        f"{cost} against the share of jobs that {level.lower()}",
        hint("Each point has the cheapest settings found for its share.") if others else None,
        Plot(lambda: _plot(plan)),
        Table(others),
    )


def cells(plan: Planned) -> Iterator[tuple[str, float | None]]:
    """More columns for a spreadsheet."""
    for whose, side in (("", plan), ("current ", plan.current)):
        if side and (scaled := (period := side.periods[0]).autoscaler):
            row: dict[str, float | None] = {"spares": scaled.spares}
            row |= {"idle timeout (s)": scaled.idle_timeout, "delay (s)": scaled.delay}
            row["mean machines"], row["peak machines"] = _machines(period)
            if wording.has_money(plan):
                row["bill a month"] = wording.bill(plan, side)
            if whose and (figures := period.performance):  # The plan's own have columns already.
                row |= {"service level": figures.service_level, "mean wait (s)": figures.mean_wait}
            yield from ((whose + name, value) for name, value in row.items())


def _headline(plan: Planned) -> str:
    (period,), names = plan.periods, wording.names_of(plan)
    spares, timeout, delay = _settings(period)
    parts = [f"{n:,} × {names[k]}" for k, n in enumerate(period.counts) if isinstance(n, int)]
    parts += [f"{spares} spare{'s' * (spares != '1')}", f"an idle timeout of {timeout}"]
    parts += [f"a delay of {delay}"] * (delay != "0 s")
    verdict = " That misses the targets." * (not plan.targets_met)
    if period.autoscaler and not period.autoscaler.peak_machines:
        verdict += " No machine is ever launched."
    return f"With {listed(parts)}, {_outcome(plan, period)}.{verdict}"


def summary(plan: Planned) -> Iterator[str]:
    """The settings, the bill, the waits, and what to expect on other jobs."""
    yield _headline(plan)
    yield from wording.about_waiting(plan)
    assert plan.periods[0].performance
    yield f"On the whole log, {wording.outlook(plan, plan.periods[0].performance)}."
    is_priced = wording.has_money(plan)
    if unseen := plan.held_out:
        bill = f", for {wording.money(unseen.bill * MONTH)} a month" * is_priced
        gives = wording.outlook(plan, unseen)
        yield f"On stretches that were not used to choose, {gives}{bill}."
    if (saving := plan.relative_saving) and (ends := plan.relative_saving_interval):
        waiting = ", waiting included" * bool(is_priced and plan.costs and plan.costs.waiting)
        change = less(saving, "with machines that are always on")
        yield f"Expect to {'pay' if is_priced else 'use'} {change}{waiting}."
        yield f"The saving's 95% interval is {between(ends)}."
    if plan.current:
        yield _about_today(plan, plan.current.periods[0])


def _about_today(plan: Planned, today: PlannedPeriod) -> str:
    assert today.performance
    verdict = "" if today.targets_met else " That misses the targets."
    said = f"Under today's settings, {_outcome(plan, today)}. "
    said += f"With them, {wording.outlook(plan, today.performance)}.{verdict}"
    if theirs := spent(plan, today):
        change = less(1 - spent(plan, plan.periods[0]) / theirs, "they do")
        said += f" The plan {'costs' if wording.has_money(plan) else 'uses'} {change}."
    return said


def _outcome(plan: Planned, period: PlannedPeriod) -> str:
    if wording.has_money(plan):
        return f"the bill is {wording.money(spent(plan, period))} a month"
    return f"{number(spent(plan, period), 3)} machines are on, on average"


def _machines(period: PlannedPeriod) -> tuple[float, int]:
    """The mean and the most, with those that are owned or always on."""
    fixed, scaled = wording.head_count(period.rostered), period.autoscaler
    mean, most = (scaled.mean_machines, scaled.peak_machines) if scaled else (0, 0)
    return fixed + mean, fixed + most


def spent(plan: Planned, period: PlannedPeriod) -> float:
    """The bill by the month. With no prices, the mean number of machines."""
    if wording.has_money(plan) and period.costs:
        return period.costs.money * MONTH
    return _machines(period)[0]


def in_time(period: PlannedPeriod) -> float:
    """With no such target, the share of jobs that start at once."""
    assert period.performance
    level = period.performance.service_level
    return 1 - period.performance.share_waiting if level is None else level


def headings(plan: Planned) -> tuple[str, str]:
    """For `spent` and `in_time`."""
    figures = plan.periods[0].performance
    when = "at once" if figures and figures.service_level is None else "in time"
    return "Bill a month" if wording.has_money(plan) else _MEAN_MACHINES, f"Start {when}"


def comparison(plan: Planned) -> Rows:
    """A column each for the plan, for today's settings if they are given, and for the baseline."""
    sides = _sides(plan)
    columns = [_figures(plan, period) for _, period in sides.values()]
    rows = ([name, *(column.get(name, "") for column in columns)] for name in columns[0])
    return [["", *(heading for heading, _ in sides.values())], *rows]


def _sides(plan: Planned) -> dict[str, tuple[str, PlannedPeriod]]:
    """Each with its heading, by its style in a plot."""
    today = {"demand": ("Today", plan.current.periods[0])} if plan.current else {}
    usual = "Always on", plan.baseline.periods[0]
    return {"chosen": ("This plan", plan.periods[0]), **today, "logged": usual}


def promises(plan: Planned) -> Rows:
    """A row for each point of the frontier, with only the settings that differ."""
    points = [_figures(plan, point) for point in plan.frontier or ()]
    names = [*headings(plan)[::-1], *_chosen(plan, plan.periods[0])]
    names = [name for name in names if len({point[name] for point in points}) > 1]
    return [names, *([point[name] for name in names] for point in points)] if names else []


def _chosen(plan: Planned, period: PlannedPeriod) -> dict[str, str]:
    kinds = zip(wording.names_of(plan), plan.periods[0].counts, period.counts, strict=True)
    cells = {f"Count of {name}": f"{n:,}" for name, own, n in kinds if isinstance(own, int)}
    return cells | dict(zip(("Spares", "Idle timeout", "Delay"), _settings(period), strict=False))


def _figures(plan: Planned, period: PlannedPeriod) -> dict[str, str]:
    figures, (mean, most), (cost, level) = period.performance, _machines(period), headings(plan)
    assert figures
    assert figures.wait_percentiles
    column = _chosen(plan, period) | {
        cost: wording.money(spent(plan, period)),
        _MEAN_MACHINES: number(mean, 3),
        "Machines, at most": f"{most:,}",
        level: wording.spell_share(plan, "service_level", in_time(period)),
        "Mean wait": duration(figures.mean_wait),
        "1 in 100 waits": duration(figures.wait_percentiles.p99),
    }
    if any(each.performance and each.performance.abandonment for _, each in _sides(plan).values()):
        column["Give up"] = wording.spell_share(plan, "abandonment", figures.abandonment)
    return column


def _settings(period: PlannedPeriod) -> list[str]:
    if not (scaled := period.autoscaler):
        return []
    # As they would be typed, where 1,200 could be read two ways.
    times = (Units("s").time(time).replace(",", "") for time in (scaled.idle_timeout, scaled.delay))
    return [f"{scaled.spares:,}", *times]


def _plot(plan: Planned) -> Markup:
    sides, others = _sides(plan), [("own", period) for period in plan.frontier or ()]
    marked = [(style, period) for style, (_, period) in reversed(sides.items())]
    points = [(style, (100 * in_time(p), spent(plan, p))) for style, p in others + marked]
    along = Axis.between(min(90, *(x for _, (x, _) in points)), 100, "%")
    up = Axis.between(0, max(y for _, (_, y) in points))
    dots = [(style, (x, y), f"{x:.1f}%: {wording.money(y)}") for style, (x, y) in points]
    marks = graph(along, up, {"own": [point for style, point in points if style == "own"]}, dots)
    key = {style: heading for style, (heading, _) in sides.items()}
    key |= {"own": "Other settings"} if len(others) > 1 else {}
    return figure("The bill against the service level", marks, key, height=240)
