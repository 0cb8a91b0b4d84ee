"""The `Prefer: wait=N` header of RFC 7240."""

import re

from starlette.requests import Request

MAX_WAIT_SECONDS = 60  # Proxies commonly drop a silent request after this long.

OPENAPI = {
    "parameters": [
        {
            "name": "Prefer",
            "in": "header",
            "description": "`wait=N` holds the reply up to N seconds for the job to end. "
            f"N is capped at {MAX_WAIT_SECONDS}.",
            "schema": {"type": "string"},
            "example": "wait=10",
        }
    ]
}

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)"?\s*(?:$|[,;])', re.IGNORECASE)


def preferred_wait(request: Request) -> float:
    """Seconds to wait. A preference that cannot be read is ignored, as the RFC requires."""
    match = _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(match[1]), MAX_WAIT_SECONDS) if match else 0.0
