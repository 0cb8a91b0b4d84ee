"""The outline of a plan: the answer first, then its plot, then every figure."""

from app.present.blocks import Paragraph, Report, reading_section, section, warnings_section
from app.present.plan import asked, autoscaler, schedule, steady, wording
from app.schemas.planned import Planned

# Each has a `summary`, whose first item is the headline, and `sections`.
_KINDS = {"steady": steady, "replay": steady, "schedule": schedule, "autoscaler": autoscaler}
_METHODS = {
    "rate": "The figures are exact for jobs that arrive at random at a steady rate, and whose "
    "lengths are exponential.",
    "forecast": "Each period is planned as a steady queue of its own, in which jobs arrive at "
    "random and have exponential lengths.",
    "log": "The plan was chosen by replaying the log's own jobs. The figures in the table are from "
    "those same jobs, so they flatter the plan a little.",
    "schedule": "The figures are from simulated days that were not used to choose the plan. Jobs "
    "arrive at random and have exponential lengths. A person who goes off duty finishes the job in "
    "hand, and those on duty at closing clear the queue, both unpaid. If nobody is, its jobs are "
    "late.",
}


def outline(plan: Planned) -> Report:
    kind, (reading, warnings) = _KINDS[plan.kind], remarks(plan).sections
    headline, *rest = kind.summary(plan)
    summary = section("summary", "", Paragraph(headline, "headline"), Paragraph(" ".join(rest)))
    # In a terminal, a steady plan's summary follows its table.
    last = [*["whole", "summary"] * (kind is steady), reading.id, warnings.id]
    inputs = asked.section(plan, wording.names_of(plan))
    sections = [summary, warnings, *kind.sections(plan), inputs, reading]
    sections.sort(key=lambda each: each.id == "periods")  # It would bury whatever followed it.
    return Report(
        "Plan", sections, _METHODS[plan.kind if kind is schedule else plan.demand], last=last
    )


def remarks(plan: Planned) -> Report:
    """How the file was read, and the warnings."""
    reading = reading_section(plan.reading or (), plan.demand)
    return Report("Plan", [reading, warnings_section(plan.warnings)])
