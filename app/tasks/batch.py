"""Many fleets in one request, where a bad one fails alone."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from pydantic import ValidationError

from app.schemas.answers import Answer
from app.schemas.problem import Problem, ProblemError
from app.schemas.requests import Batch, SystemRequest
from app.schemas.validation import explain

_Request = TypeVar("_Request", bound=SystemRequest)
_Answer = TypeVar("_Answer", bound=Answer)


def answer_each(
    batch: Batch,
    model: type[_Request],
    answer_all: Callable[[list[_Request]], Iterable[_Answer | Problem]],
) -> list[_Answer | Problem]:
    """A result for each entry, in order. `answer_all` gets the valid ones."""
    checked = list(_check(batch.systems, model, batch.max_servers))
    answers = iter(answer_all([entry for entry in checked if not isinstance(entry, Problem)]))
    return [entry if isinstance(entry, Problem) else next(answers) for entry in checked]


def too_many(what: str, limit: int) -> ProblemError:
    """The refusal of a whole batch."""
    detail = f"These fleets have over {limit:,} {what} in all. Split the batch."
    return ProblemError(Problem.in_field("systems", detail))


def _check(
    entries: Iterable[object], model: type[_Request], max_servers: int
) -> Iterator[_Request | Problem]:
    servers = 0
    for entry in entries:
        try:
            fleet = model.model_validate(entry)
        except ValidationError as error:
            yield explain(error, model)
            continue
        servers += len(fleet.system.service_rates)
        if servers > max_servers:
            raise too_many("servers", max_servers)
        yield fleet
