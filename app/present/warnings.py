"""The warnings that an answer about a fleet can carry. Codes are public, and sentences are not.

The terminal and the page show the same sentence, so each names things as a person would.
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
    """The two lists, in step."""
    fields = Fields(warnings=[], warning_codes=[])
    for code, text in notices:
        fields["warnings"].append(text)
        fields["warning_codes"].append(code)
    return fields


def some_costs_missing(example: str) -> Notice:
    """`example` is a server that has none."""
    return Notice(
        "some_costs_missing",
        f"Only some servers have an operating cost. The others, such as {example}, are charged "
        "the holding cost while they are busy. If you meant another cost, give it.",
    )


def slowness_is_free(example: str, longer: float) -> Notice:
    """`longer` is the share by which jobs take longer than they need."""
    return Notice(
        "slowness_is_free",
        f"A job costs less on a slow server, such as {example}, than it does waiting, so jobs take "
        f"{percent(longer)} longer from arrival to completion than they need. If time in service "
        "matters too, add the holding cost to every operating cost.",
    )


UNUSED_ABANDONMENT_COST = Notice(
    "unused_abandonment_cost",
    "No job gives up unless you give a patience, so the abandonment cost has no effect.",
)
UNUSED_PATIENCE = Notice(
    "unused_patience",
    "The trace gives each job's own patience, so the mean patience has no effect.",
)
NOT_ORDERED = Notice(
    "not_ordered",
    "A faster server here is dearer per job, which the formula does not allow for. "
    "/optimize, /predict and /solve do.",
)


def outside_training(reason: str) -> Notice:
    """`reason` is a clause."""
    text = f"This fleet is outside the network's training domain: {reason}."
    return Notice("outside_training_domain", text)


def more_jobs_wait(share: float, baseline_share: float, baseline: str) -> Notice:
    """A lower cost can hide a much worse service."""
    return Notice(
        "more_jobs_wait",
        f"Holding jobs back makes {percent(share)} of them wait, against {percent(baseline_share)} "
        f"under {baseline.lower()}. If jobs must start promptly, set a target for the service "
        "level or the mean wait.",
    )


def many_give_up(share: float) -> Notice:
    """Nothing in the request limits that."""
    return Notice(
        "many_give_up",
        f"{percent(share)} of jobs give up before they are served, and nothing limits that. Set a "
        "target for abandonment, or an abandonment cost.",
    )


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
    "figures "
    "by time waited are exact.",
)
STARTUP_FOLDED = Notice(
    "startup_folded",
    "For servers that are limited in number, the start-up time is folded into the mean service "
    "time, so the figures are close but not exact. A simulation follows it exactly.",
)
SERVES_NOBODY = Notice(
    "serves_nobody",
    "Nobody is served, because every server costs more per job than losing the job does. "
    "Raise the abandonment cost, or set a target for abandonment.",
)
RULE_READ_BY_COUNT = Notice(
    "rule_read_by_count",
    "Identical servers differ in threshold or are apart in priority, and are too many to track "
    "one by one. The figures read the rule by count: with b of a kind busy, whichever they are, "
    "the next has the threshold and priority of the (b + 1)th.",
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
