"""Schedules at nights, closings and changes of the clocks, and under bounds that cannot be kept."""

import subprocess
import sys

import numpy as np
import pytest

from app.schemas.plan_request import PlanRequest
from app.schemas.planned import Planned
from app.schemas.problem import ProblemError
from app.tasks.plan import Plan, Upload
from tests.app import ring_cases
from tests.app import schedule_cases as cases
from tests.app.schedule_cases import LEVEL, half_hours, two_humps
from tests.app.test_plan import AGENT, planned
from tests.reports import describe

DESK = {"servers": [AGENT], "targets": LEVEL, "shifts": [{"length": "4 h"}]}
THREE_SHIFTS = DESK | {"shifts": [{"length": "8 h", "starts": ["06:00", "14:00", "22:00"]}]}
POOL = {"service_time": "6 min", "cost_per_job": 10, "count": "unlimited"}


def hours(volumes, opens=8, day=""):
    return [
        {"name": f"{day}{(opens + n) % 24:02}:00", "length": "1 h", "jobs": jobs}
        for n, jobs in enumerate(volumes)
    ]


def counts(plan):
    return [period["counts"][0] for period in plan["periods"]]


def paid_hours(plan):
    return sum(plan["paid_time"]) / 3600


def text(plan):
    return " ".join(describe(Planned(**plan)).split())


def refusal(request, upload=None):
    with pytest.raises(ProblemError) as error:
        planned(request, upload)
    return str(error.value)


@pytest.mark.parametrize("seed", range(2))
def test_nights_clocks_and_clashing_bounds_meet_and_rotating_changes_nothing(seed):
    assert list(ring_cases.faults(seed)) == []


@pytest.mark.parametrize(
    ("saturday", "change", "bound"),
    [
        (190, {"max_occupancy": 0.85}, "max_occupancy"),
        (900, {"period_floor": 0}, "targets"),
    ],
)
@pytest.mark.slow
def test_a_bound_that_binds_on_one_day_leaves_the_others_as_usual(saturday, change, bound):
    night = {"length": "16 h", "jobs": 0}
    week = [p for day in ("Thu ", "Fri ") for p in (*hours(two_humps(8, 120), day=day), night)]
    request = DESK | change | {"servers": [AGENT | {"count": {"max": 14}}], "patience": "5 min"}
    request["shifts"] = [{"length": "2 h"}]
    usual = planned(request | {"periods": week})
    plan = planned(request | {"periods": week + hours([saturday + 20] * 2, day="Sat ")})
    assert plan["given_up"] == [{"bound": bound, "server": None, "periods": [18, 19]}]
    assert [period["targets_met"] for period in plan["periods"]] == [True] * 18 + [False] * 2
    assert counts(plan)[18:] == [14, 14]
    if bound == "targets":
        assert sum(counts(plan)[:18]) == pytest.approx(sum(counts(usual)), rel=0.025)
    else:  # They make up for Saturday, and no more.
        assert 0.8 <= plan["whole_day"]["service_level"] < 0.815
    assert ("The targets cannot be met" in text(plan)) == (bound == "targets")
    assert all(words in text(plan) for words in (bound, "Sat 08:00 to Sat 09:00", "count.max"))


def test_a_short_saturday_that_cannot_keep_the_cap_costs_only_its_own_shifts():
    """Only the part-time shift fits it, and too few may work that."""
    night = {"length": "14 h", "jobs": 0}
    days = ("Mon ", "Tue ", "Wed ", "Thu ", "Fri ")
    week = [p for day in days for p in (*hours(two_humps(10, 200), day=day), night)]
    shifts = [{"length": "8 h"}, {"length": "4 h", "max": 8}]
    request = DESK | {"shifts": shifts, "max_occupancy": 0.85, "period_floor": 0}
    usual = planned(request | {"periods": week})
    plan = planned(request | {"periods": week + hours([110] * 4, day="Sat ")})
    assert plan["given_up"] == [
        {"bound": "max_occupancy", "server": None, "periods": [55, 56, 57, 58]}
    ]
    assert paid_hours(plan) == pytest.approx(paid_hours(usual) + 8 * 4, rel=0.03)
    assert all(words in text(plan) for words in ("max_occupancy", "Sat 08:00", "shifts[1].max"))


