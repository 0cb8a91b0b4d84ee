"""The warnings that only one kind of answer about a fleet carries. `app.outcome` has the rest.

Codes are public, and sentences are not. The terminal and the page show the same sentence, so each
names things as a person would.
"""

from collections.abc import Iterable
from typing import TypedDict

from app.present.numbers import number, percent
from app.present.rules import BASELINES, BY_LENGTH, BY_TIME
from app.schemas.notice import Notice as Notice  # noqa: PLC0414


class Fields(TypedDict):
    """Warnings as an answer holds them."""

    warnings: list[str]
    warning_codes: list[str]


def as_fields(notices: Iterable[Notice]) -> Fields:
    fields = Fields(warnings=[], warning_codes=[])
    for code, text in notices:
        fields["warnings"].append(text)
        fields["warning_codes"].append(code)
    return fields


NOT_ORDERED = Notice(
    "not_ordered",
    "A faster server here is dearer per job, which the formula does not allow for. "
    "/optimize, /predict and /solve do.",
)


def outside_training(reason: str) -> Notice:
    """`reason` is a clause."""
    text = f"This fleet is outside the network's training domain: {reason}."
    return Notice("outside_training_domain", text)


def targets_not_met(*, by_length: bool, by_time: bool) -> Notice:
    """Each flag says whether that kind of rule does meet them."""
    if by_length or by_time:
        missing, meeting = (BY_TIME, BY_LENGTH) if by_length else (BY_LENGTH, BY_TIME)
        return Notice(
            "delay_targets_not_met" if by_length else "threshold_targets_not_met",
            f"No rule found {missing.lower()} meets the targets. Follow the one {meeting.lower()}.",
        )
    return Notice(
        "targets_not_met",
        "No rule found meets the targets, and these come nearest. More capacity is needed: add "
        "servers or faster ones, or relax the targets.",
    )


SERVICE_LEVEL_NOT_KNOWN = Notice(
    "service_level_not_known",
    "The service level of some thresholds is not known, since this queue changes too slowly to be "
    "simulated in time. Only what is certain was counted, so cheaper thresholds may do. The "
    "figures by time waited are exact.",
)


def thresholds_not_optimal(cost: float, optimum: float) -> Notice:
    """The optimal policy is not a threshold rule."""
    cost_text, optimum_text = (number(each, 6, scale=0) for each in (cost, optimum))
    return Notice(
        "thresholds_not_optimal",
        f"Following these thresholds costs {cost_text}, against an optimum of {optimum_text}, "
        "because the optimal policy also depends on which other servers are busy. To reach the "
        "optimum, follow GET /solve/{id}/policy.",
    )


def flattering_baseline(cost: float, fair_saving: float) -> Notice:
    """/solve always compares with the fastest idle server, even where that is a poor rule."""
    fastest, cheapest = BASELINES.values()
    return Notice(
        "flattering_baseline",
        f"The baseline, {fastest.lower()}, flatters this saving. {cheapest} never waits either, "
        f"and costs {number(cost, 6, scale=0)}. Against that, the saving is "
        f"{percent(fair_saving)}. /optimize compares with the better of the two.",
    )


def jobs_never_started(stranded: int, jobs: int) -> Notice:
    """A simulation ended with jobs that no server would take."""
    return Notice(
        "jobs_never_started",
        f"{stranded:,} of the {jobs:,} jobs never started, because no server on duty would take "
        "them under this rule. Their waits are counted only up to the last event, so the costs "
        "and waits are too low. Give a server a threshold of 1, or a delay.",
    )


RUN_TOO_SHORT = Notice(
    "run_too_short",
    "This run is too short for its intervals to be trusted, or else the queue grows without end. "
    "Raise traffic.jobs, and check that the servers in use can keep up.",
)
