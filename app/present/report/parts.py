"""What every report is built from."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from importlib.resources import files

from app.present.report.markup import Content, Markup, tag

_STYLE = files(__package__).joinpath("report.css").read_text()
_DIGEST = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
CONTENT_SECURITY_POLICY = f"default-src 'none'; style-src 'sha256-{_DIGEST}'; img-src data:"


def document(title: str, header: Markup, main: Markup, method: str | None) -> str:
    """The whole page. `method` is its footnote."""
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_SECURITY_POLICY}">'
        '<link rel="icon" href="data:,">'
    )
    footer = tag("footer", method and tag("p", method), tag("p", "Made by thresholdq."))
    page = tag(
        "html",
        tag("head", head, tag("title", title), tag("style", Markup(_STYLE))),
        tag("body", header, main, footer),
        lang="en",
    )
    return f"<!doctype html>\n{page}\n"


def section(heading: str, *content: Content) -> Markup:
    return tag("section", tag("h2", heading), content)


def note(*text: str) -> Markup:
    return tag("p", text, class_="note")


def bullets(texts: Iterable[str]) -> Markup:
    return tag("ul", (tag("li", text) for text in texts))


def table(cells: Sequence[Sequence[str]]) -> Markup:
    headings, *rows = cells
    head = tag("tr", (tag("th", text, scope="col") if text else tag("td") for text in headings))
    body = (
        tag("tr", tag("th", name, scope="row"), (tag("td", cell) for cell in others))
        for name, *others in rows
    )
    return tag("div", tag("table", tag("thead", head), tag("tbody", body)), class_="scroll")
