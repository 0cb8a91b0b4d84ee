"""What requests are made of: a body with limits, and several kinds of number."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, Field

from solver.fleet import MAX_SERVERS, MAX_THRESHOLD


class Body(BaseModel, extra="forbid"):
    """A whole request body. Its limits are checked before it is parsed."""

    max_bytes: ClassVar[int] = 4 * 2**20
    max_values: ClassVar[int] = 2_000_000


def refuse_boolean(value: object) -> object:
    """Pydantic would take true for 1."""
    if value is True or value is False:
        raise ValueError("Give a number, not true or false.")
    return value


NotBoolean = BeforeValidator(refuse_boolean)
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), NotBoolean]
Count = Annotated[int, Field(ge=1, le=MAX_SERVERS), NotBoolean]
Threshold = Annotated[int, Field(ge=1, le=int(MAX_THRESHOLD)), NotBoolean]
ServerIndex = Annotated[int, Field(ge=0, lt=MAX_SERVERS), NotBoolean]


def null_means(default: object, kind: Any) -> BeforeValidator:
    """Let an optional field of this kind be null, as many clients write a field left blank."""
    return BeforeValidator(
        lambda value: default if value is None else value, json_schema_input_type=kind | None
    )


def unless_absent(description: str) -> Any:
    """A field of an answer that is left out, not null, when it has no value."""
    return Field(None, description=description, exclude_if=lambda value: value is None)
