"""The report of a plan: the answer first, then its plot, then every figure."""

from app.present import autoscaler
from app.present import plan as wording
from app.present import plan_tables as tables
from app.present.report import autoscaler_page, plan_plots
from app.present.report.markup import Content, tag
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


def render_plan(plan: Planned) -> str:
    """The whole page."""
    words = autoscaler if plan.periods[0].autoscaler else wording
    header = tag("header", tag("h1", words.headline(plan)), map(_finding, words.findings(plan)))
    main = tag(
        "main",
        plan.warnings and section("Bear in mind", bullets(plan.warnings)),
        _forecast(plan) if len(plan.periods) > 1 else _one_period(plan),
        plan.asked and section("What was asked", bullets(plan.asked)),
        plan.reading and section(f"The {plan.demand}", bullets(plan.reading)),
    )
    return document(
        "Plan", header, main, _METHODS["schedule" if wording.is_scheduled(plan) else plan.demand]
    )


def _finding(text: str) -> Content:
    return tag("p", text)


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
    return [
        plan.schedule and section("Shifts", table(tables.schedule(plan))),
        section("Head count against demand", plan_plots.head_count(plan)),
        section("As a whole", table(tables.comparison(plan))),
        _costs(plan),
        section("Each period", _how_to_follow(plan), table(tables.periods(plan))),
    ]


def _costs(plan: Planned) -> Content:
    names = wording.names_of(plan)
    return [
        section(
            f"{wording.cost_heading(plan)} against the count of {names[kind]}",
            note("Each count has the best delays for it. Those that miss a target are left out."),
            plan_plots.costs(plan, kind),
        )
        for kind in sorted({each.kind for each in plan.alternatives})
    ]
