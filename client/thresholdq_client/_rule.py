"""A threshold rule, by server name."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, Self


class Step(NamedTuple):
    """One server's part of a rule. Never is infinity here, so that it can be compared."""

    name: str
    threshold: float
    delay: float


@dataclass(frozen=True, init=False)
class Rule:
    """Take the first idle server in `priority` order. Give it the oldest job if at least its
    threshold of jobs are waiting, or if that job has waited for its delay.

    `thresholds` and `delays` have one entry for each of `names`, where None means never. Either
    list may be left out, and a server that is never used either way is passed over. `priority`
    lists indices into `names`, and defaults to their order.
    """

    names: tuple[str, ...]
    thresholds: tuple[int | None, ...]
    priority: tuple[int, ...]
    delays: tuple[float | None, ...] | None

    def __init__(
        self,
        names: Sequence[str],
        thresholds: Sequence[int | None] | None = None,
        priority: Sequence[int] | None = None,
        delays: Sequence[float | None] | None = None,
    ) -> None:
        if thresholds is None and delays is None:
            raise ValueError("Give thresholds, delays or both.")
        vars(self).update(  # Copied, so that a caller's lists can change without harm.
            names=tuple(names),
            thresholds=(None,) * len(names) if thresholds is None else tuple(thresholds),
            priority=tuple(range(len(names)) if priority is None else priority),
            delays=None if delays is None else tuple(delays),
        )
        self._check_servers()
        self._check_values()

    @classmethod
    def from_answer(
        cls, answer: Mapping[str, Any], by: Literal["delays", "wait_cap"] | None = None
    ) -> Self:
        """The rule whose figures an answer gives, or `by` one of /optimize's alternatives to it.

        Unnamed servers are called `server-0`, `server-1` and so on.
        """
        if by is not None and answer.get(by) is None:
            raise ValueError(f"This answer has no {by}.")
        priority = answer["priority"]
        names = answer.get("names") or [f"server-{index}" for index in range(len(priority))]
        if by == "delays":
            return cls(names, None, priority, answer["delays"])
        rule = answer["wait_cap"] if by == "wait_cap" else answer
        # The delays of /optimize are an alternative to its thresholds, not a part of them.
        delays = None if rule.get("method") == "optimized" else rule.get("delays")
        return cls(names, rule["thresholds"], rule["priority"], delays)

    def _check_servers(self) -> None:
        count = len(self.names)
        if not count:
            raise ValueError("A rule needs at least one server.")
        name, uses = Counter(self.names).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"{uses} servers are named {name!r}. Give each a name of its own.")
        whole = all(isinstance(index, Integral) for index in self.priority)
        if not whole or sorted(self.priority) != list(range(count)):
            raise ValueError(f"priority must list each index from 0 to {count - 1} once.")

    def _check_values(self) -> None:
        for field, values, kind, least, wanted in [
            ("thresholds", self.thresholds, Integral, 1, "a whole number from 1"),
            ("delays", self.delays, Real, 0, "a time from 0"),
        ]:
            if values is not None and len(values) != len(self.names):
                raise ValueError(f"There are {len(self.names)} names but {len(values)} {field}.")
            for index, value in enumerate(values or ()):
                if value is not None and not (value >= least if isinstance(value, kind) else False):
                    raise ValueError(
                        f"{field}[{index}] is {value!r}. Give {wanted}, or None for never."
                    )


def steps(rule: Rule) -> list[Step]:
    """The rule in priority order."""
    thresholds = [math.inf if value is None else value for value in rule.thresholds]
    delays = [math.inf if value is None else value for value in rule.delays or ()]
    return [
        Step(rule.names[index], thresholds[index], delays[index] if delays else math.inf)
        for index in rule.priority
    ]
