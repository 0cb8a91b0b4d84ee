"""The outline of a schedule."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from app.present.blocks import Plot, Rows, Section, Table, section
from app.present.clock import as_clock, day_of, minute_of
from app.present.markup import Markup
from app.present.numbers import SAME_COST, duration, number, percent
from app.present.plan import plots, tables, wording
from app.present.plan.wording import names_of, period_names, rule
from app.schemas.planned import Planned
from app.schemas.shifts import Assignment, Break, BreakWindow
from solver.jit import Floats

_WEEK = 7
_MAX_BANDED = 100  # periods. With more, the lines between shifts would hide them.


def summary(plan: Planned) -> Iterator[str]:
    """The shifts, what they give, their rule, and what they save."""
    yield wording.headline(plan)
    yield from wording.about_waiting(plan)
    yield from wording.about_days(plan, "On simulated days")
    if len(names_of(plan)) > 1:
        busiest = max(plan.periods, key=lambda period: period.offered_load)
        yield f"One rule holds throughout. Use, in this order: {rule(plan, busiest)}."
    yield from wording.about_pools(plan)
    usual = "The usual method, which gives each period its own count,"
    if (saving := plan.relative_saving) is not None and SAME_COST <= saving < 1:
        yield f"{usual} costs {percent(saving / (1 - saving))} more."
    elif plan.targets_met and not plan.baseline.targets_met:
        misses = any(each.bound == "targets" for each in plan.baseline.given_up or ())
        is_bound = plan.baseline.given_up and not misses
        yield f"{usual} {'does not keep every bound' if is_bound else 'misses the targets'}."


def sections(plan: Planned) -> Iterator[Section]:
    """The shifts come first."""
    figures = tables.comparison(plan, "Usual method")
    if plan.schedule:
        yield section("shifts", "Shifts", *map(Table, _weeks(plan)))
    if len(plan.periods) == 1:
        yield from tables.one_period(plan, figures)
        return
    yield section("head-count", "Head count against demand", Plot(lambda: _plot(plan)))
    yield section("whole", "As a whole", Table(figures))
    yield tables.each_period(plan)


def shift_names(plan: Planned) -> list[str]:
    """One with no name goes by its length."""
    spelled = duration if plan.time_unit else number
    names = [shift.name or spelled(shift.length) for shift in plan.shifts or ()]
    return [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]


def _spans(plan: Planned) -> Iterator[tuple[Assignment, int, list[int]]]:
    """Each row with its last period and its breaks, which an earlier release did not store."""
    starts, middles = _times(plan)
    for each in plan.schedule or ():
        assert plan.shifts
        if each.last_period is not None:
            yield each, each.last_period, each.breaks or []
            continue
        shift = plan.shifts[each.shift]
        times = [shift.length, *sorted(b.after for b in shift.breaks if isinstance(b.after, float))]
        end, *pauses = middles.searchsorted((starts[each.period] + np.array(times)) % starts[-1])
        yield each, (end - 1) % len(middles), [n % len(middles) for n in pauses]


def listing(plan: Planned) -> Rows:
    """How many start each shift, and when."""
    periods, names, shifts = period_names(plan), names_of(plan), shift_names(plan)
    rows = [["Start", "End", "Shift", "Breaks at", "Who", "People"]]
    for each, last, pauses in _spans(plan):
        after = plan.periods[(last + 1) % len(periods)]
        clock = minute_of(periods[last])
        ends = None if clock is None else clock + (plan.periods[last].length or 0) / 60
        # The next period's name has the time, even if the clocks change just then.
        ends = minute_of(after.name) if ends and last + 1 < len(periods) and after.jobs else ends
        end, *breaks = (
            "" if n is None else as_clock(n)
            for n in (ends, *(minute_of(periods[n]) for n in pauses))
        )
        who = names[each.server] if len(names) > 1 else ""
        cells = periods[each.period], end, shifts[each.shift], ", ".join(filter(None, breaks)), who
        rows.append([*cells, f"{each.people:,}"])
    columns = [column for column in zip(*rows, strict=True) if any(column[1:]) or len(rows) == 1]
    return [list(row) for row in zip(*columns, strict=True)]


def _weeks(plan: Planned) -> list[Rows]:
    """The schedule with a column for each day, if its periods are named by a day and a time."""
    rows, names = listing(plan), period_names(plan)
    starts = [(day_of(name), minute) for name in names if (minute := minute_of(name)) is not None]
    # An hour comes twice when the clocks go back, and a day's name may come again in a later week.
    labels = [day for day, _ in groupby(day for day, _ in starts)]
    if len(starts) < len(names) or not 1 < len(set(labels)) == len(labels):
        return [rows]
    days: dict[str, Counter[str]] = {}
    for each, row in zip(plan.schedule or (), rows[1:], strict=True):
        (day, minute), cells = starts[each.period], dict(zip(rows[0], row, strict=True))
        breaks = cells.get("Breaks at") and f"break at {cells['Breaks at']}"
        parts = f"{as_clock(minute)} to {cells['End']}", cells["Shift"], cells.get("Who"), breaks
        days.setdefault(day, Counter())[", ".join(filter(None, parts))] += each.people
    return [_week(dict([*days.items()][n : n + _WEEK])) for n in range(0, len(days), _WEEK)]


def _week(days: dict[str, Counter[str]]) -> Rows:
    shifts = sorted(set().union(*days.values()), key=lambda shift: (minute_of(shift), shift))
    rows = [[s, *(f"{day[s]:,}" if s in day else "" for day in days.values())] for s in shifts]
    totals = (f"{sum(day.values()):,}" for day in days.values())
    return [["People starting", *days], *rows, ["In all", *totals]]


def _plot(plan: Planned) -> Markup:
    if not plan.schedule:
        return plots.head_count(plan)
    if len(plan.periods) > _MAX_BANDED:
        return plots.head_count(plan, "rostered", plots.by_kind(p.rostered for p in plan.periods))
    return plots.head_count(plan, "rostered, in a band for each shift", list(_layers(plan)))


def _layers(plan: Planned) -> Iterator[plots.Layer]:
    """A layer for each start: its kind, and who is on duty in each period."""
    (times, middles), layers = _times(plan), []
    for each, last, pauses in _spans(plan):
        assert plan.shifts
        since = (middles - times[each.period]) % times[-1]
        is_on, breaks = since <= since[last], sorted(plan.shifts[each.shift].breaks, key=_soonest)
        for first, pause in zip(pauses, breaks, strict=True):
            is_on &= (middles - times[first]) % times[-1] > pause.length
        layers.append((each.server, list(each.people * is_on)))
    for kind, settled in plots.by_kind(period.rostered for period in plan.periods):
        yield from [layer for layer in layers if layer[0] == kind] or [(kind, settled)]


def _times(plan: Planned) -> tuple[Floats, Floats]:
    """The periods' edges, and their middles."""
    edges = np.cumsum([0, *(period.length or 0 for period in plan.periods)])
    return edges, (edges[:-1] + edges[1:]) / 2


def _soonest(pause: Break) -> float:
    return pause.after.min if isinstance(pause.after, BreakWindow) else pause.after
