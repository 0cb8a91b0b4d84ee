"""The outline of a rule's answer: the rule by tier, then its figures beside the baseline's."""

from collections.abc import Mapping
from typing import Any

from app.present.blocks import Paragraph, Report, Rows, Table, section, warnings_section
from app.present.numbers import HOUR, against, between, less, number, waits_against
from app.present.rules import BASELINES, BY_LENGTH, BY_TIME, at_delay, at_threshold, families
from app.schemas.parts import Range
from app.schemas.targets import Targets
from solver.rule import tiers

Answer = Mapping[str, Any]

UNPRICED_COST = "Cost, in jobs present"

_COSTS = {"average_cost": "Cost per unit of time", "cost_per_job": "Cost per job"}
_TIMES = {
    "mean_wait": "Mean wait",
    "p95": "95% wait at most",
    "p99": "99% wait at most",
    "mean_time_in_system": "Mean time in the system",
}
_SHARES = {
    "share_waiting": "Jobs that wait",
    "abandonment": "Jobs that give up",
    "service_level": "Jobs that start in time",
}


def outline(answer: Answer, targets: Targets | None = None, *, is_priced: bool = True) -> Report:
    """Whichever parts the answer has. Unless it `is_priced`, its costs only count time."""
    gives = Table(figures(answer, is_priced, targets)), Paragraph(saving(answer))
    sections = [
        section("summary", "", Table(_rule(answer)), Paragraph(how_to_follow(answer))),
        section("figures", "What it gives", *gives),
        warnings_section(answer["warnings"]),
    ]
    return Report("Rule", sections)


def _rule(answer: Answer) -> Rows:
    order, thresholds, delays = answer["priority"], answer["thresholds"], answer.get("delays")
    names = answer.get("names") or [f"server-{server}" for server in range(len(order))]
    busy = answer.get("performance", answer).get("utilization")
    by_length = delays is None or any(thresholds or ()) or "tiers" in answer
    rows = [["Use, in this order", BY_LENGTH, BY_TIME, "Mean number busy"]]
    for tier in tiers(order, thresholds, delays):
        when = at_threshold(tier.threshold), at_delay(tier.delay, answer.get("time_unit"))
        for name, servers in families(names, tier.servers):
            rows.append([name, *when, f"{sum(busy[k] for k in servers) if busy else 0:,.2f}"])
    # Two alternative rules would keep the servers differently busy.
    shown = True, by_length, delays is not None, bool(busy) and "tiers" not in answer
    return [[cell for cell, keep in zip(row, shown, strict=True) if keep] for row in rows]


def how_to_follow(answer: Answer) -> str:
    """Where it has both thresholds and delays."""
    if "tiers" in answer:
        return "These are two alternative rules. Follow either column, not both."
    if answer.get("delays") and any(answer["thresholds"] or ()):
        return "A server is used as soon as either column says so."
    return ""


def figures(answer: Answer, is_priced: bool, targets: Targets | None) -> Rows:
    """A column for each rule."""
    sides = {"This rule": answer.get("performance", answer)}
    if "tiers" in answer:
        sides = {BY_LENGTH: answer["performance"], BY_TIME: answer["delay_performance"]}
    if "baseline" in answer:
        sides[BASELINES[answer.get("baseline_rule", "fastest_idle")]] = answer["baseline"]
    columns = [{**side, **(side.get("wait_percentiles") or {})} for side in sides.values()]
    in_seconds, labels = bool(answer.get("time_unit")), _COSTS | _TIMES | _SHARES
    limits = targets.limits if targets else {}
    per_hour = in_seconds and is_priced
    if in_seconds:
        labels["average_cost"] = "Cost per hour" if is_priced else UNPRICED_COST

    def spell(field: str, values: list[float]) -> list[str]:
        if field in _SHARES:
            return [against(value, limits.get(field)) for value in values]
        if field in _TIMES and in_seconds:
            return waits_against(values, limits.get(field), figures=3)
        scale = columns[0]["mean_time_in_system"] if field in _TIMES else 0
        factor = HOUR if per_hour and field == "average_cost" else 1
        return [number(factor * value, 4, scale=scale) for value in values]

    rows = [
        [label, *spell(field, [side[field] for side in columns])]
        for field, label in labels.items()
        if all(side.get(field) is not None for side in columns) and any(s[field] for s in columns)
    ]
    return [["", *sides], *rows] if rows else []


def saving(answer: Answer) -> str:
    if "relative_saving" not in answer:
        return ""
    if "tiers" in answer:
        return _both_savings(answer)
    sentence = f"This rule costs {less(answer['relative_saving'], exact=True)}."
    if interval := (answer.get("intervals") or {}).get("relative_saving"):
        sentence += f" The saving's 95% interval is {between(Range(**interval), exact=True)}."
    return sentence


def _both_savings(answer: Answer) -> str:
    usual, by_time = (answer[side]["average_cost"] for side in ("baseline", "delay_performance"))
    sentence = (
        f"Against {BASELINES[answer['baseline_rule']].lower()}, the rule {BY_LENGTH.lower()} costs "
        f"{less(answer['relative_saving'], exact=True)}, and the rule {BY_TIME.lower()} "
        f"{less(1 - by_time / usual if usual else 0, exact=True)}."
    )
    interval = answer["performance"].get("service_level_interval")
    if interval and interval["low"] < interval["high"]:
        level = between(Range(**interval), exact=True)
        sentence += f" The first one's service level is simulated: {level}, with 95% confidence."
    return sentence