def test_a_min_that_cannot_be_kept_is_named_and_costs_nothing_elsewhere():
    lead = AGENT | {"name": "lead", "fixed_cost": "30/h", "count": {"min": 1}, "max_rostered": 1}
    plan = planned(DESK | {"servers": [AGENT, lead], "periods": hours([40] * 8)})
    (lost,) = plan["given_up"]
    assert (lost["bound"], lost["server"], len(lost["periods"])) == ("min", 1, 4)
    assert paid_hours(plan) <= 40
    assert "servers[1].max_rostered" in plan["warnings"][0]


def test_a_cap_is_not_kept_by_hiring_nobody():
    servers = [AGENT | {"service_time": "400 s", "count": {"max": 6}}, POOL]
    plan = planned(
        DESK | {"servers": servers, "periods": hours([30, 140, 140, 30]), "max_occupancy": 0.85}
    )
    assert counts(plan) == [6] * 4
    assert plan["given_up"] == [{"bound": "max_occupancy", "server": None, "periods": [1, 2]}]


def test_under_a_cap_nobody_is_hired_if_that_is_cheaper():
    request = DESK | {"servers": [AGENT, POOL | {"cost_per_job": 3}], "max_occupancy": 0.85}
    plan = planned(request | {"periods": hours([2, 60, 2, 2])})
    assert (plan["targets_met"], counts(plan)) == (True, [0] * 4)


def test_no_period_is_sacrificed_unless_the_floor_is_lifted():
    request = DESK | {"shifts": [{"length": "8 h"}], "periods": half_hours(two_humps(24, 150))}
    lifted, usual, high = (planned(request | {"period_floor": n}) for n in (0, None, 0.75))
    worst = [min(plan["whole_day"]["service_levels"]) for plan in (lifted, usual, high)]
    assert worst[0] < 0.4 <= worst[1] < 0.75 <= worst[2]


@pytest.mark.parametrize(
    ("change", "volumes", "most"),
    [
        (
            {"servers": [AGENT, {"service_time": "500 s", "fixed_cost": "11/h", "count": {}}]},
            [1] * 8,
            8 * 11,
        ),
        (
            {"targets": {"service_level": {"within": "0 s", "share": 0.999999}}},
            [40] * 8,
            14 * 8 * 20,
        ),
        ({"targets": None, "holding_cost": "0.5/h"}, [20, 40, 60, 70, 60, 50, 30, 20], 620),
    ],
)
def test_quiet_desks_and_extreme_aims_are_met_at_the_least_cost(change, volumes, most):
    plan = planned(DESK | change | {"periods": hours(volumes)})
    assert plan["targets_met"]
    assert plan["forecast_cost"] <= most + 1e-6


def test_jobs_that_nobody_is_left_for_wait_until_closing_and_no_longer():
    day = [p | {"staffed": 7 * (n < 3)} for n, p in enumerate(hours([60] * 4))]
    for request in (DESK, DESK | {"shifts": None}):
        current = planned(request | {"periods": [*day, {"length": "20 h", "jobs": 0}, *day]})[
            "current"
        ]
        levels = current["whole_day"]["service_levels"]
        assert (levels[3], levels[5]) == (0, pytest.approx(levels[0], abs=0.01))
        assert current["whole_day"]["mean_wait"] == pytest.approx(1800 / 4 + 11, rel=0.03)
        assert current["whole_day"]["abandonment"] == 0


def test_your_roster_has_the_pool_at_its_own_delay_and_no_unpaid_seats():
    seats = {"service_time": "4 min", "cost_per_job": 1, "count": 1}
    periods = [period | {"staffed": 2} for period in hours([20, 60, 70, 30])]
    plan = planned(DESK | {"servers": [AGENT, seats, POOL], "periods": periods})
    assert plan["current"]["whole_day"]["service_level"] >= 0.8
    assert plan["current"]["paid_time"] == [8 * 3600, 0, 0]
    assert "Your roster, with server-1 and server-2" in text(plan)


@pytest.mark.slow
def test_a_day_that_wraps_starts_from_where_it_left_off():
    servers, volumes = [{"service_time": "900 s", "count": {}}], two_humps(48, 30)
    request = DESK | {"servers": servers, "periods": half_hours(np.roll(volumes, -14))}
    plan = planned(request)
    days = np.tile(np.array(counts(plan))[:, None], (1500, 1))
    arrivals = np.random.default_rng(0).poisson(np.tile(np.roll(volumes, -14), (1, 1500)))
    jobs, in_time, *_ = cases.served(request, days, [0], [0], arrivals)[0]
    assert in_time / jobs == pytest.approx(plan["whole_day"]["service_level"], abs=0.008)


