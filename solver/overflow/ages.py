"""A run of ages: the oldest job grows older, from one delay to the next.

Meanwhile the servers with shorter delays are all busy, with summed rate M. A job survives to age x
with probability S(x) = exp(-θx), so the jobs behind the oldest have ages of intensity λS. Then

    the density f of the oldest job's age has    f' = (λS - M - θ) f,
    the transform a(s) of `transform` has        a' = s + (s + M + θ - λS) a - λS a².

The second is a Riccati equation, so a = p / q for a linear system in p and q. Without patience its
coefficients are constant. With patience they are linear in S, and it has a power series.
"""

import math

from numpy.polynomial.legendre import leggauss

from solver.jit import Floats, allocation_free_kernel, kernel
from solver.overflow.row import Queue
from solver.overflow.runs import Run

OLDEST = 40.0  # patiences, which one job in 2e17 outlasts: a delay this long is never

_POINTS, _WEIGHTS = leggauss(8)  # exact to 1e-13 on a panel over which log f changes by `_PANEL`
_PANEL = 3.0
_VANISHED = -70.0  # the logarithm of a density that is lost beside the peak's
_RADIUS = 0.25  # the share of its radius of convergence that one step of the series may cover
# A loop here takes some hundred steps at most. One that takes this many is stuck, and gives NaN.
_MAX_STEPS = 10_000


@kernel
def survivors(impatience: float, age: float) -> float:
    """∫S from 0 to this age. Times λ, it is the mean number of jobs behind the oldest."""
    return -math.expm1(-impatience * age) / impatience if impatience else age


@kernel
def age_of(impatience: float, survived: float) -> float:
    """The inverse of `survivors`, up to the `OLDEST`."""
    if not impatience:
        return survived
    share = impatience * survived
    return (-math.log1p(-share) if share < 1 else OLDEST) / impatience


@kernel
def sum_ages(queue: Queue, capacity: float, spare: float, low: float, high: float) -> Run:
    """Ages `low` to `high`, which may be infinite. `spare` is M - λ, free of cancellation.

    The weights are densities, and `inside` is λ times their integral.
    """
    arrival_rate, _, impatience, _ = queue
    if high == low:
        return Run(1.0, 0.0, 1.0, 1.0, 0)
    if not impatience:
        return _exponential(arrival_rate, spare, low, high)
    # log f is concave, so integrate outward from its peak until it vanishes.
    likeliest = -math.log1p((spare + impatience) / arrival_rate) / impatience
    peak = min(max(likeliest, low), high)
    inflow = arrival_rate * math.exp(-impatience * peak)
    slope = -(spare + impatience) - arrival_rate * impatience * survivors(impatience, peak)
    older, older_behind, last = _integrate(impatience, inflow, slope, high - peak)
    younger, younger_behind, before = _integrate(impatience, inflow, slope, low - peak)
    inside = older - younger
    behind = arrival_rate * survivors(impatience, peak) + (older_behind - younger_behind) / inside
    return Run(before, arrival_rate * inside, last, 1 + behind, 1)


@kernel
def _exponential(arrival_rate: float, spare: float, low: float, high: float) -> Run:
    span, slope = high - low, abs(spare)
    fall = slope * span
    inside = arrival_rate * survivors(slope, span)
    # The mean distance from the heavier end. Its closed form cancels when the run is nearly flat.
    if fall < 0.01:
        distance = span * (0.5 - fall / 12 + fall**3 / 720)
    else:
        distance = 1 / slope - (span / math.expm1(fall) if fall < 700 else 0.0)
    if spare > 0:
        return Run(1.0, inside, math.exp(-fall), 1 + arrival_rate * (low + distance), 1)
    return Run(math.exp(-fall), inside, 1.0, 1 + arrival_rate * (high - distance), 1)


@kernel
def _integrate(
    impatience: float, inflow: float, slope: float, span: float
) -> tuple[float, float, float]:
    """From the peak, where λS is `inflow` and log f has this `slope`, over a signed `span`.

    Returns ∫f, ∫f times the jobs behind beyond those at the peak, and f at the far end.
    """
    total, behind, done, height = 0.0, 0.0, 0.0, 0.0
    for panel in range(_MAX_STEPS + 1):
        if done == span or not height > _VANISHED:
            break
        if panel == _MAX_STEPS:
            return math.nan, math.nan, math.nan
        local = inflow * math.exp(-impatience * done)
        pace = abs(slope + local - inflow) + 2 * math.sqrt(local * impatience) + 2 * impatience
        end = (
            span if abs(span - done) * pace <= _PANEL else done + math.copysign(_PANEL / pace, span)
        )
        half = (end - done) / 2
        for i in range(len(_POINTS)):
            x = done + half * (1 + _POINTS[i])
            shortfall = _shortfall(impatience, x)
            weight = half * _WEIGHTS[i] * math.exp(slope * x - inflow * shortfall)
            total, behind = total + weight, behind + weight * inflow * (x - shortfall)
        done, height = end, slope * end - inflow * _shortfall(impatience, end)
    if done != span:
        height = slope * span - inflow * _shortfall(impatience, span) if span < math.inf else -span
    return total, behind, math.exp(height)


