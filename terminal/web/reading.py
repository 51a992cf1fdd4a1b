"""Reading what a client sent, within limits."""

import asyncio
import json
import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, Final, TypeVar

import msgspec
from msgspec import inspect
from starlette.requests import ClientDisconnect, HTTPConnection, Request

from engine.values.notation import Notation
from engine.values.refusal import Refusal

T = TypeVar("T")
MAX_BODY_BYTES: Final = 256 * 1024
MAX_NESTING: Final = 16
BODY_TIMEOUT_SECONDS: Final = 60
_WHOLE_NUMBER: Final = re.compile(r"-?[0-9]{1,20}")
_LOST_PLUS: Final = re.compile(r"(:[0-9]{2}(?:\.[0-9]+)?) ([0-9]{2}:?[0-9]{2})$")


async def read_body(request: Request, max_bytes: int) -> bytes:
    too_large = Refusal("body_too_large", f"The body may have at most {max_bytes:,} bytes.")
    # The HTTP parser has already refused a length that is no number.
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_TIMEOUT_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > max_bytes:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise Refusal(
            "request_timeout", f"The body must arrive within {BODY_TIMEOUT_SECONDS} seconds."
        ) from None
    return bytes(body)


def parse_json(text: bytes | str) -> Any:
    """Plain data. Raises Refusal("invalid_json"), also when it is nested too deeply."""
    too_deep = f"JSON may be nested at most {MAX_NESTING} deep."
    try:
        data = msgspec.json.decode(text)
    except RecursionError:
        raise Refusal("invalid_json", too_deep) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise Refusal("invalid_json", f"This is not valid JSON in UTF-8: {error}") from None
    level = [data]
    for _ in range(MAX_NESTING + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return data
        level = [v for c in containers for v in (c.values() if isinstance(c, dict) else c)]
    raise Refusal("invalid_json", too_deep)


def parse_body(body: bytes) -> Any:
    """`parse_json`, which also refuses a key that is given twice: one value would be ignored."""
    data = parse_json(body)
    # Every key has a colon, so a flat object with no other needs no second reading.
    if isinstance(data, dict) and body.count(b":") > len(data):
        json.loads(body, object_pairs_hook=_refuse_repeats, parse_int=str, parse_float=str)
    return data


def _refuse_repeats(pairs: list[tuple[str, object]]) -> None:
    seen = set()
    for name, _ in pairs:
        if name in seen:
            raise _repeated(name)
        seen.add(name)


def _repeated(name: str) -> Refusal:
    return Refusal("invalid_field", f"{name[:40]}: may be given only once")


def refuse_query(request: HTTPConnection, body_type: Any) -> None:
    """For a route that takes no query. To ignore one would do other than what was asked."""
    for name in request.query_params:
        advice = "" if body_type in (None, bytes) else "; its fields go in the JSON body"
        raise Refusal("invalid_field", f"{name[:40]}: this route takes no query parameters{advice}")


def refuse_body(body: bytes, query_type: Any) -> None:
    """For a route that takes no body. Many libraries send an empty object, which asks nothing."""
    data = parse_json(body) if body.strip() else None
    if data not in (None, {}):
        name = next(iter(data))[:40] if isinstance(data, dict) else "the body"
        names = ", ".join(_field_types(query_type)) if query_type else ""
        advice = names and f"; these go in the query string: {names}"
        raise Refusal("invalid_field", f"{name}: this route takes no body{advice}")


def read_texts(notation: Notation, kind: type[T], pairs: Iterable[tuple[str, str]]) -> T:
    """Read a struct from a path or a query string, where every value is text."""
    types = _field_types(kind)
    data: dict[str, object] = {}
    for name, text in pairs:
        if name in data:
            raise _repeated(name)
        data[name] = text
        if types.get(name) is inspect.IntType and _WHOLE_NUMBER.fullmatch(text):
            data[name] = int(text)
        elif types.get(name) is inspect.BoolType and text in ("true", "false"):
            data[name] = text == "true"
        elif types.get(name) is inspect.DateTimeType:
            data[name] = restore_plus(text)
    return notation.read(kind, data)


def restore_plus(time: str) -> str:
    """The "+" of a time's zone arrives as a space from an address that was written out whole."""
    return _LOST_PLUS.sub(r"\1+\2", time)


def _find_field_types(kind: type) -> dict[str, type]:
    info = inspect.type_info(kind)
    assert isinstance(info, inspect.StructType)
    return {field.encode_name: _written_type(field.type) for field in info.fields}


def _written_type(info: inspect.Type) -> type:
    match info:
        case inspect.Metadata(extra={"unit": "time"}):
            return inspect.DateTimeType
        case inspect.Metadata(extra={"unit": _}):
            return inspect.StrType
        case inspect.Metadata():
            return _written_type(info.type)
        case inspect.UnionType():
            return _written_type(info.types[0])
        case inspect.LiteralType() if isinstance(info.values[0], int):
            return inspect.IntType
    return type(info)


_field_types: Callable[[Any], dict[str, type]] = cache(_find_field_types)
