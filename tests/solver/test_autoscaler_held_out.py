"""An autoscaler's held-out figures and its saving, against jobs that it has not seen."""

import numpy as np
import pytest

from solver import (
    Count,
)
from tests.solver import builds
from tests.solver.autoscalers import Pool


def test_held_out_stretches_keep_their_gaps_and_their_paid_time():
    """With nothing to choose, the stretches must add up to the whole."""
    found = Pool(billing_increment=3600).planned(builds.bursty(2, 7, 30), Count(2, 2), 1800, 0)
    figures = found.periods[0].performance
    assert found.held_out.bill == pytest.approx(found.total_cost)
    assert found.held_out[1:3] == pytest.approx((figures.service_level, figures.mean_wait))


def test_held_out_figures_foretell_new_jobs():
    told, got = [], []
    for seed in range(8):
        found = Pool().planned(builds.bursty(seed, 14, 30))
        told.append((found.held_out.bill, found.held_out.service_level))
        got += Pool().scores(builds.bursty(100 + seed, 140, 30), [found.periods[0].autoscaler[:3]])
        assert found.held_out.targets_met == (found.held_out.service_level >= 0.8)
    assert np.mean(told, axis=0) == pytest.approx(np.mean(got, axis=0), rel=0.03)


def test_the_savings_interval_holds_the_saving_on_new_jobs():
    held = 0
    for seed in range(20):
        pushes = [10, 30][seed % 2]
        found, later = (
            Pool().planned(builds.bursty(seed, 14, pushes)),
            builds.bursty(99, 700, pushes),
        )
        ((cost, _),) = Pool().scores(later, [found.periods[0].autoscaler[:3]])
        low, high = found.saving.interval
        held += low <= 1 - cost / found.baseline.total_cost <= high < 1
    assert held >= 18


def test_weekends_do_not_stretch_the_savings_interval():
    later = builds.weekdays(99, 700, 60)
    for seed in range(4):
        found = Pool().planned(builds.weekdays(seed, 14, 60))
        ((cost, _),) = Pool().scores(later, [found.periods[0].autoscaler[:3]])
        low, high = found.saving.interval
        assert 0.25 < low < 1 - cost / found.baseline.total_cost < high < 0.8
