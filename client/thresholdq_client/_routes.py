"""Every route of the service. A request is a dict, just as in its JSON."""

import json
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias

import httpx

from thresholdq_client import _jobs, answers
from thresholdq_client._base import Base, route
from thresholdq_client._errors import ProblemError
from thresholdq_client._exchange import Call, Exchange, document, send

Request: TypeAlias = Mapping[str, Any]
Log: TypeAlias = bytes | str | PathLike[str]

_SECONDS_PER_TARGET = 2.0  # A search takes up to a second, and may share a core with another.


class Routes(Base):
    """A batch has a `ProblemError` in the place of each fleet that is refused.

    A job is waited for, up to `timeout` seconds if that is given.
    """

    @route
    def optimize(
        self, fleet: Request, *, rule: Literal["both", "delays"] | None = None
    ) -> Exchange[answers.Optimized]:
        """The best rules found for any fleet, with their figures. `delays` alone are quicker."""
        return self._ask(_post("/optimize", {**fleet, "rule": rule} if rule else fleet))

    @route
    def optimize_batch(
        self, fleets: Iterable[Request]
    ) -> Exchange[list[answers.Optimized | ProblemError]]:
        """`optimize` for each fleet."""
        return self._batch("/optimize/batch", fleets)

    @route
    def heuristic(self, fleet: Request) -> Exchange[answers.Answer]:
        """The formula's rule."""
        return self._ask(_post("/heuristic", fleet))

    @route
    def heuristic_batch(
        self, fleets: Iterable[Request]
    ) -> Exchange[list[answers.Answer | ProblemError]]:
        """`heuristic` for each fleet."""
        return self._batch("/heuristic/batch", fleets)

    @route
    def predict(self, fleet: Request) -> Exchange[answers.Prediction]:
        """The neural network's rule."""
        return self._ask(_post("/predict", fleet))

    @route
    def predict_batch(
        self, fleets: Iterable[Request]
    ) -> Exchange[list[answers.Prediction | ProblemError]]:
        """`predict` for each fleet."""
        return self._batch("/predict/batch", fleets)

    @route
    def solve(
        self, fleet: Request, *, timeout: float | None = None
    ) -> Exchange[answers.ExactAnswer]:
        """The thresholds of the optimal policy, by policy iteration."""
        return _jobs.run("solve", _post("/solve", fleet), timeout, self._retry_for)

    @route
    def evaluate(
        self, request: Request, *, timeout: float | None = None
    ) -> Exchange[answers.Evaluation]:
        """The exact figures of a given rule."""
        return _jobs.run("evaluate", _post("/evaluate", request), timeout, self._retry_for)

    @route
    def simulate(
        self, request: Request, *, timeout: float | None = None
    ) -> Exchange[answers.Simulated]:
        """The figures of a given rule, on generated traffic or on a trace."""
        return _jobs.run("simulate", _post("/simulate", request), timeout, self._retry_for)

    @route
    def advise(
        self, /, log: Log, *, timeout: float | None = None, **options: Any
    ) -> Exchange[answers.Advice]:
        """Whether thresholds would pay, judging by a job log: a path, or the file's bytes.

        The options are those of the command, such as `holding_cost=2`, `no_server=["none", "-"]`
        or `column={"server": "Agent"}`. Python's own word `from` is written `from_`.
        """
        return _jobs.run("advise", _upload(log, options), timeout, self._retry_for)

    @route
    def plan(
        self,
        /,
        request: Request,
        *,
        forecast: Log | None = None,
        log: Log | None = None,
        timeout: float | None = None,
        **options: Any,
    ) -> Exchange[answers.Plan]:
        """How many servers of each kind to have, and when to overflow to each.

        The demand is in the request, or else in a forecast or a log: a path, or the file's bytes.
        The options say how to read that file, as for `advise`.
        """
        files = {"forecast": forecast, "log": log}
        given = {name: _content(file) for name, file in files.items() if file is not None}
        if len(given) > 1 or (options and not given):
            raise TypeError("Give one forecast or log, and options only for reading it.")
        call = _post("/plan", request)
        if given:
            call = _form("/plan", {"request": call.content or b"", **given}, options)
        return _jobs.run("plan", call, timeout, self._retry_for)

    @route
    def submit_log(self, /, log: Log, **options: Any) -> Exchange[answers.Job]:
        """`advise` without waiting."""
        return _jobs.fetch("advise", _upload(log, options), self._retry_for)

    @route
    def submit(
        self, kind: Literal["solve", "evaluate", "simulate", "plan"], request: Request
    ) -> Exchange[answers.Job]:
        """Post a job without waiting for it."""
        return _jobs.fetch(kind, _post(f"/{kind}", request), self._retry_for)

    @route
    def job(self, kind: answers.Kind, job_id: str) -> Exchange[answers.Job]:
        """A job as it stands. Found by its id, it has no names."""
        return _jobs.fetch(kind, Call("GET", _jobs.path(kind, job_id)), self._retry_for)

    @route
    def wait(self, job: answers.Job, *, timeout: float | None = None) -> Exchange[Any]:
        """The result of a job."""
        return _jobs.result(job, timeout, self._retry_for)

    @route
    def cancel(self, job: answers.Job) -> Exchange[answers.Job]:
        """Cancel a job, for everyone who posted it. One that has ended stays as it is."""
        call = Call("DELETE", _jobs.path(job["kind"], job["id"]))
        return _jobs.carry_over(job, (yield from _jobs.fetch(job["kind"], call, self._retry_for)))

    @route
    def policy(
        self, job_id: str, *, offset: int = 0, limit: int = 256
    ) -> Exchange[answers.ControlPage]:
        """A page of the control table of a solve that has succeeded."""
        path = f"{_jobs.path('solve', job_id)}/policy"
        return self._ask(Call("GET", path, query={"offset": offset, "limit": limit}))

    @route
    def optimize_report(self, fleet: Request) -> Exchange[str]:
        """The answer of `optimize` as an HTML page."""
        return (yield from send(_post("/optimize/report", fleet), self._retry_for)).text

    @route
    def report(self, job_id: str) -> Exchange[str]:
        """The same for an advice job that has succeeded."""
        call = Call("GET", f"{_jobs.path('advise', job_id)}/report")
        return (yield from send(call, self._retry_for)).text

    @route
    def plan_report(self, job_id: str, names: Sequence[str] = ()) -> Exchange[str]:
        """The same for a plan. A job keeps no names, so give those of its kinds."""
        call = Call("GET", f"{_jobs.path('plan', job_id)}/report", query={"name": list(names)})
        return (yield from send(call, self._retry_for)).text

    @route
    def live(self) -> Exchange[answers.Liveness]:
        """The liveness probe."""
        return self._ask(Call("GET", "/health/live"))

    @route
    def ready(self) -> Exchange[answers.Readiness]:
        """The state of each part of the service."""
        return self._ask(Call("GET", "/health/ready"))

    @route
    def metrics(self) -> Exchange[str]:
        """The metrics, in Prometheus's text format."""
        return (yield from send(Call("GET", "/metrics"), self._retry_for)).text

    def _ask(self, call: Call) -> Exchange[Any]:
        return document((yield from send(call, self._retry_for)))

    def _batch(self, path: str, fleets: Iterable[Request]) -> Exchange[list[Any]]:
        systems = list(fleets)
        searches = sum(isinstance(each, Mapping) and bool(each.get("targets")) for each in systems)
        call = _post(path, {"systems": systems})
        answer = yield from self._ask(call._replace(extra_seconds=searches * _SECONDS_PER_TARGET))
        results = answer["results"]
        return [result if "method" in result else ProblemError(result) for result in results]


def _post(path: str, request: Request) -> Call:
    return Call("POST", path, json.dumps(request, separators=(",", ":"), default=_plain).encode())


def _upload(log: Log, options: Mapping[str, Any]) -> Call:
    return Call("POST", "/advise", _content(log), "application/octet-stream", _query(options))


def _form(path: str, parts: Mapping[str, bytes], options: Mapping[str, Any]) -> Call:
    """As bytes, so that it can be sent again."""
    form = httpx.Request("POST", path, files=parts)
    return Call("POST", path, form.read(), form.headers["content-type"], _query(options))


def _content(file: Log) -> bytes:
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def _query(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name.removesuffix("_"): [f"{key}={item}" for key, item in value.items()]
        if isinstance(value, Mapping)
        else value
        for name, value in options.items()
        if value is not None
    }


def _plain(value: Any) -> Any:
    """Rates and traces often come from NumPy or pandas."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON.")
