"""Why a log is refused: the exception, the limits, and how a message quotes the file."""

from collections.abc import Sequence

MAX_LOG_BYTES = 128 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROW_BYTES = 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_SERVERS = 1000
MAX_TYPES = 1000


class LogError(ValueError):
    """The log cannot be read. The message is for the user, and safe to print."""


def past_limit(limit: int, things: str) -> LogError:
    return LogError(f"The log has more than {limit:,} {things}, which is the limit.")


def too_large_unpacked() -> LogError:
    return LogError(f"The log unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB, the limit.")


def row_too_long(line: int) -> LogError:
    return LogError(f"The row at line {line:,} is longer than 1 MiB, which is the limit.")


def printable(text: str, length: int) -> str:
    """The text cut to a length, without the characters that a terminal would act on."""
    if len(text) > length:
        text = text[: length - 1] + "…"
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def quote(text: str) -> str:
    return f'"{printable(text, 40)}"'


def quote_all(texts: Sequence[str], most: int = 20) -> str:
    listed = ", ".join(map(quote, texts[:most]))
    return listed if len(texts) <= most else f"{listed} and {len(texts) - most:,} more"