@kernel
def _shortfall(impatience: float, x: float) -> float:
    """x less `survivors`, which cancels if θx is small."""
    t = impatience * x
    if abs(t) < 0.01:
        return x * t * (1 / 2 - t * (1 / 6 - t * (1 / 24 - t * (1 / 120 - t / 720))))
    return x - survivors(impatience, x)


@allocation_free_kernel
def add_ages(
    s: Floats,
    a: Floats,
    memory: Floats,
    queue: Queue,
    spare: float,
    span: tuple[float, float],
    digits: float,
) -> None:
    """Update `a` across a span of ages. `memory` gets ∂ log a after / ∂ log a before."""
    arrival_rate, _, impatience, _ = queue
    low, high = span
    for i in range(1, len(a)):
        before = a[i]
        if impatience:
            a[i], change = _by_series(
                before, s[i], queue, spare, low, high, math.log(10) * (digits + 2)
            )
        else:
            a[i], change = _by_formula(before, s[i], arrival_rate, s[i] + spare, high - low)
        memory[i] = change * before / a[i]


@kernel
def _by_formula(a: float, s: float, inflow: float, b: float, span: float) -> tuple[float, float]:
    """Solve a' = s + b a - inflow · a² as a Möbius map of positive terms, with its derivative."""
    gap = math.sqrt(b * b + 4 * s * inflow)  # between the two eigenvalues, u and -v
    larger = (gap + abs(b)) / 2
    u, v = (larger, s * inflow / larger) if b > 0 else (s * inflow / larger, larger)
    kept, lost = math.exp(-gap * span), -math.expm1(-gap * span)
    below = inflow * lost * a + v + u * kept
    return ((u + v * kept) * a + s * lost) / below, kept * (gap / below) ** 2


@kernel
def _by_series(
    a: float, s: float, queue: Queue, spare: float, low: float, high: float, forgotten: float
) -> tuple[float, float]:
    """The same with patience. The equation forgets its start, so only the last ages matter.

    `forgotten` is the logarithm of the factor by which an error must shrink to be of no account.
    """
    impatience, tolerance = queue.impatience, math.exp(-forgotten)
    x, change, decay, steps = high, 1.0, 0.0, 0
    while x > low and decay < forgotten and (steps := steps + 1) < _MAX_STEPS:
        _, _, gap, step = _locally(s, queue, spare, x, forgotten / 2)
        if x - step == x:  # It forgets within less than the rounding of this age.
            break
        x = max(x - step, low)
        decay += step * min(gap, _locally(s, queue, spare, x, 1.0)[2]) if x > low else 0.0
    if x > low:
        inflow, b, _, _ = _locally(s, queue, spare, x, 1.0)
        a, change = _by_formula(a, s, inflow, b, math.inf)
    while x < high and (steps := steps + 1) < _MAX_STEPS:
        inflow, b, _, step = _locally(s, queue, spare, x, forgotten / 2)
        step = min(step, high - x)
        # Adding this to the diagonal leaves p / q alone, and keeps the terms from cancelling.
        shift, reach = max(-b, 0.0), survivors(impatience, step)
        p, q, p_term, q_term, earlier, n = a, 1.0, a, 1.0, 0.0, 0
        while abs(p_term) > tolerance * p or abs(q_term) > tolerance * q or n < 3:
            if n == _MAX_STEPS:
                return math.nan, math.nan
            carried, diagonal = inflow * impatience * reach * earlier, shift + n * impatience
            n, earlier = n + 1, p_term
            p_term = ((b + diagonal) * earlier + carried + s * q_term) * (reach / n)
            q_term = (diagonal * q_term + inflow * earlier - carried) * (reach / n)
            p, q = p + p_term, q + q_term
        a = p / q
        change *= math.exp((b + 2 * shift) * step + inflow * _shortfall(impatience, step)) / q**2
        x = x + step if x < x + step < high else high
    return a if steps < _MAX_STEPS else math.nan, change


@kernel
def _locally(
    s: float, queue: Queue, spare: float, x: float, growth: float
) -> tuple[float, float, float, float]:
    """At age x: λS, the factor of a in a', the rate of forgetting, and a step that is safe."""
    arrival_rate, _, impatience, _ = queue
    gone = -arrival_rate * math.expm1(-impatience * x)
    inflow = (
        arrival_rate - gone if 2 * gone < arrival_rate else arrival_rate * math.exp(-impatience * x)
    )
    b = s + spare + impatience + gone
    gap = math.sqrt(b * b + 4 * s * inflow)
    pace = max(gap / growth, math.sqrt(inflow * impatience / growth), impatience / _RADIUS)
    return inflow, b, gap, 1 / pace
