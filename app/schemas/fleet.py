"""What every request has: its servers, and what waiting costs."""

import json
from typing import Annotated, Literal

from pydantic import Field, with_config
from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12.

from app.schemas.fields import Body, Count, NonNegative, Positive, null_means
from solver import InvalidInputError
from solver.fleet import MAX_SERVERS, MAX_VALUE, MIN_VALUE

MAX_NAME = 200

Ordering = Literal["strict", "auto"]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME, coerce_numbers_to_str=True)]


@with_config(extra="forbid")
class Server(TypedDict):  # Not a model, since a batch has thousands and a dict is far cheaper.
    """A server, or several identical ones. Give either `service_rate` or `service_time`."""

    name: Annotated[
        Name | None,
        Field(
            default=None,
            description="A unique name, repeated in the answer. With a `count` above 1, `van` "
            "becomes `van-1`, `van-2` and so on.",
        ),
    ]
    service_rate: Annotated[
        Positive | None,
        Field(default=None, description="Jobs it completes per unit of time while busy."),
    ]
    service_time: Annotated[
        Positive | None, Field(default=None, description="The mean time that it takes over a job.")
    ]
    operating_cost: Annotated[
        NonNegative | None,
        Field(
            default=None,
            description="Its cost per unit of time while busy. Defaults to the holding cost, which "
            "minimises the mean time in the system.",
        ),
    ]
    count: Annotated[
        Count | None,
        Field(default=None, description="Shorthand for this many identical entries. Default 1."),
    ]


class FleetRequest(Body):
    """The base of the request bodies. A subclass's validator calls `expand`."""

    holding_cost: Annotated[Positive, null_means(1.0, Positive)] = Field(
        1.0, description="The cost of one job waiting, per unit of time."
    )
    servers: list[Server] = Field(
        min_length=1,
        max_length=MAX_SERVERS,
        description=f"Up to {MAX_SERVERS:,} servers, counts included. Answers follow this order.",
    )

    @property
    def names(self) -> list[str] | None:
        """One per server, counts expanded, if any is named."""
        names: list[str] | None = vars(self)["_names"]
        return names

    def expand(self) -> tuple[list[float], list[float]]:
        """Check the servers, and return each one's rate and cost with the defaults filled in."""
        counts = [server["count"] or 1 for server in self.servers]
        if (total := sum(counts)) > MAX_SERVERS:
            raise InvalidInputError(
                f"The counts add up to {total:,} servers. Give at most {MAX_SERVERS:,}.", "servers"
            )
        rates: list[float] = []
        costs: list[float] = []
        for entry, (server, count) in enumerate(zip(self.servers, counts, strict=True)):
            cost = server["operating_cost"]
            rates += [_rate(server, entry)] * count
            # `abs` turns -0.0, which would hash differently, into 0.0.
            costs += [self.holding_cost if cost is None else abs(cost)] * count
        # Not a private attribute, which Pydantic is slow to set up and to read.
        vars(self)["_names"] = _names(self.servers, counts)
        return rates, costs

    def in_request_terms(self, error: InvalidInputError) -> InvalidInputError:
        """Point one of the solver's errors at the field of this request that caused it."""
        if error.index is None:
            return error
        if error.field not in {"service_rates", "operating_costs"}:
            return InvalidInputError(str(error), f"{error.field}[{error.index}]")
        entries = [n for n, server in enumerate(self.servers) for _ in range(server["count"] or 1)]
        entry, field = entries[error.index], error.field.removesuffix("s")
        if field == "service_rate" and self.servers[entry]["service_time"]:
            field = "service_time"
        return InvalidInputError(str(error), f"servers[{entry}].{field}")


class ImpatientFleetRequest(FleetRequest):
    """The base of the requests in which waiting jobs may give up."""

    patience: Positive | None = Field(
        None,
        description="The mean of the exponential time after which a waiting job gives up. Any "
        "load is then stable. By default, jobs wait for ever.",
    )
    abandonment_cost: Annotated[NonNegative, null_means(0.0, NonNegative)] = Field(
        0.0, description="The cost of each job that gives up. It is part of the cost."
    )


def _rate(server: Server, entry: int) -> float:
    rate, time = server["service_rate"], server["service_time"]
    if time is None:
        if rate is None:
            message = "This field is required, unless you give service_time."
            raise InvalidInputError(message, f"servers[{entry}].service_rate")
        return rate
    if rate is not None:
        message = "Give service_rate or service_time, not both."
    elif not MIN_VALUE <= time <= MAX_VALUE:
        message = f"{time:g} is out of range. Give a number from {MIN_VALUE:g} to {MAX_VALUE:g}."
    else:
        return 1 / time
    raise InvalidInputError(message, f"servers[{entry}].service_time")


def _names(servers: list[Server], counts: list[int]) -> list[str] | None:
    if not any(server["name"] for server in servers):
        return None
    entry_of: dict[str, int] = {}
    for entry, (server, count) in enumerate(zip(servers, counts, strict=True)):
        given = server["name"]
        for number in range(1, count + 1):
            if given is None:
                name = f"server-{len(entry_of)}"
            else:
                name = given if count == 1 else f"{given}-{number}"
            if name in entry_of:
                raise InvalidInputError(
                    f"{json.dumps(name, ensure_ascii=False)} is already the name of "
                    f"servers[{entry_of[name]}]. Give each server a name of its own.",
                    f"servers[{entry}].name",
                )
            entry_of[name] = entry
    return list(entry_of)
