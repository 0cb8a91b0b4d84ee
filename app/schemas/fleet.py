"""What every request has: its servers, and what waiting costs."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from operator import itemgetter
from typing import Annotated, Any, Literal

from pydantic import Field, WrapValidator, with_config
from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12.

from app.schemas.fields import Body, Count, NonNegative, null_means
from app.schemas.units import Duration, InSeconds, Price, Rate, Wait
from solver import InvalidInputError
from solver.fleet import MAX_SERVERS, MIN_VALUE, check_range

MAX_NAME = 200
UNLIMITED = "unlimited"

Ordering = Literal["strict", "auto"]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME, coerce_numbers_to_str=True)]
Quantities = Iterator[tuple[str, float | None]]

# The solver's names for what a request says of each server.
_SERVER_FIELDS = {
    "service_rates": "service_rate",
    "operating_costs": "operating_cost",
    "fees": "cost_per_job",
    "startup_times": "startup_time",
}
_PRICES = ("operating_cost", "cost_per_job", "fixed_cost")
_PER_TIME_OR_TIME = ("service_rate", "service_time", "operating_cost", "startup_time", "fixed_cost")


def or_unlimited(value: object, check: Callable[[object], Any]) -> Any:
    """A union would report a fault once for each of its members."""
    if isinstance(value, str) and value.strip().isalpha():
        if value.strip().lower() != UNLIMITED:
            raise ValueError(f'Give a whole number, or "{UNLIMITED}".')
        return UNLIMITED
    return check(value)


@with_config(extra="forbid")
class Kind(TypedDict):  # Not a model, since a batch has thousands and a dict is far cheaper.
    """All that a request says of a server, but for how many there are."""

    name: Annotated[
        Name | None,
        Field(
            default=None,
            description="A unique name, repeated in the answer. With a `count` above 1, `van` "
            "becomes `van-1`, `van-2` and so on.",
        ),
    ]
    service_rate: Annotated[
        Rate | None,
        Field(default=None, description="Jobs it completes per unit of time while busy."),
    ]
    service_time: Annotated[
        Duration | None, Field(default=None, description="The mean time that it takes over a job.")
    ]
    operating_cost: Annotated[
        Price | None,
        Field(
            default=None,
            description="Its cost per unit of time while busy. Defaults to the holding cost, which "
            "minimises the mean time in the system.",
        ),
    ]
    cost_per_job: Annotated[
        NonNegative | None,
        Field(default=None, description="What each job costs on it, on top of the operating cost."),
    ]
    startup_time: Annotated[
        Wait | None,
        Field(
            default=None,
            description="The time from giving this server a job until work begins. The job is "
            "still waiting meanwhile, but the server is busy and paid.",
        ),
    ]


@with_config(extra="forbid")
class Server(Kind):
    """A server, or several identical ones. Give either `service_rate` or `service_time`."""

    count: Annotated[
        Count | None,
        WrapValidator(or_unlimited, json_schema_input_type=Count | Literal["unlimited"] | None),
        Field(
            default=None,
            description="Shorthand for this many identical entries. Default 1. `unlimited` is one "
            "entry, for a pool that is never full.",
        ),
    ]


class FleetRequest(Body):
    """The base of the request bodies. A subclass's validator calls `expand`."""

    holding_cost: Price | None = Field(
        None,
        description="The cost of one job waiting, per unit of time. Default 1. With units and any "
        "price it must be given, unless there is a target, when the default is 0.",
    )
    servers: list[Server] = Field(
        min_length=1,
        max_length=MAX_SERVERS,
        description=f"Up to {MAX_SERVERS:,} servers, counts included. Answers follow this order.",
    )

    @property
    def names(self) -> list[str] | None:
        """One per server, counts expanded, if any is named. A batch's are too many to keep."""
        return _names(self.servers, self.counts()) if vars(self)["_is_named"] else None

    @property
    def size(self) -> int:
        """How many servers it has, counts expanded."""
        size: int = vars(self)["_size"]
        return size

    @property
    def time_unit(self) -> Literal["s"] | None:
        """Seconds, if the request is written with units."""
        return "s" if vars(self)["_has_units"] else None

    @property
    def is_priced(self) -> bool:
        """Whether costs are money, and not only a count of time."""
        prices = (server.get(field) for server in self.servers for field in _PRICES)
        return any(prices) or bool(vars(self).get("abandonment_cost"))

    @property
    def waiting_is_charged(self) -> bool:
        """Whether the holding cost, given or not, is above 0."""
        return self._holding_cost() > 0

    def expand(self) -> dict[str, Any]:
        """Check the servers, and return the arguments of a `Fleet` with the defaults filled in."""
        servers, counts = self.servers, self.counts()
        if (total := sum(counts)) > MAX_SERVERS:
            raise InvalidInputError(
                f"The counts add up to {total:,} servers. Give at most {MAX_SERVERS:,}.", "servers"
            )
        # Not private attributes, which Pydantic is slow to set up and to read.
        is_named = any(map(itemgetter("name"), servers)) and bool(_names(servers, counts))
        vars(self).update(_size=total, _is_named=is_named, _has_units=self._check_units())
        holding_cost = self._holding_cost()
        rates: list[float] = []
        costs: list[float] = []
        fleet: dict[str, Any] = {
            "service_rates": rates,
            "holding_cost": holding_cost,
            "operating_costs": costs,
        }
        for entry, (server, count) in enumerate(zip(servers, counts, strict=True)):
            if server["count"] is UNLIMITED:  # type: ignore[comparison-overlap]
                fleet.setdefault("unlimited", []).append(len(rates))
            cost = server["operating_cost"]
            rates += [self._rate(server, entry)] * count
            # `abs` turns -0.0, which would hash differently, into 0.0.
            costs += [holding_cost if cost is None else abs(cost)] * count
            if server["cost_per_job"] and "fees" not in fleet:
                fleet["fees"] = _each(servers, counts, "cost_per_job")
            if server["startup_time"] and "startup_times" not in fleet:
                fleet["startup_times"] = _each(servers, counts, "startup_time")
        return fleet

    def counts(self) -> list[int]:
        """How many places each entry of `servers` has in an answer's lists."""
        return [count if isinstance(count := s["count"], int) else 1 for s in self.servers]

    def in_request_terms(self, error: InvalidInputError) -> InvalidInputError:
        """Point one of the solver's errors at the field of this request that caused it."""
        if error.index is None:
            return error
        if error.field not in {*_SERVER_FIELDS, "unlimited"}:
            return InvalidInputError(str(error), f"{error.field}[{error.index}]")
        entry = [n for n, count in enumerate(self.counts()) for _ in range(count)][error.index]
        field = _SERVER_FIELDS.get(error.field, "count")
        if field == "service_rate" and self.servers[entry]["service_time"]:
            field = "service_time"
        return InvalidInputError(str(error), f"servers[{entry}].{field}")

    def quantities(self) -> Quantities:
        """Every time and rate outside `servers`, by its place in the request."""
        yield "holding_cost", self.holding_cost

    def _check_units(self) -> bool:
        """Whether the request has units. Raises `InvalidInputError` if it has them only in part."""
        in_servers: Iterator[Any] = map(dict.values, self.servers)  # type: ignore[arg-type]
        if InSeconds not in map(type, chain(map(itemgetter(1), self.quantities()), *in_servers)):
            return False
        first: dict[type, str] = {}  # the place of the first plain number, and of the first unit
        for place, value in self.quantities():
            if value:
                first.setdefault(type(value), place)
        for entry, server in enumerate(self.servers):
            for field in _PER_TIME_OR_TIME:
                if (given := server.get(field)) and type(given) not in first:
                    first[type(given)] = f"servers[{entry}].{field}"
        if len(first) < 2:
            return InSeconds in first
        plain, united = first[float], first[InSeconds]
        message = f'Give this a unit, as in "20 s" or "120/h". Since {united} has one, all must.'
        raise InvalidInputError(message, plain)

    def _holding_cost(self) -> float:
        if self.holding_cost is not None:
            return abs(self.holding_cost)
        if not (self.time_unit and self.is_priced):
            return 1.0
        if self._are_waits_bounded():
            return 0.0
        raise InvalidInputError(
            'With units and prices, say what a waiting job costs, as in "10/h", or set a target.',
            "holding_cost",
        )

    def _are_waits_bounded(self) -> bool:
        """Whether something other than a price keeps jobs from waiting for ever."""
        return any(value is not None for value in dict(vars(self).get("targets") or {}).values())

    def _rate(self, server: Kind, entry: int) -> float:
        rate, time = server["service_rate"], server["service_time"]
        if time is None:
            if rate is None:
                message = "This field is required, unless you give service_time."
                raise InvalidInputError(message, f"servers[{entry}].service_rate")
            return rate
        place = f"servers[{entry}].service_time"
        if rate is not None:
            raise InvalidInputError("Give service_rate or service_time, not both.", place)
        check_range(time, MIN_VALUE, place)
        return 1 / time


class ImpatientFleetRequest(FleetRequest):
    """The base of the requests in which waiting jobs may give up."""

    patience: Duration | None = Field(
        None,
        description="The mean of the exponential time after which a waiting job gives up. Any "
        "load is then stable. By default, jobs wait for ever.",
    )
    abandonment_cost: Annotated[NonNegative, null_means(0.0, NonNegative)] = Field(
        0.0, description="The cost of each job that gives up. It is part of the cost."
    )
    lag: Wait | None = Field(
        None,
        description="How late your system acts when a delay runs out. With a lag of 1 s, a rule "
        "that should act at 20 s has a delay of 19 s, and its figures are for 20 s. Default 0.",
    )

    def quantities(self) -> Quantities:
        yield from super().quantities()
        yield from (("patience", self.patience), ("lag", self.lag))


def _each(servers: Sequence[Mapping[str, Any]], counts: list[int], field: str) -> list[float]:
    return [s[field] or 0.0 for s, count in zip(servers, counts, strict=True) for _ in range(count)]


def _names(servers: Sequence[Kind], counts: list[int]) -> list[str]:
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
