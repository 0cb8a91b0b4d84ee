"""Pydantic's errors, reworded to name the field and the remedy."""

import difflib

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from app.schemas.problem import Fault, Problem
from app.schemas.requests import Server
from solver import InvalidInputError

_MAX_FAULTS = 20
_MAX_NAME = 60

_NOT_A_NUMBER = "Give a number, such as 10."
_NOT_WHOLE = "Give a whole number."
_REMEDIES = {
    "missing": "This field is required.",
    "model_type": "Give a JSON object.",
    "dict_type": "Give a JSON object.",
    "list_type": "Give a JSON array.",
    "float_type": _NOT_A_NUMBER,
    "float_parsing": _NOT_A_NUMBER,
    "int_type": _NOT_WHOLE,
    "int_parsing": _NOT_WHOLE,
    "int_from_float": _NOT_WHOLE,
    "int_parsing_size": "Give a smaller whole number.",
    "finite_number": "Give a finite number, not NaN, infinity or one too large for a float.",
    "greater_than": "Give a number greater than {gt:g}.",
    "greater_than_equal": "Give a number of at least {ge:g}.",
    "less_than": "Give a number below {lt:,}.",
    "less_than_equal": "Give a number of at most {le:,}.",
    "too_short": "Give at least {min_length} entry.",
    "too_long": "Give at most {max_length:,} entries.",
    "value_error": "{error}",
    "literal_error": "Give {expected}.",
}


def explain(error: ValidationError, model: type[BaseModel]) -> Problem:
    """The problem document for a body that `model` refused."""
    details = error.errors(include_url=False, include_input=False)[:_MAX_FAULTS]
    if details[0]["type"] == "json_invalid":
        return unreadable(details[0]["ctx"]["error"])
    return Problem.in_fields([describe_fault(detail, model) for detail in details])


def unreadable(reason: str) -> Problem:
    """The problem document for a body that is not JSON."""
    reason = reason.replace("recursion limit exceeded", "it is nested too deeply")
    detail = f"This cannot be read as JSON: {reason}. Send one JSON object, as shown at /docs."
    return Problem.in_fields([Fault(field="body", detail=detail)], status=400)


def describe_fault(detail: ErrorDetails, model: type[BaseModel] = BaseModel) -> Fault:
    """Reword one of Pydantic's errors."""
    location, context = detail["loc"], detail.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, InvalidInputError):
        return Fault(field=cause.field, detail=str(cause))
    if detail["type"] == "extra_forbidden":
        remedy = _suggest(
            str(location[-1]),
            list(model.model_fields if len(location) == 1 else Server.__annotations__),
        )
    elif detail["type"] in _REMEDIES:
        remedy = _REMEDIES[detail["type"]].format(**context)
    else:
        remedy = f"{detail['msg']}."
    steps = [f"[{step}]" if isinstance(step, int) else f".{step[:_MAX_NAME]}" for step in location]
    return Fault(field="".join(steps).removeprefix(".") or "body", detail=remedy)


def _suggest(name: str, known: list[str]) -> str:
    if close := difflib.get_close_matches(name[:_MAX_NAME].lower(), known, n=1):
        return f"There is no such field. Did you mean {close[0]}?"
    return f"There is no such field. The fields here are {', '.join(known)}."
