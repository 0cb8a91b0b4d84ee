"""A result inside its record's text. It may be 100 MB, so it is found there and never parsed.

No quote inside a JSON string stands bare, so a pattern with one matches only the structure.
"""

import re
from typing import NamedTuple

PIECE_BYTES = 2**17  # What a caller who reads slowly may keep in the API's memory.

_TEXTS = rb'\[(?:"[^"\\]*(?:\\.[^"\\]*)*",?)*\]'
WARNINGS = re.compile(rb'"warnings":%b(?:,"warning_codes":%b)?' % (_TEXTS, _TEXTS))


class Extent(NamedTuple):
    """A stretch of the record that begins with this checksum."""

    checksum: bytes
    start: int
    end: int


class Result(NamedTuple):
    """JSON, of which a long one's rest stays in Redis. The head has at least its warnings."""

    head: bytes
    rest: Extent | None = None

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self.head) + (self.rest.end - self.rest.start if self.rest else 0)


def take_out(job_id: str, checksum: bytes, stored: bytes) -> tuple[bytes, Result | None]:
    """A record's JSON with null for its result, and that result."""
    job = stored.find(b'"job":{"id":"%b","status":"succeeded",' % job_id.encode())
    start = stored.find(b',"result":{', job) + len(b',"result":')
    if job < 0 or not job < start < (end := stored.rfind(b'},"error":null', start) + 1):
        return stored[len(checksum) :], None
    others = stored[len(checksum) : start] + b"null" + stored[end:]
    if end - start <= PIECE_BYTES:
        return others, Result(stored[start:end])
    cut = warnings.end() if (warnings := WARNINGS.search(stored, start, end)) else start
    return others, Result(stored[start:cut], Extent(checksum, cut, end))


def around(job_id: str, text: bytes) -> tuple[bytes, bytes]:
    """The JSON of a job, or of its record, on either side of a null result."""
    end = text.index(b',"result":null', text.index(b'{"id":"%b"' % job_id.encode()))
    return text[:end] + b',"result":', text[end + len(b',"result":null') :]
