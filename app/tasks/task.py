"""What a question must say about itself to be answered as a background job."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field

from app.schemas.jobs import Progress
from app.schemas.problem import Problem
from solver import TooLargeError

SMALL_JOB_MB = 16  # About 14 distinct servers, or a few tenths of a second.


class Context(NamedTuple):
    memory_limit_mb: int
    report: Callable[[Progress], None]


class Outcome(NamedTuple):
    """A result, and any bulky by-product that is stored beside it and read in parts."""

    result: BaseModel
    table: Mapping[str, bytes] = MappingProxyType({})


class Task(BaseModel):
    """The parameters that decide an answer. Equal tasks share a job, so names are not among them.

    A field added to a released task needs a default. Old ids then stay as they are.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="constants")

    kind: ClassVar[str]  # its route, and its command
    summary: ClassVar[str]  # the heading of its route
    noun: ClassVar[str]  # one job of this kind, as in the operation id get_evaluation
    section: ClassVar[str] = "Jobs"  # where the API's docs list it
    takes_file: ClassVar[bool] = False  # Its POST route is then written by hand.
    request_model: ClassVar[type[BaseModel]]
    result_model: ClassVar[type[BaseModel]]
    advice: ClassVar[str]  # what to try when it is too large, or fails
    too_large_field: ClassVar[str]  # the field of the request that is then at fault

    # A large input, such as a log. It is stored once, beside the record.
    payload: bytes = Field(b"", exclude=True, repr=False)

    @classmethod
    @abstractmethod
    def from_request(cls, request: Any) -> Self:
        """The task for a valid instance of `request_model`."""

    @abstractmethod
    def is_small(self, memory_limit_mb: int) -> bool:
        """Whether it should be over in a moment. Raises `TooLargeError` if it cannot be done."""

    @abstractmethod
    def run(self, context: Context) -> Outcome:
        """Do the work. To refuse the input, raise `ProblemError`."""

    @classmethod
    def too_large(cls, error: TooLargeError) -> Problem:
        return Problem.in_field(cls.too_large_field, f"{error} {cls.advice}")

    def job_id(self) -> str:
        """A hash of the kind, the parameters and the payload."""
        parameters = self.model_dump_json(exclude_defaults=True)
        digest = hashlib.sha256(f"{self.kind}\n{parameters}\n".encode())
        digest.update(self.payload)
        return digest.hexdigest()[:32]
