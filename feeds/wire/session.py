"""Requests that steer a connection, and the replies to any request."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from engine.values.units import LARGEST
from feeds.wire.base import Interval, Message, TimeText

Sequence = Annotated[int, Meta(ge=0, le=2**53)]
Name = Annotated[str, Meta(max_length=64)]
Scope = Literal["account", "connection"]
RequestId = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)] | Name | None


class Request(Struct, tag_field="op", kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """One item of a client frame. The reply repeats its `id`."""

    id: RequestId = None


class Subscribe(Request, tag="subscribe", kw_only=True):
    """Get a snapshot and then updates, or with `since` the messages after that `seq`."""

    channel: Name
    counter: Name | None = None
    since: Sequence | None = None
    epoch: Annotated[int, Meta(ge=0, le=10 * LARGEST)] | None = None
    interval: Interval | None = None
    levels: Annotated[int, Meta(ge=1, le=100)] = 10
    interval_ms: Literal[100, 250, 500, 1000, 5000] = 1000


class Unsubscribe(Request, tag="unsubscribe", kw_only=True):
    """End one subscription."""

    channel: Name
    counter: Name | None = None
    interval: Interval | None = None


class Ping(Request, tag="ping", kw_only=True):
    """Ask for an ack with the market's time."""


class CancelOnDisconnect(Request, tag="cancel_on_disconnect", kw_only=True):
    """When this connection ends, cancel all the account's orders, or those placed on it.

    A program that gives the same `client_id` on each of its connections has the earlier one ended,
    and its orders cancelled, before the ack. So that connection's end cannot strike later.
    """

    enabled: bool = True
    scope: Scope = "account"
    client_id: Name | None = None


class CancelAfter(Request, tag="cancel_after", kw_only=True):
    """Cancel all the account's orders unless this is sent again in time. 0 stops the timer."""

    timeout_ms: Annotated[int, Meta(ge=0, le=86_400_000)]


class Ack(Message, tag="ack", kw_only=True):
    """A request succeeded. `time` is the market's, and `epoch` tells one market from another."""

    id: RequestId
    time: TimeText
    epoch: int


class Error(Message, tag="error", kw_only=True):
    """A request was refused and changed nothing. `code` is stable."""

    id: RequestId = None
    code: str
    message: str


class Position(Struct, kw_only=True, omit_defaults=True, gc=False):
    """The `seq` of the last message sent on a subscription."""

    channel: str
    counter: str | None = None
    interval: Interval | None = None
    seq: int


class Resumed(Position, tag_field="type", tag="resumed", kw_only=True):
    """Every message after `seq` follows."""


class ResumeFailed(Position, tag_field="type", tag="resume_failed", kw_only=True):
    """The messages after `seq` are not all kept, so none is sent. A snapshot follows."""


class Heartbeat(Message, tag="heartbeat", kw_only=True):
    """The market's time, whether it takes orders, and where each subscription stands."""

    channel: Literal["heartbeat"] = "heartbeat"
    time: TimeText
    available: bool
    epoch: int
    positions: list[Position]
