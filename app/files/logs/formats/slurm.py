"""Slurm's accounts, as `sacct` prints them: with bars between the fields, or in fixed widths."""

import re

import numpy as np

from app.files.logs.formats.format import Format
from app.files.logs.outcomes import BY_SERVER, NEVER_QUEUED, SERVED, STOPPED, UNFINISHED, by_word
from app.files.options import Role
from app.files.tables.arrays import Floats, Mask
from app.files.tables.lines import lines_table
from app.files.tables.table import Table
from app.present.log_warnings import SEVERAL_NODES

_RULED_HEADER = re.compile(rb"(?=[^\n]*\bJobID)([ -~]{1,5000})\n((?:-{1,200} ){1,200}-* *)\n")


def _from_fixed_widths(text: bytes) -> Table | None:
    if not (top := _RULED_HEADER.match(text)):
        return None
    cells = "".join(f"(.{{0,{len(dashes)}}}+) ?+" for dashes in top[2].split())
    return lines_table(text, top[1].decode().split(), cells, top.end())


def _correct(times: dict[Role, Floats], _: Floats) -> Mask | None:
    """A job that was held until it was cancelled never became eligible."""
    if {"start", "end"} <= times.keys():
        times.pop("duration", None)  # It leaves out time suspended, and is 0 for no service.
    if not {"arrival", "start"} <= times.keys():
        return None
    never_queued: Mask = np.isnan(times["arrival"]) & np.isnan(times["start"])
    return never_queued


FORMAT = Format(
    "sacct",
    marks=("JobID JobIDRaw", "NodeList Partition", "Submit Eligible Elapsed ElapsedRaw"),
    columns={
        "arrival": "Eligible Submit",
        "start": "Start",
        "end": "End",
        "duration": "Elapsed ElapsedRaw",
        "server": "NodeList",
        "type": "JobName",
        "outcome": "State",
        "queue": "Partition",
        "id": "JobID JobIDRaw",
    },
    from_text=_from_fixed_widths,
    outcomes=by_word(
        (SERVED, "completed"),
        (BY_SERVER, "failed timeout outofmemory nodefail preempted requeued resizing"),
        (STOPPED, "cancelled deadline bootfail"),
        (NEVER_QUEUED, "revoked"),
        (UNFINISHED, "pending running suspended"),
    ),
    unit="s",
    correct=_correct,
    parts=r"^\s*\d[\d_+]*\.",  # steps, such as 17.batch and 17_3.0
    odd_servers=(r"[\[,]", SEVERAL_NODES),
)
