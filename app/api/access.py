"""Who may call the service."""

import hmac
import ipaddress

from starlette.requests import Request

from app.api.service import service_of
from app.schemas.problem import Problem, ProblemError


def check_api_key(request: Request) -> None:
    """Require the bearer token, if the service has one."""
    key = service_of(request).settings.api_key
    if key is None:
        return
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    matches = hmac.compare_digest(token.strip().encode(), key.get_secret_value().encode())
    if scheme.lower() != "bearer" or not matches:
        problem = Problem.of(401, "Send the service's API key as `Authorization: Bearer <key>`.")
        raise ProblemError(problem, {"WWW-Authenticate": "Bearer"})


def check_origin(request: Request) -> None:
    """Keep web pages from posting to a service that only their visitor can reach."""
    if b"origin" not in dict(request.scope["headers"]):  # `request.headers` is slow to set up.
        return
    origin = request.headers["origin"]
    host = request.headers.get("host", "")
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    # To send this type across origins a browser must ask first, and we never say yes.
    if origin.partition("://")[2] != host and media_type != "application/json":
        detail = "A request from another origin must have `Content-Type: application/json`."
        raise ProblemError(Problem.of(403, detail))
    if service_of(request).settings.api_key is None and _may_be_rebound(request, host):
        detail = "To use a loopback service from a page under another name, set THRESHOLDQ_API_KEY."
        raise ProblemError(Problem.of(403, detail))


def _may_be_rebound(request: Request, host: str) -> bool:
    """Any site can point its own name at 127.0.0.1, and then looks like our origin."""
    address, _ = request.scope["server"]
    name = host.rpartition(":")[0] or host
    is_literal = name.startswith("[") or name.replace(".", "").isdigit()
    is_local = f".{name}".endswith(".localhost")
    return ipaddress.ip_address(address).is_loopback and not (is_literal or is_local)
