"""A plan's plots."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter

import numpy as np

from app.present import plan as wording
from app.present.clock import day_of
from app.present.numbers import number
from app.present.report.axes import Axis, across, curve, dot, figure, upward
from app.present.report.markup import Markup, tag
from app.schemas.planned import Planned

_MAX_STEPS = 700  # about one for each pixel
_MAX_BANDED = 100  # periods. With more, the lines between shifts would hide them.
_LABELS = 4  # as many as fit on a phone
_MAX_LABEL = 16  # a date and a time
_MIN_SPREAD = 0.02  # of the cost, so that differences that do not matter look flat


def head_count(plan: Planned) -> Markup:
    """The servers of each kind at work, or each start of a shift, stacked behind the demand."""
    names, periods = wording.names_of(plan), plan.periods
    longest = max((period.length or 0 for period in periods if period.jobs), default=math.inf)
    # A closed night is drawn no wider than a period.
    times = [0.0, *itertools.accumulate(min(period.length or 0, longest) for period in periods)]
    run = math.ceil(len(periods) / _MAX_STEPS)
    firsts = range(0, len(periods), run)
    shown = [max(periods[n : n + run], key=lambda period: period.offered_load) for n in firsts]
    edges = [100 * times[n] / times[-1] for n in firsts] + [100]
    heads = attrgetter("counts" if plan.schedule is None else "rostered")
    axis = Axis.up_to(max(max(p.offered_load, wording.head_count(heads(p))) for p in shown))
    kinds = [kind for kind, count in enumerate(periods[0].counts) if isinstance(count, int)]

    def steps(heights: Iterable[float]) -> str:
        return " ".join(
            f"{x:.2f},{100 - axis.share(height):.2f}"
            for height, ends in zip(heights, itertools.pairwise(edges), strict=True)
            for x in ends
        )

    layers = [(kind, [wording.head_count([heads(p)[kind]]) for p in shown]) for kind in kinds]
    who = "at work" if plan.schedule is None else "rostered"
    if plan.schedule and len(periods) <= _MAX_BANDED:
        layers, who = list(_shifts(plan)), "rostered, in a band for each shift"
    tops = np.cumsum([heights for _, heights in layers], axis=0).tolist()
    marks = [
        tag("polygon", points=f"0,100 {steps(top)} 100,100", class_=f"kind{kind}")
        for (kind, _), top in zip(reversed(layers), reversed(tops), strict=True)
    ]
    marks.append(tag("polyline", points=steps(p.offered_load for p in shown), class_="demand"))
    key = {f"kind{kind}": f"{names[kind]}, {who}" for kind in kinds}
    key["demand"] = f"Demand: how many it would keep busy at the speed of {names[0]}"
    plot = tag("svg", marks, viewBox="0 0 100 100", preserveAspectRatio="none")
    labels = _period_labels(wording.period_names(plan), times)
    return figure("Head count against demand", [upward(axis, ""), plot, labels], key, height=240)


def _shifts(plan: Planned) -> Iterator[tuple[int, list[int]]]:
    """A layer for each start: its kind, and who is on duty in each period."""
    times = np.cumsum([0, *(period.length or 0 for period in plan.periods)])
    middles, layers = np.convolve(times, [0.5, 0.5], "valid"), []
    for each in plan.schedule or ():
        assert plan.shifts
        shift, since = plan.shifts[each.shift], (middles - times[each.period]) % times[-1]
        is_off = [(b.after < since) & (since < b.after + b.length) for b in shift.breaks]
        layers.append(
            (each.server, each.people * ((since < shift.length) & ~np.any(is_off, axis=0)))
        )
    for kind, count in enumerate(plan.periods[0].counts):
        if isinstance(count, int):
            own = [heights for server, heights in layers if server == kind]
            settled = [wording.head_count([period.rostered[kind]]) for period in plan.periods]
            yield from ((kind, list(heights)) for heights in own or [settled])


def costs(plan: Planned, kind: int) -> Markup:
    """The cost at each count of one kind, with the plan's own marked."""
    chosen = wording.head_count([plan.periods[0].counts[kind]])
    found = {each.count: each.total_cost for each in plan.alternatives if each.kind == kind}
    found[chosen] = plan.total_cost
    points = {count: wording.over_bill_period(plan, found[count]) for count in sorted(found)}
    least, most = min(points.values()), max(points.values())
    up = Axis.between(least, max(most, least * (1 + _MIN_SPREAD)))
    along = Axis.between(min(points), max(points), least_step=1)
    dots = [
        dot(
            along,
            up,
            (n, cost),
            "chosen" if n == chosen else "own",
            f"{n:,}: {number(cost, 4, scale=0)}",
        )
        for n, cost in points.items()
    ]
    marks = [upward(up, ""), across(along, "", grid=False), curve(along, up, points.items()), dots]
    key = {"chosen": f"This plan: {chosen:,}", "own": "Other counts"}
    return figure("Cost against the number of servers", marks, key)


def _period_labels(names: Sequence[str], times: Sequence[float]) -> Iterable[Markup]:
    """Each begins where its period does. Long ones need twice the room."""
    if len(set(days := list(map(day_of, names)))) > 2:
        names = [day * (day != before) for before, day in itertools.pairwise(["", *days])]
    room = 1 / _LABELS * (1 if max(map(len, names)) <= len("2030-12-31") else 2)
    free_from = 0.0
    for name, time in zip(names, times, strict=False):
        if name and free_from <= (share := time / times[-1]) <= 1 - room / 2:
            x, free_from = f"{100 * share:.2f}%", share + room
            yield tag("line", x1=x, x2=x, y1=0, y2="100%", class_="grid")
            yield tag("text", name[:_MAX_LABEL], x=x, y="100%", dy=18)
