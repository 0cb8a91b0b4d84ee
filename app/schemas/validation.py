"""Reading a request's body, with Pydantic's errors reworded to name the field and the remedy."""

import difflib
import json
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from app.schemas.fields import Body
from app.schemas.problem import Fault, Problem, ProblemError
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
    "string_type": "Give text, in double quotes.",
    "string_too_short": "Give at least {min_length} character, or leave the field out.",
    "string_too_long": "Give at most {max_length:,} characters.",
    "value_error": "{error}",
    "literal_error": "Give {expected}.",
}
_ELSEWHERE = "This route does not take {}. /optimize does: post the same body there."
_OPTIMIZE_FIELDS = {"patience", "abandonment_cost", "targets"}

_Model = TypeVar("_Model", bound=Body)


def parse(content: bytes, model: type[_Model]) -> _Model:
    """Read JSON in any of its encodings. Raises `ProblemError`."""
    # Pydantic builds every value, at some 30 bytes each, before it checks a list's length.
    if content.count(b",") > (limit := model.max_values):
        detail = f"It has over {limit:,} values, which is the limit. Send fewer."
        raise ProblemError(Problem.in_field("body", detail, status=413))
    try:
        return model.model_validate_json(content.decode(json.detect_encoding(content)))
    except UnicodeDecodeError:
        raise ProblemError(unreadable("it is not UTF-8, UTF-16 or UTF-32 text")) from None
    except ValidationError as error:
        raise ProblemError(explain(error, model)) from None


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
    return Problem.in_field("body", detail, status=400)


def oversized(limit: int) -> Problem:
    """The problem document for a body of too many bytes."""
    detail = f"It is over the limit of {limit:,} bytes. Send less at a time."
    return Problem.in_field("body", detail, status=413)


def describe_fault(detail: ErrorDetails, model: type[BaseModel] = BaseModel) -> Fault:
    """Reword one of Pydantic's errors."""
    location, context = detail["loc"], detail.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, InvalidInputError):
        return Fault(field=cause.field, detail=str(cause))
    if detail["type"] == "extra_forbidden":
        remedy = _suggest(str(location[-1]), _fields_at(location[:-1], model))
    elif detail["type"] in _REMEDIES:
        remedy = _REMEDIES[detail["type"]].format(**context)
    else:
        remedy = f"{detail['msg']}."
    steps = [f"[{step}]" if isinstance(step, int) else f".{step[:_MAX_NAME]}" for step in location]
    return Fault(field="".join(steps).removeprefix(".") or "body", detail=remedy)


def _suggest(name: str, known: list[str]) -> str:
    if name in _OPTIMIZE_FIELDS and "servers" in known:
        return _ELSEWHERE.format(name)
    if close := difflib.get_close_matches(name[:_MAX_NAME].lower(), known, n=1):
        return f"There is no such field. Did you mean {close[0]}?"
    return f"There is no such field. The fields here are {', '.join(known)}."


def _fields_at(location: tuple[int | str, ...], model: type[BaseModel]) -> list[str]:
    """The fields of the object that lies at this place within the model."""
    root = _schema(model)

    def resolve(node: dict[str, Any]) -> Any:
        node = node.get("anyOf", [node])[0]
        return root["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node

    node = root
    for step in location:
        node = resolve(node["items"] if isinstance(step, int) else node["properties"][step])
    return list(node["properties"])


@cache
def _schema(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()
