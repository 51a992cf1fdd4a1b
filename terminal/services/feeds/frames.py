"""Reading a client's frame."""

from collections.abc import Callable, Sized
from typing import Any, Final

import msgspec
from msgspec import json, msgpack

from engine.values.notation import Notation
from engine.values.refusal import Refusal
from feeds.wire.session import Error, RequestId
from terminal.services.feeds.requests import OPS, Op
from terminal.web.reading import MAX_NESTING, parse_json

_JSON: Final = json.Decoder(list[Op] | Op)
_MSGPACK: Final = msgpack.Decoder(list[Op] | Op)
_UNREADABLE: Final = (msgspec.DecodeError, ValueError, TypeError, OverflowError, RecursionError)


def read_frame(
    data: str | bytes, packed: bool, notation: Notation, most: int, pay: Callable[[Sized], None]
) -> list[Op | Error]:
    """Each request of a frame, or what is wrong with it. A text frame is always JSON.

    Explaining a fault is slow, so `pay` is first given the frame, and may raise `Refusal`.
    """
    packed = packed and isinstance(data, bytes)
    try:
        try:
            found = (_MSGPACK if packed else _JSON).decode(data)  # type: ignore[arg-type]
        except _UNREADABLE:
            pay(data)
            found = _unpack(data) if packed else parse_json(data)
            return [_read(item, notation) for item in _listed(found, most)]
        return _listed(found, most)
    except Refusal as refusal:
        return [Error(code=refusal.code, message=refusal.message)]


def _listed(found: Any, most: int) -> list[Any]:
    if not isinstance(found, list):
        return [found]
    if not 0 < len(found) <= most:
        raise Refusal("invalid_batch", f"An array must have from 1 to {most:,} requests.")
    return found


def _unpack(data: Any) -> Any:
    try:
        return msgpack.decode(data)
    except RecursionError:
        problem = f"it may be nested at most {MAX_NESTING} deep"
    except _UNREADABLE as error:
        problem = str(error)
    raise Refusal("invalid_msgpack", f"This is not valid MessagePack: {problem}")


def _read(item: object, notation: Notation) -> Op | Error:
    request_id = None
    try:
        if not isinstance(item, dict):
            raise Refusal("invalid_field", "the request: must be an object of keys and values")
        request_id = _request_id(item.get("id"))
        name = item.get("op")
        if not isinstance(name, str) or name not in OPS:
            raise Refusal("unknown_op", f"op: must be one of {', '.join(OPS)}")
        try:
            request: Op = msgspec.convert(item, OPS[name])
        except _UNREADABLE as error:
            # The notation's message is better: it gives the permitted values.
            fields = {key: value for key, value in item.items() if key not in ("op", "id")}
            notation.read(OPS[name], fields, id=None)
            raise Refusal("invalid_field", str(error)) from None
    except Refusal as refusal:
        return Error(id=request_id, code=refusal.code, message=refusal.message)
    return request


def _request_id(value: object) -> RequestId:
    try:
        request_id: RequestId = msgspec.convert(value, RequestId)
    except _UNREADABLE:
        raise Refusal(
            "invalid_field", "id: must be a 64-bit whole number or a string of up to 64 characters"
        ) from None
    return request_id
