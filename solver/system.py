"""A fleet under steady demand: jobs arrive as a Poisson stream, and wait in one unbounded queue.

The aim is the least long-run average cost. The model is that of Efrosinin and Stepanova,
Mathematics 9(11):1267, 2021, to which we add patience.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Self

from solver.errors import InvalidInputError
from solver.fleet import MIN_VALUE, Fleet, check_range

MIN_LOAD = 1e-15  # Any less is lost beside 1.
MAX_LOAD = 1 - 1e-12  # Any closer to 1 is rounding error, as with 0.3 against 0.1 + 0.2.
# Near or past a load of 1, the work grows with the root of the number of arrivals per patience.
MAX_ARRIVALS_PER_PATIENCE = 1e10
_NEARLY_FULL = 0.9999  # Below this load the queue is short enough to sum, whatever the patience.


@dataclass(frozen=True, init=False)
class QueueSystem(Fleet):
    """A `Fleet` that can keep up with its arrivals. With patience or a pool, any fleet can.

    Args:
        arrival_rate: Jobs arriving per unit of time. The other arguments are those of `Fleet`.

    >>> QueueSystem(3, [4, 1]).load
    0.6
    """

    arrival_rate: float

    def __init__(
        self,
        arrival_rate: float,
        service_rates: Sequence[float],
        holding_cost: float = 1.0,
        operating_costs: Sequence[float] | None = None,
        patience: float | None = None,
        abandonment_cost: float = 0.0,
        fees: Sequence[float] = (),
        startup_times: Sequence[float] = (),
        unlimited: Iterable[int] = (),
    ) -> None:
        vars(self)["arrival_rate"] = float(arrival_rate)
        check_range(self.arrival_rate, MIN_VALUE, "arrival_rate")
        super().__init__(
            service_rates,
            holding_cost,
            operating_costs,
            patience,
            abandonment_cost,
            fees,
            startup_times,
            unlimited,
        )
        _check_load(self)
        _check_patience(self)

    @classmethod
    def of(cls, fleet: Fleet, arrival_rate: float) -> Self:
        """That fleet under this demand."""
        arguments = {each.name: getattr(fleet, each.name) for each in fields(Fleet) if each.init}
        return cls(arrival_rate, **arguments)

    @property
    def load(self) -> float:
        """The arrival rate as a share of the capacity."""
        return self.arrival_rate / self.capacity


def check_papers_model(system: QueueSystem) -> None:
    """For the formula, the network and policy iteration, which know only the paper's model."""
    index = None
    if system.patience is not None:
        name, assumption = "patience", "jobs never give up"
    elif system.unlimited:
        name, assumption, index = "unlimited", "no pool is unlimited", min(system.unlimited)
    elif any(system.startup_times):
        name, assumption = "startup_times", "servers need no time to start"
        index = system.startup_times.index(max(system.startup_times))
    elif not system.holding_cost:
        name, assumption = "holding_cost", "waiting costs something"
    else:
        return
    raise InvalidInputError(f"This method assumes that {assumption}. Use /optimize.", name, index)


def _check_load(system: QueueSystem) -> None:
    load = system.load
    if load > MAX_LOAD and system.patience is None and not system.unlimited:
        raise InvalidInputError(
            f"The queue is unstable: arrival rate {system.arrival_rate:.12g} against a capacity "
            f"of {system.capacity:.12g} is a load of {load:.6g}. Lower the arrival rate or add "
            "servers until the load is below 1.",
            "arrival_rate",
        )
    if not MIN_LOAD <= load <= 1 / MIN_LOAD:
        limit = f"below the limit of {MIN_LOAD:g}" if load < 1 else f"above {1 / MIN_LOAD:g}"
        raise InvalidInputError(
            f"The load is {load:.3g}, {limit}. Check that the arrival rate and the service rates "
            "share one time unit.",
            "arrival_rate",
        )


def _check_patience(system: QueueSystem) -> None:
    if system.patience is None:
        return
    arrivals = system.arrival_rate * system.patience
    if arrivals > MAX_ARRIVALS_PER_PATIENCE and system.load > _NEARLY_FULL:
        raise InvalidInputError(
            f"{arrivals:.3g} jobs arrive within one patience. At a load above {_NEARLY_FULL} the "
            f"limit is {MAX_ARRIVALS_PER_PATIENCE:g}. Shorten the patience or add servers.",
            "patience",
        )
    if system.capacity * system.patience < MIN_LOAD:
        raise InvalidInputError(
            f"The patience is under {MIN_LOAD:g} of the time between completions. Check that it "
            "and the service rates share one time unit.",
            "patience",
        )
