"""One synthetic queue, as each known system would log it."""

import json
from datetime import timedelta

import numpy as np

from benchmarks.desks import MONDAY, Desk, as_haproxy_log, as_queue_log, run
from tests.files.saved_logs import as_csv, epoch

JOBS = [
    job._replace(arrival=int(job.arrival), start=int(job.start), end=int(job.end) + 1)
    for job in run(Desk([100, 100, 400], 0.019, patience=250), 300, 1)
]
SERVED = [job for job in JOBS if job.server is not None]


def iso(seconds):
    return (MONDAY + timedelta(seconds=seconds)).isoformat()


def name(job):
    return None if job.server is None else f"s{job.server:02}"


def if_served(job, value, otherwise=None):
    return otherwise if job.server is None else value


def as_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def github(jobs=JOBS):
    return [
        {
            "id": number,
            "workflow_name": "checks",
            "name": "unit",
            "status": "completed",
            "conclusion": if_served(
                job, ["success", "failure", "cancelled"][number % 3], "cancelled"
            ),
            "created_at": iso(job.arrival) + "Z",
            "started_at": iso(if_served(job, job.start, job.arrival)) + "Z",
            "completed_at": iso(job.end) + "Z",
            "steps": [{"name": "checkout", "started_at": iso(0), "completed_at": iso(1)}],
            "labels": ["linux", "big"][:: 1 if number % 2 else -1],
            "runner_id": job.server,
            "runner_name": name(job),
            "runner_group_name": "all",
        }
        for number, job in enumerate(jobs)
    ]


def gitlab(jobs=JOBS):
    """Each job waits ten minutes for an earlier stage before it joins the queue."""
    return [
        {
            "id": number,
            "name": "unit",
            "status": if_served(job, "success", "canceled"),
            "created_at": iso(job.arrival - 600) + "Z",
            "started_at": if_served(job, iso(job.start) + "Z"),
            "finished_at": iso(job.end) + "Z",
            "duration": if_served(job, job.end - job.start),
            "queued_duration": if_served(job, job.start, job.end) - job.arrival,
            "tag_list": [],
            "pipeline": {"id": 1, "status": "running", "created_at": iso(0)},
            "runner": if_served(
                job, {"id": job.server, "description": name(job), "name": "gitlab"}
            ),
        }
        for number, job in enumerate(jobs)
    ]


def sacct(jobs=JOBS):
    rows = [["JobID", "Partition", "Submit", "Eligible", "Start", "End", "State", "NodeList"]]
    for number, job in enumerate(jobs):
        times = iso(job.arrival - 50), iso(job.arrival), if_served(job, iso(job.start), "None")
        rest = [*times, iso(job.end), if_served(job, "COMPLETED", f"CANCELLED by {number}")]
        rest.append(name(job) or "None assigned")
        rows.append([f"7_{number}", "main", *rest])
        rows += if_served(job, [[f"7_{number}.{step}", "", *rest] for step in ("batch", 0)], [])
    return rows


def in_fixed_widths(rows):
    ruled = [rows[0], ["-" * 19] * len(rows[0]), *rows[1:]]
    return "".join("".join(f"{cell:>19} " for cell in row) + "\n" for row in ruled)


def nextflow(spell_time, spell_length):
    rows = [["task_id", "name", "status", "exit", "hostname", "submit", "duration", "realtime"]]
    for number, job in enumerate(JOBS):
        lengths = job.end - job.arrival, job.end - job.start
        duration, realtime = map(spell_length, lengths)
        status = if_served(job, "COMPLETED", "ABORTED")
        times = spell_time(job.arrival), duration, if_served(job, realtime, "-")
        rows.append([number, f"align ({number})", status, 0, name(job) or "-", *times])
    return as_csv(rows, delimiter="\t")


