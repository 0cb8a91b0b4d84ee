"""Who is on duty, who is busy, and so who is next."""

import heapq
import math
from collections import deque

from thresholdq_client._rule import Rule, Step, steps


class Roster:
    """A rule, fitted to the servers that are on duty. The dispatcher's lock guards it."""

    def __init__(self, rule: Rule, time_unit: float) -> None:
        self._time_unit = time_unit
        self.off_duty: set[str] = set()
        self.busy: dict[str, deque[object]] = {}  # Only a pool has several jobs, oldest first.
        self._last_step: dict[str, Step] = {}  # of every server that any rule has named
        self.set_rule(rule)

    def set_rule(self, rule: Rule) -> None:
        self.rule, self._steps = rule, steps(rule, self._time_unit)
        self._named = set(rule.names)
        self._returned: set[str] = set()  # on duty again, though the rule leaves them out
        self._last_step.update((step.name, step) for step in self._steps)
        self._line_up()

    def set_available(self, name: str, available: bool) -> bool:
        """Returns whether anything changed."""
        self.check_known(name)
        before = name in self.off_duty, name in self._returned
        if available:
            self.off_duty.discard(name)
            if name not in self._named:
                self._returned.add(name)
        else:
            self.off_duty.add(name)
        changed = before != (name in self.off_duty, name in self._returned)
        if changed:
            self._line_up()
        return changed

    def check_known(self, name: str) -> None:
        if name not in self._last_step:
            raise ValueError(f"No rule so far has had a server named {name!r}.")

    def first_idle(self) -> Step | None:
        return self._line[self._idle[0]] if self._idle else None

    def occupy_first_idle(self, occupant: object) -> str:
        step = self._line[self._idle[0]]
        if not step.is_pool:
            heapq.heappop(self._idle)
        self.busy.setdefault(step.name, deque()).append(occupant)
        return step.name

    def release(self, name: str, occupant: object) -> None:
        """Of that occupant, or else of the oldest."""
        jobs = self.busy[name]
        jobs.remove(occupant if occupant in jobs else jobs[0])
        if jobs:
            return
        del self.busy[name]
        if name in self._place and not self._line[self._place[name]].is_pool:
            heapq.heappush(self._idle, self._place[name])

    def _line_up(self) -> None:
        line = self._steps
        if self._returned:
            seniority = {name: rank for rank, name in enumerate(self._last_step)}

            def rank(step: Step) -> tuple[float, float, int]:
                return step.threshold, step.delay, seniority[step.name]

            returned = sorted((self._last_step[name] for name in self._returned), key=rank)
            line = list(heapq.merge(line, returned, key=rank))
        on_duty = [step for step in line if step.name not in self.off_duty]
        line = [step for step in on_duty if min(step.threshold, step.delay) < math.inf]
        if on_duty and (self.off_duty or self._returned):
            # Its threshold may have meant waiting for a better server, who is not coming.
            line[:1] = [(line or on_duty)[0]._replace(threshold=1)]
        self._line = line
        self._place = {step.name: place for place, step in enumerate(line)}
        # A heap of places in the line.
        self._idle = [
            place for place, step in enumerate(line) if step.is_pool or step.name not in self.busy
        ]
