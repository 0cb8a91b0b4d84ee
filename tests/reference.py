"""Requests with known answers.

Small cases come from textbook policy iteration on a long buffer. Heavy-traffic and large ones come
from a separate implementation of the exact tail. Average costs are good to 1e-7, relatively.

`BEST_RULES` come from a separate implementation of the overflow recursion. Each rule is the best
that it found, with exact figures. `optimum`, where present, is policy iteration's.
"""

import json
from pathlib import Path

from solver import Count, Fleet, QueueSystem, ServiceLevel, Targets, plan

DATA = Path(__file__).parent / "data"
CASES = json.loads((DATA / "reference_cases.json").read_text())
BEST_RULES = json.loads((DATA / "best_rules.json").read_text())
DELAY_FIGURES = json.loads((DATA / "delay_figures.json").read_text())
DELAY_TARGETS = json.loads((DATA / "delay_targets.json").read_text())
PLANS = json.loads((DATA / "plans.json").read_text())

PAPER_SYSTEM = QueueSystem(10, [20, 8, 4, 2, 1], 1, [5, 4, 3, 2, 1])
PAPER_REQUEST = json.loads((Path(__file__).parents[1] / "examples" / "fleet.json").read_text())


def system_of(request):
    servers = [server for server in request["servers"] for _ in range(server.get("count", 1))]
    return QueueSystem(
        request["arrival_rate"],
        [server.get("service_rate") or 1 / server["service_time"] for server in servers],
        request.get("holding_cost", 1),
        [server["operating_cost"] for server in servers],
        request.get("patience"),
        request.get("abandonment_cost", 0),
    )


def targets_of(request):
    targets = dict(request.get("targets", {}))
    if "service_level" in targets:
        targets["service_level"] = ServiceLevel(**targets["service_level"])
    return Targets(**targets)


def plan_for(request):
    servers = request["servers"]
    fleet = Fleet(
        [1 / server["service_time"] for server in servers],
        request["holding_cost"],
        [server.get("operating_cost", request["holding_cost"]) for server in servers],
        request.get("patience"),
        request.get("abandonment_cost", 0),
        [server.get("cost_per_job", 0) for server in servers],
        [server.get("startup_time", 0) for server in servers],
        [kind for kind, server in enumerate(servers) if server["count"] == "unlimited"],
    )
    counts = [None if each["count"] == "unlimited" else Count(**each["count"]) for each in servers]
    costs = [server.get("fixed_cost", 0) for server in servers]
    return plan(
        fleet, request["arrival_rate"], counts, fixed_costs=costs, targets=targets_of(request)
    )
