"""The vocabulary that commands, events and profiles share."""

from typing import Annotated, Final, Literal

from msgspec import Meta

from engine.values.units import LARGEST

Side = Literal["buy", "sell"]
OrderType = Literal["limit", "market", "market_to_limit", "stop", "stop_limit"]
Validity = Literal["gtc", "day", "gtd", "ioc", "fok", "on_open", "on_close"]
Capacity = Literal["customer", "own"]
"""Whether a member trades for a customer or for itself."""
Role = Literal["trader", "operator", "analyst", "issuer"]
Board = Literal["main", "odd_lot", "buying_in"]
Mode = Literal["closed", "call", "continuous", "at_last"]
"""What a phase does with an order: refuse it, collect it, match it, or match it at the close."""
OrderState = Literal["incoming", "resting", "waiting", "held"]
"""Only a resting order is in the visible book. A waiting one needs a trigger or an auction."""

Quantity = Annotated[int, Meta(ge=1, le=LARGEST)]
AccountName = Annotated[
    str,
    Meta(
        pattern=r"^[A-Za-z0-9][A-Za-z0-9_.@+-]{0,63}$",
        description="up to 64 letters, digits and _ . @ + -, starting with a letter or digit",
    ),
]
CounterCode = Annotated[
    str,
    Meta(
        pattern=r"^[A-Z0-9][A-Z0-9_.-]{0,23}$",
        description="up to 24 capital letters, digits and _ . -, starting with a letter or digit",
    ),
]
Line = Annotated[str, Meta(min_length=1, max_length=200)]
OptionalLine = Annotated[str, Meta(max_length=200)]
Text = Annotated[str, Meta(min_length=1, max_length=20_000)]
Reason = Annotated[str, Meta(min_length=1, max_length=1_000)]

SYSTEM: Final = ""
"""The actor of commands that the server itself gives. It may give any command."""

# The venue's own ledger accounts. No user's name can start with "@".
OUTSIDE: Final = "@outside"
"""The bank and the share registry: its balances are minus what the venue holds for others."""
FEES: Final = "@fees"
CLEARING: Final = "@clearing"
"""The clearing house, which bids on the buying-in board and stands in for a defaulter."""
