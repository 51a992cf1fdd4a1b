"""The OpenAPI document, made from the routes' declarations."""

import inspect
from collections.abc import Iterable
from typing import Any, Final

from starlette.routing import BaseRoute

from engine.values.notation import schema
from terminal.web.endpoint import Endpoint, filled_by_server
from terminal.web.errors import Problem
from terminal.web.idempotency import KEY_HEADER, KEY_PATTERN

Json = dict[str, Any]
JSON: Final = "application/json"
_INTRODUCTION: Final = (
    "Prices and money are decimal strings, quantities are integers and times are ISO 8601. "
    "Success is 200. Every refusal has a stable `code` and a `message` that names the rule."
)
_SCHEMES: Final = {
    "key": {"type": "http", "scheme": "bearer", "description": "An API key."},
    "session": {
        "type": "apiKey",
        "in": "cookie",
        "name": "kaunter_session",
        "description": "A browser's session, prefixed with __Host- over TLS. "
        "Every method but GET also needs the header X-CSRF-Token.",
    },
}
_KEY: Final = {
    "name": KEY_HEADER,
    "in": "header",
    "required": False,
    "description": "Makes the request safe to send again: a repeat gets the first outcome.",
    "schema": {"type": "string", "pattern": KEY_PATTERN},
}


def document(routes: Iterable[BaseRoute], title: str, private_market_data: bool) -> Json:
    endpoints = [route for route in routes if isinstance(route, Endpoint) and route.listed]
    paths: dict[str, Json] = {}
    names: set[str] = set()
    for endpoint in endpoints:
        operation = _operation(endpoint, private_market_data)
        while operation["operationId"] in names:
            operation["operationId"] += "_" + endpoint.subject.lower().replace(" ", "_")
        names.add(operation["operationId"])
        paths.setdefault(endpoint.path_format, {})[endpoint.method.lower()] = operation
    refusal = {"description": "A refusal.", "content": {JSON: {"schema": schema(Problem)}}}
    return {
        "openapi": "3.1.0",
        "info": {"title": f"Kaunter: {title}", "version": "1", "description": _INTRODUCTION},
        "tags": [{"name": name} for name in dict.fromkeys(e.subject for e in endpoints)],
        "paths": paths,
        "components": {"securitySchemes": _SCHEMES, "responses": {"Refusal": refusal}},
    }


def _operation(endpoint: Endpoint, private_market_data: bool) -> Json:
    summary, _, description = (inspect.getdoc(endpoint.handler) or "").partition("\n\n")
    access = endpoint.access
    operation: Json = {
        "operationId": endpoint.name,
        "tags": [endpoint.subject],
        "summary": " ".join(summary.split()),
        "description": " ".join(description.split()),
        "parameters": [
            *_parameters(endpoint.path_type, "path"),
            *_parameters(endpoint.query_type, "query"),
            *([_KEY] if endpoint.keyed else []),
        ],
        "responses": {
            "200": {"description": "Success.", "content": _response(endpoint)},
            "default": {"$ref": "#/components/responses/Refusal"},
        },
        "security": [],
    }
    if not access.admits_visitors(private_market_data):
        operation["security"] = [{"key": [access.needed_scope(endpoint.changes)]}, {"session": []}]
        operation["x-roles"] = list(access.roles)
    if endpoint.body_type is bytes:
        operation["requestBody"] = {"required": True, "content": {"application/octet-stream": {}}}
    elif endpoint.body_type is not None:
        body = schema(endpoint.body_type, omit=filled_by_server(endpoint.body_type))
        content = {JSON: {"schema": body | {"additionalProperties": False}}}
        operation["requestBody"] = {"required": True, "content": content}
    return operation


def _parameters(kind: Any, place: str) -> list[Json]:
    if kind is None:
        return []
    described = schema(kind)
    return [
        {"name": name, "in": place, "required": name in described["required"], "schema": field}
        for name, field in described["properties"].items()
    ]


def _response(endpoint: Endpoint) -> Json:
    if endpoint.media_type != JSON:
        return {endpoint.media_type: {}}
    kind = endpoint.response_type
    return {JSON: {"schema": {"type": "object"} if kind is type(None) else schema(kind)}}
