"""Writes a report for a terminal."""

import itertools
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from app.present.blocks import Cell, Paragraph, Plot, Report, Section, Table
from app.present.terminal import printable

_WIDTH = 100
_MAX_LONG = 40  # rows, or about a screenful


def as_text(report: Report) -> str:
    places = {id_: place for place, id_ in enumerate(report.last)}
    sections = sorted(report.sections, key=lambda each: places.get(each.id, -1))
    return "\n\n".join(part for each in sections for part in _parts(each))


def _parts(section: Section) -> Iterator[str]:
    """Prose runs together, and so do the lines of a list."""
    shown = (b for b in section.blocks if not (isinstance(b, Plot) or b.is_detail))
    for layout, run in itertools.groupby(shown, _layout):
        if layout == "prose":
            yield _wrap(" ".join(block.text for block in run if isinstance(block, Paragraph)))
        else:
            yield ("\n" if layout == "lines" else "\n\n").join(map(_block, run))


def _layout(block: Paragraph | Table) -> str:
    if isinstance(block, Paragraph):
        return "prose" if block.style in ("headline", "plain") else "lines"
    return "lines" if block.style == "tiles" else "tables"


def _block(block: Paragraph | Table) -> str:
    if isinstance(block, Paragraph):
        if block.style == "command":
            return f"  {printable(block.text)}"
        if block.style == "warning":
            return _wrap(block.text, "Warning: ", "  ")
        return _wrap(block.text, "", "  " * (block.style == "item"))
    rows = [list(map(_cell, row)) for row in block.rows]
    if block.style == "tiles":
        return "\n".join(_wrap(" ".join(row)) for row in rows)
    if block.style == "tiers":
        starts = _columns([[*row[:-1], "|"] for row in rows]).splitlines()
        lines = (_wrap(row[-1], f"  {s[:-1]}") for s, row in zip(starts, rows, strict=True))
        return "\n".join([*[f"{block.title} ({block.note})"] * bool(block.title), *lines])
    if block.style == "long" and len(rows) > _MAX_LONG + 1:
        return f"{_columns(rows[: _MAX_LONG + 1])}\n\nThe rest are in --json and --html."
    return _columns(rows)


def _cell(cell: Cell) -> str:
    return cell if isinstance(cell, str) else ", ".join(cell)


def _wrap(text: str, first: str = "", later: str | None = None) -> str:
    """A paragraph. Its first line opens with `first`, and the others with `later` or spaces."""
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first) if later is None else later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _columns(rows: Sequence[Sequence[str]]) -> str:
    """Align a table: the first column to the left, and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        rest = (gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))
        lines.append("  ".join([row[0] + gaps[0], *rest]).rstrip())
    return "\n".join(lines)


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(letter) in "WF" else not unicodedata.combining(letter)
        for letter in text
    )
