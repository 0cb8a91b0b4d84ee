"""Many fleets in one request, where a bad one fails alone."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from app.schemas.answers import Answer
from app.schemas.problem import Problem, ProblemError
from app.schemas.requests import Batch, Fleet
from app.schemas.validation import validate

_Request = TypeVar("_Request", bound=Fleet)
_Answer = TypeVar("_Answer", bound=Answer)


def answer_each(
    batch: Batch,
    model: type[_Request],
    answer_all: Callable[[list[_Request]], Iterable[_Answer | Problem]],
    between_fleets: Callable[[], None],
) -> Iterator[_Answer | Problem]:
    """A result for each entry, in order. `between_fleets` may raise, to stop the work.

    `answer_all` gets the valid entries, and should work on each only when asked for its answer.
    """
    checked: list[_Request | Problem] = []
    servers = 0
    for value in batch.systems:
        between_fleets()
        try:
            fleet = validate(value, model)
        except ProblemError as error:
            checked.append(error.problem)
            continue
        if (servers := servers + fleet.size) > batch.max_servers:
            raise too_many("servers", batch.max_servers)
        checked.append(fleet)
    answers = iter(answer_all([entry for entry in checked if not isinstance(entry, Problem)]))
    for entry in checked:
        between_fleets()
        yield entry if isinstance(entry, Problem) else next(answers)


def too_many(what: str, limit: int) -> ProblemError:
    detail = f"These fleets have over {limit:,} {what} in all. Split the batch."
    return ProblemError.in_field("systems", detail)
