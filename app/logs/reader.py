"""The steps from bytes to a log: find the table, read its columns, and sift its rows."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.logs.column import Column
from app.logs.errors import (
    MAX_LOG_BYTES,
    MAX_ROWS,
    MAX_SERVERS,
    MAX_TYPES,
    LogError,
    past_limit,
    printable,
)
from app.logs.finding import find_table
from app.logs.jobs import Given, Sieve, Times, disagrees, sift, work_out
from app.logs.labels import Labels, read_labels, read_servers
from app.logs.lengths import read_lengths
from app.logs.log import DAY, Floats, Log, Mask
from app.logs.moments import MomentReader
from app.logs.options import LENGTHS, MOMENTS, ReadOptions, Role
from app.logs.roles import fixed_by
from app.logs.zones import zone_offsets

_LONGEST = 3650 * DAY
_TOTAL = r"(?i)^\s*((grand |sub)?totals?|sum|average)\s*:?\s*$"

# PyArrow's own allocator keeps what it frees, where NumPy cannot reuse it.
pa.set_memory_pool(pa.system_memory_pool())


def read(content: bytes, options: ReadOptions, needs_server: bool) -> Log:
    if len(content) > MAX_LOG_BYTES:
        raise LogError(f"The log is larger than {MAX_LOG_BYTES >> 20} MiB, which is the limit.")
    try:
        return _read(_Columns(content, options), options, needs_server)
    finally:
        pa.default_memory_pool().release_unused()


def _read(columns: "_Columns", options: ReadOptions, needs_server: bool) -> Log:
    sieve, warnings = columns.sieve, columns.warnings
    if needs_server and "server" not in columns.headers:
        raise LogError("The log has no column for the server. Name it with --column server=NAME.")
    servers, types = columns.read_labels(needs_server)
    served = servers.codes >= 0
    sieve.skip(columns.totals & ~served, "is a total")
    given, utc_offset = columns.read_times(served)

    known = fixed_by(given.times)
    if "start" not in known:
        if "arrival" in known:
            warnings.append(
                "The log does not say when service began, so its arrivals were left out. If a "
                "column does, name it with --column start=NAME or --column wait=NAME."
            )
        known = {"duration"}
    times = work_out(given, served)
    sift(sieve, given, times, servers.codes, known)
    _check_any_served(sieve, served)
    nobody = sieve.kept & ~served
    if (with_service := np.sum(times["duration"][nobody] > 0)) > nobody.sum() / 2:
        warnings.append(
            f"Rows with no server were read as jobs that gave up, but {with_service:,} of them "
            "have a time of service. Check the server column."
        )

    servers, types = servers.of(sieve.kept), types.of(sieve.kept)
    names = "".join(servers.names + types.names)
    if columns.is_encoding_guessed and (sieve.skipped or not names.isascii()):
        warnings.append(
            "The log is not UTF-8, and was read as Windows-1252. If names look wrong or rows are "
            "lost, give --encoding."
        )
    arrival, start, end, duration = _final_times(times, served, sieve.kept)
    utc_offset = utc_offset[sieve.kept]
    if options.time_zone and "arrival" in known:
        utc_offset = zone_offsets(arrival, options.time_zone)
    order = np.argsort(arrival if "arrival" in known else start, kind="stable")
    return Log(
        arrival=arrival[order] if "arrival" in known else None,
        start=start[order] if "start" in known else None,
        end=end[order] if "start" in known else None,
        duration=duration[order],
        server=servers.codes[order],
        type=types.codes[order],
        utc_offset=utc_offset[order] if "arrival" in known else None,
        server_names=servers.names,
        type_names=types.names,
        columns=columns.headers,
        rows_read=len(order) + sum(skipped.rows for skipped in sieve.skipped),
        skipped=sieve.skipped,
        warnings=tuple(warnings),
    )


class _Columns:
    """The columns that play a role. Each is let go once it is read, since text is bulky."""

    def __init__(self, content: bytes, options: ReadOptions) -> None:
        table, roles, self.is_encoding_guessed = find_table(content, options)
        indices = sorted({0, *roles.columns.values(), *roles.dates.values()})
        cells = table.load(indices)
        loaded = {
            index: Column(table.headers[index], column, cells.lines)
            for index, column in zip(indices, cells.columns, strict=True)
        }
        self._options, self._decimal = options, table.decimal
        self._unread = {role: loaded[index] for role, index in roles.columns.items()}
        self._dates = {role: loaded[index] for role, index in roles.dates.items()}
        self.headers = {role: printable(c.header, 100) for role, c in self._unread.items()}
        self.totals: Mask = np.asarray(pc.match_substring_regex(cells.columns[0], _TOTAL))
        self.warnings: list[str] = []
        self.sieve = Sieve(cells.lines)
        self.sieve.count(cells.malformed, "is malformed")

    def read_labels(self, needs_server: bool) -> tuple[Labels, Labels]:
        """The servers and the types."""
        servers: Labels | None
        if "server" in self._unread:
            column, most = self._unread.pop("server"), MAX_SERVERS if needs_server else MAX_ROWS
            servers = read_servers(column, self._options.no_server, most, self.warnings)
            if servers is None:
                raise past_limit(MAX_SERVERS, f"servers in column {column.name}")
        else:
            column = next(self._unread[r] for r in ("duration", "start") if r in self._unread)
            servers = Labels(-column.blank.astype(np.int32), ("",))
        if "type" in self._unread:
            column = self._unread.pop("type")
            if types := read_labels(column, MAX_TYPES, self.warnings):
                return servers, types
            error = past_limit(MAX_TYPES, f"types in column {column.name}")
            if "type" in self._options.columns:
                raise error
            self.warnings.append(f"{error} Types were left out.")
            del self.headers["type"]
        return servers, Labels(np.zeros(len(column), np.int32), ("",))

    def read_times(self, served: Mask) -> tuple[Given, Floats]:
        """The times that the columns give, and each row's offset from UTC."""
        given, utc_offset = Given({}, {}, self._options.columns), np.zeros(len(served))
        if "date" in self._unread:
            self._dates["date"] = self._unread.pop("date")
        if columns := {role: self._unread.pop(role) for role in MOMENTS if role in self._unread}:
            reader = MomentReader(self._options, self._decimal, self.warnings)
            seconds, never, utc_offset = reader.read(columns, self._dates, served)
            given = given._replace(times=seconds, never=never)
        for role in LENGTHS:
            if role in self._unread:
                self._add_length(role, given.times, served)
        return given, utc_offset

    def _add_length(self, role: Role, times: Times, served: Mask) -> None:
        column = self._unread.pop(role)
        # A column that only fills gaps is no reason to refuse a log, or to ask about it.
        is_spare = role in fixed_by(times) and role not in self._options.columns
        warnings = [] if is_spare else self.warnings
        try:
            seconds = read_lengths(column, self._options, self._decimal, warnings)
        except LogError:
            if not is_spare:
                raise
            del self.headers[role]
            return
        times[role] = np.where(np.abs(seconds) < _LONGEST, seconds, np.nan)
        if disagrees(times, role, served):
            self.warnings.append(
                f"Column {column.name} does not agree with the log's moments"
                + (", and was left out." if is_spare else ". Check it, and --unit.")
            )
            if is_spare:
                del times[role], self.headers[role]


def _check_any_served(sieve: Sieve, served: Mask) -> None:
    if not served.any():
        raise LogError("No row of the log has a server.")
    if not (served & sieve.kept).any():
        reason, rows, line = max(sieve.skipped, key=lambda skipped: skipped.rows)
        raise LogError(
            f"No row of the log is a job that was served. The row at line {line:,} {reason} "
            f"(rows like it: {rows:,})."
        )


def _final_times(times: Times, served: Mask, kept: Mask) -> tuple[Floats, ...]:
    """Arrival, start, end and duration of the rows kept, as `Log` has them."""
    served, start = served[kept], times["start"][kept]
    arrival = np.fmin(times["arrival"][kept], start)  # clocks may overlap a little
    return (
        arrival,
        np.where(served, start, np.nan),
        np.where(served, times["end"][kept], start),
        np.where(served, times["duration"][kept], np.nan),
    )
