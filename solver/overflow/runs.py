"""A run of waiting places, summed in one go. `ages` does the same for a rule by time waited.

While jobs wait in the run, every server before it is busy. With M their summed rate and θ the rate
at which a job gives up, the queue length is then a birth-death chain, in which length q has weight

    w(q) = w(q - 1) · λ / (M + q θ).

Without patience that is a geometric series. With it, only the lengths near the peak count.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.jit import kernel
from solver.overflow.row import Queue

NEGLIGIBLE = 1e-30  # It leaves ten digits in figures as small as 1e-20.
MAX_STEPS = 10**7  # queue lengths visited for one rule, or about a tenth of a second


class Run(NamedTuple):
    """The weights of a run, on any common scale."""

    before: float  # of the queue length just below it
    inside: float  # of all its lengths
    last: float
    mean_length: float  # of the queue, while it ends inside the run
    steps: int


@kernel
def sum_run(queue: Queue, capacity: float, spare: float, low: float, high: float) -> Run:
    """Places `low + 1` to `high`, which may be infinite. `spare` is M - λ, free of cancellation."""
    if high == low:
        return Run(1.0, 0.0, 1.0, low, 0)
    if queue.impatience == 0 and high - low > 4:
        return _geometric(math.log1p(spare / queue.arrival_rate), low, high)

    arrival_rate, _, impatience, _ = queue
    likeliest = -spare / impatience if spare else 0.0
    peak = np.floor(min(max(likeliest, low + 1), high))
    inside, moment, steps = 1.0, 0.0, 0
    last, length = 1.0, peak
    while length < high and last > NEGLIGIBLE and steps <= MAX_STEPS:
        length += 1
        last *= arrival_rate / (capacity + length * impatience)
        inside, moment, steps = inside + last, moment + last * (length - peak), steps + 1
    if length < high:
        last = 0.0
    first, length = 1.0, peak
    while length > low + 1 and first > NEGLIGIBLE and steps <= MAX_STEPS:
        first *= (capacity + length * impatience) / arrival_rate
        length -= 1
        inside, moment, steps = inside + first, moment + first * (length - peak), steps + 1
    before = 0.0 if length > low + 1 else first * (capacity + length * impatience) / arrival_rate
    return Run(before, inside, last, peak + moment / inside, steps)


@kernel
def _geometric(decay: float, low: float, high: float) -> Run:
    """Each length has exp(-decay) times the weight of the one before."""
    places, slope = high - low, abs(decay)
    fall = slope * places
    inside = math.expm1(-fall) / math.expm1(-slope) if slope else places
    # The mean distance from the heavier end. Its closed form cancels when the run is nearly flat.
    if fall < 0.01:
        distance = (places - 1) / 2 - (fall * places - slope) / 12 + fall**3 * places / 720
    else:
        distance = 1 / math.expm1(slope) - (places / math.expm1(fall) if fall < 700 else 0.0)
    if decay > 0:
        return Run(math.exp(slope), inside, math.exp(slope - fall), low + 1 + distance, 1)
    return Run(math.exp(-fall), inside, 1.0, high - distance, 1)
