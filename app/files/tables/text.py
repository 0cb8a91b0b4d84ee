"""Brings a text file to one form: unpacked, in UTF-8, with a line feed after each line."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from itertools import chain

from app.files.tables.errors import MAX_UNPACKED_BYTES, SHORTER, LogError, check_rows
from app.schemas.text import as_utf8

MAX_ROW_BYTES = 2**20
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
_TOP, _FEW_CONTROLS = 4096, 20  # Text has next to none in so many bytes, and other data hundreds.


def gunzip(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise LogError(
            "The file is packed with gzip, but is damaged or cut short. Pack it again."
        ) from None
    check_unpacked(len(unpacked))
    return unpacked


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES >> 20} MiB, the limit"
        raise LogError(f"The file unpacks to more than {limit}. {SHORTER}")


def to_utf8(content: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text, and whether its encoding had to be guessed."""
    try:
        content, guessed = as_utf8(content.decode(encoding).encode() if encoding else content)
    except UnicodeError:
        remedy = "Give the right --encoding, or save it as UTF-8."
        raise LogError("The file is not valid text in the encoding given.", remedy) from None
    if len(_CONTROLS.findall(content, 0, _TOP)) > _FEW_CONTROLS and not encoding:
        raise LogError(
            "The file is not CSV, TSV, JSON, JSON Lines or XLSX: it is not text. Export it as CSV."
        )
    content = content.replace(b"\0", b"")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, guessed


def blocks_of_lines(text: bytes, start: int = 0) -> Iterator[str]:
    """The text in pieces of whole lines, so that it is never all held as Python strings."""
    while start < len(text):
        stop = start + MAX_ROW_BYTES
        if stop < len(text) and not (stop := text.rfind(b"\n", start, stop) + 1):
            raise row_too_long(text.count(b"\n", 0, start) + 1)
        yield text[start:stop].decode()
        start = stop


def numbered_lines(text: bytes, start: int = 0) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, of a file that has a row on each."""
    check_rows(text.count(b"\n"))
    blocks = (block.removesuffix("\n").split("\n") for block in blocks_of_lines(text, start))
    lines = enumerate(chain.from_iterable(blocks), text.count(b"\n", 0, start) + 1)
    return ((number, line) for number, line in lines if line.strip())


def row_too_long(line: int) -> LogError:
    return LogError(
        f"The row at line {line:,} is longer than 1 MiB, which is the limit. Remove it, or "
        "export only the columns that are needed."
    )
