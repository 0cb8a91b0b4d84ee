"""The solver's exceptions."""


class SolverError(Exception):
    """Base of every error that this package raises on purpose."""


class InvalidInputError(SolverError, ValueError):
    """An argument is outside the model or outside its stated limits.

    `field` is the argument at fault, and `index` the entry within it, if it is a sequence.
    """

    def __init__(self, message: str, field: str, index: int | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.index = index


class TooLargeError(SolverError):
    """An exact answer would need more memory than allowed."""


class ConvergenceError(SolverError):
    """An iteration stopped short of its tolerance, so there is no answer."""
