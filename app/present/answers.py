"""An answer as tables for a terminal: the rule by tier, then its figures beside the baseline's."""

import statistics
from collections.abc import Mapping
from typing import Any

from app.present.numbers import number, percent
from app.present.rules import BASELINES, BY_LENGTH, BY_TIME, at_delay, at_threshold, families
from app.present.terminal import columns, wrap
from solver.rule import tiers

Answer = Mapping[str, Any]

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
_SAME_COST = 5e-4  # A smaller saving would be printed as 0.0%.


def describe(answer: Answer) -> str:
    """Whichever parts the answer has."""
    warnings = (wrap(text, "Warning: ", "") for text in answer["warnings"])
    parts = [_rule(answer), _how_to_follow(answer), _figures(answer), _saving(answer), *warnings]
    return "\n\n".join(filter(None, parts))


def _rule(answer: Answer) -> str:
    order, thresholds, delays = answer["priority"], answer["thresholds"], answer.get("delays")
    names = answer.get("names") or [f"server-{server}" for server in range(len(order))]
    busy = answer.get("performance", answer).get("utilization")
    by_length = delays is None or any(thresholds or ()) or "tiers" in answer
    rows = [["Use, in this order", BY_LENGTH, BY_TIME, "Busy"]]
    for tier in tiers(order, thresholds, delays):
        when = at_threshold(tier.threshold), at_delay(tier.delay)
        for name, servers in families(names, tier.servers):
            share = statistics.fmean(busy[server] for server in servers) if busy else 0
            rows.append([name, *when, percent(share, exact=True)])
    shown = True, by_length, delays is not None, bool(busy)
    return columns([[cell for cell, keep in zip(row, shown, strict=True) if keep] for row in rows])


def _how_to_follow(answer: Answer) -> str:
    if "tiers" in answer:
        return "These are two alternative rules. Follow either column, not both."
    if answer.get("delays") and any(answer["thresholds"] or ()):
        return "A server is used as soon as either column says so."
    return ""


def _figures(answer: Answer) -> str:
    sides = {BY_LENGTH if "tiers" in answer else "This rule": answer.get("performance", answer)}
    if "baseline" in answer:
        sides[BASELINES[answer.get("baseline_rule", "fastest_idle")]] = answer["baseline"]
    figures = [{**side, **(side.get("wait_percentiles") or {})} for side in sides.values()]
    scale = figures[0].get("mean_time_in_system", 0)

    def spell(field: str, value: float) -> str:
        if field in _SHARES:
            return percent(value, exact=True)
        return number(value, 4, scale=scale if field in _TIMES else 0)

    rows = [
        [label, *(spell(field, side[field]) for side in figures)]
        for field, label in (_COSTS | _TIMES | _SHARES).items()
        if any(side.get(field) for side in figures)
    ]
    return columns([["", *sides], *rows]) if rows else ""


def _saving(answer: Answer) -> str:
    if "relative_saving" not in answer:
        return ""
    sentence = f"This rule costs {_change(answer['relative_saving'])}."
    if interval := (answer.get("intervals") or {}).get("relative_saving"):
        low, high = (percent(interval[end], exact=True) for end in ("low", "high"))
        sentence += f" The saving's 95% interval is {low} to {high}."
    return sentence


def _change(saving: float) -> str:
    if abs(saving) < _SAME_COST:
        return "the same"
    return f"{percent(abs(saving), exact=True)} {'less' if saving > 0 else 'more'}"
