"""Rules in words: whom a tier holds, when it is used, and what the baselines are called."""

import itertools
from collections.abc import Sequence

from app.present.numbers import number, span
from solver.rule import BaselineName

BASELINES: dict[BaselineName, str] = {
    "fastest_idle": "Fastest idle",
    "cheapest_idle": "Cheapest idle",
}
BY_LENGTH, BY_TIME = "By queue length", "By time waited"

_DIGITS = "0123456789"


def at_threshold(threshold: int | None) -> str:
    if threshold is None:
        return "never"
    return "at once" if threshold == 1 else f"from {threshold:,} waiting"


def at_delay(delay: float | None, unit: str | None = None) -> str:
    """When a delay does. It is rounded down, since a longer one could miss a target."""
    if not delay:
        return "never" if delay is None else "at once"
    # Always in the unit of the answer, since that is what a phone system or an autoscaler takes.
    return f"after {number(delay, 3, scale=0, down=True)} {unit or ''}".rstrip()


def families(names: Sequence[str], servers: Sequence[int]) -> list[tuple[str, list[int]]]:
    """Shorten each run such as van-1, van-2, van-3 to one name, and say which servers it covers."""

    def family(place: int) -> tuple[str, int]:
        name = names[servers[place]]
        stem = name.rstrip(_DIGITS)
        return stem, int(name[len(stem) :] or 0) - place

    runs = [[servers[k] for k in run] for _, run in itertools.groupby(range(len(servers)), family)]
    return [(span(names[run[0]], names[run[-1]]), run) for run in runs]
