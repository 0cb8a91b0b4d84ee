"""Reading a request's body, within its route's limit and the budget that all requests share."""

import asyncio
import io

from starlette.requests import ClientDisconnect, Request

from app.api.budget import SMALL_BYTES
from app.api.protocol import ARRIVED
from app.api.service import service_of
from app.schemas.problem import Problem, ProblemError
from app.schemas.validation import oversized

# An upload must keep up about 50 kB/s, which a poor mobile link does.
_PACE_BYTES, _PACE_SECONDS = 2**19, 10


async def read_body(request: Request, limit: int, weight: int = 1) -> bytes:
    """Refuse a body as soon as it is known to be over the limit, or over the budget."""
    declared = dict(request.scope["headers"]).get(b"content-length", b"")  # The quickest way.
    length = int(declared) if declared.isdigit() else 0
    if 0 < length <= SMALL_BYTES and ARRIVED in request.scope:
        return (await _receive(request))[0]
    return await _read_at_a_pace(request, length, limit, weight)


async def _read_at_a_pace(request: Request, length: int, limit: int, weight: int) -> bytes:
    if length > limit:
        raise oversized(limit)
    budget, now = service_of(request).budget, asyncio.get_running_loop().time
    budget.admit(request.scope, weight * length)
    content, more, paced, seconds_left = io.BytesIO(), True, 0, float(_PACE_SECONDS)
    while more:
        asked_at = now()  # A wait for room is not the caller's fault, and does not count.
        try:
            async with asyncio.timeout(seconds_left):
                chunk, more = await _receive(request)
        except TimeoutError:
            detail = (
                f"The body stalled: in {_PACE_SECONDS} s, neither the rest of it came nor another "
                f"{_PACE_BYTES >> 10} KiB. Send it again."
            )
            raise ProblemError(Problem.of(408, detail), {"Connection": "close"}) from None
        size, seconds_left = content.tell() + len(chunk), seconds_left - (now() - asked_at)
        if size > limit:
            raise oversized(limit)
        if size >= paced + _PACE_BYTES:
            paced, seconds_left = size, _PACE_SECONDS
        await budget.charge(request.scope, size if more else weight * size, out_of=weight * length)
        content.write(chunk)
    return content.getvalue()


async def _receive(request: Request) -> tuple[bytes, bool]:
    message = await request.receive()
    if message["type"] == "http.disconnect":
        raise ClientDisconnect
    return message.get("body", b""), message.get("more_body", False)
