"""A plan for a spreadsheet: a row for each period, alone or in a workbook."""

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterator

from app.present.blocks import Report, warnings_section
from app.present.numbers import number
from app.present.plan import autoscaler, wording
from app.present.plan.schedule import listing, shift_names
from app.present.terminal import printable
from app.present.workbook import Share, Value, as_workbook
from app.schemas.planned import Planned, PlannedPeriod

_DIGITS = 6
_TIE = 1e-9  # A figure this near its target meets it, but for rounding.
_FIGURES = ("service_level", "mean_wait", "abandonment")
_LISTED_APART = ("shifts", "periods", "head-count", "alternatives")  # sections of a report
# The fields that warnings name, for a planner who has seen no request.
_FIELDS = {
    "holding_cost": "a cost of waiting",
    "max_occupancy": "highest occupancy",
    "period_floor": "floor",
    "cost_per_job": "fee a job",
    "operating_cost": "hourly price",
    "fixed_cost": "fixed cost",
    "idle_timeout": "idle timeout",
    "mean_wait": "mean wait",
    '"forecast_error": {}': "a forecast error",
    "given as {}": "left open",
}
_BOUNDS = {
    "": "",
    ".count": "the count of ",
    ".count.min": "the least count of ",
    ".count.max": "the highest count of ",
    ".max_rostered": "the most rostered of ",
}
_TERM = re.compile(r'"[^"]*"(: \{\})?|given as \{\}|\w+(\[\d+\](\.[a-z_]+)*)?')
# Where a formula could begin: at the start, or wherever another locale's separator would split.
_FORMULA = re.compile(r"""(^|[,;])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def as_csv(plan: Planned) -> bytes:
    """UTF-8, with no byte-order mark, which programs would take for a part of the first heading."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_written, row) for row in _periods(plan))
    return text.getvalue().encode()


def as_xlsx(plan: Planned, report: Report) -> bytes:
    """The `report` is the plan's own."""
    headings, *rows = listing(plan)
    shifts: list[list[Value]] = [[*row[:-1], int(row[-1].replace(",", ""))] for row in rows]
    warnings = warnings_section(_without_fields(plan))
    kept = (each for each in report.sections if each.id not in _LISTED_APART)
    summary = (warnings if each.id == warnings.id else each for each in kept)
    # These are about the whole plan, or would not add up over the periods.
    misleading = {"targets met", *_hourly(plan)}
    periods = _periods(plan, misleading if plan.demand == "forecast" else ())
    return as_workbook(summary, {"Shifts": [headings, *shifts], "Periods": periods})


def _without_fields(plan: Planned) -> Iterator[str]:
    """Its warnings, in plain words. What they quote from a file stays as it is."""
    words = {f"shifts[{n}].max": f"the most a day of {s}" for n, s in enumerate(shift_names(plan))}
    for kind, name in enumerate(wording.names_of(plan)):
        words |= {f"servers[{kind}]{field}": label + name for field, label in _BOUNDS.items()}
    words |= {f"periods[{n}]": name for n, name in enumerate(wording.period_names(plan))} | _FIELDS
    return (_TERM.sub(lambda found: words.get(found[0], found[0]), text) for text in plan.warnings)


def _periods(plan: Planned, left_out: Container[str] = ()) -> Iterator[list[Value]]:
    """The headings, and then the rows. New columns go last, where they move no others."""
    names, starting = wording.names_of(plan), _starting(plan)
    for index, name in enumerate(wording.period_names(plan)):
        row = [*_cells(plan, names, index, name), *((h, n[index]) for h, n in starting.items())]
        row += _own(plan, plan.periods[index])
        if not index:
            yield [heading for heading, _ in row if heading not in left_out]
        yield [cell for heading, cell in row if heading not in left_out]


def _own(plan: Planned, period: PlannedPeriod) -> Iterator[tuple[str, Value]]:
    """A period's verdict by its own figures, and its part of the bill."""
    if plan.targets and (limits := plan.targets.limits):
        figures = period.performance
        meets = figures and all(
            (vars(figures)[name] - limit) * (-1 if name == "service_level" else 1) <= _TIE * limit
            for name, limit in limits.items()
        )
        yield "period meets targets", None if period.jobs == 0 else "yes" if meets else "no"
    if period.length and plan.costs and wording.has_money(plan):
        money = period.costs.money if period.costs else None
        if money is None and not (plan.costs.waiting or plan.costs.abandonment):
            money = period.total_cost  # A very long plan has no parts of its costs.
        yield "period bill", money and money * period.length


def _starting(plan: Planned) -> dict[str, Counter[int]]:
    """A column for each kind and shift in the schedule, with the people who start in a period."""
    names, shifts = wording.names_of(plan), shift_names(plan)
    columns = defaultdict[str, Counter[int]](Counter)
    for each in sorted(plan.schedule or (), key=lambda each: (each.server, each.shift)):
        columns[f"{names[each.server]} starting {shifts[each.shift]}"][each.period] += each.people
    return columns


def _cells(plan: Planned, names: list[str], index: int, name: str) -> Iterator[tuple[str, Value]]:
    period = plan.periods[index]
    unit = " (s)" if plan.time_unit else ""
    yield from (("period", name), (f"length{unit}", period.length), ("jobs", period.jobs))
    yield from autoscaler.cells(plan)
    for kind, server in enumerate(names):
        delay = period.delays[kind]
        yield f"{server} count", period.counts[kind]
        yield f"{server} rostered", period.rostered[kind]
        yield f"{server} order", period.priority.index(kind) + 1
        yield f"{server} delay{unit}", "never" if delay is None else _rounded_down(delay)
    for field in _FIGURES:
        value = vars(period.performance)[field] if period.performance else None
        is_time = field == "mean_wait"
        yield field.replace("_", " ") + unit * is_time, value if is_time else _share(value)
    cost, bill = _hourly(plan)
    if plan.total_cost and wording.has_money(plan):
        yield cost, wording.cost(plan, period.total_cost)
    yield "targets met", "yes" if period.targets_met else "no"
    if period.costs and wording.has_money(plan):
        yield bill, wording.cost(plan, period.costs.money)
    if plan.kind == "steady" and (levels := wording.simulated_levels(plan)):
        yield "simulated service level", _share(levels[index])
    if plan.current and plan.kind != "autoscaler":
        yield "your roster", plan.current.periods[index].rostered[0]
        if levels := wording.simulated_levels(plan.current):
            yield "your simulated service level", _share(levels[index])


def _hourly(plan: Planned) -> tuple[str, str]:
    heading = wording.cost_heading(plan).lower()
    return heading, heading.replace("cost", "bill")


def _share(value: float | None) -> Value:
    return None if value is None else Share(value)


def _rounded_down(delay: float) -> float:
    return float(number(delay, 3, scale=0, down=True).replace(",", ""))


def _written(cell: Value) -> str:
    if isinstance(cell, str):
        return _FORMULA.sub(r"\1'", printable(cell))
    return "" if cell is None else number(cell, _DIGITS, scale=1e-6).replace(",", "")
