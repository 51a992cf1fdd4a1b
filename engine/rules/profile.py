"""A venue's rules, as data."""

from collections.abc import Mapping
from typing import Annotated, Literal

from msgspec import Meta, Struct

from engine.rules.fees import Charge
from engine.rules.limits import DynamicLimits, StaticLimits
from engine.rules.office import OfficeRules
from engine.rules.schedule import Schedule
from engine.rules.settlement import Settlement
from engine.rules.surveillance import SurveillanceRules
from engine.rules.ticks import TickBand, check_starts
from engine.values.notation import Notation
from engine.values.refusal import Refusal
from engine.values.terms import Line, OrderType, Quantity, Validity
from engine.values.units import Money, Price, Scale


class OrderRules(Struct, frozen=True):
    ticks: tuple[TickBand, ...]
    max_price: Price
    max_quantity: Quantity
    max_value: Money | None = None
    lot: Quantity = 1
    odd_lots: bool = False
    """Less than a lot trades in a book of its own."""
    types: Annotated[tuple[OrderType, ...], Meta(min_length=1)] = ("limit",)
    validities: Annotated[tuple[Validity, ...], Meta(min_length=1)] = ("gtc",)
    """The first is the default."""
    gtd_days: Annotated[int, Meta(ge=1, le=366)] = 30
    amendment: bool = False
    post_only: bool = False
    iceberg: bool = False
    iceberg_slices: Annotated[int, Meta(ge=1, le=100_000)] = 1_000
    """An iceberg's quantity may be this many times what it shows."""
    market_remainder: Literal["cancel", "rest"] = "cancel"
    """With "rest", a market order needs someone to trade with, and rests at its last price."""
    self_trade: Literal["cancel_incoming", "cancel_resting"] = "cancel_incoming"
    at_last: Literal["closing_price", "or_better"] = "closing_price"
    """With "or_better", trading at last also takes a better price, as if it were the close."""

    def __post_init__(self) -> None:
        check_starts("ticks", [band.start for band in self.ticks])
        if self.max_price < self.ticks[0].tick:
            raise ValueError("max_price: must be at least one tick")
        if self.max_quantity < self.lot:
            raise ValueError(f"max_quantity: must be at least the lot, {self.lot}")
        if self.odd_lots and self.lot == 1:
            raise ValueError("odd_lots: needs a lot of 2 or more")
        if self.validities[0] not in ("gtc", "day"):
            raise ValueError("validities: the first is the default, and must be gtc or day")


class Prices(Struct, frozen=True):
    reference: Literal["fixed", "previous_close"] = "fixed"
    special_quotation: bool = False
    """With no trade all day, a bid above the reference or an ask below it is the closing price."""
    static_limits: StaticLimits | None = None
    dynamic_limits: DynamicLimits | None = None


class AuctionRules(Struct, frozen=True):
    method: Literal["ask_price", "most_volume", "nearest_last"] = "most_volume"
    limit_rounds: tuple[Quantity, ...] = ()
    """Lots that each order at the daily limit gets in turn, before half and then all the rest."""
    customers_first: Literal["all_rounds", "each_round"] = "all_rounds"
    candidates: Literal["limit_prices", "ticks"] = "limit_prices"
    """The prices among which "most_volume" chooses."""


class Profile(Struct, frozen=True):
    name: Line
    title: Line
    currency: Line
    schedule: Schedule
    orders: OrderRules
    money: Scale = Scale()
    symbol: str = ""
    """Written before an amount, such as "RM"."""
    prices: Prices = Prices()
    auction: AuctionRules = AuctionRules()
    fees: tuple[Charge, ...] = ()
    settlement: Settlement = Settlement()
    office: OfficeRules = OfficeRules()
    surveillance: SurveillanceRules = SurveillanceRules()

    def __post_init__(self) -> None:
        scheduled = {
            name for days in self.schedule.days if days.on for name in days.phases.values()
        }
        phases = self.schedule.phases
        if not any(phases[name].makes_a_trading_day for name in scheduled & phases.keys()):
            raise ValueError(
                "schedule.days: no day has a phase that is continuous or ends in a closing auction"
            )
        for name in phases:
            if name not in scheduled and name != self.schedule.reopening:
                raise ValueError(f"schedule.phases.{name}: no day has this phase")
        if self.office.register and self.settlement.days:
            raise ValueError("office.register: needs settlement.days of 0")
        static = self.prices.static_limits
        waits = static and static.first_day and static.first_day.first_price_is_base
        if waits and not self.schedule.reopening:
            raise ValueError("schedule.reopening: is required with first_price_is_base")
        for name, phase in phases.items():
            unpriced = {"market", "market_to_limit"}.intersection(phase.types or self.orders.types)
            if phase.mode == "call" and unpriced and not self._auctions_market_orders():
                raise ValueError(
                    f"schedule.phases.{name}.types: market orders in a call need static limits "
                    "and a single-price auction; list the other types"
                )

    def _auctions_market_orders(self) -> bool:
        return self.prices.static_limits is not None and self.auction.method != "ask_price"


def read_profile(table: Mapping[str, object]) -> Profile:
    """Check a parsed TOML profile. Raises Refusal with the key and the permitted values."""
    scale = Notation(Scale()).read(_Head, {"money": table.get("money", {})}).money
    if scale.shown_decimals > scale.decimals:
        raise Refusal("invalid_field", f"money.shown_decimals: must be from 0 to {scale.decimals}")
    return Notation(scale).read(Profile, table)


class _Head(Struct):
    """The scale has to be known before any amount can be read."""

    money: Scale
