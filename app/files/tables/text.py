"""Brings a text file to one form: unpacked, in UTF-8, with a line feed after each line."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator

from app.files.tables.errors import (
    MAX_ROW_BYTES,
    MAX_UNPACKED_BYTES,
    LogError,
    row_too_long,
    too_large_unpacked,
)

_BLOCK = 2**20
# UTF-32 comes first, because its mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
# Five bytes mean nothing in Windows-1252. Spelled out, they still tell names apart.
_AS_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)
}


def gunzip(content: bytes) -> bytes:
    """The content unpacked if it is gzip, and otherwise as it is."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while block := file.read(_BLOCK):
                _append(unpacked, block)
    except (OSError, EOFError, zlib.error):
        raise LogError(
            "The file is packed with gzip, but is damaged or cut short. Pack it again."
        ) from None
    return unpacked.getvalue()


def to_utf8(content: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text, and whether its encoding had to be guessed."""
    encoding = _evident_encoding(content) or encoding
    if encoding is None and len(_CONTROLS.findall(content, 0, 4096)) > 20:
        raise LogError(
            "The file is not CSV, TSV, JSON, JSON Lines or XLSX: it is not text. Export it as CSV."
        )
    guessed = encoding is None and not _is_utf8(content)
    if encoding or guessed:
        content = _transcode(content, encoding)
    content = content.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, guessed


def blocks_of_lines(text: bytes, start: int = 0) -> Iterator[str]:
    """The text in pieces of whole lines, so that it is never all held as Python strings."""
    return (text[first:stop].decode() for first, stop in _blocks(text, start))


def check_lines(text: bytes) -> None:
    """Refuse a line that is too long, wherever it is."""
    for _ in _blocks(text, 0):
        pass


def _blocks(text: bytes, start: int) -> Iterator[tuple[int, int]]:
    while start < len(text):
        stop = start + MAX_ROW_BYTES
        if stop < len(text) and not (stop := text.rfind(b"\n", start, stop) + 1):
            raise row_too_long(text.count(b"\n", 0, start) + 1)
        yield start, stop
        start = stop


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero beside each digit and separator.
    even, odd = content[0:4096:2], content[1:4096:2]
    if odd.count(0) > len(odd) / 3 + even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 + odd.count(0):
        return "utf-16-be"
    return None


def _decode(content: bytes, encoding: str, errors: str = "strict") -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    for start in range(0, len(content), _BLOCK):
        yield decoder.decode(content[start : start + _BLOCK], start + _BLOCK >= len(content))


def _is_utf8(content: bytes) -> bool:
    try:
        for _ in _decode(content, "utf-8"):
            pass
    except UnicodeError:
        return False
    return True


def _transcode(content: bytes, encoding: str | None) -> bytes:
    if encoding:
        blocks = _decode(content, encoding)
    else:
        blocks = map(_mend, _decode(content, "utf-8", "surrogateescape"))
    text = io.BytesIO()
    try:
        for block in blocks:
            _append(text, block.encode())
    except UnicodeError:
        raise LogError(
            "The file is not valid text in the encoding that --encoding or its first bytes name. "
            "Give the right --encoding, or save it as UTF-8."
        ) from None
    return text.getvalue()


def _mend(block: str) -> str:
    """Read as Windows-1252 the bytes that are not UTF-8. Files that were joined have both."""
    if block.encode(errors="ignore").isascii():  # the usual case, and much quicker
        return block.encode(errors="surrogateescape").decode("cp1252", "backslashreplace")
    return block.translate(_AS_WINDOWS)


def _append(file: io.BytesIO, block: bytes) -> None:
    if file.tell() + len(block) > MAX_UNPACKED_BYTES:
        raise too_large_unpacked()
    file.write(block)
