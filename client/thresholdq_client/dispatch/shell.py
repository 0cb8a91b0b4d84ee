"""The core under a lock and on a clock.

Every event is decided under the lock. The user's code, which is `start` and any log handler, runs
only after it is released, in the thread that brought the event.
"""

import concurrent.futures
import math
import threading
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from thresholdq_client.dispatch.clock import Clock, log
from thresholdq_client.dispatch.core import Core
from thresholdq_client.dispatch.tickets import Ending, Start

T = TypeVar("T")
Failures: TypeAlias = type[BaseException] | tuple[type[BaseException], ...]


class Shell:
    def __init__(self, core: Core, clock: Clock, failures: Failures) -> None:
        self.core, self.clock, self.lock = core, clock, threading.Lock()
        self.deliver: Callable[[list[Start]], None]  # for the tickets with nobody to wake
        self.on_verdict: Callable[[], None] = lambda: None
        self._failures = failures
        self._alarms = [math.inf]  # Each is earlier than the one before it.

    def event(self, change: Callable[..., T], *args: Any, raises: bool = True) -> T:
        """Make a change, and start what it allows. What `start` raises is raised or else logged."""
        core, started = self.core, []
        with self.lock:
            core.advance(self.clock.time())
            result = change(*args)
            while start := core.next_start():
                ticket = start[0]
                if ticket.wake is None:
                    started.append(start)
                elif not ticket.wake():
                    core.leave(ticket, "unused")
            if core.due < self._alarms[-1]:
                self.set_alarm(core.due)
        try:
            if started:
                self.deliver(started)
        except Exception:
            if raises:
                raise
            log.exception("A job could not be started. It is back in the queue.")
        finally:
            if core.verdicts:
                self._announce()
        return result

    def ending(self, error: BaseException) -> Ending:
        """What an exception says of the server. One that is no failure is an answer of a kind."""
        if not isinstance(error, Exception) or isinstance(error, concurrent.futures.CancelledError):
            return "cancelled"
        return "failed" if isinstance(error, self._failures) else "done"

    def set_alarm(self, due: float) -> None:
        """Under the lock. An earlier alarm will do, since each sets the next, so none is undone."""

        def ring() -> None:
            self._alarms.remove(due)
            self.core.advance(due)  # The clock may be a rounding error short.

        if due < self._alarms[-1]:
            delay = max(due - self.clock.time(), 0)
            self.clock.call_later(delay, lambda: self.event(ring, raises=False))
            self._alarms.append(due)

    def _announce(self) -> None:
        with self.lock:
            verdicts, self.core.verdicts = self.core.verdicts, []
        for name, seconds in verdicts:
            if seconds:
                log.warning("%r keeps failing, and is ejected for %g s.", name, seconds)
            else:
                log.info("%r works again.", name)
        self.on_verdict()
