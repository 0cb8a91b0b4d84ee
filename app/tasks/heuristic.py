"""What does the paper's formula say?"""

from app.present.warnings import NOT_ORDERED, as_fields
from app.schemas.answers import Answer
from app.schemas.requests import Fleet
from app.tasks.remarks import about_request
from solver import heuristic
from solver.ordering import is_ordered


def answer(fleet: Fleet) -> Answer:
    rule = heuristic(fleet.system)
    ordered = fleet.ordering == "strict" or is_ordered(fleet.system, rule.priority)
    return Answer(
        method="heuristic",
        thresholds=rule.thresholds,
        priority=rule.priority,
        names=fleet.names,
        time_unit=fleet.time_unit,
        **as_fields([*about_request(fleet), *([] if ordered else [NOT_ORDERED])]),
    )
