"""What a log will cost to work on, judged without unpacking it into memory."""

import gzip
import io
import zlib
from contextlib import suppress

from app.files.tables.errors import MAX_UNPACKED_BYTES, LogError
from app.files.tables.workbook import is_workbook, unpacked_size
from solver import TooLargeError

_MEMORY_PER_BYTE = 8  # at the peak of advice, for each byte of text
_XML_PER_BYTE = 4  # A workbook spends at least this much markup on each byte of a log's text.
_BLOCK = 2**20  # Small beside any limit, and large enough for zlib to do nearly all the work.


def checked_size(log: bytes, memory_limit_mb: int) -> int:
    """The bytes of text in a log, however it is packed. Raises `TooLargeError` if too many.

    A damaged file passes, since its reader will say what is wrong with it.
    """
    size = _gunzipped_size(log) if log.startswith(b"\x1f\x8b") else len(log)
    if is_workbook(log):
        with suppress(LogError):
            size = max(size, min(unpacked_size(log), MAX_UNPACKED_BYTES) // _XML_PER_BYTE)
    if (needed := _MEMORY_PER_BYTE * size >> 20) > memory_limit_mb:
        packed = "Unpacked, this" if size > len(log) else "This"
        raise TooLargeError(
            f"{packed} log needs about {needed:,} MB, and the limit is {memory_limit_mb:,} MB."
        )
    return size


def _gunzipped_size(log: bytes) -> int:
    """Counted, since the size in the trailer is only the last member's, and wraps at 4 GiB."""
    size = 0
    with suppress(OSError, EOFError, zlib.error), gzip.GzipFile(fileobj=io.BytesIO(log)) as file:
        while size < MAX_UNPACKED_BYTES and (block := file.read(_BLOCK)):  # No reader goes further.
            size += len(block)
    return size
