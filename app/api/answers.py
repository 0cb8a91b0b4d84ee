"""Sending answers. A long one goes in pieces, so that a slow caller holds little memory."""

import asyncio
import gzip
import io
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import suppress

from pydantic import BaseModel
from redis import RedisError
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from app.api.threads import until_hang_up
from app.jobs.result import PIECE_BYTES
from app.present.html import CONTENT_SECURITY_POLICY

JSON = "application/json"
_IS_JSON = b"content-type", JSON.encode()
_STALL_SECONDS = 60  # for one piece, as in nginx. The kernel's buffers make reading look bursty.


class _Short(Response):
    """JSON with no other header, which Starlette would take longer to set up than to serialise."""

    status_code, background = 200, None

    def __init__(self, body: bytes) -> None:
        self.body = body
        self.raw_headers = [(b"content-length", b"%d" % len(body)), _IS_JSON]


class Streamed(Response):
    """`held` is the memory that it takes until it has been sent."""

    def __init__(
        self,
        pieces: AsyncIterator[bytes],
        length: int,
        held: int,
        headers: Mapping[str, str] | None = None,
        media_type: str = JSON,
        status: int = 200,
    ) -> None:
        super().__init__(
            None, status, {**(headers or {}), "Content-Length": str(length)}, media_type
        )
        self._pieces, self.held = pieces, held

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        gone = asyncio.ensure_future(until_hang_up(Request(scope, receive)))
        start = {"status": self.status_code, "headers": self.raw_headers}
        try:
            await send({"type": "http.response.start", **start})
            # The server closes an unfinished reply's connection, so the caller can tell.
            with suppress(TimeoutError, RedisError):
                while scope["method"] != "HEAD" and not gone.done():
                    if (piece := await anext(self._pieces, None)) is None:
                        break
                    async with asyncio.timeout(_STALL_SECONDS):
                        await send({"type": "http.response.body", "body": piece, "more_body": True})
                    await asyncio.sleep(0)  # A quick reader would have the loop to itself.
                async with asyncio.timeout(_STALL_SECONDS):
                    await send({"type": "http.response.body"})
        finally:
            gone.cancel()


def respond(model: BaseModel) -> Response:
    """Serialise a model directly. FastAPI would first validate it a second time."""
    content = model.__pydantic_serializer__.to_json(model)
    return _Short(content) if len(content) <= PIECE_BYTES else packed([content])


def as_report(content: bytes, media_type: str) -> Streamed:
    """A page or a spreadsheet. It has users' text in it, so a browser must let it do nothing."""
    policy = f"{CONTENT_SECURITY_POLICY}; sandbox"
    headers = {"Content-Security-Policy": policy, "Cache-Control": "no-store"}
    return packed([content], headers, media_type)


def packed(
    parts: Iterable[bytes], headers: Mapping[str, str] | None = None, media_type: str = JSON
) -> Streamed:
    """Held compressed. What makes a short request's answer huge is repetition, as of names."""
    store = io.BytesIO()
    with gzip.GzipFile(fileobj=store, mode="wb", compresslevel=1) as file:
        length = sum(map(file.write, parts))

    async def pieces() -> AsyncIterator[bytes]:
        store.seek(0)
        with gzip.GzipFile(fileobj=store, mode="rb") as file:
            while piece := file.read(PIECE_BYTES):
                yield piece

    return Streamed(pieces(), length, store.tell(), headers, media_type)
