"""What was asked, in words, so that a report that is saved or printed can be read alone."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from app.present.numbers import HOUR, listed, number
from solver import Fleet, Targets

_PER = {"s": (1, "a second"), "min": (60, "a minute"), "h": (HOUR, "an hour")}
_DIGITS = 6  # more than anyone types, and too few to show a float's error
_PARTS = {
    "sheet": 'the sheet "{}"',
    "queue": 'the queue "{}"',
    "only_servers": "the servers {}",
    "first_day": "the days from {}",
    "last_day": "the days up to {}",
}


class Units(NamedTuple):
    """Writes figures as they were given, where measured ones would be rounded."""

    time_unit: str | None  # as in an answer
    per: str = "h"  # the unit for rates and prices

    def time(self, value: float) -> str:
        """Such as `90 s` or `4 min`."""
        if not self.time_unit:
            return amount(value)
        whole = round(value, _DIGITS)
        unit = next((u for u in ("h", "min") if whole and not whole % _PER[u][0]), "s")
        return f"{amount(value / _PER[unit][0])} {unit}"

    def rate(self, value: float, noun: str = "") -> str:
        """Such as `25 an hour` or `36 jobs a minute`."""
        size, name = _PER[self.per] if self.time_unit else (1, "per unit of time")
        return " ".join(filter(None, [amount(value * size), noun, name]))


def amount(value: float) -> str:
    return number(value, _DIGITS, scale=0)


def share(value: float) -> str:
    return f"{amount(100 * value)}%"


def speed(fleet: Fleet, index: int, units: Units) -> str:
    return f"{units.time(1 / fleet.service_rates[index])} a job"


def prices(fleet: Fleet, index: int, units: Units, *, has_cost: bool) -> Iterator[str]:
    """With its start-up time, as items of a list."""
    if has_cost:
        yield f"a cost of {units.rate(fleet.operating_costs[index])} in use"
    if fleet.fees and (fee := fleet.fees[index]):
        yield f"a fee of {amount(fee)} a job"
    if fleet.startup_times and (startup := fleet.startup_times[index]):
        yield f"a start-up time of {units.time(startup)}"


def aims(targets: Targets | None, units: Units) -> Iterator[str]:
    """A sentence for each target."""
    if targets and (level := targets.service_level):
        yield f"{share(level.share)} of jobs are to start within {units.time(level.within)}."
    if targets and targets.mean_wait is not None:
        yield f"The mean wait is to be at most {units.time(targets.mean_wait)}."
    if targets and targets.abandonment is not None:
        yield f"At most {share(targets.abandonment)} of jobs are to give up."


def waiting(fleet: Fleet, lag: float | None, units: Units, *, is_priced: bool) -> Iterator[str]:
    """What waiting costs, and how long jobs put up with it."""
    if is_priced:
        yield f"A waiting job costs {units.rate(fleet.holding_cost)}."
    if fleet.patience:
        yield f"A waiting job gives up after {units.time(fleet.patience)} on average."
    if fleet.patience and fleet.abandonment_cost:
        yield f"A job that gives up costs {amount(fleet.abandonment_cost)}."
    if lag:
        yield f"The system acts {units.time(lag)} later than a delay says."


def part_of_file(options: Mapping[str, Any]) -> Iterator[str]:
    """By the options for reading it."""
    if options["queue"] == "*":
        yield "All the file's queues are taken as one."
    parts = [
        text.format(listed(value) if isinstance(value, tuple) else value)
        for name, text in _PARTS.items()
        if (value := options.get(name)) and value != "*"
    ]
    if parts:
        yield f"The part of the file that is read is {listed(parts)}."


def of_advice(options: Mapping[str, Any]) -> Iterator[str]:
    """All but its targets, which its summary has."""
    yield from part_of_file(options)
    if options["costs"] or options["holding_cost"] != 1:
        yield f"A waiting job costs {amount(options['holding_cost'])} an hour."
    for name, cost in options["costs"]:
        yield f"{name} costs {amount(cost)} an hour in use."
    if options["abandonment_cost"]:
        yield f"A job that gives up costs {amount(options['abandonment_cost'])}."
