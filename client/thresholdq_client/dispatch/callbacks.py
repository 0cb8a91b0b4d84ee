"""Dispatch by `arrive`, `start` and `finish`.

An event raised from inside `start` is decided at once, but its own starts wait for that call to
return. So the stack stays flat however many jobs follow.
"""

import inspect
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from thresholdq_client.dispatch.shell import Shell
from thresholdq_client.dispatch.tickets import Ending, Start, Ticket

_RETRY_SECONDS = 1.0  # Soon, yet a `start` that always fails makes no busy loop.
_NOT_PLAIN = (
    "start must be a plain function: the body of an async def or a generator would never run. "
    "In asyncio, leave start out, and use `async with dispatcher.acquire() as server`."
)


class _Outbox(threading.local):
    """The starts that this thread has yet to complete, with the one in progress first."""

    def __init__(self) -> None:
        self.starts: deque[Start] = deque()


class Callbacks:
    """Finds the ticket that a job or a server's name stands for. Call it within an event."""

    def __init__(self, shell: Shell, start: Callable[[Any, str], object] | None) -> None:
        lazy = inspect.iscoroutinefunction, inspect.isgeneratorfunction, inspect.isasyncgenfunction
        if any(is_lazy(start) for is_lazy in lazy):
            raise TypeError(_NOT_PLAIN)
        self._shell, self._core, self._start = shell, shell.core, start
        self._outbox = _Outbox()
        self._by_key: dict[int, list[Ticket]] = {}  # every job that is waiting or running
        shell.deliver = self._deliver

    def arrive(self, job: object) -> None:
        if self._start is None:
            raise TypeError("Give the dispatcher a start function, or use acquire.")
        ticket = Ticket(job, _key(job))
        self._core.arrive(ticket)
        self._by_key.setdefault(ticket.key, []).append(ticket)

    def finish(self, name: str, ending: Ending) -> None:
        """Of a pool's jobs, the one meant is that which this thread is starting, or the oldest."""
        tickets = self._core.roster.servers[name].tickets
        if (starts := self._outbox.starts) and starts[0][0] in tickets:
            return self._leave(starts[0][0], ending)
        for ticket in tickets:
            if ticket.is_delivered:  # Any other may yet have to be taken back.
                return self._leave(ticket, ending)
        for ticket in tickets:
            if ticket.wake is None:
                return self._leave(ticket, ending)
        raise ValueError(f"{name!r} has no job to finish.")

    def withdraw(self, job: object) -> bool:
        alike = self._by_key.get(_key(job), [])
        ticket = next((t for t in alike if t.server is None and t.job is job), None)
        if ticket is None:
            ticket = next((t for t in alike if t.server is None and t.job == job), None)
        if ticket is not None:
            self._leave(ticket, "unused")
        return ticket is not None

    def _leave(self, ticket: Ticket, ending: Ending) -> None:
        self._core.leave(ticket, ending)
        self._by_key[ticket.key].remove(ticket)
        if not self._by_key[ticket.key]:
            del self._by_key[ticket.key]

    def _deliver(self, new: list[Start]) -> None:
        assert self._start is not None
        starts = self._outbox.starts
        is_inside_start = bool(starts)
        starts.extend(new)
        try:
            while starts and not is_inside_start:
                ticket, name = starts[0]
                if (outcome := self._start(ticket.job, name)) is not None:
                    _check_started(outcome)
                ticket.is_delivered = True
                starts.popleft()
        except BaseException as error:
            self._take_back("failed" if self._shell.ending(error) == "failed" else "unused")
            raise

    def _take_back(self, ending: Ending) -> None:
        shell, starts = self._shell, self._outbox.starts
        with shell.lock:
            self._core.advance(shell.clock.time())
            while starts:
                self._core.put_back(starts.popleft()[0], ending)
                ending = "unused"  # The others' servers were never tried.
            shell.set_alarm(self._core.now + _RETRY_SECONDS)


def _key(job: object) -> int:
    try:
        return hash(job)
    except TypeError:
        return id(job)


def _check_started(outcome: object) -> None:
    """A lambda or a wrapper can hide an async def until it is called."""
    if inspect.iscoroutine(outcome):
        outcome.close()  # Python would otherwise warn of it as well.
        raise TypeError(_NOT_PLAIN)
    if inspect.isgenerator(outcome) or inspect.isasyncgen(outcome):
        raise TypeError(_NOT_PLAIN)
