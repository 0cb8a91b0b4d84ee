"""A plan for a terminal."""

from app.present import autoscaler
from app.present import plan as wording
from app.present import plan_tables as tables
from app.present.terminal import columns, wrap
from app.schemas.planned import Planned


def describe(plan: Planned) -> str:
    """A schedule leads with its shifts. Otherwise a long table could scroll the summary away."""
    summary = wrap(" ".join([wording.headline(plan), *wording.findings(plan)]))
    if plan.periods[0].autoscaler:
        parts = autoscaler.as_text(plan)
    elif plan.schedule is not None:
        parts = [summary, columns(tables.schedule(plan)), columns(tables.comparison(plan))]
        parts.append(columns(tables.periods(plan)))
    elif len(plan.periods) == 1:
        parts = [columns(tables.kinds(plan)), columns(tables.comparison(plan)), summary]
    else:
        parts = [columns(tables.periods(plan)), summary]
        if plan.current or wording.is_scheduled(plan):
            parts.insert(1, columns(tables.comparison(plan)))
    return "\n\n".join([*parts, *remarks(plan)])


def remarks(plan: Planned) -> list[str]:
    """Paragraphs on how the file was read, and the warnings."""
    reading = [wrap(" ".join(plan.reading))] if plan.reading else []
    return reading + [wrap(text, "Warning: ", "") for text in plan.warnings]
