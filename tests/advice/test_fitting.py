"""Each estimate, against the figure that its data were made from."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.desks import DAY, HOUR, Desk, run
from solver import fitting

MONDAY = 4 * DAY
DESK = Desk([300] * 6, 0.014)


def history_of(desk, jobs=5000):
    rows = [(*job[:3], -1 if job.server is None else job.server) for job in run(desk, jobs, 1)]
    arrival, start, end, server = np.array(rows).T
    duration = np.where(server >= 0, end - start, np.nan)
    return fitting.History(
        MONDAY + arrival, start - arrival, duration, server.astype(np.int64), len(desk.times)
    )


def periods_of(history, length=None):
    duty = fitting.infer_duty(history, np.arange(history.servers))
    return fitting.find_periods(history.arrival, history.arrival, duty, length).periods


def steered_speeds(seed, times):
    """The first two servers get nine short jobs in ten, and the others one in five."""
    random = np.random.default_rng(seed)
    server = np.arange(2400) % len(times)
    long = (random.random(2400) > np.where(server < 2, 0.9, 0.2)).astype(np.int64)
    work = np.array([1.0, 8.0])[long]
    duration = random.exponential(work / work.mean() * np.array(times)[server])
    return fitting.fit_speeds(duration, server, long, len(times))


def test_intervals_cover_the_rates_despite_the_job_mix():
    times = np.array([10, 30, 10, 30, 30, 90])
    limits = [steered_speeds(seed, times).interval for seed in range(150)]
    covered = [(low < 1 / times) & (1 / times < high) for low, high in limits]
    assert 0.93 < np.mean(covered) < 0.98


def test_only_servers_that_differ_are_told_apart():
    rates = steered_speeds(0, [10, 30, 10, 30, 30, 90]).rates
    assert rates[0] == rates[2] > rates[1] == rates[3] == rates[4] > rates[5]
    assert 1 / rates == pytest.approx([10, 30, 10, 30, 30, 90], 0.1)


def test_a_server_with_few_jobs_is_drawn_toward_the_pool():
    times = np.repeat([90.0, 100, 110, 120, 1000], [2000] * 4 + [1])
    duration = np.append(np.random.default_rng(0).exponential(times[:-1]), 1000)
    server = np.unique(times, return_inverse=True)[1]
    speeds = fitting.fit_speeds(duration, server, np.zeros_like(server), 5)
    assert 1 / speeds.measured[4] == pytest.approx(1000)
    assert max(1 / speeds.rates[4], 1 / speeds.shrunk[4]) < 125


def test_patience_counts_those_who_were_served():
    history = history_of(replace(DESK, arrival_rate=0.02, patience=400))
    gave_up = history.server < 0
    patience = fitting.fit_patience(history.wait, gave_up.sum())
    assert history.wait[gave_up].mean() < 200 < patience.low < 400 < patience.high < 480

    start, wait = (np.where(gave_up, np.nan, known) for known in (history.left, history.wait))
    guessed = fitting.fill_in_waits(history.arrival, start, wait)
    assert fitting.fit_patience(guessed, gave_up.sum()).mean == pytest.approx(400, 0.25)


@pytest.mark.parametrize("wrap_up", [0, 20, 60])
def test_wrap_up(wrap_up):
    history = history_of(replace(DESK, wrap_up=wrap_up))
    found = fitting.fit_wrap_up(history, np.arange(history.servers))
    assert found == pytest.approx([wrap_up] * 6, 0.12)


@pytest.mark.parametrize("arrival_rate", [0.002, 0.008])
def test_a_change_of_shift_starts_a_period(arrival_rate):
    shifts = [(0, 8), (8, 16), (16, 24)] * 3
    periods = periods_of(history_of(Desk([300] * 9, arrival_rate, shifts=shifts), 3000))
    assert [(p.start / HOUR, p.end / HOUR, p.roster.tolist()) for p in periods] == [
        (0, 8, [0, 3, 6]),
        (8, 16, [1, 4, 7]),
        (16, 24, [2, 5, 8]),
    ]


def test_periods_follow_demand_and_leave_out_closed_hours():
    history = history_of(replace(DESK, profile=[0] * 8 + [1] * 4 + [0.4] * 6 + [0] * 6), 3000)
    periods = periods_of(history)
    assert [(p.start / HOUR, p.end / HOUR) for p in periods] == [(8, 12), (12, 18)]
    assert [p.arrival_rate for p in periods] == pytest.approx([0.014, 0.0056], 0.1)
    assert [p.start / HOUR for p in periods_of(history, 2 * HOUR)] == [8, 10, 12, 14, 16]


def test_quiet_days_have_periods_of_their_own():
    busy = history_of(replace(DESK, arrival_rate=0.004))
    weekend = (busy.arrival - MONDAY) // DAY % 7 >= 5
    kept = ~weekend | (np.arange(5000) % 3 == 0)
    arrays = (busy.arrival, busy.wait, busy.duration, busy.server)
    periods = periods_of(fitting.History(*(array[kept] for array in arrays), 6))
    assert [period.days for period in periods] == [(0, 1, 2, 3, 4), (5, 6)]


@pytest.mark.parametrize("slots", [2, 5, 150])
def test_a_server_that_fills_shows_its_slots(slots):
    history = history_of(Desk([300] * slots, 0.95 * slots / 300), 2000)
    found = fitting.find_slots(replace(history, server=0 * history.server, servers=1))
    assert (found.counts.tolist(), found.closed_late) == ([slots], 0)


def test_jobs_that_took_no_time_by_the_clock_leave_rates_finite():
    duration = np.repeat([1.0, 0.0, 1.0], 10)
    speeds = fitting.fit_speeds(duration, np.repeat([0, 1, 1], 10), np.repeat([0, 0, 1], 10), 2)
    assert 1 < speeds.measured[1] / speeds.measured[0] < 100
