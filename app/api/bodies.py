"""Reading a request's body, within its route's limit and the budget that all requests share."""

import asyncio
import io

from starlette.requests import ClientDisconnect, Request

from app.api.responses import busy
from app.schemas.problem import Problem, ProblemError
from app.schemas.validation import oversized

SMALL_BYTES = 2**15  # The server buffers more than this for every connection anyway.
JSON_WEIGHT = 5  # Parsed, JSON takes up to 25 times its size. A file is copied once at most.
# Past this, the limits on a body's values bound its memory. It leaves room for other requests.
_MAX_CHARGE = 128 * 2**20
# An upload must keep up about 50 kB/s, which a poor mobile link does.
_PACE_BYTES, _PACE_SECONDS = 2**19, 10


class Budget:
    """The bytes that bodies may hold at once. A body that is alone is always admitted."""

    def __init__(self, size: int) -> None:
        self._size, self._charges = size, dict[object, int]()

    def charge(self, request: Request, size: int) -> None:
        """Set what a request holds, or refuse it."""
        self.release(request)
        size = min(size, _MAX_CHARGE)
        if self._charges and sum(self._charges.values()) + size > self._size:
            raise busy("It has no room for this body beside the other large ones in hand.")
        self._charges[id(request)] = size

    def release(self, request: Request) -> None:
        """`GuardedRoute` calls this when the endpoint returns."""
        self._charges.pop(id(request), None)


async def read_body(request: Request, limit: int, weight: int = 1) -> bytes:
    """Refuse a body as soon as it is known to be over the limit, or over the budget."""
    budget: Budget = request.app.state.service.budget
    declared = request.headers.get("content-length", "")
    expected = int(declared) if declared.isdecimal() else limit
    if expected > limit:
        raise ProblemError(oversized(limit))
    if charged := declared.isdecimal() and expected > SMALL_BYTES:
        budget.charge(request, weight * expected)
    content, more, paced = io.BytesIO(), True, 0
    try:
        async with asyncio.timeout(_PACE_SECONDS if expected > SMALL_BYTES else None) as deadline:
            while more:
                message = await request.receive()
                if message["type"] == "http.disconnect":
                    raise ClientDisconnect
                content.write(message.get("body", b""))
                size, more = content.tell(), message.get("more_body", False)
                if size > limit:
                    raise ProblemError(oversized(limit))
                if size > SMALL_BYTES and not (charged and more):
                    # One of unknown length counts as the largest allowed, until it has ended.
                    budget.charge(request, weight * (expected if more else size))
                    charged = True
                if size >= paced + _PACE_BYTES:
                    paced = size
                    deadline.reschedule(asyncio.get_running_loop().time() + _PACE_SECONDS)
    except TimeoutError:
        detail = (
            f"The body stalled: less than {_PACE_BYTES >> 10} KiB of it came in {_PACE_SECONDS} s. "
            "Send it again."
        )
        raise ProblemError(Problem.of(408, detail), {"Connection": "close"}) from None
    return content.getvalue()
