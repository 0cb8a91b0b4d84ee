"""What was assumed in reading a log or a forecast, each with the option that overrides it.

Headers and names come quoted, and safe to print.
"""

from collections.abc import Sequence

from app.present.numbers import count, duration, listed, some
from app.schemas.notice import Notice

PERIODS_TOO_LONG = "periods_too_long"
NO_START = Notice(
    "no_start",
    "The log does not say when service began, so its arrivals were left out. If a column does, "
    "name it with --column start=NAME or --column wait=NAME.",
)
ENCODING_GUESSED = Notice(
    "encoding_guessed",
    "The log is not UTF-8, and was read as Windows-1252. If names look wrong or rows are lost, "
    "give --encoding.",
)
STARTS_AS_ARRIVALS = Notice(
    "starts_as_arrivals",
    "The log does not say when jobs arrived, so their starts were taken for that. If they had "
    "queued, bursts were sharper than this plan allows for. If a column has the arrivals, name it "
    "with --column arrival=NAME.",
)


def pool_name(queue: str) -> str:
    """What the single-use runners of a queue are called, as one server."""
    return f"{queue or 'single-use'} pool"


def no_dates(days: int) -> Notice:
    return Notice(
        "no_dates",
        f"The file has no dates, so its rows were read as {count(days, 'day')}. If a column has "
        "them, name it with --column date=NAME.",
    )


def names_merged(column: str, spelling: str, name: str, others: int) -> Notice:
    more = f", and {others:,} more likewise" if others else ""
    return Notice("names_merged", f"In column {column}, {spelling} was read as {name}{more}.")


def too_many_names(role: str, column: str, limit: int) -> Notice:
    return Notice(
        "column_left_out",
        f"Column {column} has more than {limit:,} {role}s, which is the limit, and was left out. "
        f"If another has the {role}, name it with --column {role}=NAME.",
    )


def column_guessed(role: str, taken: str, others: str) -> Notice:
    return Notice(
        "column_guessed",
        f"Column {taken} was taken for the {role}, and not {others}. Choose another with "
        f"--column {role}=NAME.",
    )


def length_disagrees(column: str, *, left_out: bool) -> Notice:
    ending = ", and was left out." if left_out else ". Check it, and --unit."
    text = f"Column {column} does not agree with the log's moments{ending}"
    return Notice("length_disagrees", text)


def served_by_nobody(rows: int) -> Notice:
    return Notice(
        "served_by_nobody",
        f"Rows with no server were read as jobs that gave up, but {rows:,} of them have a time of "
        "service. Check the server column, or name one of statuses with --column outcome=NAME.",
    )


def outcome_unused(value: str) -> Notice:
    return Notice("outcome_unused", f"--outcome names {value}, but no job has that status.")


def gave_up_in_log(jobs: int, patience: float | None, *, is_impatient: bool) -> Notice:
    """`patience` is the log's own, and `is_impatient` says whether the request has one."""
    text = f"{count(jobs, 'job')} gave up in the log. Each is replayed with another job's length"
    if not is_impatient:
        text += ", and waits until it is served. To let jobs give up, give a patience"
    own = f". The log's mean patience is {duration(patience)}" if patience else ""
    return Notice("gave_up_in_log", f"{text}{own}.")


def queues_pooled(names: Sequence[str]) -> Notice:
    """The names come quoted."""
    return Notice(
        "queues_pooled",
        f"The queues {some(names)} were planned as one, with the same servers. To "
        "plan one of them, give --queue.",
    )


def rows_lost(rows: int, read: int) -> Notice:
    """A plan has too few servers for jobs that it never saw."""
    return Notice(
        "rows_skipped",
        f"{rows:,} of the log's {read:,} rows may be jobs but could not be replayed, so the plan "
        "may have too few servers.",
    )


def blank_volumes(lines: Sequence[int]) -> Notice:
    """A closed period and a lost figure look alike."""
    places = some([f"{line:,}" for line in lines])
    text = f"The forecast has no volume at line {places}, so no jobs were planned for there."
    return Notice("blank_volumes", text)


def volume_is_handled(column: str) -> Notice:
    return Notice(
        "volume_is_handled",
        f"Column {column} was taken for the volume, but leaves out jobs that gave up, so the plan "
        "may have too few servers. If another has all that came, give --column volume=NAME.",
    )


def periods_too_long(length: float) -> Notice:
    return Notice(
        PERIODS_TOO_LONG,
        f"The forecast has periods of {duration(length)}, and their jobs were spread evenly over "
        "that time, closed hours included. Real demand has peaks, so this plan will fall far "
        "short of its figures. Give volumes by the hour, or by a shorter period.",
    )


def handle_time_too_long(time: float, period: str, source: str) -> Notice:
    return Notice(
        "handle_time_exceeds_period",
        f"At {period} the handle time is {duration(time)} by {source}, which is longer than the "
        "period. Check --unit, and if it is a period's total, give --column total_time=NAME.",
    )


def several_nodes(jobs: int, most: int, column: str) -> Notice:
    return Notice(
        "several_nodes",
        f"By column {column}, {count(jobs, 'job')} ran on several nodes, and on up to {most:,}. A "
        "plan replays each as one job for each node. Those arrive together but may start apart, so "
        "real waits are longer. Advice takes a list of nodes as one server. To count one node for "
        "every job, give --column nodes=",
    )


def parts_added(talk: str, parts: Sequence[str]) -> Notice:
    return Notice(
        "parts_added",
        f"Each job's length is the sum of {listed([talk, *parts])}. To take one column alone, "
        "give --column duration=NAME.",
    )
