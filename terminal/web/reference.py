"""The API's documents as one page, with no script and nothing to fetch."""

import base64
import hashlib
import json
import re
from collections.abc import Iterator
from html import escape
from typing import Final

from engine.values.units import LARGEST
from terminal.web.openapi import JSON, Json

_MAX_DEPTH: Final = 6
_STYLE: Final = """
:root { color-scheme: light dark; --line: #8884; --soft: light-dark(#555e6b, #a3adbb);
  --accent: light-dark(#0b57c2, #86b7ff) }
body { margin: 0 auto; max-width: 64rem; padding: 1rem; font: 15px/1.5 system-ui, sans-serif;
  background: light-dark(#fff, #11151c); color: light-dark(#171c24, #e6eaf0) }
a, b { color: var(--accent) }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1rem }
code, b { font: 13px ui-monospace, monospace; overflow-wrap: anywhere }
b { display: inline-block; min-width: 4.2rem; font-weight: 700 }
h2 { margin-top: 2rem } h3 { margin: .8rem 0 .2rem; font-size: 1em }
details { border-top: 1px solid var(--line); padding: .4rem 0 }
details[open] { padding-bottom: 1rem }
summary { cursor: pointer } summary span, small { color: var(--soft); margin-left: .5rem }
table { border-collapse: collapse; width: 100%; table-layout: fixed }
th, td { border-top: 1px solid var(--line); padding: .2rem .5rem .2rem 0; text-align: left;
  vertical-align: top; overflow-wrap: anywhere }
th { color: var(--soft); font-weight: 400 }
"""
_STYLE_HASH: Final = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
POLICY: Final = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)


def page(openapi: Json, asyncapi: Json) -> str:
    sections: dict[str, list[str]] = {tag["name"]: [] for tag in openapi["tags"]}
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            sections[operation["tags"][0]].append(_route(method, path, operation, openapi))
    sections["Actions"] = sections.pop("Actions", [])  # The longest goes last of the routes.
    if asyncapi:
        sections["Websocket"] = list(_socket(asyncapi))
    shown = [(f"s{n}", escape(name), parts) for n, (name, parts) in enumerate(sections.items())]
    links = "".join(f'<a href="#{key}">{name}</a>' for key, name, parts in shown if parts)
    body = "".join(
        f'<h2 id="{key}">{name}</h2>{"".join(parts)}' for key, name, parts in shown if parts
    )
    title = escape(openapi["info"]["title"])
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{title} API</title><style>{_STYLE}</style>'
        f"<main><h1>{title} API</h1>{_paragraph(openapi['info']['description'])}"
        "<p>Programs send <code>Authorization: Bearer KEY</code>. For tools: "
        '<a href="/api/v1/openapi.json">OpenAPI</a> and '
        f'<a href="/api/v1/asyncapi.json">AsyncAPI</a>.</p><nav>{links}</nav>{body}</main></html>'
    )


def _route(method: str, path: str, operation: Json, root: Json) -> str:
    who = "Needs no sign-in."
    if operation["security"]:
        (scope,) = operation["security"][0]["key"]
        who = f"Roles: {', '.join(operation['x-roles'])}. A key needs the `{scope}` scope."
    parameters = operation["parameters"]
    parts = [_paragraph(operation["description"]), _paragraph(who)]
    if parameters:
        properties = {parameter["name"]: parameter["schema"] for parameter in parameters}
        required = [parameter["name"] for parameter in parameters if parameter["required"]]
        table = _table({"properties": properties, "required": required}, root, request=True)
        parts.append(f"<h3>Parameters</h3>{table}")
    for heading, described in (
        ("Body", operation.get("requestBody", {})),
        ("Response", operation["responses"]["200"]),
    ):
        for media_type, content in described.get("content", {}).items():
            shape = (
                _table(content["schema"], root, request=heading == "Body")
                if media_type == JSON
                else _paragraph(f"`{media_type}`")
            )
            parts.append(f"<h3>{heading}</h3>{shape}")
    return _entry(method.upper(), path, operation["summary"], "".join(parts))