def test_shifts_run_past_midnight_to_a_closing():
    plan = planned(
        DESK | {"shifts": [{"length": "8 h"}], "periods": hours([6] + [0] * 7 + [20] * 16, 0)}
    )
    assert plan["targets_met"]
    assert counts(plan)[1:8] == [0] * 7
    assert "17:00 01:00" in text(plan)


@pytest.mark.parametrize("missing", [(2, 3), (5, 6, 7), (0,), (22, 23)])
def test_a_refusal_offers_always_open_if_that_settles_it(missing):
    rows = "".join(f"{hour:02}:00,20\n" for hour in range(24) if hour not in missing)
    upload = Upload("forecast", f"Hour,Calls\n{rows}".encode())
    assert "always_open" in refusal(THREE_SHIFTS, upload)
    assert "always_open" not in refusal(DESK | {"shifts": [{"length": "25 h"}]}, upload)
    plan = planned(THREE_SHIFTS | {"always_open": True}, upload)
    assert (len(plan["periods"]), paid_hours(plan)) == (24, 72)


@pytest.mark.parametrize(
    ("day", "offsets", "night"), [((2025, 3, 29), "12", 7), ((2025, 10, 25), "21", 9)]
)
def test_a_shift_with_starts_ends_by_the_clock(day, offsets, night):
    names = ring_cases.hours(day, 2)
    rows = (f"{name}+0{offsets[n > 25 + (night > 8)]}:00,20\n" for n, name in enumerate(names))
    plan = planned(THREE_SHIFTS, Upload("forecast", f"Start,Calls\n{''.join(rows)}".encode()))
    lengths = [(row["last_period"] - row["period"]) % len(names) + 1 for row in plan["schedule"]]
    assert lengths == [8, 8, night, 8, 8, 8]
    assert (text(plan).count("22:00 to"), text(plan).count("22:00 to 06:00")) == (1, 1)


def test_a_break_that_everyone_takes_at_once_is_offered_a_window(service):
    def request(after):
        shift = {"length": "8 h", "breaks": [{"after": after, "length": "30 min"}]}
        return DESK | {"shifts": [shift], "periods": half_hours([40] * 16)}

    assert "everyone is on a break" in refusal(request("4 h"))
    job = service.solve(request({"min": "3 h", "max": "5 h"}), "/plan")
    assert "Breaks at" in service.get(f"/plan/{job['id']}/report").text
    plan = job["result"]
    assert paid_hours(plan) == 72
    assert sorted(n for row in plan["schedule"] for n in row["breaks"]) == [6, 7, 8, 9, 10]


def test_quarter_hours_are_rounded_within_the_limits():
    periods = [{"length": "15 min", "jobs": jobs} for jobs in two_humps(64, 40)]
    servers, shifts = (
        [AGENT | {"count": {"max": 14}}],
        [{"length": "8 h"}, {"length": "4 h", "max": 3}],
    )
    plan = planned(
        DESK | {"servers": servers, "shifts": shifts, "periods": periods, "shrinkage": 0.15}
    )
    assert plan["targets_met"]
    assert max(counts(plan)) <= 14
    assert sum(row["people"] for row in plan["schedule"] if row["shift"]) <= 3
    assert plan["relative_saving"] > 0 or not plan["baseline"]["targets_met"]


@pytest.mark.parametrize(
    ("shift", "shifts", "limit", "words"),
    [
        ({"length": "24 h"}, 12, 2048, "MB"),
        ({"length": "1 h"}, 12, 64, "MB of 64"),
        (
            {
                "length": "8 h",
                "breaks": [{"after": {"min": "1 h", "max": "7 h"}, "length": "5 min"}] * 6,
            },
            1,
            2048,
            "ways",
        ),
    ],
)
def test_a_program_that_is_too_large_is_refused_before_it_is_queued(shift, shifts, limit, words):
    request = DESK | {
        "shifts": [shift] * shifts,
        "periods": [{"length": "1 min", "jobs": 1}] * 4320,
    }
    with pytest.raises(ProblemError, match=words):
        Plan.from_request(PlanRequest.model_validate(request)).is_small(limit)


def test_only_the_stray_line_of_the_integer_solver_is_kept_from_standard_output():
    script = """
import ctypes, os
from solver.plans.schedule.highs import muted
with muted():
    ctypes.CDLL(None).puts(b"HighsMipSolverData::transformNewIntegerFeasibleSolution")
    os.write(1, b"another thread\\n")
print("the answer")
"""
    done = subprocess.run([sys.executable, "-c", script], env={}, capture_output=True, check=True)
    assert done.stdout == b"another thread\nthe answer\n"
