"""The AsyncAPI 3 document of `/ws/v1`, made from the structs that are sent and read."""

from collections.abc import Iterable, Sequence
from typing import Any, Final

import msgspec
from msgspec import Struct

from feeds.channel import Channel
from feeds.wire import session
from feeds.wire.base import MSGPACK_SUBPROTOCOL
from terminal.services.feeds.requests import OPS
from terminal.services.orders.messages import Ack, SweepAck

_DESCRIPTION: Final = (
    "Market data, private data and order entry. A client frame is one request or an array of "
    "them. A server frame is always an array of messages; each message below is one item of it. "
    "Programs sign in with `Authorization: Bearer KEY` on the handshake. Offer the subprotocol "
    f"`{MSGPACK_SUBPROTOCOL}` for MessagePack in place of JSON."
)
_SOCKET: Final = "#/channels/feeds"


class OrderAck(Ack, tag="ack"):
    """An order was placed, amended or cancelled, and that is durable."""


class CancelAllAck(SweepAck, tag="ack"):
    """The ids of the orders that were cancelled."""


_REPLIES: Final = (
    session.Ack,
    OrderAck,
    CancelAllAck,
    session.Error,
    session.Resumed,
    session.ResumeFailed,
)


def document(channels: Iterable[Channel]) -> dict[str, Any]:
    """Everything but `servers`, which depends on the address that was asked."""
    channels = list(channels)
    kinds = [*OPS.values(), *_REPLIES, *(kind for c in channels for kind in c.messages)]
    references, schemas = msgspec.json.schema_components(
        kinds, ref_template="#/components/schemas/{name}"
    )
    operations = {
        "request": _operation("receive", "What a client may ask.", list(OPS.values())),
        "reply": _operation("send", "Replies, which repeat the request's `id`.", _REPLIES),
    }
    for channel in channels:
        who = "anyone" if channel.access == "market" else ", ".join(channel.access)
        needs = " Needs a `counter`." if channel.per_counter else ""
        operations[channel.name] = _operation("send", channel.summary, channel.messages) | {
            "description": f"Subscribe to the channel `{channel.name}`.{needs} Open to: {who}."
        }
    messages = {
        kind.__name__: {
            "name": kind.__name__,
            "summary": " ".join((kind.__doc__ or "").split()),
            "payload": reference,
        }
        for kind, reference in zip(kinds, references, strict=True)
    }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Kaunter feeds", "version": "1", "description": _DESCRIPTION},
        "defaultContentType": "application/json",
        "channels": {
            "feeds": {
                "address": "/ws/v1",
                "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in messages},
            }
        },
        "operations": operations,
        "components": {"messages": messages, "schemas": _draft_7(schemas)},
    }


def _operation(action: str, summary: str, kinds: Sequence[type[Struct]]) -> dict[str, Any]:
    return {
        "action": action,
        "summary": summary,
        "channel": {"$ref": _SOCKET},
        "messages": [{"$ref": f"{_SOCKET}/messages/{kind.__name__}"} for kind in kinds],
    }


def _draft_7(schema: Any) -> Any:
    """AsyncAPI builds on JSON Schema draft 7, which writes a tuple's members as `items`."""
    if isinstance(schema, list):
        return [_draft_7(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    converted = {key: _draft_7(value) for key, value in schema.items()}
    if "prefixItems" in converted:
        converted["items"] = converted.pop("prefixItems")
    return converted
