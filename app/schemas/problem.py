"""Errors, as RFC 9457 problem documents."""

import shlex
from collections.abc import Mapping
from http import HTTPStatus
from typing import Self

from pydantic import BaseModel, Field


class Fault(BaseModel):
    """One thing wrong with a request."""

    field: str = Field(description="Where it is, such as `servers[1].service_rate`.")
    detail: str = Field(description="What is wrong, and what to do about it.")


class Choice(BaseModel):
    """One way to read a file that can be read in several."""

    label: str = Field(description="For a button, such as `Day first`. It may quote the file.")
    flags: str = Field(
        description="What to add, quoted as for a shell, such as `--date-order dmy`. `--log` or "
        "`--forecast` alone means that the file is to be sent as that."
    )

    @classmethod
    def of(cls, label: str, option: str, value: str) -> Self:
        """The choice of one value for an option."""
        mark = "=" if value.startswith("-") else " "
        return cls(label=label, flags=f"--{option}{mark}{shlex.quote(value)}")


class FileColumn(BaseModel):
    """A column of a file, or a sum of several."""

    name: str = Field(description="What to give as NAME in the option `column`, ROLE=NAME.")
    label: str = Field(description="Its header, safe to show.")
    values: list[str] = Field(description="A few of its cells.")


class RoleMenu(BaseModel):
    """The columns that could have one role."""

    role: str = Field(description="What to give as ROLE in the option `column`, ROLE=NAME.")
    label: str = Field(description="What the role is, such as `When each job arrived`.")
    chosen: str | None = Field(description="The name of the column that has it so far, if any.")
    candidates: list[str] = Field(description="Names in `columns`, the likeliest first.")
    is_asked: bool = Field(description="Whether the file leaves this role open.")


class Question(BaseModel):
    """A refusal of a file that an option settles, for a form to show."""

    text: str = Field(description="What is in doubt, in words that name no option.")
    options: list[str] = Field(description="Those that can settle it, such as `time-zone`.")
    roles: list[RoleMenu] = Field(default=[], description="Every role, if one is in doubt.")
    columns: list[FileColumn] = Field(default=[], description="Those that `roles` name.")


class Problem(BaseModel):
    """Why there is no answer."""

    type: str = Field(description="Always `about:blank`: the status says what kind it is.")
    title: str = Field(description="The name of the status.")
    status: int = Field(description="The HTTP status.")
    detail: str = Field(description="What went wrong, and what to do about it.")
    errors: list[Fault] = Field(description="The fields at fault, if any: the first 20.")
    choices: list[Choice] | None = Field(
        default=None,
        description="Where a file can be read in several ways, the first 20 of them.",
        exclude_if=lambda value: value is None,
    )
    question: Question | None = Field(
        default=None,
        description="Where an option can settle how a file is read.",
        exclude_if=lambda value: value is None,
    )

    @classmethod
    def of(cls, status: int, detail: str) -> Self:
        """A problem that is no single field's fault."""
        title = HTTPStatus(status).phrase
        return cls(type="about:blank", title=title, status=status, detail=detail, errors=[])

    @classmethod
    def in_fields(cls, faults: list[Fault], status: int = 422) -> Self:
        """A problem with some of the request's fields."""
        detail = " ".join(f"{fault.field}: {fault.detail}" for fault in faults)
        return cls.of(status, detail).model_copy(update={"errors": faults})

    @classmethod
    def in_field(cls, field: str, detail: str, status: int = 422) -> Self:
        """A problem with one of the request's fields."""
        return cls.in_fields([Fault(field=field, detail=detail)], status)


class ProblemError(Exception):
    """A request cannot be met. It is answered with this problem document."""

    def __init__(self, problem: Problem, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(problem.detail)
        self.problem = problem
        self.headers = headers

    @classmethod
    def in_field(cls, field: str, detail: str, status: int = 422) -> Self:
        """The refusal of one invalid field."""
        return cls(Problem.in_field(field, detail, status))
