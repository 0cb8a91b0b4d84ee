"""The script that workbook.py runs: a workbook on standard input, its sheets on standard output.

It writes the names of all sheets and of those taken, as JSON, then a NUL and the CSV for each
one taken. It imports next to nothing of the project, so that it starts quickly and small.
"""

import csv
import io
import json
import resource
import signal
import sys
from contextlib import suppress
from datetime import timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from app.lifeline import end_with_parent


def convert(only: str | None, most_characters: int) -> None:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if only is None:
        taken = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
    else:
        taken = [s.name for s in sheets if s.name.casefold() == only.casefold()]
    with open(sys.stdout.fileno(), "w", encoding="utf-8", closefd=False) as output:
        json.dump([[sheet.name for sheet in sheets], taken], output)
        writer = csv.writer(output, lineterminator="\n")
        for name in taken:
            output.write("\0")
            sheet = workbook.get_sheet_by_name(name)
            for row in sheet.iter_rows() if sheet.height else ():
                most_characters -= writer.writerow(map(_text, row))
                if most_characters < 0:
                    raise MemoryError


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
