"""The fleets that the network was trained on, and why a given one may not be among them."""

from solver import QueueSystem

MIN_LOAD = 0.05
MAX_LOAD = 0.999
MAX_SPEED_RATIO = 100
MAX_THRESHOLD = 100_000
MAX_SERVERS = 1000

_SLACK = 1 + 1e-9  # A fleet built to sit on a limit may miss it by rounding.


def reasons_outside(system: QueueSystem, highest_threshold: int) -> list[str]:
    """One clause for each limit that the fleet is past."""
    rates, load, reasons = system.service_rates, system.load, []
    if len(rates) > MAX_SERVERS:
        reasons.append(f"it has {len(rates):,} servers, where training had up to {MAX_SERVERS:,}")
    if not MIN_LOAD / _SLACK <= load <= MAX_LOAD * _SLACK and not _in_papers_ranges(system):
        reasons.append(f"its load is {load:.6g}, where training had {MIN_LOAD} to {MAX_LOAD}")
    ratio = max(rates) / min(rates)
    if ratio > MAX_SPEED_RATIO * _SLACK:
        reasons.append(
            f"its speed ratio is {ratio:.6g}, where training had up to {MAX_SPEED_RATIO}"
        )
    if highest_threshold > MAX_THRESHOLD:
        reasons.append(
            f"a threshold is {highest_threshold:,}, where training had up to {MAX_THRESHOLD:,}"
        )
    return reasons


def _in_papers_ranges(system: QueueSystem) -> bool:
    """Formula (8) reaches lighter loads than the rest: in some time unit, 1 ≤ λ and 1 ≤ μ ≤ 40."""
    rates = system.service_rates
    slowest = min(system.arrival_rate, *rates)
    return len(rates) == 5 and system.load < MIN_LOAD and max(rates) <= 40 * slowest * _SLACK
