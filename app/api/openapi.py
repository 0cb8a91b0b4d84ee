"""Finishing the OpenAPI document that FastAPI generates."""

import json
from collections.abc import Iterable
from typing import Any


def finish_openapi(schema: dict[str, Any], *, key_required: bool) -> None:
    """Call this once the routes are in place."""
    _document_api_key(schema, required=key_required)
    schemas = schema["components"]["schemas"]
    _simplify(schemas)
    for name in ("Fleet", "FleetWithRule", "Experiment"):
        _rule_out(schemas[name], schemas["FleetWithTargets"]["properties"])


def _document_api_key(schema: dict[str, Any], *, required: bool) -> None:
    schema["components"]["securitySchemes"] = {
        "apiKey": {
            "type": "http",
            "scheme": "bearer",
            "description": "Needed when the service was started with THRESHOLDQ_API_KEY.",
        }
    }
    for path in schema["paths"].values():
        for operation in path.values():
            if "401" in operation["responses"]:
                operation["security"] = [{"apiKey": []}] if required else [{}, {"apiKey": []}]


def _simplify(node: object) -> None:
    """Say the same in forms that the common generators get right."""
    if isinstance(node, dict):
        if "default" in node:  # openapi-typescript would make the field required.
            node["description"] += f" Default {json.dumps(node.pop('default'))}."
        if "const" in node:  # In a union, openapi-python-client would take no other member.
            node["enum"] = [node.pop("const")]
        node = list(node.values())
    if isinstance(node, list):
        for part in node:
            _simplify(part)


def _rule_out(schema: dict[str, Any], fields: Iterable[str]) -> None:
    """TypeScript lets an unlisted field through, so those of /optimize are listed as impossible."""
    impossible = {"type": "null", "not": {}, "description": "Not on this route. See `/optimize`."}
    for field in fields:
        schema["properties"].setdefault(field, impossible)
