"""The `[sockets]` section of the settings."""

from msgspec import Struct

from terminal.web.access.settings import Positive


class SocketSettings(Struct, frozen=True, forbid_unknown_fields=True):
    max_frame_bytes: Positive = 256 * 1024
    max_requests_in_frame: Positive = 1_000
    max_subscriptions: Positive = 500
    max_connections: Positive = 20_000
    max_connections_each: Positive = 2_000
    """For an account, or for a visitor's address. `--no-rate-limit` lifts it."""
    max_unread_bytes: Positive = 2 * 1024 * 1024
    ping_interval_ms: Positive = 20_000
    ping_timeout_ms: Positive = 20_000
