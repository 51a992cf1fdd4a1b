"""How a refusal is sent over HTTP."""

from typing import Final

import msgspec
from msgspec import Struct
from starlette.responses import Response

from engine.values.refusal import Refusal

_STATUSES: Final = {
    "invalid_json": 400,
    "invalid_field": 400,
    "unauthenticated": 401,
    "invalid_key": 401,
    "wrong_credentials": 401,
    "totp_required": 401,
    "forbidden": 403,
    "missing_scope": 403,
    "banned": 403,
    "cross_origin": 403,
    "csrf_token": 403,
    "totp_enrolment_required": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "request_timeout": 408,
    "client_order_id_reused": 409,
    "idempotency_key_reused": 409,
    "already_done": 409,
    "body_too_large": 413,
    "rate_limited": 429,
    "headers_too_large": 431,
    "internal_error": 500,
    "unavailable": 503,
    "unconfirmed": 503,
}


class Problem(Struct):
    """`code` is stable. `message` names the rule and the permitted values."""

    code: str
    message: str


def status_of(code: str) -> int:
    """A well-formed request that breaks one of the market's rules is a 422."""
    if code in _STATUSES:
        return _STATUSES[code]
    if code.startswith("unknown_"):
        return 404
    return 409 if code.endswith("_exists") or code.startswith("duplicate_") else 422


def json_response(data: object, status: int = 200) -> Response:
    """Encode plain data, or structs that are in wire form already."""
    return Response(msgspec.json.encode(data), status, media_type="application/json")


def refusal_response(refusal: Refusal) -> Response:
    status = status_of(refusal.code)
    message = refusal.message.encode(errors="replace").decode()
    response = json_response(Problem(refusal.code, message), status)
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    elif status in (429, 503):
        response.headers["Retry-After"] = str(getattr(refusal, "wait_seconds", 1))
    return response
