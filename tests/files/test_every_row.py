"""No row of a log is lost or counted twice, in any format."""

import json
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.files import LogError, ReadOptions, read_log
from tests.files import systems
from tests.files.saved_logs import as_csv, as_xlsx, read, records, refusal, rows
from tests.files.systems import LOGS, as_lines, assert_has_the_jobs, iso
from tests.files.test_systems import skipped

BY_LINE = {
    name: (
        as_csv(log) if isinstance(log, list) else log.decode() if isinstance(log, bytes) else log
    )
    for name, log in LOGS.items()
    if "page" not in name and name != "gitlab"
} | {
    "gitlab": as_lines(systems.gitlab()),
    "general": as_csv(rows() + rows()[1:] * 20),
    "airflow": "dag_id,task_id,queued_dttm,start_date,end_date,state,hostname\n"
    + "".join(
        f"nightly,t{n % 3},{iso(n)},{iso(n + 5)},{iso(n + 65)},{state},w{n % 2}\n"
        for n, state in enumerate(["success", "failed", "running", "removed"] * 20)
    ),
    "asterisk_cdr": "calldate,agent,duration,billsec,disposition\n"
    + "".join(
        f"{iso(n)},{cells}\n"
        for n, cells in enumerate(["a,68,60,ANSWERED", ",9,0,NO ANSWER", ",0,0,BUSY"] * 20)
    ),
}


def unserved(text, **options):
    return read_log(text.encode(), ReadOptions(**options), needs_server=False)


def assert_adds_up(log, count):
    assert log.rows_used + sum(each.rows for each in log.skipped) == log.rows_read == count
    if log.format not in {"asterisk", "lifecycle"}:
        assert log.rows_used == len(log.duration)


@pytest.mark.parametrize("name", BY_LINE)
@settings(max_examples=6, derandomize=True, deadline=None)
@given(chance=st.randoms(use_true_random=True), last_day=st.sampled_from([None, date(2025, 3, 17)]))
def test_every_line_is_used_or_counted(name, chance, last_day):
    lines = BY_LINE[name].splitlines()[:100]
    has_header = not name.startswith(("git", "haproxy")) and name != "asterisk"
    top = has_header + ("widths" in name)
    body = lines[top : top + 10]
    for line in lines[top + 10 :]:
        cut = line[: chance.randrange(12, len(line))]
        body += chance.choices([[line], [], [line, line], [cut], ["", "x y"]], [12, 1, 1, 1, 1])[0]
    log = read("\n".join(lines[:top] + body), last_day=last_day)
    assert log.format == name.split(",")[0]
    assert_adds_up(log, sum(map(bool, body)))


@settings(max_examples=4, derandomize=True, deadline=None)
@given(chance=st.randoms(use_true_random=True))
def test_every_row_of_a_workbook_is_used_or_counted(chance):
    header, *body = rows()
    others = [header, ["Total", 99], ["see below"], []]
    body += [chance.choice([row, row[:2], *others]) for row in body * 5]
    assert_adds_up(read(as_xlsx(Log=[header, *body])), sum(map(bool, body)))


def by_id(groups):
    """The jobs of all groups but the largest."""
    jobs = [job for group in groups if group is not max(groups, key=len) for job in group]
    return {"j" * n: job for n, job in enumerate(jobs, 1)}


NESTINGS = {
    "by name": lambda groups: {"suites": {f"s{n}": {"runs": g} for n, g in enumerate(groups)}},
    "in records": lambda groups: [{"suite": n, "runs": g} for n, g in enumerate(groups)],
    "in lists": list,
    "after a null": lambda groups: {f"s{n}": [None, *g] for n, g in enumerate(groups)},
    "some by id": lambda groups: {"done": max(groups, key=len), "rest": by_id(groups)},
    "by id in records": lambda groups: [{"runs": max(groups, key=len), "rest": by_id(groups)}],
    "among others": lambda groups: {
        "links": [{"rel": '[{"next'}],
        **{f"s{n}": group for n, group in enumerate(groups)},
        "owners": [{"login": "x"}],
    },
}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    sizes=st.lists(st.integers(0, 4), min_size=1, max_size=12).filter(any),
    nesting=st.sampled_from([*NESTINGS, "pages"]),
    indent=st.sampled_from([None, 1]),
)
def test_every_list_of_a_json_file_is_read(sizes, nesting, indent):
    groups = [
        [{"began": f"2025-05-05 10:00:{n:02}", "elapsed": 10 * n + m + 1} for m in range(size)]
        for n, size in enumerate(sizes)
    ]
    if nesting == "pages":
        pages = ({"items": group, "paging": {"more": [1]}} for group in groups)
        text = "".join(json.dumps(page, indent=indent) for page in pages)
    else:
        text = json.dumps(NESTINGS[nesting](groups), indent=indent)
    log = unserved(text)
    assert sorted(log.duration) == [job["elapsed"] for group in groups for job in group]
    assert_adds_up(log, sum(sizes))


