"""A plan's log is the work of one pool, in one stretch of time."""

import shlex

import numpy as np
import pytest

from app.files import LogError, ReadOptions, parse_flags, read_log
from app.files.flags import READING_FLAGS
from tests.files.saved_logs import as_csv
from tests.files.systems import iso

DAY = 86_400


def log_of(times, queues=("",), servers=("",)):
    rows = (
        [iso(t), iso(t), iso(t + 60), queues[n % len(queues)], servers[n % len(servers)]]
        for n, t in enumerate(times)
    )
    return as_csv([["arrival", "start", "end", "queue", "server" * any(servers)], *rows]).encode()


def planned(content, flags=""):
    words = shlex.split(flags)
    given = zip([word[2:] for word in words[::2]], words[1::2], strict=True)
    return read_log(content, parse_flags(ReadOptions, READING_FLAGS, given), needs_server=False)


def choices(content):
    with pytest.raises(LogError) as caught:
        planned(content)
    assert "--" not in caught.value.as_problem("log").problem.question.text
    return [choice.flags for choice in caught.value.choices]


def stretch(day, jobs):
    return [day * DAY + 200 * n for n in range(jobs)]


@pytest.mark.parametrize("days", [[-365], [9], [-400, 30, 3000]])
def test_strays_are_skipped(days):
    log = planned(log_of([*stretch(0, 400), *(day * DAY for day in days)]))
    assert np.ptp(log.arrival) == 399 * 200
    assert ([each.rows for each in log.skipped], log.faulty_rows) == ([len(days)], 0)


def test_a_job_within_a_week_is_no_stray():
    times = [time for day in range(9) for time in stretch(day, 50)]
    assert planned(log_of([*times, 15 * DAY])).skipped == ()


@pytest.mark.parametrize("days", [[-6], [7], [-2], [-6, -3], [-4, 5]])
def test_a_few_jobs_that_make_most_of_the_span_are_asked_about(days):
    content = log_of([*stretch(0, 400), *(day * DAY for day in days)])
    bulk, *_, everything = (planned(content, flags) for flags in choices(content))
    assert np.ptp(bulk.arrival) == 399 * 200
    assert (len(everything.arrival), everything.skipped) == (400 + len(days), ())


@pytest.mark.parametrize(
    "jobs",
    [
        [200, 0, 0, 200],  # from Friday to Monday
        [200, 0, 0, 0, 0, 200],  # over Easter
        [2, 0, 0, 200, 200, 200, 200, 200],  # from late on a Friday
        [2, 0, 0, 200, 200, 200, 200, 200, 0, 0, 2],  # and to early on a Monday
        [1, 1, 1, 1, 400, 400],  # a holiday with a nightly job
    ],
)
def test_weekends_and_holidays_are_not_asked_about(jobs):
    times = [time for day, count in enumerate(jobs) for time in stretch(day, count)]
    assert len(planned(log_of(times)).arrival) == sum(jobs)


def test_a_long_gap_is_asked_about_and_each_choice_settles_it():
    content = log_of(stretch(0, 50) + stretch(100, 300) + stretch(200, 4))
    assert [len(planned(content, flags).arrival) for flags in choices(content)] == [300, 50, 4, 354]
    assert len(planned(content, "--from 2025-04-01").arrival) == 304


def test_gaps_that_are_a_small_part_of_the_span_are_idle_time():
    assert len(planned(log_of([t for n in range(6) for t in stretch(10 * n, 9)])).arrival) == 54


def test_a_gap_in_a_log_with_no_dates_says_what_to_export():
    with pytest.raises(LogError, match=r"for 30 days\. Export one stretch"):
        planned(f"arrival_s,duration_s\n1,5\n2,5\n{30 * DAY + 9},5".encode())


@pytest.mark.parametrize("servers", [[""], "xy", [f"vm{n}" for n in range(60)]], ids=len)
def test_queues_that_share_no_named_server_are_asked_about(servers):
    content = log_of(stretch(0, 60), "abab", servers)
    offered = choices(content)
    assert offered == ["--queue a", "--queue b", "--queue '*'"]
    assert [len(planned(content, flags).arrival) for flags in offered] == [30, 30, 60]


def test_queues_that_servers_link_are_one_pool():
    assert len(planned(log_of(stretch(0, 60), "abbc", "xxyy")).arrival) == 60
    assert len(choices(log_of(stretch(0, 60), "abcd", "xxyy"))) == 5


def test_all_the_queues_are_a_choice_however_many_they_are():
    assert choices(log_of(stretch(0, 60), [f"q{n}" for n in range(30)]))[-1] == "--queue '*'"
