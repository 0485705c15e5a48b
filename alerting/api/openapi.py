"""The OpenAPI document, made from the endpoints themselves so that it cannot fall behind them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from aiohttp import web
from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from alerting.api.endpoint import PREFIX, Endpoint
from alerting.api.guard import CSRF_HEADER


@dataclass(frozen=True)
class Failure:
    error: str


def describe(endpoints: Sequence[Endpoint], cookie: str) -> dict[str, Any]:
    used: list[Any] = [e.hints.get(part) for e in endpoints for part in ("body", "return")]
    types = [type for type in dict.fromkeys([Failure, *used]) if _has_schema(type)]
    mode: JsonSchemaMode = "validation"
    found, shared = TypeAdapter.json_schemas(
        [(type, mode, TypeAdapter(type)) for type in types], ref_template="#/components/schemas/{model}"
    )
    schemas = {type: found[type, mode] for type in types}
    paths: dict[str, dict[str, Any]] = {}
    for endpoint in endpoints:
        paths.setdefault(PREFIX + endpoint.path, {})[endpoint.method.lower()] = _operation(endpoint, schemas)
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "cellwatch",
            "version": "1",
            "description": "Times ending in _us are microseconds since 1970, UTC. Expect new fields.",
        },
        "paths": paths,
        "components": {
            "schemas": shared["$defs"],
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer"},
                "session": {
                    "type": "apiKey",
                    "in": "cookie",
                    "name": cookie,
                    "description": f"All but GET also need the session's csrf_token in {CSRF_HEADER}.",
                },
            },
        },
    }


def _has_schema(type: Any) -> bool:
    return type not in (None, None.__class__, web.Response, web.StreamResponse)


def _operation(endpoint: Endpoint, schemas: dict[Any, Any]) -> dict[str, Any]:
    summary, _, rest = endpoint.doc.partition("\n")
    answer: dict[str, Any] = {"description": "Success"}
    if endpoint.hints["return"] in schemas or endpoint.media_type != "application/json":
        answer["content"] = {
            endpoint.media_type: {"schema": schemas.get(endpoint.hints["return"], {"type": "string"})}
        }
    failure = {"description": "Failure", "content": {"application/json": {"schema": schemas[Failure]}}}
    operation = {
        "operationId": endpoint.handler.__name__,
        "tags": [endpoint.tag],
        "summary": summary,
        "description": f"{rest.strip()}\n\nRole: {endpoint.role or 'none needed'}.".strip(),
        "security": [{"token": []}, {"session": []}] if endpoint.role else [],
        "parameters": _parameters(endpoint),
        "responses": {str(endpoint.status): answer, "default": failure},
    }
    if body := endpoint.hints.get("body"):
        operation["requestBody"] = {
            "required": True,
            "content": {"application/json": {"schema": schemas[body]}},
        }
    return operation


def _parameters(endpoint: Endpoint) -> list[dict[str, Any]]:
    query = endpoint.hints["query"].model_json_schema() if "query" in endpoint.hints else {}
    return [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in re.findall(r"{(\w+)}", endpoint.path)
    ] + [
        {"name": name, "in": "query", "required": name in query.get("required", ()), "schema": schema}
        for name, schema in query.get("properties", {}).items()
    ]