def test_lists_are_found_far_beyond_the_window():
    padded = [record | {"note": "x" * 3000} for record in records()] * 100
    text = json.dumps({"a": padded, "filler": ["[{" * 9] * 200_000, "b": padded})
    assert_adds_up(read(text), 1000)


def test_jobs_by_id_are_read_beyond_the_window_and_a_summary_is_only_counted():
    job = {"began": "2025-05-05 10:00", "elapsed": 5, "note": "x" * 3000}
    rest = {f"j{n}": job | {"elapsed": 6 + n} for n in range(1000)} | {"j-1": {"t0": "08:00"}}
    log = unserved(json.dumps({"all": job, "meta": {"at": "09:00"}, "rest": rest, "done": [job]}))
    assert sorted(log.duration) == list(range(5, 1006))
    assert skipped(log) == {"is not a record like the others": 2}


def test_lists_on_lines_of_their_own_may_begin_with_a_record_of_another_sort():
    assert_adds_up(read(as_lines({"stage": n, "runs": records()} for n in range(3))), 15)
    builds = [{"jobs": records()}, {"jobs": [{"type": "barrier"}, *records()]}]
    assert len(read(json.dumps(builds)).server) == 10


def test_an_airflow_operator_is_no_server():
    header = "dag_id,task_id,queued_dttm,start_date,end_date,state,operator,hostname"
    times = ",".join(iso(seconds) for seconds in (0, 5, 65))
    log = read(
        f"{header}\nd,a,{times},success,BashOperator,w1\nd,b,,,,upstream_failed,BashOperator,"
    )
    assert (log.server_names, log.start - log.arrival, log.faulty_rows) == (("w1",), 5, 0)


def test_records_of_another_shape_are_counted_as_faults():
    log = read(json.dumps({"old": [{"t0": "2025-03-01 08:00", "secs": 5}] * 3, "new": records()}))
    assert (skipped(log), log.faulty_rows) == ({"is not a record like the others": 3}, 3)


def test_records_in_a_row_are_not_mistaken_for_their_steps():
    job = {"start": "2025-05-05 10:00", "duration": 50, "id": 1}
    steps = [{"start": job["start"], "duration": 1}]
    text = "\n".join(json.dumps(job | {"id": n, "steps": steps}, indent=2) for n in range(3))
    assert unserved(text).duration.tolist() == [50] * 3


@pytest.mark.parametrize("save", [as_csv, lambda table: as_xlsx(Log=table)])
def test_rows_above_the_header_are_counted(save):
    header, *body = rows()
    assert_adds_up(read(save([*body[:2], header, *body[2:]])), len(body))


def test_dates_are_chosen_by_the_local_day_of_arrival():
    first, second = date(2025, 3, 17), date(2025, 3, 18)
    assert len(read(rows(), first_day=first, last_day=first).duration) == 3
    log = read(rows(), first_day=second)
    assert (skipped(log), log.faulty_rows) == ({"is outside the dates chosen": 3}, 0)
    in_utc = rows(lambda moment: f"{moment}Z")
    assert len(read(in_utc, first_day=second, time_zone="Asia/Tokyo").duration) == 4
    assert "need dates" in refusal("duration,server\n1,a", last_day=first)


def test_a_job_that_was_exported_while_it_ran_counts_once():
    running = [job | {"conclusion": None, "completed_at": None} for job in systems.github()[:40]]
    log = read(as_lines(running[:20] + systems.github() + running[20:]))
    assert_has_the_jobs(log)
    assert (log.faulty_rows, {each.taken_as for each in log.outcomes}) == (0, {"served", "gave_up"})


