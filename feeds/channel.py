"""What the hub needs to know to serve a channel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from msgspec import Struct

from engine.values.terms import Role
from feeds.stream import Stream
from feeds.wire.session import Subscribe


class Source(NamedTuple):
    """`snapshot` gives a message for the state as of `stream.seq`, with that `seq` in it."""

    stream: Stream
    snapshot: Callable[[], Struct]


@dataclass(frozen=True)
class Channel:
    """`open` is given the request and the subscriber's account, and may raise `Refusal`.

    `access` is "market" for whoever may see market data, or else the roles that may subscribe.
    `messages` and `summary` go into the AsyncAPI document.
    """

    name: str
    summary: str
    access: Literal["market"] | tuple[Role, ...]
    messages: tuple[type[Struct], ...]
    open: Callable[[Subscribe, str], Source] | None
    """None for the heartbeat, which each connection makes for itself."""
    per_counter: bool = False
    shares_snapshots: bool = False
    """Its snapshot changes only with `seq`, so one encoding serves all who ask meanwhile."""
    reads_engine: bool = False
    """`open` and the snapshot must run while the engine holds only durable state."""