def _socket(document: Json) -> Iterator[str]:
    yield _paragraph(document["info"].get("description", ""))
    for name, operation in document.get("operations", {}).items():
        # The document speaks for the server, and the page to a client.
        sends = operation["action"] == "receive"
        parts = [_paragraph(operation.get("description", ""))]
        for reference in operation.get("messages", ()):
            message = _resolve(reference, document)
            parts.append(f"<h3>{escape(message.get('name', ''))}</h3>")
            parts.append(_table(message["payload"], document, request=sends))
        verb = "SEND" if sends else "RECEIVE"
        yield _entry(verb, name, operation.get("summary", ""), "".join(parts))


def _entry(verb: str, name: str, summary: str, body: str) -> str:
    head = f"<b>{verb}</b> <code>{escape(name)}</code> <span>{_text(summary)}</span>"
    return f"<details><summary>{head}</summary>{body}</details>"


def _table(schema: Json, root: Json, request: bool) -> str:
    rows = "".join(_rows(schema, root, "", request, 0))
    lead = _paragraph(_shapes(schema, root)[0].get("description", ""))
    if not rows:
        return lead + _paragraph(_type(schema, root))
    return f"{lead}<table><tr><th>Field<th>Type<th>Notes{rows}</table>"


def _rows(schema: Json, root: Json, prefix: str, request: bool, depth: int) -> Iterator[str]:
    for shape in _shapes(schema, root) if depth < _MAX_DEPTH else ():
        if isinstance(shape.get("items"), dict):
            yield from _rows(shape["items"], root, prefix + "[]", request, depth + 1)
        for name, field in shape.get("properties", {}).items():
            path = f"{prefix}.{name}" if prefix else name
            optional = request and name not in shape.get("required", ())
            yield (
                f"<tr><td><code>{escape(path)}</code>{'<small>optional</small>' * optional}"
                f"<td>{_text(_type(field, root))}<td>{_text(_notes(field, root))}"
            )
            yield from _rows(field, root, path, request, depth + 1)


def _type(schema: Json, root: Json) -> str:
    names = []
    for shape in _shapes(schema, root):
        if "enum" in shape or "const" in shape:
            names += [f"`{value}`" for value in shape.get("enum") or [shape["const"]]]
        elif "prefixItems" in shape:
            names.append(f"[{', '.join(_type(item, root) for item in shape['prefixItems'])}]")
        elif isinstance(shape.get("items"), dict):
            names.append(f"list of {_type(shape['items'], root)}")
        else:
            form = f" ({shape['format']})" if "format" in shape else ""
            names.append(f"{shape.get('type', 'any')}{form}")
    return " | ".join(names)


def _notes(schema: Json, root: Json) -> str:
    facts = _shapes(schema, root)[0] | schema
    said = facts.get("description", "").removesuffix(".")
    notes = [f"{said[0].upper()}{said[1:]}."] if said else []
    for key, form in (
        ("minimum", "From {:,}."),
        ("maximum", "Up to {:,}."),
        ("maxLength", "At most {:,} characters."),
    ):
        if abs(facts.get(key, LARGEST)) < LARGEST:  # The widest bounds say nothing of use.
            notes.append(form.format(facts[key]))
    if facts.get("default") not in (None, ""):
        notes.append(f"Default `{json.dumps(facts['default'])}`.")
    return " ".join(notes)


def _shapes(schema: Json, root: Json) -> list[Json]:
    schema = _resolve(schema, root)
    members = schema.get("anyOf") or schema.get("oneOf")
    return [shape for member in members for shape in _shapes(member, root)] if members else [schema]


def _resolve(node: Json, root: Json) -> Json:
    while "$ref" in node:
        keys, node = node["$ref"].split("/")[1:], root
        for key in keys:
            node = node[key.replace("~1", "/").replace("~0", "~")]
    return node


def _paragraph(text: str) -> str:
    return f"<p>{_text(text)}</p>" if text else ""


def _text(text: str) -> str:
    return re.sub(r"`([^`]*)`", r"<code>\1</code>", escape(text))
