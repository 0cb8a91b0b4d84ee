"""How a log or a forecast was read."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.present.numbers import count, duration, listed, number, some, span
from app.schemas.advice import SkippedRows

REQUEST = "the request"  # as the source of a handle time

_LONG = 300  # seconds, from which a time is also given in a larger unit


def rows_read(
    rows: int, system: str, skipped: Sequence[SkippedRows], columns: Mapping[Any, str]
) -> list[str]:
    """A log's rows and columns."""
    known = "" if system == "general" else f" in the format {system}"
    roles = [f'"{header}" for {role}' for role, header in columns.items()]
    return [
        f"Read {count(rows, 'row')}{known}, and skipped {sum(each.rows for each in skipped):,}.",
        *(
            f"Skipped {each.rows:,} where the row {each.reason}, as on line {each.example_line:,}."
            for each in skipped
        ),
        f"Took the columns {listed(roles)}.",
    ]


def jobs_replayed(jobs: int, span: float, mean: float) -> str:
    return (
        f"Replayed {count(jobs, 'job')} that arrived over {duration(span)} and took "
        f"{duration(mean)} on average."
    )


def periods_read(periods: int, lengths: Sequence[float], source: str) -> str:
    """`source` says where their lengths came from."""
    minutes = span(f"{min(lengths) / 60:g}", f"{max(lengths) / 60:g}")
    return f"Read {count(periods, 'period')} of {minutes} min, {source}."


def columns_left_out(headers: Sequence[str]) -> str:
    """The headers come quoted."""
    return f"Left out {some(headers)}. To use one, give --column ROLE=NAME."


def parts_added(columns: Sequence[str]) -> str:
    """Such as those handled and those that gave up."""
    return f"Added up columns {listed(columns)} for the volume."


def rate_scaled(column: str) -> str:
    """Such as calls per hour, in half-hours."""
    return f"Took column {column} as a rate, and scaled it to the length of each period."


def time_source(columns: Sequence[str], divisor: str | None) -> str:
    """The headers come quoted. With a `divisor`, the times were totals."""
    text = f"column {columns[0]}" if len(columns) == 1 else f"the sum of {listed(columns)}"
    return f"{text}, with totals divided by {divisor}" if divisor else text


def log_source(columns: Mapping[Any, str]) -> str:
    """The same for the lengths of a log's jobs."""
    if "duration" in columns and not {"start", "end"} <= columns.keys():
        return f'column "{columns["duration"]}"'
    return "the log's own times"


def demand_used(jobs: float, mean: float, source: str) -> str:
    """The two figures by which to tell a misread file."""
    volume = f"{number(jobs, 4)} job{'s' * (jobs != 1)}"
    time = f"{number(mean, 3)} s" + f" ({duration(mean)})" * (mean >= _LONG)
    return f"Planned for {volume} in all, with a mean handle time of {time}, from {source}."


def gaps_filled(gaps: int) -> str:
    """Such as nights."""
    return f"Took {count(gaps, 'gap')} between periods as having no jobs."


def staff_rounded(column: str) -> str:
    """Full-time equivalents are seldom whole."""
    return f"Rounded column {column} to the nearest person."
