"""The script that workbook.py runs: a workbook on standard input, its sheets on standard output.

It writes the names of all sheets and of those taken, as JSON, then a NUL and the CSV for each
one taken. It imports next to nothing of the project, so that it starts quickly and small.
"""

import csv
import io
import json
import re
import resource
import signal
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import partial, reduce
from itertools import islice
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from app.lifeline import end_with_parent

_DAY = 86_400
_SAMPLED = 5000  # elements of a sheet, whose cells show how each column is formatted
# The formats that the standard numbers, of those that change what a cell means.
_BUILT_IN = {"9": "0%", "10": "0.00%", "18": "h:mm AM/PM", "19": "h:mm:ss AM/PM", "20": "h:mm"}
_BUILT_IN |= {"21": "h:mm:ss", "45": "mm:ss"}
_CLOCK = re.compile(r"(?i)(\[\$.*\])?h+:m+(?P<more>:s+[.0]*|(:s+)?\\? ?AM/PM)?(;@)?")
_SUFFIX = re.compile(r'(?i)[#0,.\\ ]+(?:(%)|" ?(ms|s|secs?|seconds|mins?|minutes|h|hrs?|hours)")')


def convert(only: str | None, most_characters: int) -> None:
    content = sys.stdin.buffer.read()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if only is None:
        taken = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
    else:
        taken = [s.name for s in sheets if s.name.casefold() == only.casefold()]
    formats: dict[str, dict[int, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    with suppress(BadZipFile, KeyError, ElementTree.ParseError):  # XLS and ODS have no such parts.
        for name, column, code in _formats(ZipFile(io.BytesIO(content)), taken):
            formats[name][column][code] += 1
    with open(sys.stdout.fileno(), "w", encoding="utf-8", closefd=False) as output:
        json.dump([[sheet.name for sheet in sheets], taken], output)
        writer = csv.writer(output, lineterminator="\n")
        for name in taken:
            output.write("\0")
            if not (sheet := workbook.get_sheet_by_name(name)).start:
                continue
            spellers = _spellers(sheet, formats[name], sheet.start[1])
            for row in sheet.iter_rows():
                cells = [spell(cell) for spell, cell in zip(spellers, row, strict=False)]
                most_characters -= writer.writerow(cells)
                if most_characters < 0:
                    raise MemoryError


def _formats(archive: ZipFile, names: list[str]) -> Iterator[tuple[str, int, str]]:
    """The sheet, column and format of the first numbers in each sheet. Calamine tells none."""

    def parts(path: str, tags: str) -> list[dict[str, str]]:
        found = ElementTree.fromstring(archive.read(f"xl/{path}")).iterfind(tags)
        return [{key.rpartition("}")[2]: text for key, text in each.items()} for each in found]

    own = parts("styles.xml", "{*}numFmts/*")
    codes = _BUILT_IN | {each["numFmtId"]: each["formatCode"] for each in own}
    used = parts("styles.xml", "{*}cellXfs/*")
    styles = {str(n): codes.get(each.get("numFmtId", ""), "") for n, each in enumerate(used)}
    paths = {each["Id"]: each["Target"] for each in parts("_rels/workbook.xml.rels", "*")}
    for sheet in parts("workbook.xml", "{*}sheets/*"):
        if sheet["name"] in names:
            file = archive.open("xl/" + paths[sheet["id"]].removeprefix("/xl/"))
            for _, cell in islice(ElementTree.iterparse(file), _SAMPLED):
                letters = cell.get("r", "").rstrip("0123456789")
                if letters and len(cell) and cell.get("t", "n") == "n":
                    column = reduce(lambda n, letter: 26 * n + ord(letter) - 64, letters, 0) - 1
                    yield sheet["name"], column, styles.get(cell.get("s", "0"), "")


def _spellers(
    sheet: CalamineSheet, formats: dict[int, Counter[str]], first: int
) -> list[Callable[[object], str]]:
    """For each column, what writes a cell as its owner sees it."""
    spellers: list[Callable[[object], str]] = [_text] * sheet.width
    clocks = {}
    for column, codes in formats.items():
        if not 0 <= column - first < sheet.width:
            continue
        if suffix := _SUFFIX.fullmatch(codes.most_common(1)[0][0]):
            spellers[column - first] = partial(_with_suffix, suffix[1] or suffix[2])
        elif found := [clock for code in codes if (clock := _CLOCK.fullmatch(code))]:
            clocks[column - first] = not all(clock["more"] for clock in found)
    latest, runs_on = dict.fromkeys(clocks, 0.0), dict.fromkeys(clocks, True)
    for row in sheet.iter_rows() if clocks else ():
        for column in clocks:
            if (seconds := _seconds(row[column])) is not None:
                clocks[column] &= round(seconds) % 60 == 0
                runs_on[column] &= seconds >= latest[column]
                latest[column] = seconds
        if not any(clocks.values()) and not any(runs_on.values()):
            break
    for column, is_short in clocks.items():
        spellers[column] = partial(_as_clock, is_short, runs_on[column])
    return spellers


def _seconds(cell: object) -> float | None:
    """Of a time with no date. One that passes midnight comes as a day in the calendar's first."""
    if isinstance(cell, time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    if isinstance(cell, date) and cell.year <= 1904:
        zero = datetime(1904, 1, 1) if cell.year == 1904 else datetime(1899, 12, 31)
        cell = (cell if isinstance(cell, datetime) else datetime.combine(cell, time())) - zero
    return cell.total_seconds() if isinstance(cell, timedelta) else None


def _as_clock(is_short: bool, runs_on: bool, cell: object) -> str:
    """A typed 4:00 is stored as four hours, whatever was meant, so it stays 4:00.

    Times that were filled down run on through the days, and are shown as times of day.
    """
    if isinstance(cell, time) and not is_short:  # the usual case, and much quicker
        return str(cell)
    if (seconds := _seconds(cell)) is None or seconds < 0:
        return _text(cell)
    seconds = seconds % _DAY if runs_on else seconds
    if is_short:
        return "{}:{:02}".format(*divmod(round(seconds / 60), 60))
    return _text(timedelta(seconds=seconds))


def _with_suffix(suffix: str, cell: object) -> str:
    if not isinstance(cell, float):
        return _text(cell)
    return f"{100 * cell:g}%" if suffix == "%" else f"{_text(cell)} {suffix}"


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return " ".join(cell.replace("\0", "").splitlines())
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def main() -> None:
    parent, only, memory, most_characters, seconds, unreadable = json.loads(sys.argv[1])
    end_with_parent(parent, signal.SIGKILL)  # A job is cancelled by killing that process.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # a lower cap is in force already, or the system has none
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    signal.alarm(seconds)
    try:
        convert(only, most_characters)
    except BaseException as error:  # a panic in Calamine is not an Exception
        if isinstance(error, MemoryError) or "limit exceeded" in str(error):
            raise
        sys.exit(unreadable)


if __name__ == "__main__":
    main()
