"""A job's place in the queue, and then on a server."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

# `cancelled` is a job cut short by its caller, and `unused` one that never reached its server.
Ending = Literal["done", "failed", "cancelled", "unused"]


@dataclass(slots=True, eq=False)
class Ticket:
    """One arrival. The core fills in all but the first four fields, which are the shells'."""

    job: Any = None
    key: int = 0  # by which `withdraw` finds it
    wake: Callable[[], bool] | None = None  # Tells a waiting caller, or is False if it has gone.
    is_delivered: bool = False  # whether `start` has returned for it
    number: int = 0
    arrived: float = 0.0
    server: str | None = None  # while it holds one
    started: float = 0.0
    ejections: int = 0  # of that server, when the job started


Start = tuple[Ticket, str]  # with the server's name, which the ticket forgets when it leaves
