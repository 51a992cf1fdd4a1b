"""Trades that have not settled yet.

Until they do, the buyer's cash stays reserved, and so do the shares that the seller holds for them.
"""

from datetime import date

from msgspec import Struct

from engine.clearing import failures
from engine.commands import Action
from engine.events import Event, Traded
from engine.rules.schedule import Calendar
from engine.state.counter import Counter
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, Side
from engine.values.units import Money, Price


class Obligation(Struct, gc=False):
    trade_id: int
    due: date
    security: str
    buyer: str
    seller: str
    quantity: int
    value: Money
    buyer_fee: Money
    seller_fee: Money
    covered: bool
    lot: int
    cum_price: Price = 0
    part_covered: int = 0
    """The shares that are reserved for a sale that is not `covered` in full."""
    buy_order: int = 0
    sell_order: int = 0
    """0 in a trade from before these were kept."""
    merged: tuple[int, ...] = ()
    """Other trades that settle as part of this one."""

    @property
    def reserved(self) -> int:
        return self.quantity if self.covered else self.part_covered

    def value_of(self, quantity: int) -> int:
        """A trade that a merger of shares has left with none is still paid for."""
        return self.value * quantity // self.quantity if self.quantity else self.value

    def order_of(self, side: Side) -> int:
        return self.buy_order if side == "buy" else self.sell_order

    def fee_of(self, side: Side) -> int:
        return self.buyer_fee if side == "buy" else self.seller_fee

    def add_fee(self, side: Side, amount: int) -> None:
        if side == "buy":
            self.buyer_fee += amount
        else:
            self.seller_fee += amount


class Obligations(Struct):
    unsettled: dict[int, Obligation] = {}
    """By trade id, oldest first."""
    of_account: dict[str, dict[int, None]] = {}


class AllowUncoveredSales(Action):
    """Let a trader sell shares that it need only hold on settlement day, or stop it."""

    account: AccountName
    allowed: bool = True


class Settled(Event):
    """`failed` of the trade's shares were not delivered. It includes the `merged` trades."""

    trade_id: int
    buyer: str
    seller: str
    delivered: int
    failed: int
    merged: tuple[int, ...] = ()


desk = Desk("obligations", Obligations, failures.desk.active)


def book(market: Market, counter: Counter, trade: Traded, reserved: int) -> None:
    """`reserved` of the trade's shares are held for it."""
    state = desk.state(market)
    obligation = state.unsettled[trade.trade_id] = Obligation(
        trade.trade_id,
        market.calendar.add_trading_days(market.today, market.profile.settlement.days),
        counter.security,
        trade.buyer,
        trade.seller,
        trade.quantity,
        trade.price * trade.quantity,
        max(trade.buyer_fee, 0),
        trade.seller_fee,
        reserved == trade.quantity,
        counter.listing.lot,
        part_covered=reserved % trade.quantity,
        buy_order=trade.buy_order,
        sell_order=trade.sell_order,
    )
    for account in (trade.buyer, trade.seller):
        state.of_account.setdefault(account, {})[trade.trade_id] = None
    _reserve(market, obligation, 1)


def of_trade(market: Market, trade_id: int, buyer: str, security: str) -> Obligation | None:
    """None once the trade has settled."""
    own = unsettled_of(market, buyer, security)
    return next((o for o in own if trade_id == o.trade_id or trade_id in o.merged), None)


def reduce(
    market: Market, o: Obligation, quantity: int, value: int, buyer_fee: int, seller_fee: int
) -> None:
    """Call off a part of what is to settle."""
    _reserve(market, o, -1)
    reserved = min(o.reserved, o.quantity - quantity)
    o.quantity, o.value = o.quantity - quantity, o.value - value
    o.buyer_fee, o.seller_fee = o.buyer_fee - buyer_fee, o.seller_fee - seller_fee
    o.covered = reserved == o.quantity
    o.part_covered = 0 if o.covered else reserved
    _reserve(market, o, 1)


def unsettled_in(market: Market, security: str) -> list[Obligation]:
    return [o for o in desk.state(market).unsettled.values() if o.security == security]


def unsettled_of(market: Market, account: str, security: str) -> list[Obligation]:
    """An account's purchases and sales, oldest first."""
    state = desk.state(market)
    own = (state.unsettled[trade_id] for trade_id in state.of_account.get(account, ()))
    return [o for o in own if o.security == security]


@desk.command
def allow_uncovered_sales(market: Market, command: AllowUncoveredSales) -> None:
    market.trader(command.account).sells_uncovered = command.allowed


@desk.on_calendar
def _redate(market: Market, before: Calendar) -> None:
    moved: dict[date, date] = {}
    for o in desk.state(market).unsettled.values():
        if o.due not in moved:
            moved[o.due] = market.calendar.redate(o.due, market.today, before)
        o.due = moved[o.due]


def set_cover(market: Market, o: Obligation, reserved: int) -> None:
    """Have this many of the seller's shares reserved for a sale."""
    if reserved != o.reserved:
        market.ledger.reserve(market.ledger.shares(o.seller, o.security), reserved - o.reserved)
    o.covered = reserved == o.quantity
    o.part_covered = 0 if o.covered else reserved


def merge(market: Market, first: Obligation, others: list[Obligation]) -> None:
    """Settle other trades between the same parties as part of the first."""
    _reserve(market, first, -1)
    for o in others:
        close(market, o)
        first.quantity += o.quantity
        first.part_covered += o.part_covered
        first.merged += (o.trade_id, *o.merged)
        first.value += o.value
        first.buyer_fee += o.buyer_fee
        first.seller_fee += o.seller_fee
    _reserve(market, first, 1)


def _reserve(market: Market, o: Obligation, sign: int) -> None:
    ledger = market.ledger
    ledger.reserve(ledger.cash(o.buyer), sign * (o.value + o.buyer_fee))
    if o.reserved:
        ledger.reserve(ledger.shares(o.seller, o.security), sign * o.reserved)


def close(market: Market, obligation: Obligation) -> None:
    """Forget a trade, and free what it had reserved."""
    state = desk.state(market)
    del state.unsettled[obligation.trade_id]
    for account in (obligation.buyer, obligation.seller):
        del state.of_account[account][obligation.trade_id]
        if not state.of_account[account]:
            del state.of_account[account]
    _reserve(market, obligation, -1)


@desk.before_delisting
def _none_unsettled(market: Market, security: str) -> None:
    if unsettled := unsettled_in(market, security):
        last = max(obligation.due for obligation in unsettled)
        raise Refusal("settlement_pending", f"{security} has trades that settle up to {last}.")
