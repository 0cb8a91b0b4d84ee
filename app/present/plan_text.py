"""A plan for a terminal."""

from app.present import plan as wording
from app.present.terminal import columns, wrap
from app.schemas.planned import Planned


def describe(plan: Planned) -> str:
    """The tables come first, so that a long forecast does not scroll the conclusions away."""
    if len(plan.periods) > 1:
        tables = [wording.periods(plan), *[wording.comparison(plan)] * bool(plan.current)]
    else:
        tables = [wording.kinds(plan), wording.comparison(plan)]
    parts = [
        *map(columns, tables),
        wrap(" ".join([wording.headline(plan), *wording.findings(plan)])),
        *remarks(plan),
    ]
    return "\n\n".join(parts)


def remarks(plan: Planned) -> list[str]:
    """Paragraphs on how the file was read, and the warnings."""
    reading = [wrap(" ".join(plan.reading))] if plan.reading else []
    return reading + [wrap(text, "Warning: ", "") for text in plan.warnings]
