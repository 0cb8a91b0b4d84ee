"""Format 1, which knew two kinds of job and told them apart by whether there was a rule.

A job that its workers can do is still stored this way, so that during an upgrade every API process
can read it, and after a rollback too.
"""

from typing import Any

from app.tasks.evaluate import Evaluate
from app.tasks.solve import Solve
from app.tasks.task import Task

_FLEET = ("arrival_rate", "service_rates", "holding_cost", "operating_costs")
_RULE = ("thresholds", "priority")
_MAX_SERVERS = 1000
_MAX_STATES = 100_000  # Its workers list every state of a rule, and refuse too many.


def can_hold(task: Task) -> bool:
    """Whether a worker that knows only this format would get the task right."""
    match task:
        case Solve(time_unit=None):
            return len(task.service_rates) <= _MAX_SERVERS
        case Evaluate(is_plain=True):
            highest = max(filter(None, task.thresholds))
            return highest << len(task.thresholds) <= _MAX_STATES
    return False


def read(stored: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Record`."""
    fields = dict(stored)
    rule = fields.pop("rule")
    parameters = dict(zip(_FLEET, fields["parameters"], strict=True)) | (rule or {})
    return fields | {"kind": (Evaluate if rule else Solve).kind, "parameters": parameters}


def write(fields: dict[str, Any]) -> dict[str, Any]:
    """The inverse of `read`."""
    stored = dict(fields)
    kind, parameters = stored.pop("kind"), stored["parameters"]
    rule = {name: parameters[name] for name in _RULE} if kind == Evaluate.kind else None
    return stored | {"parameters": [parameters[name] for name in _FLEET], "rule": rule}
