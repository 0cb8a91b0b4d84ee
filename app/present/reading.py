"""How a log or a forecast was read."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.present.numbers import count, duration, listed
from app.schemas.advice import SkippedRows

_MAX_LISTED = 5  # More would hide the sentence.


def rows_read(
    rows: int, system: str, skipped: Sequence[SkippedRows], columns: Mapping[Any, str]
) -> list[str]:
    """A log's rows and columns."""
    known = "" if system == "general" else f" in the format {system}"
    return [
        f"Read {count(rows, 'row')}{known}, and skipped {sum(each.rows for each in skipped):,}.",
        *(
            f"Skipped {each.rows:,} where the row {each.reason}, as on line {each.example_line:,}."
            for each in skipped
        ),
        columns_taken(columns),
    ]


def columns_taken(columns: Mapping[str, str]) -> str:
    """Each role's header."""
    roles = [f'"{header}" for {role}' for role, header in columns.items()]
    return f"Took the columns {listed(roles)}."


def jobs_replayed(jobs: int, span: float, mean: float) -> str:
    """What a log held."""
    return (
        f"Replayed {count(jobs, 'job')} that arrived over {duration(span)} and took "
        f"{duration(mean)} on average."
    )


def periods_read(periods: int, lengths: Sequence[float], source: str) -> str:
    """`source` says where their lengths came from."""
    ends = dict.fromkeys(f"{length / 60:g}" for length in (min(lengths), max(lengths)))
    return f"Read {count(periods, 'period')} of {' to '.join(ends)} min, {source}."


def columns_left_out(headers: Sequence[str]) -> str:
    """The headers come quoted."""
    return f"Left out {listed(headers, _MAX_LISTED)}. To use one, give --column ROLE=NAME."


def totals_skipped(lines: Sequence[int]) -> str:
    """Rows that are no periods."""
    places = listed([f"{line:,}" for line in lines], _MAX_LISTED)
    return f"Skipped {count(len(lines), 'row')} of totals or notes, at line {places}."


def gaps_filled(gaps: int) -> str:
    """Such as nights."""
    return f"Took {count(gaps, 'gap')} between periods as having no jobs."


def staff_rounded(column: str) -> str:
    """Full-time equivalents are seldom whole."""
    return f"Rounded column {column} to the nearest person."
