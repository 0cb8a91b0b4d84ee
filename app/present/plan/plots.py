"""A plan's plots."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from app.present.axes import Axis, figure, graph, stretched, upward
from app.present.clock import day_of
from app.present.markup import Markup, tag
from app.present.numbers import number
from app.present.plan import wording
from app.schemas.fleet import UNLIMITED
from app.schemas.planned import Planned

_MAX_STEPS = 700  # about one for each pixel
_LABELS = 4  # as many as fit on a phone
_MAX_LABEL = 16  # a date and a time
_MIN_SPREAD = 0.02  # of the cost, so that differences that do not matter look flat

Layer = tuple[int, list[int]]  # a kind, and how many of it there are in each period


def by_kind(counts: Iterable[Sequence[int | str]]) -> list[Layer]:
    """From each period's counts. A pool has no layer."""
    columns = enumerate(zip(*counts, strict=True))
    return [(kind, list(map(int, each))) for kind, each in columns if each[0] != UNLIMITED]


def head_count(plan: Planned, who: str = "at work", layers: Sequence[Layer] = ()) -> Markup:
    """The layers, stacked behind the demand. The busiest of periods too narrow to see is shown."""
    layers = layers or by_kind(period.counts for period in plan.periods)
    names, periods = wording.names_of(plan), plan.periods
    loads = np.array([period.offered_load for period in periods])
    longest = max((period.length or 0 for period in periods if period.jobs), default=math.inf)
    # A closed night is drawn no wider than a period.
    times = [0.0, *itertools.accumulate(min(period.length or 0, longest) for period in periods)]
    run = math.ceil(len(periods) / _MAX_STEPS)
    firsts = range(0, len(periods), run)
    shown = [n + int(loads[n : n + run].argmax()) for n in firsts]
    edges = [100 * times[n] / times[-1] for n in firsts] + [100]
    tops = np.cumsum([np.take(heights, shown) for _, heights in layers], axis=0)
    axis = Axis.between(0, max(loads.max(), tops.max(initial=0)))

    def steps(heights: Iterable[float]) -> str:
        return " ".join(
            f"{x:.2f},{100 - axis.share(height):.2f}"
            for height, ends in zip(heights, itertools.pairwise(edges), strict=True)
            for x in ends
        )

    marks = [
        tag("polygon", points=f"0,100 {steps(top)} 100,100", class_=f"kind{kind}")
        for (kind, _), top in zip(reversed(layers), tops[::-1], strict=True)
    ]
    marks.append(tag("polyline", points=steps(loads[shown]), class_="demand"))
    key = {f"kind{kind}": f"{names[kind]}, {who}" for kind, _ in layers}
    key["demand"] = f"Demand: how many it would keep busy at the speed of {names[0]}"
    plot = upward(axis), stretched(marks), _period_labels(wording.period_names(plan), times)
    return figure("Head count against demand", plot, key, height=240)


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
        ("chosen" if n == chosen else "own", (n, cost), f"{n:,}: {number(cost, 4, scale=0)}")
        for n, cost in points.items()
    ]
    marks = graph(along, up, {"own": points.items()}, dots)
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
