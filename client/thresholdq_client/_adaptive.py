"""A dispatcher that keeps its rule up to date with the roster and the load."""

import logging
import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, Self

from thresholdq_client._clients import Client
from thresholdq_client._clock import Clock, log
from thresholdq_client._dispatcher import Dispatcher, JobT
from thresholdq_client._errors import ProblemError, ThresholdqError
from thresholdq_client._fleet import Fleet
from thresholdq_client._rule import Rule

Status = Literal["ok", "overloaded", "stale"]

_CHECK_SECONDS = 5.0
_CHECKS_PER_WINDOW = 10
_RATE_TOLERANCE = 0.02


class _Question(NamedTuple):
    on_duty: list[str]
    arrival_rate: float


class _Outcome(NamedTuple):
    rule: Rule | None
    status: Status
    warnings: list[str]
    error: ThresholdqError | None = None


class AdaptiveDispatcher(Dispatcher[JobT]):
    """A `Dispatcher` that gets its rules from /optimize, to which `fleet` is a request.

    It asks once now, and raises if the request is refused. It asks again, in the background, when
    the roster changes or the arrival rate over the last `rate_window` seconds does. Without a
    window it keeps the fleet's rate. `time_unit` is the number of seconds in the fleet's unit,
    and is not used for a fleet that is written with units.
    """

    def __init__(
        self,
        client: Client,
        fleet: Mapping[str, Any],
        start: Callable[[JobT, str], object],
        *,
        rate_window: float | None = None,
        time_unit: float = 1.0,
        clock: Clock | None = None,
    ) -> None:
        if not isinstance(client, Client):
            raise TypeError("Give a Client. It is used from a thread, so it blocks no event loop.")
        if rate_window is not None and not 0 < rate_window < math.inf:
            raise ValueError(f"rate_window is {rate_window!r}. Give a number of seconds above 0.")
        self._client, self._fleet, self._window = client, Fleet(fleet), rate_window
        everyone = _Question(self._fleet.on_duty(set()), self._fleet.arrival_rate)
        never_wait = self._fleet.never_wait(everyone.on_duty)
        time_unit = 1.0 if self._fleet.has_units else time_unit
        super().__init__(never_wait, start, time_unit=time_unit, clock=clock)
        self._arrival_rate = everyone.arrival_rate
        self._answered: _Question | None = None
        self._outcome = _Outcome(None, "ok", [])
        self._asking = self._closed = False

        outcome = self._ask(everyone)
        if isinstance(outcome.error, ProblemError) and not outcome.error.is_temporary:
            raise outcome.error
        self._settle(everyone, outcome)
        self._counts = deque([(self._clock.time(), 0)])  # of arrivals so far, at each check
        self._period = min(_CHECK_SECONDS, (rate_window or math.inf) / _CHECKS_PER_WINDOW)
        self._clock.call_later(self._period, self._check)

    @property
    def status(self) -> Status:
        """`overloaded` if those on duty cannot keep up or cannot meet the targets, `stale` if the
        rule is out of date and the service has not given another, and otherwise `ok`."""
        return self._outcome.status

    @property
    def warnings(self) -> list[str]:
        """Why the status is not `ok`, and the service's own warnings about the rule."""
        return list(self._outcome.warnings)

    @property
    def arrival_rate(self) -> float:
        """The latest estimate, in the fleet's unit, or per second if it is written with units."""
        return self._arrival_rate

    def close(self) -> None:
        """Stop asking. Dispatch goes on under the last rule, and the client stays open."""
        with self._lock:
            self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _roster_changed(self) -> None:
        self._refresh_if_needed()

    def _check(self) -> None:
        with self._lock:
            if self._closed:
                return
            self._clock.call_later(self._period, self._check)
            if self._window is not None:
                self._arrival_rate = self._measure_rate(self._window)
            self._refresh_if_needed()

    def _measure_rate(self, window: float) -> float:
        now = self._clock.time()
        self._counts.append((now, self._arrivals))
        while self._counts[1][0] <= now - window:
            self._counts.popleft()
        since, earlier = self._counts[0]
        # Until a whole window has been seen, the fleet's own rate stands in for the rest of it.
        unseen = max(window - (now - since), 0) / self._time_unit
        arrivals = self._arrivals - earlier + unseen * self._fleet.arrival_rate
        return max(arrivals, 1) / max(now - since, window) * self._time_unit

    def _question(self) -> _Question:
        return _Question(self._fleet.on_duty(self._roster.off_duty), self._arrival_rate)

    def _refresh_if_needed(self) -> None:
        if not (self._asking or self._closed or self._is_up_to_date()):
            self._clock.call_later(0, self._refresh)
            self._asking = True

    def _is_up_to_date(self) -> bool:
        then, now = self._answered, self._question()
        return (
            then is not None
            and then.on_duty == now.on_duty
            and math.isclose(then.arrival_rate, now.arrival_rate, rel_tol=_RATE_TOLERANCE)
            and self._is_overloaded(then) == self._is_overloaded(now)
        )

    def _is_overloaded(self, question: _Question) -> bool:
        return question.arrival_rate >= self._fleet.capacity(question.on_duty)

    def _refresh(self) -> None:
        with self._lock:
            if self._closed:
                return
            question = self._question()
        try:
            outcome = self._ask(question)
        except Exception as error:  # noqa: BLE001  Nobody is here to catch it, so it is reported.
            outcome = _Outcome(None, "stale", [f"There is no fresh rule: {error!r}"])
        self._settle(question, outcome)

    def _ask(self, question: _Question) -> _Outcome:
        on_duty, arrival_rate = question
        if not on_duty:
            return _Outcome(None, "overloaded", ["Nobody is on duty."])
        overload = []
        if self._is_overloaded(question):
            overload.append(
                f"Jobs arrive at a rate of {arrival_rate:.4g}, and those on duty can serve only "
                f"{self._fleet.capacity(on_duty):.4g}."
            )
            if self._fleet.is_patient:  # No rule is best when the queue grows for ever.
                return _Outcome(self._fleet.never_wait(on_duty), "overloaded", overload)
        try:
            answer = self._client.optimize(self._fleet.request(on_duty, arrival_rate))
        except ThresholdqError as error:
            return _Outcome(None, "stale", [*overload, f"There is no fresh rule: {error}"], error)
        status: Status = "overloaded" if overload or not answer["targets_met"] else "ok"
        return _Outcome(Rule.from_answer(answer), status, overload + answer["warnings"])

    def _settle(self, question: _Question, outcome: _Outcome) -> None:
        before = self._outcome
        try:
            with self._event():
                self._asking = False
                if self._closed or question.on_duty != self._question().on_duty:
                    self._refresh_if_needed()  # This answer is for a roster that has gone.
                    return
                self._outcome = outcome
                self._answered = None if outcome.status == "stale" else question
                if outcome.rule is not None:
                    self._adopt(outcome.rule)
        finally:
            _report(before, self._outcome)


def _report(before: _Outcome, after: _Outcome) -> None:
    """Log a change of status once, though the figures in its warnings may go on changing."""
    if before.status != after.status:
        level = logging.INFO if after.status == "ok" else logging.WARNING
        log.log(
            level, "Dispatch goes on, with status %s. %s", after.status, " ".join(after.warnings)
        )
