"""What a report is made of, whichever writer lays it out. All wording and rounding is done by now.

A block that `is_detail` is for a page, which has room for it. A terminal leaves it out, with the
plots and the headings.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from app.present.markup import Markup

Rows = list[list[str]]  # the headings first
Cell = str | Sequence[str]  # text, or some names
_Style = Literal["headline", "plain", "note", "badge", "example", "item", "warning", "command"]


class Paragraph(NamedTuple):
    """Items and warnings that follow one another make a list. A command is never wrapped."""

    text: str
    style: _Style = "plain"
    is_detail: bool = False


class Table(NamedTuple):
    """Rows under a row of headings.

    A row of `tiles` is a label, a figure and a remark, and they have no headings. A row of `tiers`
    ends with some names. A `long` table is folded away on a page, and cut short in a terminal.
    """

    rows: Sequence[Sequence[Cell]]
    style: Literal["plain", "tiles", "tiers", "long"] = "plain"
    is_detail: bool = False
    title: str = ""
    note: str = ""
    key_columns: Sequence[str] = ()  # the headings of those that a narrow page shows first


class Plot(NamedTuple):
    """It is drawn only by a writer that can show it."""

    draw: Callable[[], Markup]
    title: str = ""


Block = Paragraph | Table | Plot


class Section(NamedTuple):
    """Programs find it by its `id`, which never changes. The heading may."""

    id: str
    heading: str
    blocks: Sequence[Block]


class Report(NamedTuple):
    """The first section is the `summary`, and has no heading."""

    title: str
    sections: Sequence[Section]
    method: str = ""  # a page's footnote
    tone: str = ""  # the verdict, for a page's colours
    last: Sequence[str] = ()  # ids to move to the end in a terminal, where the top scrolls away


def section(id_: str, heading: str, *blocks: Block | None) -> Section:
    """Without the blocks that are empty. Writers leave out a section that has none."""
    return Section(id_, heading, [block for block in blocks if block and block[0]])


def hint(text: str) -> Paragraph:
    """How to read what follows."""
    return Paragraph(text, "note", is_detail=True)


def warnings_section(texts: Iterable[str], heading: str = "Bear in mind") -> Section:
    return section("warnings", heading, *(Paragraph(text, "warning") for text in texts))


def asked_section(texts: Iterable[str]) -> Section:
    """The inputs. Whoever is at a terminal has just given them."""
    return section("asked", "What was asked", *(Paragraph(text, "item", True) for text in texts))


def with_source(report: Report, file: str | None = None, *, is_example: bool = False) -> Report:
    """It opens with where its data came from, which only the caller knows."""
    summary, *others = report.sections
    mark = Paragraph("This is a made-up example, and not your data.", "example")
    marks = mark if is_example else None, hint(f"From the file {file}") if file else None
    return report._replace(sections=[section(summary.id, "", *marks, *summary.blocks), *others])


def reading_section(texts: Iterable[str], holds: str) -> Section:
    return section("reading", f"The {holds}", *(Paragraph(text, "item") for text in texts))