@pytest.mark.parametrize("fields", [range(6), (0, 2, 3, 4, 5), (0, 2, 3, 4)], ids=str)
def test_slurms_steps_are_known_though_their_ids_are_cut(fields):
    table = [["JobID", "Partition", "Submit", "Start", "End", "NodeList"]]
    times = [iso(seconds) for seconds in (0, 5, 65)]
    for job in ("88000123_98", "88000123_99"):
        table += [[job, "gpu", *times, "g1"], *[[f"{job}+", "", *times, "g1"]] * 2]
    table += [["88000123_10+", "gpu", *times, "g1"]] * 2  # tasks 1000 and 1001
    assert (
        len(unserved(systems.in_fixed_widths([[row[n] for n in fields] for row in table])).server)
        == 4
    )


def test_the_nodes_of_a_job_come_from_a_count_or_from_a_list():
    times = "|".join(iso(seconds) for seconds in (0, 5, 65))
    lists = {"c7": 1, "c[01-04]": 4, "c[1-3,9],gpu2": 5, "r[1-2]n[1-3]": 6}
    lines = [f"{n}|{times}|{hosts}" for n, hosts in enumerate(lists)]
    text = "\n".join(["JobID|Submit|Start|End|NodeList", *lines])
    assert read(text).nodes.tolist() == list(lists.values())
    assert read(text, columns={"nodes": ""}).nodes is None
    assert unserved("runtime,Node Count\n5,3\n5,\n5,0").nodes.tolist() == [3, 1, 1]
    assert unserved("runtime,node\n5,3\n5,4").nodes is None


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("id,created,callid,queue_name,membername,type,a,b,c", {}),
        (
            "id,at,ref,q,who,what,a,b,c",
            {"arrival": "at", "id": "ref", "server": "who", "outcome": "what"},
        ),
        ("id,time,callid,queuename,who,event,agent,b,c", {"server": "who"}),
    ],
)
def test_asterisks_table_under_other_headers(header, columns):
    assert_has_the_jobs(read([header.split(","), *systems.asterisk_table()[1:]], columns=columns))


def test_what_a_format_knows_does_not_touch_a_column_that_is_named():
    lines = LOGS["nextflow"].splitlines()
    text = "\n".join([f"{lines[0]}\tused\tpool", *(f"{line}\t7\tbig (old)" for line in lines[1:])])
    log = read(text, columns={"duration": "used", "type": "pool"})
    assert (np.nanmax(log.duration), log.type_names) == (7, ("big (old)",))


def test_call_records_are_served_only_if_answered():
    ends = {"ANSWERED": "9:00:08", "NO ANSWER": "", "BUSY": "", "FAILED": "", "CONGESTION": ""}
    lines = [f"9:00:00,{at},{68 if at else 4},{60 * bool(at)},{end}" for end, at in ends.items()]
    log = unserved("\n".join(["start,answer,duration,billsec,disposition", *lines]))
    np.testing.assert_array_equal([log.duration, log.end - log.arrival], [[60, np.nan], [68, 4]])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("created_at,runnable_at,started_at,finished_at", "08:00,09:00,09:02,09:07"),
        ("execution_date,queued_dttm,start_date,end_date", "00:00,09:00,09:02,09:07"),
        ("qtime,start,end", "09:00,09:02,09:07"),
        ("pending_since,start,duration", "09:00,09:02,300"),
        ("pending_time_s,start,duration", "120,09:02,300"),
        ("enabled,start,timestamp", "09:00,09:02,09:07"),
        ("arrival,wait,talk_time,handle_time", "09:00,120,200,300"),
        ("arrival,wait,Talk (s),Hold (s),ACW (s)", "09:00,120,200,40,60"),
    ],
)
def test_a_wait_and_a_length_in_other_words(header, cells):
    days = (
        ",".join(f"2025-05-{day} {cell}" if ":" in cell else cell for cell in cells.split(","))
        for day in (20, 21)
    )
    log = unserved("\n".join([header, *days]))
    assert ((log.start - log.arrival).tolist(), log.duration.tolist()) == ([120] * 2, [300] * 2)


def test_a_forecast_is_sent_to_the_other_flag():
    text = "Start,Chats offered,Avg handle time\n9:00,40,200\n9:30,50,210"
    with pytest.raises(LogError, match="this is a forecast") as caught:
        unserved(text)
    assert [choice.flags for choice in caught.value.choices] == ["--forecast"]
    assert len(unserved(text, columns={"duration": "Avg handle time"}).duration) == 2
