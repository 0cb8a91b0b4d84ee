"""Reading a request's body, with Pydantic's errors reworded to name the field and the remedy."""

import difflib
import json
from itertools import islice
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, from_json

from app.schemas.fields import Body
from app.schemas.problem import Fault, Problem, ProblemError
from app.schemas.requests import Batch
from app.schemas.shapes import Location, Shape, shape_of
from app.schemas.text import as_utf8
from solver import InvalidInputError

_MAX_FAULTS = 20  # More than anyone mends at one go.
_MAX_NAME = 60  # Longer than any field's name. An unknown one is the caller's text.
# Each takes some 100 bytes once parsed. The fullest valid body, a batch, has about 900,000.
_MAX_KEYS_AND_BRACKETS = 1_000_000
_SMALL_BYTES = 2**13  # Such a body is cheap to refuse, however many of its keys are unknown.
_BLOCK = 2**16  # Counting in this much takes microseconds, so other threads get their turn.

_NOT_A_NUMBER = "Give a number, such as 10."
_NOT_WHOLE = "Give a whole number."
_REMEDIES = {
    "missing": "This field is required.",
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
_OPTIMIZE_FIELDS = {"patience", "abandonment_cost", "targets", "lag", "rule"}

_Model = TypeVar("_Model", bound=Body)


def parse(content: bytes, model: type[_Model]) -> _Model:
    """Read JSON in any of its encodings. Raises `ProblemError`."""
    # Every value is built, at some 30 bytes each, before a list's length is checked.
    if content.count(b",") > model.max_values:
        raise _too_many(model.max_values, "values")
    content, _ = as_utf8(content, json.detect_encoding(content))
    try:
        end = _affordable_length(content)
        # Caching every string would double the time for which this holds the interpreter lock.
        value = from_json(content[:end], allow_partial=end < len(content), cache_strings="keys")
    except ValueError as error:
        reason = str(error).replace("recursion limit exceeded", "it is nested too deeply")
        detail = f"This cannot be read as JSON: {reason}. Send one JSON object, as shown at /docs."
        raise ProblemError.in_field("body", detail, 400) from None
    if end == len(content):
        return validate(value, model, is_small=end <= _SMALL_BYTES)
    # So many usually mean a table saved in the wrong shape, which its first part shows.
    _refuse_unknown_keys(value, model)
    try:
        model.model_validate(value)
    except ValidationError as error:
        if wrong := [each for each in _details(error) if each["type"].endswith("_type")]:
            raise _refusal(wrong, model) from None
    raise _too_many(_MAX_KEYS_AND_BRACKETS, "keys, objects and arrays")


def validate(value: object, model: type[_Model], *, is_small: bool = False) -> _Model:
    """Check parsed JSON. Raises `ProblemError`."""
    if not is_small:
        _refuse_unknown_keys(value, model)
    try:
        body: _Model = model.__pydantic_validator__.validate_python(value)
    except ValidationError as error:
        _refuse_unknown_keys(value, model)
        raise _refusal(_details(error), model) from None
    return body


def oversized(limit: int) -> ProblemError:
    detail = f"It is over the limit of {limit:,} bytes. Send less at a time."
    return ProblemError.in_field("body", detail, 413)


def describe_fault(detail: ErrorDetails, shape: Shape | None = None) -> Fault:
    """Reword one of Pydantic's errors. `shape` is that of the whole request."""
    location, context, shape = detail["loc"], detail.get("ctx", {}), shape or Shape()
    cause = context.get("error")
    if isinstance(cause, InvalidInputError):
        return Fault(field=cause.field, detail=str(cause))
    if detail["type"] == "extra_forbidden":
        return _unknown_field(location, shape)
    if detail["type"] in {"model_type", "dict_type"}:
        return _fault(location, f"Give a JSON object.{shape.at(location).hint()}")
    if detail["type"] in _REMEDIES:
        return _fault(location, _REMEDIES[detail["type"]].format(**context))
    return _fault(location, f"{detail['msg']}.")


def _affordable_length(content: bytes) -> int:
    marks = 0
    for start in range(0, len(content) if len(content) > _MAX_KEYS_AND_BRACKETS else 0, _BLOCK):
        marks += sum(content.count(mark, start, start + _BLOCK) for mark in b":{[")
        if marks > _MAX_KEYS_AND_BRACKETS:
            return start
    return len(content)


def _refuse_unknown_keys(value: object, model: type[Body]) -> None:
    """Pydantic would build an error of some kilobytes for each, however many they are."""
    if issubclass(model, Batch) and isinstance(value, dict):
        value = dict.fromkeys(value)  # Its fleets are checked later, so that a bad one fails alone.
    shape = shape_of(model)
    found = list(islice(shape.unknown_keys(value), _MAX_FAULTS + 1))
    if found and sum(count for _, count in found) > _MAX_FAULTS:
        faults = [_unknown_field(location, shape, count) for location, count in found]
        raise ProblemError(Problem.in_fields(faults[:_MAX_FAULTS]))


def _too_many(limit: int, things: str) -> ProblemError:
    detail = f"It has over {limit:,} {things}, which is the limit. Send fewer."
    return ProblemError.in_field("body", detail, 413)


def _details(error: ValidationError) -> list[ErrorDetails]:
    return error.errors(include_url=False, include_input=False)[:_MAX_FAULTS]


def _refusal(details: list[ErrorDetails], model: type[BaseModel]) -> ProblemError:
    return ProblemError(Problem.in_fields([describe_fault(d, shape_of(model)) for d in details]))


def _unknown_field(location: Location, request: Shape, count: int = 1) -> Fault:
    name, shape = str(location[-1]), request.at(location[:-1])
    if name in _OPTIMIZE_FIELDS and "servers" in shape.fields:
        return _fault(location, _ELSEWHERE.format(name))
    others = ", and other keys here are unknown too" if count > 1 else ""
    if close := difflib.get_close_matches(name[:_MAX_NAME].lower(), shape.fields, n=1):
        remedy = f"Did you mean {close[0]}?"
    else:
        remedy = f"The fields here are {', '.join(shape.fields)}.{shape.hint()}"
    return _fault(location, f"There is no such field{others}. {remedy}")


def _fault(location: Location, remedy: str) -> Fault:
    steps = [f"[{step}]" if isinstance(step, int) else f".{step[:_MAX_NAME]}" for step in location]
    return Fault(field="".join(steps).removeprefix(".") or "body", detail=remedy)
