"""The outline of /optimize's report, which knows the request as well as the answer."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise, starmap
from typing import NamedTuple

from app.present import answers, asked
from app.present.axes import Axis, figure, graph
from app.present.blocks import (
    Block,
    Paragraph,
    Plot,
    Report,
    Rows,
    Table,
    asked_section,
    hint,
    section,
    warnings_section,
)
from app.present.markup import Markup
from app.present.numbers import HOUR, listed, number, percent, span, unit_for
from app.present.rules import BASELINES, BY_LENGTH, BY_TIME, at_delay, at_threshold
from app.schemas.optimization import Optimized, ReportRequest, TargetFigures
from solver import Performance

Thresholds = Sequence[int | None]

_WORTHWHILE = 0.01  # The model is no closer than this to any real queue.
_BY_LOAD = "The network's thresholds against the load"
_METHOD = "The figures are for jobs that arrive at random, and whose lengths are exponential."


class Others(NamedTuple):
    """What the methods that know only the paper's model say."""

    thresholds: dict[str, Thresholds]  # by the method's name. None of them may apply.
    optimum: float | None = None  # the exact solve's cost
    remarks: Sequence[str] = ()
    by_load: Sequence[tuple[float, Thresholds]] = ()  # the network's, at other loads


class _Entry(NamedTuple):
    """An entry of the request's `servers`, and its places in an answer's lists."""

    name: str
    servers: range


def outline(
    request: ReportRequest, best: Optimized, frontier: Sequence[Performance], others: Others | None
) -> Report:
    """The rule, what it gives, and then what else could be had."""
    answer = best.model_dump()
    figures = answers.figures(answer, request.shows_money, request.targets)
    figures = [row for row in figures if row[0] != answers.UNPRICED_COST]
    sections = [
        section(
            "summary",
            "",
            Paragraph(_headline(request, best), "headline"),
            Paragraph(answers.how_to_follow(answer), "note"),
            Table(_tiers(request, best)),
        ),
        warnings_section(best.warnings),
        section("figures", "What it gives", Table(figures), Paragraph(answers.saving(answer))),
        section(
            "frontier",
            "What a shorter wait takes",
            hint("Each small dot is the best rule found for that mean wait."),
            Plot(lambda: _trade_off(request, best, frontier)),
        ),
        section("others", "Other methods", *(_others(request, best, others) if others else ())),
        asked_section(_asked(request)),
    ]
    return Report("Rule", sections, _METHOD)


def _entries(request: ReportRequest) -> list[_Entry]:
    places = starmap(range, pairwise(accumulate(request.counts(), initial=0)))
    names = (server["name"] or f"servers[{n}]" for n, server in enumerate(request.servers))
    return list(map(_Entry, names, places))


def _headline(request: ReportRequest, best: Optimized) -> str:
    if not (best.targets_met or best.delay_targets_met):
        return "These servers cannot meet the targets"
    if set(best.thresholds) == {1} and set(best.delays) == {0}:
        return "Never hold a job back: only the order matters"
    sides = (best.performance, best.targets_met), (best.delay_performance, best.delay_targets_met)
    least, usual = min(side.average_cost for side, met in sides if met), best.baseline.average_cost
    if least >= (1 - _WORTHWHILE) * usual:
        return "Holding jobs back saves little here"
    what = "cost" if request.shows_money else "time per job"
    return f"Holding jobs back saves up to {percent(1 - least / usual, exact=True)} of the {what}"


def _tiers(request: ReportRequest, best: Optimized) -> Rows:
    """An entry may be split among tiers, and each part then says how many that makes."""
    entry_of = [entry for entry in _entries(request) for _ in entry.servers]
    rows, used = [["Use, in this order", BY_LENGTH, BY_TIME]], dict.fromkeys(entry_of, 0)
    for tier in best.tiers:
        parts = []
        for entry, run in groupby(tier.servers, entry_of.__getitem__):
            before, more, count = used[entry], len(list(run)), len(entry.servers)
            used[entry] += more
            if before:
                parts.append(f"{more:,} more of {entry.name} ({used[entry]:,} of {count:,})")
            else:
                parts.append(entry.name if more == count else f"{more:,} of {entry.name}")
        when = at_threshold(tier.threshold), at_delay(tier.delay, best.time_unit)
        rows.append([", then ".join(parts), *when])
    return rows


