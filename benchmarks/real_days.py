"""Schedules on real volumes, beside pyworkforce: `python -m benchmarks.real_days FILE`.

The file has a header, and then rows such as `2003-03-03 07:00,111`, with the same times each day.
One half of its days give each weekday's mean forecast, and the errors. The schedules then
meet the calls of the other half in the tests' plain simulation. Calls take 4 min, agents cost 25
an hour and work 8 hours, and the target is 80% in 20 s. It needs `pip install pyworkforce`.
"""

import argparse
import csv
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.common import print_table
from solver.jit import Floats, Ints
from tests.app import schedule_cases as cases
from tests.app.test_plan import planned

_SHIFT = 16  # half-hours
_REPEATS = 20  # of each real day, with other handle times and other moments of arrival
_AGENT = {"service_time": "240 s", "fixed_cost": "25/h", "count": {}}
_AGENCY = {"service_time": "360 s", "cost_per_job": 3, "count": "unlimited"}


def read(path: Path) -> tuple[Ints, Ints]:
    """Each day's weekday, and its calls in each whole half-hour."""
    days: dict[date, Counter[int]] = defaultdict(Counter)
    rows: Counter[int] = Counter()
    with path.open() as file:
        for start, calls in list(csv.reader(file))[1:]:
            time = datetime.fromisoformat(start)
            days[time.date()][slot := 2 * time.hour + time.minute // 30] += int(calls)
            rows[slot] += 1
    slots = [slot for slot in sorted(rows) if rows[slot] == max(rows.values())]
    volumes = [[day[slot] for slot in slots] for day in days.values()]
    return np.array([day.weekday() for day in days]), np.array(volumes)


def errors(actual: Ints, forecast: Floats) -> dict[str, float]:
    """As the call-centre guide has them, without the spread that random arrivals bring."""
    by_day = actual.sum(axis=1) / forecast.sum(axis=1)
    expected = forecast * by_day[:, None]
    excess = ((actual - expected) ** 2 - expected).sum() / (expected**2).sum()
    return {"day": float(by_day.std(ddof=1)), "period": math.sqrt(max(excess, 0))}


def usual(forecast: Floats) -> Ints:
    """Erlang C for each half-hour, covered by the fewest shifts."""
    from pyworkforce.queuing import ErlangC  # noqa: PLC0415
    from pyworkforce.scheduling import MinRequiredResources  # noqa: PLC0415

    periods = len(forecast)
    needs = [ErlangC(n, 4, 1 / 3, 30).required_positions(0.8)["positions"] for n in forecast]
    covers = {
        str(first): [int(first <= n < first + _SHIFT) for n in range(periods)]
        for first in range(periods - _SHIFT + 1)
    }
    found = MinRequiredResources(1, periods, covers, [needs], 10_000, 10_000).solve()
    on_duty = (n["resources"] * np.array(covers[n["shift"]]) for n in found["resources_shifts"])
    return np.array(sum(on_duty), np.int64).reshape(-1, 1)


def compared(weekdays: Ints, volumes: Ints, is_seen: NDArray[np.bool_]) -> Iterator[list[str]]:
    """A row for each method."""
    means = {n: volumes[is_seen & (weekdays == n)].mean(axis=0) for n in set(weekdays)}
    error = errors(volumes[is_seen], np.array([means[n] for n in weekdays[is_seen]]))
    bias = volumes[~is_seen].sum() / sum(means[n].sum() for n in weekdays[~is_seen]) - 1
    print(
        f"\nErrors: {error['day']:.1%} by day, {error['period']:.1%} by period. Calls: {bias:+.1%}."
    )
    request = {"shifts": [{"length": "28800 s"}], "targets": cases.LEVEL, "forecast_error": error}
    methods = {"pyworkforce": [], "thresholdq": [_AGENT], "With an agency": [_AGENT, _AGENCY]}
    for name, servers in methods.items():
        hours, sums = [], []
        for weekday, forecast in means.items():
            asked = request | {"servers": servers or [_AGENT]}
            asked["periods"] = cases.half_hours(forecast)
            if servers:
                plan = planned(asked)
                counts, rule = cases.at_work(asked, plan["schedule"]), plan["periods"][0]
            else:
                counts, rule = usual(forecast), {"priority": [0], "delays": [0]}
            calls = volumes[~is_seen & (weekdays == weekday)].repeat(_REPEATS, axis=0)
            sums.append(cases.served(asked, counts, rule["priority"], rule["delays"], calls))
            hours += [counts.sum() / 2] * len(calls)
        jobs, in_time, *_, overflow = np.concatenate(sums).mean(axis=0)
        bill = 25 * np.mean(hours) + _AGENCY["cost_per_job"] * overflow
        yield [name, f"{np.mean(hours):,.0f}", f"{bill:,.0f}", f"{in_time / jobs:.1%}"]


def main() -> None:
    """At full size, and with a tenth of the calls, taken at random."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    weekdays, volumes = read(parser.parse_args().file)
    is_early = np.arange(len(volumes)) < len(volumes) // 2
    weeks = (np.diff(weekdays, prepend=0) < 0).cumsum()
    halves = {"even weeks": weeks % 2 == 0, "first half": is_early, "second half": ~is_early}
    for share, (half, is_seen) in product((1, 0.1), halves.items()):
        rows = list(compared(weekdays, np.random.default_rng(0).binomial(volumes, share), is_seen))
        heading = f"{share:.0%} of the calls, planned on the {half}"
        print_table([heading, "Paid hours a day", "Bill", "In time"], rows)


if __name__ == "__main__":
    main()
