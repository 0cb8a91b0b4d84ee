"""A job as a reply: its result's bytes as they were stored, with this caller's part spliced in."""

from collections.abc import AsyncIterator, Mapping
from typing import NamedTuple, Self

from fastapi import Request, Response
from pydantic_core import from_json, to_json

from app.api.answers import JSON, Streamed
from app.api.service import service_of
from app.jobs.record import Record
from app.jobs.result import PIECE_BYTES, WARNINGS, Extent, around
from app.schemas.fleet import FleetRequest
from app.tasks.remarks import Personal


class Own(NamedTuple):
    """A caller's part, as it is kept while the request waits."""

    names: bytes  # fields of JSON, each after a comma
    unnamed: Personal

    @classmethod
    def of(cls, body: FleetRequest, *, has_file: bool = False) -> Self | None:
        """None if the job says all that there is to say."""
        own = Personal.of(body, has_file=has_file)
        if not (own.names or own.warnings["warnings"]):
            return None
        return cls(_fields(own.names), own._replace(names={}))


def job_reply(
    request: Request,
    record: Record,
    headers: Mapping[str, str] | None = None,
    status: int = 200,
    own: Own | None = None,
) -> Response:
    """The job has the caller's part too, since a pending one has no result."""
    before, after = around(record.job.id, to_json(record.job))
    head, rest = record.result or (b"null", None)
    result, ending = [head], [after]
    if own:
        warnings = _fields(own.unnamed.warnings) if own.unnamed.warnings["warnings"] else b""
        ending = [after[:-1], own.names, warnings, b"}"]
        if found := WARNINGS.search(head):
            merged = to_json(own.unnamed.added_to(from_json(b"{%b}" % found[0])))
            result = [head[: found.start()], merged[1:-1], own.names, head[found.end() :]]
    length = sum(map(len, (before, *result, *ending)))
    if not rest and length <= 2 * PIECE_BYTES:
        return Response(b"".join((before, *result, *ending)), status, headers, JSON)

    async def pieces() -> AsyncIterator[bytes]:
        parts: list[bytes | Extent] = [before, *result, rest or b"", *ending]
        for part in parts:
            if isinstance(part, Extent):
                async for piece in service_of(request).jobs.pieces(record.job.id, part):
                    yield piece
            else:
                for start in range(0, len(part), PIECE_BYTES):
                    yield part[start : start + PIECE_BYTES]

    return Streamed(
        pieces(), length + (rest.end - rest.start if rest else 0), 0, headers, JSON, status
    )


def _fields(values: Mapping[str, object]) -> bytes:
    return b",%b" % to_json(values)[1:-1] if values else b""
