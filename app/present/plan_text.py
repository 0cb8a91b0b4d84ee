"""A plan for a terminal."""

from app.present import plan as wording
from app.present.terminal import columns, wrap
from app.schemas.planned import Planned


def describe(plan: Planned) -> str:
    """The tables come first, so that a long forecast does not scroll the conclusions away."""
    if len(plan.periods) > 1:
        tables = [wording.periods(plan)]
    else:
        tables = [wording.kinds(plan), wording.comparison(plan)]
    parts = [
        *map(columns, tables),
        wrap(" ".join([wording.headline(plan), *wording.findings(plan)])),
        wrap(" ".join(plan.reading or ())),
        *(wrap(text, "Warning: ", "") for text in plan.warnings),
    ]
    return "\n\n".join(filter(None, parts))
