"""What the detectors report.

Prices, quantities and amounts are decimal strings, because a tape's need not fit a venue's units.
`engine.notation` writes an alert with ISO times.
"""

from typing import Final, Literal

from msgspec import Struct

from engine.values.terms import Side
from engine.values.units import Time

DetectorName = Literal[
    "pump_and_dump",
    "wash_trading",
    "repeated_cancellation",
    "abnormal_trading",
    "marking_the_close",
    "trading_ahead",
]
Pattern = Literal[
    "burst",
    "ramp",
    "self_trade",
    "linked_accounts",
    "ring",
    "cancellations",
    "spoofing",
    "layering",
    "price",
    "volume",
    "close",
    "ramp_down",
    "group_pump",
    "painting",
    "sale_after_disclosure",
    "rolled_block",
    "across_counters",
    "auction_spoofing",
    "ahead_of_disclosure",
]

HIGH_SCORE: Final = 70
"""From here up, honest trading is an unlikely explanation."""
GRAVE_SCORE: Final = 90
"""From here up, the evidence is enough to hold an account before anyone has looked."""
EVIDENCE_ROWS: Final = 40
"""No list in an alert's evidence is longer."""


class TradeEvidence(Struct, frozen=True):
    """On a tape, `trade_id` counts the trades, order ids are 0 and accounts may be empty."""

    time: Time
    trade_id: int
    price: str
    quantity: str
    aggressor: Side | None
    buyer: str
    seller: str
    buy_order: int
    sell_order: int
    reversed: bool = False
    """The operator has since undone it."""


class Elsewhere(Struct, frozen=True):
    """A trade in another counter than the alert's."""

    time: Time
    counter: str
    trade_id: int
    price: str
    quantity: str
    buyer: str
    seller: str


class OrderEvidence(Struct, frozen=True):
    """An order placed at `time`, of which `quantity` was withdrawn at `ended`.

    For an attempted self-trade, both times are the attempt's and `side` is None.
    """

    time: Time
    order_id: int
    account: str
    side: Side | None
    price: str
    quantity: str
    ended: Time


class Edge(Struct, frozen=True):
    """All that one member of a ring sold to another."""

    seller: str
    buyer: str
    trades: int
    quantity: str


class Gain(Struct, frozen=True):
    """What an account made by selling `quantity` into a rise, against its average cost."""

    account: str
    quantity: str
    bought_at: str
    sold_at: str
    gain: str


class Disclosure(Struct, frozen=True):
    time: Time
    title: str


class Evidence(Struct, frozen=True):
    """The conduct ran from `start` to `end`. A long list is a sample with both its ends."""

    start: Time
    end: Time
    figures: dict[str, float] = {}
    trades: tuple[TradeEvidence, ...] = ()
    orders: tuple[OrderEvidence, ...] = ()
    edges: tuple[Edge, ...] = ()
    gains: tuple[Gain, ...] = ()
    disclosures: tuple[Disclosure, ...] = ()
    elsewhere: tuple[Elsewhere, ...] = ()


class Alert(Struct, frozen=True):
    """One revision of one episode. A later revision replaces an earlier one of the same `id`."""

    id: str
    revision: int
    """Counts from 1 without gaps."""
    detector: DetectorName
    pattern: Pattern
    counter: str
    time: Time
    """The event that first raised it."""
    updated: Time
    accounts: tuple[str, ...]
    """The suspects, sorted. Their counterparties appear only in the evidence."""
    score: int
    """From 0 to 100. It never falls within an episode."""
    reason: str
    evidence: Evidence
    closed: bool = False
    """The episode is over, and this revision is its last."""


class Failure(Struct, frozen=True):
    """A detector raised. It starts afresh on that counter, and the others carry on."""

    time: Time
    detector: str
    counter: str
    error: str
