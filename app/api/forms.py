"""Multipart forms, split in memory. A form parser would copy a log to a disk."""

from email.parser import BytesHeaderParser, HeaderParser

_MAX_PART_HEADERS = 2**14  # Far more than a file's name and type take, or a preamble.


def is_form(content_type: str) -> bool:
    return content_type.lstrip().lower().startswith("multipart/form-data")


def split_form(body: bytes, content_type: str, most: int) -> dict[str, bytes] | None:
    """Each part by its name. None if the form is malformed, repeats a name or has too many."""
    boundary = HeaderParser().parsestr(f"Content-Type: {content_type}").get_boundary()
    mark = f"\r\n--{boundary}".encode(errors="replace")
    # RFC 2046 lets any text come before the first boundary, and blanks come after each.
    if not boundary or (first := (b"\n" + body[:_MAX_PART_HEADERS]).find(mark[1:])) < 0:
        return None
    parts: dict[str, bytes] = {}
    position = first + len(mark) - 2
    while not body.startswith(b"--", position):
        start = body.find(b"\r\n\r\n", position, position + _MAX_PART_HEADERS)
        end = body.find(mark, start + 2)
        headers = BytesHeaderParser().parsebytes(body[position : max(start, 0)].lstrip())
        name = str(headers.get_param("name", "", "content-disposition"))
        if not 0 < start < end or len(parts) == most or name in parts:
            return None
        parts[name], position = body[start + 4 : end], end + len(mark)
    return parts
