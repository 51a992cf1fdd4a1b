"""The `[access]` section of the settings."""

from typing import Annotated

from msgspec import Meta, Struct

Positive = Annotated[int, Meta(ge=1)]


class AccessSettings(Struct, frozen=True, forbid_unknown_fields=True):
    private_market_data: bool = False
    require_staff_totp: bool = False
    session_seconds: Positive = 12 * 3600
    link_seconds: Positive = 72 * 3600
    requests_per_second: Positive = 500
    request_burst: Positive = 5_000
    max_open_orders: Positive = 10_000
    max_http_connections: Positive = 10_000
    header_seconds: Positive = 75
