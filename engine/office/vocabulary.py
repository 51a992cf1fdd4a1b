"""The vocabulary that the back office's commands share."""

from typing import Annotated, ClassVar, Final, Literal

from msgspec import Meta, Struct

from engine.clearing.rights import RightsTerms
from engine.commands import Command
from engine.values.refusal import Refusal
from engine.values.terms import Role
from engine.values.units import LARGEST, Money, Price, Time

COSTS: Final = "@costs"
"""Stamp duty and other costs that were collected to be passed on."""

Number = Annotated[int, Meta(ge=1, le=LARGEST)]
Count = Annotated[int, Meta(ge=0, le=LARGEST)]
Month = Annotated[int, Meta(ge=1, le=12)]
Details = Annotated[str, Meta(min_length=1, max_length=4_000)]
Email = Annotated[
    str,
    Meta(
        max_length=254,
        pattern=r"^([A-Za-z0-9_%+'-]+(\.[A-Za-z0-9_%+'-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+)?$",
        description="an e-mail address such as name@example.com, or empty",
    ),
]
Reference = Annotated[
    str,
    Meta(
        max_length=100, pattern=r"^[!-~]([ -~]*[!-~])?$", description="a reference in plain ASCII"
    ),
]
HeldAs = Literal["nominee", "direct"]
PriceBasis = Literal["ecf_price", "valuation_report", "secondary_trade", "funding_round"]


class TraderCommand(Command):
    roles: ClassVar[tuple[Role, ...]] = ("trader",)


class IssuerCommand(Command):
    """An issuer gives it for its own counters, and an operator for any."""

    roles: ClassVar[tuple[Role, ...]] = ("issuer", "operator")


class UserCommand(Command):
    roles: ClassVar[tuple[Role, ...]] = ("trader", "issuer", "operator", "analyst")


class Print(Struct, frozen=True):
    """A trade as the tape shows it."""

    trade_id: int
    time: Time
    price: Price


class PastOrder(Struct, frozen=True):
    """An order with the value and the fees of all its fills, reversed ones included."""

    order_id: int
    entered: Time
    value: Money
    fee: Money


class TradeTerms(Struct, frozen=True):
    """What was traded, between whom, and at what fees."""

    trade_id: int
    time: Time
    counter: str
    price: Price
    quantity: int
    buyer: str
    seller: str
    buyer_fee: Money
    seller_fee: Money


class PastTrade(TradeTerms, frozen=True):
    """A trade that the server looked up in history, because the engine keeps none."""

    tape: tuple[Print, ...] = ()
    """The counter's other standing trades, oldest first: those that can set a price."""
    failed: bool = False
    """Whether some of its shares were not delivered on settlement day."""
    bid: PastOrder | None = None
    ask: PastOrder | None = None
    rights: RightsTerms | None = None
    listing_price: Price | None = None
    """These two stand in for what the engine of an earlier release did not keep."""

    @property
    def value(self) -> int:
        return self.price * self.quantity


def known_trade(trade_id: int, trade: PastTrade | None, party: str = "") -> PastTrade:
    """Raises `Refusal` unless the trade was found and, where `party` is given, is theirs."""
    if trade is None or (party and party not in (trade.buyer, trade.seller)):
        whose = "You have" if party else "There is"
        raise Refusal("unknown_trade", f"{whose} no trade {trade_id}.")
    return trade


def reference_key(reference: str) -> str:
    """Banks and people differ in case and spacing, so neither makes a reference new."""
    return "".join(reference.split()).upper()


def check_amount(field: str, amount: int) -> None:
    if amount <= 0:
        raise Refusal("invalid_amount", f"{field}: must be above 0.")
