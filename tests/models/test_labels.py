import numpy as np
from hypothesis import given

from models.training.labels import label
from tests.solver import fleets


@given(fleets.moderate)
def test_a_threshold_is_its_break_even_rounded_up(system):
    example = label(system, memory_limit_mb=64)
    assert np.ceil(np.array(example.break_evens) - 1e-7).tolist() == example.rule.thresholds
