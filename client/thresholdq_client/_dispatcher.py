"""One first-come, first-served queue, dispatched by a rule.

Every event is decided under one lock, and `start` is called only after the lock is released, by the
thread that brought the event. An event raised from inside `start` is decided at once too, but its
own starts wait for that call to return. So the stack stays flat however many jobs follow.
"""

import bisect
import inspect
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from thresholdq_client._clock import Clock, WallClock
from thresholdq_client._roster import Roster
from thresholdq_client._rule import Rule

JobT = TypeVar("JobT")

_RETRY_SECONDS = 1.0  # Soon, yet a `start` that always fails makes no busy loop.
_NOT_PLAIN = (
    "start must be a plain function: the body of an async def or a generator would never run. "
    "Hand the job over, as in lambda job, server: "
    "asyncio.run_coroutine_threadsafe(serve(job, server), loop)."
)


@dataclass(slots=True, eq=False)
class _Ticket(Generic[JobT]):
    job: JobT
    number: int
    arrived: float


class _Outbox(threading.local, Generic[JobT]):
    """The starts that this thread has yet to complete, with the one in progress first."""

    def __init__(self) -> None:
        self.starts: deque[tuple[_Ticket[JobT], str]] = deque()


class Dispatcher(Generic[JobT]):
    """Tell it of each arrival and completion. It calls `start(job, server_name)` to dispatch.

    It is safe from any thread, and from inside `start`. If `start` raises, the job goes back to its
    place in the queue, the exception reaches the caller, and the job is tried again at the next
    event or in a second. `time_unit` is the number of seconds in the unit of the rule's delays.
    """

    def __init__(
        self,
        rule: Rule,
        start: Callable[[JobT, str], object],
        *,
        time_unit: float = 1.0,
        clock: Clock | None = None,
    ) -> None:
        if not 0 < time_unit < math.inf:
            raise ValueError(f"time_unit is {time_unit!r}. Give a number of seconds above 0.")
        lazy = inspect.iscoroutinefunction, inspect.isgeneratorfunction, inspect.isasyncgenfunction
        if any(is_lazy(start) for is_lazy in lazy):
            raise TypeError(_NOT_PLAIN)
        self._start, self._time_unit = start, time_unit
        self._clock = WallClock() if clock is None else clock
        self._lock = threading.Lock()
        self._roster = Roster(rule, time_unit)
        self._queue: deque[_Ticket[JobT]] = deque()
        self._outbox: _Outbox[JobT] = _Outbox()
        self._alarms: set[float] = set()
        self._arrivals = 0
        self._catching_up = False  # whether the thresholds may be owed more than one job

    @property
    def rule(self) -> Rule:
        """The rule last given."""
        return self._roster.rule

    @property
    def waiting(self) -> list[JobT]:
        """The jobs in the queue, oldest first."""
        with self._lock:
            return [ticket.job for ticket in self._queue]

    def arrive(self, job: JobT) -> None:
        """Add a job, which can be any object, to the queue."""
        with self._event(sends=1):
            self._arrivals += 1
            self._queue.append(_Ticket(job, self._arrivals, self._clock.time()))

    def finish(self, server_name: str) -> None:
        """Report that a server is done with its job, whether or not it is still on duty.

        For an unlimited pool, call this once for each of its jobs.
        """
        with self._event(sends=1):
            if server_name not in self._roster.busy:
                self._roster.check_known(server_name)
                raise ValueError(f"{server_name!r} has no job to finish.")
            # From inside `start`, the job meant is the one being started, if it is there.
            starting = self._outbox.starts[0][0] if self._outbox.starts else None
            self._roster.release(server_name, starting)

    def withdraw(self, job: JobT) -> bool:
        """Take a job out of the queue. Returns False if it was not there, as when it has started.

        A hashable job, such as an id, can be given by value. Others must be the very object.
        """
        with self._event():
            ticket = self._find(job)
            if ticket is not None:
                self._queue.remove(ticket)
        return ticket is not None

    def set_available(self, server_name: str, available: bool) -> None:
        """Put a server on or off duty. One that goes off duty keeps the job that it has.

        While anyone is off duty, the first server left serves at once, whatever its threshold.
        """
        with self._event():
            if self._roster.set_available(server_name, available):
                self._catching_up = True
                self._roster_changed()

    def set_rule(self, rule: Rule) -> None:
        """Follow another rule from now on. Waiting, busy and off duty all stay as they are.

        A server that it leaves out gets no more jobs, until `set_available` puts it back on duty.
        """
        with self._event():
            self._adopt(rule)

    def _adopt(self, rule: Rule) -> None:
        self._roster.set_rule(rule)
        self._catching_up = True

    def _roster_changed(self) -> None:
        """For subclasses. It is called under the lock."""

    def _find(self, job: JobT) -> _Ticket[JobT] | None:
        if same := next((ticket for ticket in self._queue if ticket.job is job), None):
            return same
        try:
            hash(job)
        except TypeError:
            return None
        return next((ticket for ticket in self._queue if ticket.job == job), None)

    @contextmanager
    def _event(self, sends: int = 0, not_before: float = -math.inf) -> Iterator[None]:
        """Make a change under the lock, then dispatch, `sends` jobs at most by threshold."""
        inside_start = bool(self._outbox.starts)
        with self._lock:
            yield
            self._assign(math.inf if self._catching_up else sends, not_before)
            self._catching_up = False
        if not inside_start:
            self._deliver()

    def _assign(self, sends: float, not_before: float) -> None:
        now = max(self._clock.time(), not_before)
        while self._queue and (step := self._roster.first_idle()):
            due = self._queue[0].arrived + step.delay
            if due > now and not (sends > 0 and len(self._queue) >= step.threshold):
                self._set_alarm(due)
                return
            sends -= 1
            ticket = self._queue.popleft()
            self._outbox.starts.append((ticket, self._roster.occupy_first_idle(ticket)))

    def _deliver(self) -> None:
        starts = self._outbox.starts
        try:
            while starts:
                ticket, server_name = starts[0]
                _check_started(self._start(ticket.job, server_name))
                starts.popleft()
        except BaseException:
            self._take_back()
            raise

    def _take_back(self) -> None:
        with self._lock:
            for ticket, server_name in self._outbox.starts:
                if ticket in self._roster.busy.get(server_name, ()):  # Otherwise it has finished.
                    self._roster.release(server_name, ticket)
                    bisect.insort(self._queue, ticket, key=lambda ticket: ticket.number)
            self._outbox.starts.clear()
            self._catching_up = True
            self._set_alarm(self._clock.time() + _RETRY_SECONDS)

    def _set_alarm(self, due: float) -> None:
        """An earlier alarm will do, since each sets the next. So none is ever cancelled."""

        def ring() -> None:
            with self._event(not_before=due):  # The clock may be a rounding error short.
                self._alarms.remove(due)

        if due < min(self._alarms, default=math.inf):
            self._clock.call_later(max(due - self._clock.time(), 0), ring)
            self._alarms.add(due)


def _check_started(outcome: object) -> None:
    """A lambda or a wrapper can hide an async def until it is called."""
    if inspect.iscoroutine(outcome):
        outcome.close()  # Python would otherwise warn of it as well.
        raise TypeError(_NOT_PLAIN)
    if inspect.isgenerator(outcome) or inspect.isasyncgen(outcome):
        raise TypeError(_NOT_PLAIN)
