"""Long work for a request, kept off the event loop, and dropped if its caller hangs up.

Each kind of work has threads of its own, so that none queues behind a much longer kind. They are
few, since every busy one makes the event loop wait its turn for the interpreter lock.
"""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import ClassVar, TypeVar, TypeVarTuple

from starlette.requests import ClientDisconnect, Request

from app.api.responses import busy

MAX_BACKLOG = 256  # A fleet of 10,000 servers holds up to a megabyte while it waits.

caller: ContextVar[Request] = ContextVar("caller")  # Set by `GuardedRoute`.
_current = threading.local()

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")


class Pool(ThreadPoolExecutor):
    backlog = 0  # the requests that are waiting for one, or using one
    all_backlogs: ClassVar[int] = 0


BRIEF = Pool(4)  # milliseconds each
# Kernels release the interpreter lock, so a middling fleet need not queue behind a huge one.
SEARCHES, TARGET_SEARCHES, SEARCH_BATCHES = Pool(3), Pool(2), Pool(2)
# These mostly hold the lock, so a second thread would only slow other requests more.
ESTIMATE_BATCHES, TABLE_PAGES, LARGE_BODIES, REPORTS, LONG_REPORTS = (Pool(1) for _ in range(5))

_STINT_SECONDS = 0.025  # twice the quick work in one turn of the event loop, with 32 busy callers
_PAUSE_SHARE = 0.25  # of a stint: enough turns to accept dozens of connections, one in each
_REST_SECONDS = 0.04  # Between two large bodies: enough for the loop to answer whoever waits.
_BRIEF_BYTES = 2**20  # Parsing or hashing this much takes a few hundredths of a second at most.


class _QuickWork:
    """It adds up, so a crowd's is done in stints, with pauses in which probes get through."""

    def __init__(self) -> None:
        self._line = asyncio.Lock()
        self._spent = self._resume_at = 0.0

    async def take_turn(self) -> None:
        """Call this before a request's first step, while it still holds next to no memory."""
        if self._resume_at > time.perf_counter():
            async with self._line:
                await asyncio.sleep(self._resume_at - time.perf_counter())

    def do(self, work: Callable[[*_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        if not self._spent:
            asyncio.get_running_loop().call_soon(setattr, self, "_spent", 0.0)
        started = time.perf_counter()
        try:
            return work(*arguments)
        finally:
            ended = time.perf_counter()
            self._spent += ended - started
            if self._spent > _STINT_SECONDS:
                self._resume_at = ended + _PAUSE_SHARE * self._spent


quick_work = _QuickWork()


def for_bytes(size: int) -> Pool:
    """The threads for work that goes through a body of this size."""
    return BRIEF if size <= _BRIEF_BYTES else LARGE_BODIES


async def run(
    work: Callable[[*_Arguments], _Result],
    *arguments: *_Arguments,
    quick: bool = False,
    on: Pool = BRIEF,
) -> _Result:
    """Work that is `quick` is done on the spot, since a change of thread would cost as much.

    Call it only once the body has been read. Raises `ClientDisconnect` if the caller hangs up.
    """
    if quick:
        return quick_work.do(work, *arguments)
    if on.backlog >= MAX_BACKLOG:
        raise busy(f"{MAX_BACKLOG} requests of this kind are waiting already.")
    gone = asyncio.ensure_future(until_hang_up(caller.get()))

    def in_thread() -> _Result:
        if on is LARGE_BODIES and on.backlog > 1:
            time.sleep(_REST_SECONDS)
        _current.gone = gone
        stop_if_abandoned()
        return work(*arguments)

    on.backlog += 1
    Pool.all_backlogs += 1
    queued = on.submit(in_thread)
    gone.add_done_callback(lambda _: queued.cancel())  # It has no effect once the work has begun.
    try:
        return await asyncio.wrap_future(queued)
    except asyncio.CancelledError:
        if gone.done():
            raise ClientDisconnect from None
        raise
    finally:
        on.backlog -= 1
        Pool.all_backlogs -= 1
        gone.cancel()


def stop_if_abandoned() -> None:
    """For work that `run` has put in a thread to call between its steps."""
    if _current.gone.done():
        raise ClientDisconnect


async def until_hang_up(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
