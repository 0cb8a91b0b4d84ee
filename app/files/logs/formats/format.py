"""What is known of one system's logs. The general reader does the reading."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from app.files.logs.events import Transition
from app.files.logs.outcomes import Meaning
from app.files.logs.sample import Sample
from app.files.options import ReadOptions, Role
from app.files.tables.arrays import Floats, Mask
from app.files.tables.table import Table
from app.schemas.notice import Notice


@dataclass(frozen=True)
class Format:
    """A system, and what its fields mean.

    Attributes:
        name: As the advice gives it.
        marks: A table is this system's if it has one header from each of these texts.
        columns: For a role, the headers that may have it, best first and parted by spaces. With no
            headers, no column has the role. Any other role is found as in any log.
        never_guess: The roles that have no column, if the table has none of their headers.
        confirm: A last check on the rows, given the column for each role.
        from_text: Makes a table of a text that is not CSV, if it is this system's.
        outcomes: What each value of the outcome column means, in lower case and without spaces.
        transitions: The same for a log with a row per event, whose time is read as the arrival.
        unit: Of lengths that are plain numbers.
        extra_length: The header of a length that has no role, but that `correct` needs.
        correct: Changes the times in place, where fields do not mean quite what their roles do.
            It may answer with the rows that never joined the queue, unless they were served.
        noise: For a role, a pattern for the part of a cell that is not its name.
        parts: A pattern for the ids of rows that are only part of another row's job.
        odd_servers: A pattern for servers that deserve a warning, and the warning.
        has_labels: Whether a queue is a set of labels, in any order.
        start_shows_service: Whether a job that started was served, even if it names no server.
    """

    name: str
    marks: tuple[str, ...] = ()
    columns: Mapping[Role, str] = field(default_factory=dict)
    never_guess: tuple[Role, ...] = ()
    confirm: Callable[[Sample, Mapping[Role, int]], bool] | None = None
    from_text: Callable[[bytes], Table | None] | None = None
    outcomes: Mapping[str, Meaning] = field(default_factory=dict)
    transitions: Mapping[str, Transition] = field(default_factory=dict)
    unit: Literal["ms", "s"] | None = None
    extra_length: str | None = None
    correct: Callable[[dict[Role, Floats], Floats], Mask | None] | None = None
    noise: Mapping[Role, str] = field(default_factory=dict)
    parts: str | None = None
    odd_servers: tuple[str, Notice] | None = None
    has_labels: bool = False
    start_shows_service: bool = False

    def fill_in(self, options: ReadOptions, sample: Sample) -> ReadOptions | None:
        """The user's options with this system's columns added, or None if it is another's log."""
        if any(sample.first_of(headers) is None for headers in self.marks):
            return None
        named = {role: sample.named(role, name) for role, name in options.columns.items() if name}
        own = {
            role: index
            for role, headers in self.columns.items()
            if role not in options.columns
            and (index := sample.first_of(headers)) is not None
            and index not in named.values()
            and sample.suits(index, role)
        }
        if self.confirm and not self.confirm(sample, own | named):
            return None
        if self.transitions and not named.keys().isdisjoint({"start", "end", "duration"}):
            return None  # The user says that each row is a whole job.
        columns = {
            role: sample.headers[own[role]] if role in own else ""
            for role, headers in self.columns.items()
            if role in own or not headers or role in self.never_guess
        }
        return options.model_copy(update={"columns": columns | options.columns})