def events(header, arrive, start, end, leave):
    """Each case has two jobs, and dates of its own."""
    rows = []
    for number, job in enumerate(JOBS):
        life = [(arrive, job.arrival, None), (start, job.start, name(job)), (end, job.end, None)]
        for event, time, who in if_served(job, life, [life[0], (leave, job.end, None)]):
            rows.append([number // 2, iso(0), iso(9999), "ab"[number % 2], event, who, iso(time)])
    return [header.split(), *sorted(rows, key=lambda row: row[-1])]


XES = events(
    "case:concept:name case:start case:end concept:name lifecycle:transition org:resource "
    "time:timestamp",
    *["SCHEDULE", "START", "COMPLETE", "WITHDRAW"],
)


def asterisk_table():
    rows = [["id", "time", "callid", "queuename", "agent", "event", "data1", "data2", "data3"]]
    for number, line in enumerate(as_queue_log(JOBS).decode().splitlines()):
        time, *rest = line.split("|")
        rows.append([number, iso(int(time) - epoch(MONDAY)).replace("T", " "), *rest])
    return rows


def haproxy_http():
    """Each request takes 2 s to come in, before it joins the queue."""
    lines = []
    for job in JOBS:
        date = f"{MONDAY + timedelta(seconds=job.arrival - 2):%d/%b/%Y:%H:%M:%S}.000"
        wait, total = (
            1000 * (t - job.arrival) for t in (if_served(job, job.start, job.end), job.end)
        )
        timers = f"2000/{wait}/{if_served(job, '0/1', '-1/-1')}/{total + 2000}"
        lines.append(
            f"Mar  3 00:00:00 lb haproxy[7]: [2001:db8::7]:4000 [{date}] in~ web/"
            f"{name(job) or '<NOSRV>'} {timers} 200 9 - - {if_served(job, '--NI', 'CQ--')} "
            '1/1/1/1/0 0/0 {a|b} "GET /?to=5550100000 HTTP/1.1"\n'
        )
    return "".join(lines)


def pages(records, wrap):
    return [json.dumps(wrap(records[first : first + 100])) for first in range(0, len(records), 100)]


def as_page(jobs):
    return {"total_count": len(JOBS), "jobs": jobs}


LOGS = {
    "github_actions": as_lines(github()),
    "github_actions, pages": "".join(pages(github(), as_page)),
    "github_actions, a page a line": "\n".join(pages(github(), as_page)),
    "github_actions, exports that overlap": as_lines(github() + github()[:50]),
    "github_actions, webhooks": as_lines(
        {"action": "completed", "workflow_job": j} for j in github()
    ),
    "gitlab": json.dumps(gitlab()),
    "gitlab, pages": "\n".join(pages(gitlab(), list)),
    "sacct": as_csv(sacct(), delimiter="|"),
    "sacct, with a last bar": as_csv([[*row, ""] for row in sacct()], delimiter="|"),
    "sacct, in fixed widths": in_fixed_widths(sacct()),
    "asterisk": as_queue_log(JOBS),
    "asterisk, as a table": asterisk_table(),
    "haproxy, tcp": as_haproxy_log(JOBS),
    "haproxy, http": haproxy_http(),
    "nextflow": nextflow(iso, lambda seconds: f"{seconds // 60}m {seconds % 60}s"),
    "nextflow, raw": nextflow(lambda time: int(1000 * (epoch(MONDAY) + time)), lambda s: 1000 * s),
    "lifecycle": XES,
    "lifecycle, newest first": [XES[0], *XES[:0:-1]],
    "lifecycle, other words": events(
        "ticket_id case_start case_end task event worker timestamp",
        *["queued", "started", "finished", "cancelled"],
    ),
}


def assert_has_the_jobs(log, jobs=JOBS):
    found = zip(log.arrival, log.end, np.nan_to_num(log.duration), log.server, strict=True)
    zero, names = epoch(MONDAY), [*log.server_names, ""]
    assert sorted((a - zero, e - zero, d, names[s]) for a, e, d, s in found) == sorted(
        (job.arrival, job.end, if_served(job, job.end - job.start, 0), name(job) or "")
        for job in jobs
    )
