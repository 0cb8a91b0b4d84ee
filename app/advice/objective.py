"""The costs and targets of advice, and the question that they put to the optimiser.

Costs are given by the hour, and rates found by the second. Only the ratios of costs matter, so the
hourly figures serve as they are, and the cost of giving up is scaled to match.
"""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from app.advice.fit import Fit
from app.advice.options import Options
from app.files.options import matching
from app.schemas.advice import Measure
from solver import BestRule, Fleet, QueueSystem, ServiceLevel, Targets, optimize
from solver.fitting import HOUR
from solver.jit import Floats, Ints

FULL_LOAD = 0.999  # The optimiser needs a load below 1, and here its rule is already never to wait.


def as_json(targets: Targets) -> dict[str, Any]:
    """As a request has them."""
    return {name: limit for name, limit in asdict(targets).items() if limit is not None}


class Question(NamedTuple):
    system: QueueSystem
    targets: Targets

    def answer(self) -> BestRule:
        """The rule that /optimize gives for `body`."""
        return optimize(self.system, self.targets)

    def body(self, names: list[str]) -> dict[str, Any]:
        """As a request to /optimize."""
        system = self.system
        servers = zip(names, system.service_rates, system.operating_costs, strict=True)
        body = {
            "arrival_rate": system.arrival_rate,
            "holding_cost": system.holding_cost,
            "servers": [
                {"name": name, "service_rate": rate, "operating_cost": cost}
                for name, rate, cost in servers
            ],
            "patience": system.patience,
            "abandonment_cost": system.abandonment_cost,
            "targets": as_json(self.targets),
        }
        return {field: value for field, value in body.items() if value}


@dataclass(frozen=True, eq=False)
class Objective:
    """The costs and targets that hold in every period, whatever the speeds."""

    measure: Measure
    holding_cost: float
    costs: Floats
    patience: float | None
    abandonment_cost: float
    targets: Targets

    @classmethod
    def of(cls, fit: Fit, options: Options) -> "Objective":
        """Raises `LogError` for a cost that fits no server."""
        costs = _costs(fit.log.server_names, options)[fit.owner]
        patience = fit.patience.mean if fit.patience else None
        level = None
        if options.service_level is not None and options.within is not None:
            level = ServiceLevel(options.within, options.service_level)
        targets = Targets(options.mean_wait, options.abandonment if patience else None, level)
        # By default, a rule gains nothing by driving away a job that it would be dear to serve.
        penalty = float(((costs + options.holding_cost) / fit.speeds.rates).max())
        if options.abandonment_cost is not None:
            penalty = options.abandonment_cost * HOUR
        measure: Measure = "cost" if options.costs else "time"
        penalty = penalty if patience else 0.0
        return cls(measure, options.holding_cost, costs, patience, penalty, targets)

    @property
    def abandonment_time(self) -> float | None:
        """What a job that gives up counts for, if the measure is time and any do."""
        is_counted = self.measure == "time" and self.patience
        return self.abandonment_cost / self.holding_cost if is_counted else None

    def fleet(self, rates: Floats, roster: Ints | slice = slice(None)) -> Fleet:
        """At these rates. By default, every server is in it."""
        speeds, costs = rates[roster].tolist(), self.costs[roster].tolist()
        return Fleet(speeds, self.holding_cost, costs, self.patience, self.abandonment_cost)

    def question(self, arrival_rate: float, rates: Floats, roster: Ints) -> Question:
        """An overloaded queue that nobody leaves has no best rule, so it is never to wait."""
        targets, most = self.targets, FULL_LOAD * float(rates[roster].sum())
        if self.patience is None and arrival_rate > most:
            arrival_rate, targets = most, Targets(mean_wait=0.0)
        return Question(QueueSystem.of(self.fleet(rates, roster), arrival_rate), targets)

    def kinds(self, rates: Floats) -> Ints:
        """A number for each server, which those of the same rate and cost share."""
        return np.unique(np.column_stack([-rates, self.costs]), axis=0, return_inverse=True)[1]


def _costs(names: tuple[str, ...], options: Options) -> Floats:
    costs = np.full(len(names), options.holding_cost)
    for pattern, cost in options.costs:
        costs[matching(names, pattern, "--cost")] = cost
    return costs
