"""Asterisk's queue_log, as the file or as a database table.

Only the first five fields are read. Callers' numbers are in the later ones.
"""

import re

from app.files.logs.events import Transition
from app.files.logs.formats.format import Format
from app.files.logs.outcomes import by_word
from app.files.tables.lines import TOP_BYTES, lines_table
from app.files.tables.table import Table

_LINE = r'"?(\d[\d .:T+-]{8,35})\|([^|\n]*)\|([^|\n]*)\|([^|\n]*)\|(\w+)\b.*'
_SIGN = re.compile(
    rb'(?m)^"?\d[\d .:T+-]{8,35}(?:\|[^|\n]*){3}\|(?:ENTERQUEUE|QUEUESTART|CONFIGRELOAD|ADDMEMBER)'
)


def _from_file(text: bytes) -> Table | None:
    if not _SIGN.search(text, 0, TOP_BYTES):
        return None
    return lines_table(text, ["time", "callid", "queuename", "agent", "event"], _LINE)


FORMAT = Format(
    "asterisk",
    marks=("callid", "queuename queue", "agent", "event verb", "queuename data1 data"),
    columns={
        "arrival": "time time_id timestamp datetime created",
        **dict.fromkeys(("start", "end", "wait", "duration", "type"), ""),
        "server": "agent",
        "outcome": "event verb",
        "queue": "queuename queue",
        "id": "callid",
    },
    from_text=_from_file,
    # Other events are about members, or leave the caller waiting, as RINGNOANSWER and AGENTDUMP do.
    transitions=by_word(
        (Transition.ARRIVE, "enterqueue"),
        (Transition.START, "connect"),
        (Transition.END, "completeagent completecaller transfer blindtransfer attendedtransfer"),
        (Transition.LEAVE, "abandon exitwithtimeout exitwithkey exitempty syscompat withdraw"),
    ),
)
