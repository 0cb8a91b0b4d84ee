"""The service's exceptions."""

from collections.abc import Mapping

from app.schemas.problem import Problem


class StartupError(Exception):
    """The service cannot start. The message is for whoever ran the command."""


class ProblemError(Exception):
    """A request cannot be met. It is answered with this problem document."""

    def __init__(self, problem: Problem, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(problem.detail)
        self.problem = problem
        self.headers = headers
