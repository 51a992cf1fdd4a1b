"""Writes a handler's result as JSON, and a long one without holding up the market."""

import asyncio
from typing import Any, Final

import msgspec
from msgspec import Struct
from starlette.responses import Response

from engine.values.notation import Notation
from terminal.web.errors import json_response

_STEP: Final = 200


async def result_response(notation: Notation, result: object, kind: Any) -> Response:
    parts = msgspec.structs.astuple(result) if isinstance(result, Struct) else (result,)
    if sum(len(part) for part in parts if isinstance(part, list | tuple | dict)) <= _STEP:
        return json_response(notation.write(result, kind))
    return await asyncio.to_thread(_long_response, notation, result, kind)


def _long_response(notation: Notation, result: object, kind: Any) -> Response:
    if not isinstance(result, list):
        return json_response(notation.write(result, kind))
    # In steps, since the encoder keeps the interpreter's lock until it has finished.
    steps = (result[start : start + _STEP] for start in range(0, len(result), _STEP))
    items = b",".join(msgspec.json.encode(notation.write(step, kind))[1:-1] for step in steps)
    return Response(b"[%b]" % items, media_type="application/json")
