"""The costs and targets of advice, and the question that they put to the optimiser.

Costs are given by the hour, and rates found by the second. Only the ratios of costs matter, so the
hourly figures serve as they are, and the cost of giving up is scaled to match.
"""

import json
from dataclasses import asdict, dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from app.advice.fit import Fit
from app.advice.options import Options
from app.logs import LogError
from solver import BestRule, Fleet, QueueSystem, ServiceLevel, Targets, optimize
from solver.fitting import HOUR
from solver.jit import Floats, Ints

FULL_LOAD = 0.999


class Question(NamedTuple):
    """What to ask the optimiser."""

    system: QueueSystem
    targets: Targets

    def answer(self) -> BestRule:
        """The rule that /optimize gives for `body`."""
        return optimize(self.system, self.targets)

    def body(self, names: list[str]) -> dict[str, Any]:
        """As a request to /optimize."""
        system = self.system
        servers = zip(names, system.service_rates, system.operating_costs, strict=True)
        targets = {name: limit for name, limit in asdict(self.targets).items() if limit is not None}
        body = {
            "arrival_rate": system.arrival_rate,
            "holding_cost": system.holding_cost,
            "servers": [
                {"name": name, "service_rate": rate, "operating_cost": cost}
                for name, rate, cost in servers
            ],
            "patience": system.patience,
            "abandonment_cost": system.abandonment_cost,
            "targets": targets,
        }
        return {field: value for field, value in body.items() if value}


@dataclass(frozen=True, eq=False)
class Terms:
    """What holds in every period, whatever the speeds."""

    holding_cost: float
    costs: Floats
    patience: float | None
    abandonment_cost: float
    targets: Targets

    @classmethod
    def of(cls, fit: Fit, options: Options) -> "Terms":
        """Raises `LogError` for a cost that fits no server."""
        costs = _costs(fit.names, options)
        patience = fit.demand.patience.mean if fit.demand and fit.demand.patience else None
        level = None
        if options.service_level is not None and options.within is not None:
            level = ServiceLevel(options.within, options.service_level)
        targets = Targets(options.mean_wait, options.abandonment if patience else None, level)
        # By default, a rule gains nothing by driving away a job that it would be dear to serve.
        penalty = float(((costs + options.holding_cost) / fit.speeds.rates).max())
        if options.abandonment_cost is not None:
            penalty = options.abandonment_cost * HOUR
        return cls(options.holding_cost, costs, patience, penalty if patience else 0.0, targets)

    def fleet(self, rates: Floats) -> Fleet:
        """Every server, at these rates."""
        return Fleet(
            rates.tolist(),
            self.holding_cost,
            self.costs.tolist(),
            self.patience,
            self.abandonment_cost,
        )

    def question(self, arrival_rate: float, rates: Floats, roster: Ints) -> Question:
        """An overloaded queue that nobody leaves has no best rule, so it is never to wait."""
        targets, most = self.targets, FULL_LOAD * float(rates[roster].sum())
        if self.patience is None and arrival_rate > most:
            arrival_rate, targets = most, Targets(mean_wait=0.0)
        system = QueueSystem(
            arrival_rate,
            rates[roster].tolist(),
            self.holding_cost,
            self.costs[roster].tolist(),
            self.patience,
            self.abandonment_cost,
        )
        return Question(system, targets)

    def kinds(self, rates: Floats) -> Ints:
        """A number for each server, which those of the same rate and cost share."""
        return np.unique(np.column_stack([-rates, self.costs]), axis=0, return_inverse=True)[1]


def _costs(names: tuple[str, ...], options: Options) -> Floats:
    costs = np.full(len(names), options.holding_cost)
    for pattern, cost in options.costs:
        fits = [name == pattern for name in names]
        if not any(fits):
            fits = [fnmatchcase(name, pattern) for name in names]
        if not any(fits):
            raise LogError(
                f"--cost names {json.dumps(pattern)}, but no server is called that. The log has "
                f'names such as "{names[0]}".'
            )
        costs[fits] = cost
    return costs
