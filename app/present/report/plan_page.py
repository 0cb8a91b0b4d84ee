"""The report of a plan: the answer first, then its plot, then every figure."""

import re

from app.present import autoscaler
from app.present import plan as wording
from app.present import plan_tables as tables
from app.present.report import autoscaler_page, plan_plots
from app.present.report.markup import Content, Markup, tag
from app.present.report.parts import bullets, document, note, section, table
from app.schemas.planned import Planned

_METHODS = {
    "rate": "The figures are exact for jobs that arrive at random at a steady rate, and whose "
    "lengths are exponential.",
    "forecast": "Each period is planned as a steady queue of its own, in which jobs arrive at "
    "random and have exponential lengths.",
    "schedule": "The figures are from simulated days that were not used to choose the plan. Jobs "
    "arrive at random and have exponential lengths. A person who goes off duty finishes the job in "
    "hand, and those on duty at closing clear the queue, both unpaid.",
    "log": "The plan was chosen by replaying the log's own jobs. The figures in the "
    "table are from those same jobs, so they flatter the plan a little.",
}
_LONG_CELL = 40  # letters. A longer rule may wrap on paper, to leave room for the other columns.
_ONE_FIGURE = re.compile(r"(\d{4}-\d\d-\d\d(?: \d\d:\d\d)?|\b\d[\d,.]{0,20} (?:m?s|min|h|days)\b)")


def render_plan(plan: Planned) -> str:
    """The whole page."""
    words = autoscaler if plan.periods[0].autoscaler else wording
    paragraphs = filter(None, [" ".join(plan.asked or ()), " ".join(words.findings(plan))])
    header = tag("header", _prose(words.headline(plan), "h1"), (_prose(p, "p") for p in paragraphs))
    main = tag(
        "main",
        plan.warnings and section("Bear in mind", bullets(map(_prose, plan.warnings))),
        _forecast(plan) if len(plan.periods) > 1 else _one_period(plan),
        plan.reading and section(f"The {plan.demand}", bullets(map(_prose, plan.reading))),
    )
    return document(
        "Plan", header, main, _METHODS["schedule" if wording.is_scheduled(plan) else plan.demand]
    )


def _prose(text: str, element: str = "span") -> Markup:
    """No line ends inside a date, or between a time and its unit."""
    parts = enumerate(_ONE_FIGURE.split(text))
    return tag(element, (tag("span", part, class_="whole") if n % 2 else part for n, part in parts))


def _how_to_follow(plan: Planned) -> Content:
    return note(wording.HOW_TO_FOLLOW) if len(wording.names_of(plan)) > 1 else None


def _one_period(plan: Planned) -> Content:
    if plan.periods[0].autoscaler:
        return autoscaler_page.sections(plan)
    return [
        section("The plan", _how_to_follow(plan), table(tables.kinds(plan))),
        _costs(plan),
        section("What it gives", table(tables.comparison(plan))),
    ]


def _forecast(plan: Planned) -> Content:
    rows = [[_prose(c) if len(c) > _LONG_CELL else c for c in row] for row in tables.periods(plan)]
    return [
        plan.schedule and section("Shifts", map(_shifts, tables.weeks(plan))),
        section("Head count against demand", plan_plots.head_count(plan)),
        section("As a whole", table(tables.comparison(plan))),
        _costs(plan),
        section("Each period", _how_to_follow(plan), table(_level_first(rows))),
    ]


def _shifts(rows: tables.Table) -> Markup:
    return table([[_prose(shift), *people] for shift, *people in rows])


def _level_first(rows: tables.Table) -> tables.Table:
    """A phone shows only the first few columns."""
    order = sorted(range(1, len(rows[0])), key=lambda n: "in time" not in rows[0][n].lower())
    return [[row[0], *(row[n] for n in order)] for row in rows]


def _costs(plan: Planned) -> Content:
    names = wording.names_of(plan)
    return [
        section(
            f"Cost {wording.bill_period(plan)} against the count of {names[kind]}",
            note("Each count has the best delays for it. Those that miss a target are left out."),
            plan_plots.costs(plan, kind),
        )
        for kind in sorted({each.kind for each in plan.alternatives})
    ]
