"""The names of days, and what they say about the dates beside them."""

import re
from collections.abc import Sequence

import numpy as np

from app.files.tables.column import Column
from app.files.tables.conventions import DateOrder
from app.files.tables.dates import read_stamps
from app.files.tables.kinds import CellKind, kind_of

# In English, German, French, Spanish, Italian, Portuguese and Dutch.
_NAMES = (
    "monday montag lundi lunes lunedì segunda maandag",
    "tuesday dienstag mardi martes martedì terça dinsdag",
    "wednesday weds mittwoch mercredi miércoles mercoledì quarta woensdag",
    "thursday donnerstag jeudi jueves giovedì quinta donderdag",
    "friday freitag vendredi viernes venerdì sexta vrijdag",
    "saturday samstag samedi sábado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)
_OF_1970 = 3  # It began on a Thursday.


def weekdays_named(text: str) -> set[int]:
    """Those that the first word may name, with 0 for Monday. `Do` and `Di` may name two."""
    word = re.match(r"\W*([^\W\d_]{2,})?", text[:30].casefold())
    start = f" {word[1]}" if word and word[1] else "?"
    return {day for day, names in enumerate(_NAMES) if start in f" {names}"}


def order_by_weekdays(columns: Sequence[Column]) -> DateOrder | None:
    """The one order in which dates fall on the days that their rows name, if there is one."""
    for names in columns:
        if not names.matches(r"^\W*\pL\pL").any():
            continue
        days = [weekdays_named(text) for text in names.cells.to_pylist()]
        if sum(map(bool, days)) <= np.sum(~names.empty) / 2:
            continue
        for dates in columns:
            if kind_of(dates) in {CellKind.DATE, CellKind.MOMENT}:
                orders: list[DateOrder] = ["dmy", "mdy"]
                if len(found := [o for o in orders if _agree(dates, o, days)]) == 1:
                    return found[0]
    return None


def _agree(dates: Column, order: DateOrder, named: list[set[int]]) -> bool:
    weekdays = (read_stamps(dates, order, packed=False).day + _OF_1970) % 7
    pairs = zip(weekdays.tolist(), named, strict=True)
    agree = [day in days for day, days in pairs if days and day >= 0]
    return bool(agree) and all(agree)
