"""Logs that are recognised but not read, each with the way to get one that is."""

import re

from app.files.tables.errors import LogError
from app.files.tables.lines import TOP_BYTES

_UNREAD = {
    rb"\A\s*(?:<\?xml[^>]*>\s*)?(?:<!--(?s:.{0,2000}?)-->\s*){0,20}<log\b": (
        "an XES event log",
        'Export it as CSV, as with: python -c "import pm4py; '
        "pm4py.read_xes('log.xes').to_csv('log.csv')\"",
    ),
    rb"^\[\d{4}-[\d:.T-]+\] (?:_slurm_rpc_|sched[:/]|_job_complete|slurmctld )": (
        "Slurm's slurmctld log",
        "Export the jobs with: sacct -aXP -S now-30days -o "
        "JobID,JobName,Partition,Eligible,Start,End,State,NodeList",
    ),
    rb"^0\d\d \(\d+\.\d+\.\d+\) [\d/-]+[ T]\d\d:|^GlobalJobId = \"": (
        "an HTCondor event log or history",
        "Export the jobs with: (echo arrival,start,end,server; condor_history -af:, QDate "
        "JobCurrentStartDate EnteredCurrentStatus LastRemoteHost)",
    ),
    rb":\d\d\.\d{3}\] \S+ \S+/\S+ [-\d/]+/\+\d": (
        "HAProxy's log with `option logasap`, which is written before a request ends",
        "Remove that option, and log again.",
    ),
    rb"\bConnect from \S+ to \S+ \(\S+/(?:HTTP|TCP)\)": (
        "HAProxy's default log, which has no timers",
        "Set `option httplog` or `option tcplog`, and log again.",
    ),
}


def refuse_unread(text: bytes) -> None:
    """Raise `LogError` if the text is one of these."""
    for sign, (name, remedy) in _UNREAD.items():
        if re.search(sign, text[:TOP_BYTES], re.MULTILINE):
            raise LogError(f"This is {name}. It cannot be read as it is. {remedy}")
