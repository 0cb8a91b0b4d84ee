"""A bill from a log is for one window, whatever odd rows the log has."""

import numpy as np
import pytest

from app.schemas.problem import ProblemError
from app.tasks.plan import Upload
from tests.app.test_plan import planned
from tests.solver.builds import DAY, HOUR

PRICE = 0.34 / HOUR
PROMISE = {"service_level": {"within": "30 s", "share": 0.8}}
POOL = {"count": "unlimited", "operating_cost": "0.34/h", "startup_time": "90 s"}
SCALED = POOL | {"autoscaler": {"spares": {}, "idle_timeout": {}}}
OWNED = {"count": {}, "fixed_cost": "0.1/h", "operating_cost": "0.05/h"}


def jobs(seed, count=450):
    """A little over a day's, each an arrival and a length in whole seconds."""
    rng = np.random.default_rng(seed)
    return np.c_[rng.exponential(220, count).cumsum(), rng.exponential(240, count) + 1].round()


def log_of(rows, *flags):
    starts = np.datetime64("2025-03-03T00:00:00") + rows[:, 0].astype(int)
    lines = (f"{start}Z,{length:.0f}\n" for start, length in zip(starts, rows[:, 1], strict=True))
    return Upload("log", f"arrival,duration (s)\n{''.join(lines)}".encode(), flags)


def answer(servers, rows, *flags):
    return planned({"servers": servers, "targets": PROMISE}, log_of(rows, *flags))


def stuck(rows, place, length):
    rows = rows.copy()
    rows[place, 1] = length
    return rows


@pytest.mark.parametrize("servers", [[SCALED], [SCALED | {"service_time": "4 min"}], [OWNED, POOL]])
def test_one_odd_row_adds_at_most_one_machine(servers):
    rows = jobs(0)
    clean = answer(servers, rows)
    assert "stuck_jobs" not in clean["warning_codes"]
    assert answer(servers, np.r_[[[-365 * DAY, 240]], rows])["periods"] == clean["periods"]
    for place, days, machines in ((-1, 30, 0.05), (200, 7, 1), (0, 3000, 1.05)):
        plan = answer(servers, stuck(rows, place, days * DAY))
        assert "stuck_jobs" in plan["warning_codes"]
        assert -0.05 < (plan["total_cost"] - clean["total_cost"]) / PRICE < machines
        loads = [each["periods"][0]["offered_load"] for each in (plan, clean)]
        assert -0.05 < loads[0] - loads[1] < machines


@pytest.mark.parametrize(("day", "is_warned"), [(-1, True), (-0.2, False), (2.5, True)])
def test_a_row_too_near_to_be_a_stray_is_warned_of_if_it_stretches_the_log(day, is_warned):
    plan = answer([POOL | {"autoscaler": {"spares": 2}}], np.r_[[[day * DAY, 240]], jobs(0)])
    assert plan["warning_codes"] == ["idle_ends"] * is_warned


@pytest.mark.parametrize("day", [-6, 4])
def test_a_row_that_makes_most_of_the_span_is_asked_about_and_the_first_choice_drops_it(day):
    rows = np.r_[[[day * DAY, 240]], jobs(0)]
    with pytest.raises(ProblemError, match="No job arrives between") as caught:
        answer([SCALED], rows)
    _, first, _, last = caught.value.problem.choices[0].flags.split()
    plan = answer([SCALED], rows, ("from", first), ("to", last))
    assert plan["periods"] == answer([SCALED], jobs(0))["periods"]


@pytest.mark.parametrize("increment", ["1e7 s", "1e10 s", "1e12 s"])
def test_an_increment_longer_than_the_log_pays_for_every_machine_to_its_end(increment):
    rows = jobs(0)
    (period,) = answer([POOL | {"autoscaler": {"billing_increment": increment}}], rows)["periods"]
    machines = period["autoscaler"]
    assert machines["peak_machines"] > len(rows) / 2
    assert machines["mean_machines"] == pytest.approx(machines["peak_machines"] / 2, rel=0.1)


def odd_log(rng):
    """Its rows, the flags that they need, and the rows that are to be planned for."""
    rows, flags = jobs(rng.integers(2**32), rng.choice([120, 420])), []
    for place in rng.choice([0, 1, 60, -2, -1], rng.integers(3)):
        rows = stuck(rows, place, 10 ** rng.uniform(4, 8) // 1)
    rows[rng.integers(30, 90) :, 0] += rng.choice([0, 0, DAY, 5 * DAY])
    others = [[[days * DAY, 240]] for days in rng.choice([-400, 40], rng.integers(2))]
    if rng.random() < 0.3:
        others, flags = [jobs(1) + np.array([180 * DAY, 0])], [("to", "2025-04-01")]
    return np.concatenate([rows, *others]), flags, rows


def check_one_window(seed):
    rng = np.random.default_rng(seed)
    logged, flags, rows = odd_log(rng)
    scaler = {
        "spares": rng.choice([0, 2, {}]),
        "idle_timeout": rng.choice(["0 s", "1e9 s", {}]),
        "single_use": bool(rng.random() < 0.3),
        "billing_increment": rng.choice([None, "1e-6 s", "1 min", "1 h", "1e10 s", "1e12 s"]),
        "current": {"spares": 1, "idle_timeout": "10 min"},
    }
    servers = [OWNED] * (seed % 2) + [POOL | {"autoscaler": scaler if seed % 4 != 3 else None}]
    if flags:
        with pytest.raises(ProblemError, match="No job arrives between"):
            answer(servers, logged)
    plan = answer(servers, logged, *flags)

    arrival, lengths = rows.T
    span, at_once = np.ptp(arrival), np.minimum(lengths, arrival[-1] - arrival).sum()
    for side in filter(None, (plan, plan["baseline"], plan.get("current"))):
        (period,) = side["periods"]
        assert (period["jobs"], period["length"]) == (len(rows), span)
        busy = np.array(period["performance"]["utilization"])
        assert busy[:-1].max(initial=0) <= 1 + 1e-9
        busy[:-1] *= period["counts"][:-1]
        startups = 90 * len(rows) * (plan["kind"] == "replay")
        assert 0 < busy.sum() * span <= (at_once + startups) * (1 + 1e-9)
        machines = busy[-1] if period["counts"][-1] == "unlimited" else period["counts"][-1]
        if scaled := period.get("autoscaler"):
            machines = scaled["mean_machines"]
            assert busy[-1] - 1e-6 <= machines <= scaled["peak_machines"]
        bill = machines * PRICE + busy[:-1].sum() * 0.05 / HOUR
        assert side["costs"]["operating"] == pytest.approx(bill)
    if ends := plan.get("relative_saving_interval"):
        assert ends["low"] <= plan["relative_saving"] <= ends["high"] < 1


@pytest.mark.parametrize("seed", range(16))
def test_every_bill_is_for_the_same_window(seed):
    check_one_window(seed)


@pytest.mark.parametrize(("count", "is_short"), [(399, True), (400, False)])
@pytest.mark.parametrize("others", [[], [SCALED]])
def test_only_a_short_log_is_called_short(count, is_short, others):
    """These servers cost nothing, so there is no saving to give."""
    servers = [{"count": 9, "operating_cost": 0}, *others]
    request = {"servers": servers, "targets": PROMISE, "holding_cost": 0}
    plan = planned(request, log_of(jobs(0, count)))
    assert plan["warning_codes"] == ["log_too_short"] * is_short
