"""Who may call the service."""

import hmac

from starlette.requests import Request

from app.api.service import service_of
from app.schemas.problem import Problem, ProblemError


def check_api_key(request: Request) -> None:
    key = service_of(request).settings.api_key
    if key is None:
        return
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    matches = hmac.compare_digest(token.strip().encode(), key.get_secret_value().encode())
    if scheme.lower() != "bearer" or not matches:
        problem = Problem.of(401, "Send the service's API key as `Authorization: Bearer <key>`.")
        raise ProblemError(problem, {"WWW-Authenticate": "Bearer"})


def check_origin(request: Request) -> None:
    """Keep web pages from using a service that only their visitor can reach."""
    if b"origin" not in dict(request.scope["headers"]):  # `request.headers` is slow to set up.
        return
    scheme, _, origin = request.headers["origin"].partition("://")
    host = request.headers.get("host", "")
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    # To send this type, or a DELETE, across origins a browser must ask first, and we never say yes.
    if origin != host and request.method == "POST" and media_type != "application/json":
        detail = "A request from another origin must have `Content-Type: application/json`."
        raise ProblemError(Problem.of(403, detail))
    # A proxy may have replaced the Host, but only the browser writes the Origin.
    name = origin if scheme in {"http", "https"} else host
    if service_of(request).settings.api_key is None and _may_be_rebound(name):
        detail = (
            "To use the service from a page under any name but localhost or an IP address, set "
            "THRESHOLDQ_API_KEY."
        )
        raise ProblemError(Problem.of(403, detail))


def _may_be_rebound(host: str) -> bool:
    """Any site can point its own name at our address, and then looks like our origin."""
    name = host.rpartition(":")[0] or host
    is_literal = name.startswith("[") or name.replace(".", "").isdigit()
    return not (is_literal or f".{name}".endswith(".localhost"))