def _trade_off(request: ReportRequest, best: Optimized, frontier: Sequence[Performance]) -> Markup:
    rules: list[tuple[str, Performance | TargetFigures]] = [("own", each) for each in frontier]
    rules += [("logged", best.baseline), ("chosen", best.performance)]
    longest = max(rule.mean_wait for _, rule in rules)
    unit, size = unit_for(longest or 1) if best.time_unit else ("", 1)
    if request.shows_money:
        heights = [rule.average_cost * (HOUR if best.time_unit else 1) for _, rule in rules]
        title = "Cost per hour" if best.time_unit else "Cost per unit of time"
    else:
        heights = [rule.mean_time_in_system for _, rule in rules]
        title = "Mean time in the system" + ", in seconds," * bool(best.time_unit)
    # The axis spans only these rules, or a small saving would be a flat line.
    up = Axis.between(min(heights), max(*heights, (1 + _WORTHWHILE) * min(heights)))
    along = Axis.between(0, longest / size, unit)
    points = [(rule.mean_wait / size, y) for (_, rule), y in zip(rules, heights, strict=True)]
    dots = [
        (style, (x, y), f"{number(x)} {unit}: {number(y, 4, scale=0)}")
        for (style, _), (x, y) in zip(rules, points, strict=True)
    ]
    marks = graph(along, up, {"own": points[:-2]}, dots)
    key = {"own": f"{title} against the mean wait", "chosen": f"This rule, {BY_LENGTH.lower()}"}
    return figure(key["own"], marks, key | {"logged": BASELINES[best.baseline_rule]})


def _others(request: ReportRequest, best: Optimized, others: Others) -> Iterator[Block]:
    if not others.thresholds:
        yield Paragraph(
            "The formula, the network and the exact solve do not apply here. They need a cost of "
            "waiting, and servers that keep up with every job, with no pool and no start-up time."
        )
        return
    entries, columns = _entries(request), {"This rule": best.thresholds, **others.thresholds}
    yield hint("The number of waiting jobs at which each server is first used.")
    rows = ([e.name, *(_span(each, e.servers) for each in columns.values())] for e in entries)
    yield Table([["Server", *columns], *rows])
    if request.targets or request.patience:
        yield Paragraph(
            "The other methods leave out your targets and the jobs' patience. They answer a "
            "different question, so they neither confirm this rule nor improve on it."
        )
    if others.optimum is None:
        yield Paragraph("The exact solve has not finished, or this fleet is too large for it.")
    else:
        bound = "is quicker than its own"
        if request.shows_money:
            size, per = (HOUR, "an hour") if best.time_unit else (1, "per unit of time")
            bound = f"costs less than about {number(size * others.optimum, 4, scale=0)} {per}"
        yield Paragraph(
            f"With no targets and no job giving up, the exact solve proves that no policy {bound}."
        )
    yield from (Paragraph(text, "note") for text in others.remarks)
    if others.by_load:
        yield Plot(lambda: _by_load(entries, others), _BY_LOAD)


def _span(thresholds: Thresholds, servers: range) -> str:
    own = sorted((thresholds[k] for k in servers), key=lambda n: (n is None, n))
    return span(*("never" if n is None else f"{n:,}" for n in (own[0], own[-1])))


def _by_load(entries: Sequence[_Entry], others: Others) -> Markup:
    key = {f"kind{kind}": entry.name for kind, entry in enumerate(entries)}
    lines = {
        style: [(100 * load, n) for load, each in others.by_load if (n := each[entry.servers[0]])]
        for style, entry in zip(key, entries, strict=True)
    }
    up = Axis.between(0, max(n for line in lines.values() for _, n in line), least_step=1)
    return figure(_BY_LOAD, graph(Axis.between(0, 100, "%"), up, lines), key)


def _asked(request: ReportRequest) -> Iterator[str]:
    system, units = request.system, asked.Units(request.time_unit, request.per)
    yield f"The demand is {units.rate(system.arrival_rate, 'jobs')}."
    yield from asked.aims(request.targets.for_solver() if request.targets else None, units)
    yield from asked.waiting(system, request.lag, units, is_priced=request.shows_money)
    for name, servers in _entries(request):
        is_pool = servers[0] in system.unlimited
        size = "an unlimited pool" if is_pool else f"a count of {len(servers):,}"
        parts = asked.prices(system, servers[0], units, has_cost=request.shows_money)
        yield f"{name}: {listed([asked.speed(system, servers[0], units), size, *parts])}."
