"""The buying-in board, where the clearing house bids for shares on a defaulter's account."""

from engine.clearing import failures
from engine.clearing.failures import Failure
from engine.commands import Command
from engine.events import Event, Traded
from engine.rules.fees import Charge, FeeTier
from engine.rules.settlement import BuyingIn
from engine.rules.ticks import round_down, round_up, tick_at, ticks_above
from engine.state.counter import Counter
from engine.state.desk import Desk, NoState
from engine.state.listing import Listing
from engine.state.market import Market, buying_in_code
from engine.state.order import Order
from engine.state.tariff import Tariff
from engine.trading import entry, listings, queues
from engine.values.terms import CLEARING, FEES, SYSTEM
from engine.values.units import WHOLE, Money, Price

desk = Desk("buying_in", NoState, lambda profile: profile.settlement.buying_in is not None)


class BoughtIn(Event):
    failure_id: int
    trade_id: int
    security: str
    defaulter: str
    buyer: str
    quantity: int
    price: Price


class CollectBuyingInFee(Command):
    """Falls due on the trading day after the purchase."""

    defaulter: str
    value: Money
    failure_id: int


def rules_of(market: Market) -> BuyingIn:
    rules = market.profile.settlement.buying_in
    assert rules is not None
    return rules


def first_bid(rules: BuyingIn, reference: int) -> int:
    """The premium is in ticks of the band that the reference price lies in."""
    premium = rules.premium_ticks * tick_at(rules.ticks, reference)
    return round_up(rules.ticks, reference + premium)


def next_bid(rules: BuyingIn, bid: int, market_price: int) -> int:
    cap = round_down(rules.ticks, market_price + market_price * rules.cap // WHOLE)
    return max(min(ticks_above(rules.ticks, bid, rules.daily_ticks), cap), rules.ticks[0].tick)


def start_day(market: Market) -> None:
    """Bid for each open failure, or settle it in cash once its days have run out."""
    rules = rules_of(market)
    for failure in list(failures.desk.state(market).open.values()):
        main = market.counters[failure.security].listing
        days = rules.days.get(main.segment) or next(iter(rules.days.values()))
        if failure.days_bid >= days or failure.quantity < main.lot:
            failures.settle_in_cash(market, failure, failure.bid or main.reference_price)
            continue
        if failure.days_bid:
            last_seen = max(main.last_price or main.reference_price, main.closing_bid)
            failure.bid = next_bid(rules, failure.bid, last_seen)
        else:
            limit_bid = main.unmet_limit_bid if main.segment in rules.limit_bid_segments else 0
            highest = max(main.reference_price, main.last_price, failure.cum_price, limit_bid)
            failure.bid = first_bid(rules, highest)
        failure.days_bid += 1
        _post_bid(market, main, failure)


def withdraw(market: Market, failure: Failure) -> None:
    _remove_bid(market, failure)
    del failures.desk.state(market).open[failure.failure_id]


def _remove_bid(market: Market, failure: Failure) -> None:
    order = market.orders_of[CLEARING].get(str(failure.failure_id))
    if order is not None:
        entry.remove(market, order, "withdrawn")


def _post_bid(market: Market, main: Listing, failure: Failure) -> None:
    code = buying_in_code(main.code)
    board = market.counters.get(code) or listings.open_board(
        market, Listing(code, main.code, "buying_in", main.name, main.lot, main.segment)
    )
    _remove_bid(market, failure)
    order = Order(
        market.last_order_id + 1,
        CLEARING,
        str(failure.failure_id),
        code,
        "buy",
        failure.bid,
        failure.quantity - failure.quantity % main.lot,
        "limit",
        "day",
        market.now,
        Tariff(()),
    )
    entry.accept(market, board, order, order.cash_needed(order.price))
    if board.mode == "continuous":
        entry.send(market, board, order)
    else:
        queues.rest(market, board, order)


def settle(market: Market, counter: Counter, trade: Traded) -> None:
    """The shares go straight to the buyer, who pays the defaulter the price first agreed."""
    ledger, reference = market.ledger, str(trade.trade_id)
    open_failures = failures.desk.state(market).open
    failure = open_failures[int(market.orders[trade.buy_order].client_order_id)]
    cost = trade.price * trade.quantity
    agreed = failure.value * trade.quantity // failure.quantity
    failure.quantity -= trade.quantity
    failure.value -= agreed
    if not failure.quantity:
        del open_failures[failure.failure_id]
    market.emit(
        BoughtIn(
            market.now,
            failure.failure_id,
            trade.trade_id,
            counter.security,
            failure.defaulter,
            failure.buyer,
            trade.quantity,
            trade.price,
        )
    )
    ledger.move_cash(CLEARING, trade.seller, cost, "trade", reference)
    ledger.charge(trade.seller, FEES, trade.seller_fee, "fee", reference)
    ledger.move_shares(
        trade.seller, failure.buyer, counter.security, trade.quantity, "trade", reference, agreed
    )
    ledger.reserve(ledger.cash(failure.buyer), -agreed)
    ledger.move_cash(failure.buyer, failure.defaulter, agreed, "buying_in", reference)
    ledger.charge(failure.defaulter, CLEARING, cost, "buying_in", reference)
    calendar = market.calendar
    due = calendar.at(calendar.add_trading_days(market.today, 1), market.profile.settlement.at)
    market.agenda.add(CollectBuyingInFee(due, SYSTEM, failure.defaulter, cost, failure.failure_id))


@desk.command
def collect_fee(market: Market, command: CollectBuyingInFee) -> None:
    rules, reference = rules_of(market), str(command.failure_id)

    def share(rate: int, amount: int) -> int:
        return Charge("Buying-in", (FeeTier(0, rate),), round_to=rules.round_to).on(amount)

    fee = share(rules.fee, command.value)
    ledger = market.ledger
    ledger.charge(command.defaulter, FEES, fee, "buying_in_fee", reference)
    ledger.charge(command.defaulter, FEES, -share(rules.rebate, fee), "rebate", reference)
