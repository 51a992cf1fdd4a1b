"""The buying-in board, where the clearing house bids for shares on a defaulter's account."""

from functools import partial
from operator import is_

from msgspec.structs import replace

from engine.clearing import failures, resales
from engine.clearing.failures import Failure
from engine.commands import Command
from engine.events import Event, Traded
from engine.rules.fees import Charge, FeeTier
from engine.rules.schedule import Calendar
from engine.rules.settlement import BuyingIn
from engine.rules.ticks import round_down, round_up, tick_at, ticks_above
from engine.state.counter import Counter
from engine.state.desk import Desk, NoState
from engine.state.listing import Listing
from engine.state.market import Market, buying_in_code
from engine.state.order import Order
from engine.state.tariff import ChargeTable, Tariff
from engine.state.venue import dehosting_key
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
    earlier: Money = 0
    """What was bought in for the defaulter before it that day. The fee rounds once, on the sum."""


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


def bid_after(rules: BuyingIn, failure: Failure, main: Listing, bid: int) -> int:
    """The bid that follows `bid`, or with 0 the first, on a morning with these prices."""
    if bid:
        return next_bid(rules, bid, max(main.last_price or main.reference_price, main.closing_bid))
    limit_bid = main.unmet_limit_bid if main.segment in rules.limit_bid_segments else 0
    return first_bid(
        rules, max(main.reference_price, main.last_price, failure.cum_price, limit_bid)
    )


def start_day(market: Market) -> None:
    """Bid for each open failure, or settle it in cash once its days have run out."""
    rules, open_failures = rules_of(market), list(failures.desk.state(market).open.values())
    halted = {f.security for f in open_failures if _was_halted(market, f.security)}
    for failure in open_failures:
        main = market.counters[failure.security].listing
        days = rules.days.get(main.segment) or next(iter(rules.days.values()))
        if failure.odd_lot or failure.quantity < main.lot:
            give_up(market, failure)
        elif failure.days_bid and failure.security in halted:
            _post_bid(market, main, failure)
        elif failure.days_bid >= days:
            give_up(market, failure)
        else:
            failure.bid = bid_after(rules, failure, main, failure.bid)
            failure.days_bid += 1
            failure.bid_times += (market.now,)
            board = _post_bid(market, main, failure)
            board.listing.awaits_opening = board.mode != "continuous"


def _was_halted(market: Market, security: str) -> bool:
    """Whether nobody could meet the last bids. A counter that is being de-hosted never reopens."""
    board = market.counters.get(buying_in_code(security))
    leaving = dehosting_key(security) in market.venue.restrictions
    return board is not None and board.listing.awaits_opening and not leaving


def give_up(market: Market, failure: Failure) -> None:
    """Settle in cash. If the shares were sold on, wait until that sale has joined the chain."""
    main = market.counters[failure.security].listing
    if not resales.is_awaited(market, failure):
        price = failure.bid or main.reference_price or main.last_price
        failures.settle_in_cash(market, failure, price)


@desk.on_calendar
def _redate_fees(market: Market, before: Calendar) -> None:
    calendar, at = market.calendar, market.profile.settlement.at
    for fee in market.agenda.commands():
        if isinstance(fee, CollectBuyingInFee):
            day = calendar.redate(calendar.day_of(fee.time), market.today, before)
            if day != calendar.day_of(fee.time):
                market.agenda.discard(partial(is_, fee))
                market.agenda.add(replace(fee, time=calendar.at(day, at)))


def reprice(market: Market, main: Listing, failure: Failure, bid: int) -> None:
    failure.bid = bid
    if str(failure.failure_id) in market.orders_of[CLEARING]:
        _post_bid(market, main, failure)


def withdraw(market: Market, failure: Failure) -> None:
    _remove_bid(market, failure)
    del failures.desk.state(market).open[failure.failure_id]


def _remove_bid(market: Market, failure: Failure) -> None:
    order = market.orders_of[CLEARING].get(str(failure.failure_id))
    if order is not None:
        entry.remove(market, order, "withdrawn")


def _post_bid(market: Market, main: Listing, failure: Failure) -> Counter:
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
    return board


def settle(market: Market, counter: Counter, trade: Traded) -> None:
    """The shares go straight to the buyer, and each in the chain pays the price first agreed."""
    ledger, reference = market.ledger, str(trade.trade_id)
    open_failures = failures.desk.state(market).open
    failure = open_failures[int(market.orders[trade.buy_order].client_order_id)]
    cost = trade.price * trade.quantity
    legs = failures.take(market, failure, trade.quantity)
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
    shares = (counter.security, trade.quantity, "trade", reference, legs[-1].value)
    ledger.move_shares(trade.seller, failure.buyer, *shares)
    for leg in legs:
        ledger.reserve(ledger.cash(leg.buyer), -leg.value)
        ledger.move_cash(leg.buyer, leg.seller, leg.value, "buying_in", reference)
    ledger.charge(failure.defaulter, CLEARING, cost, "buying_in", reference)
    resales.cover(market, failure.buyer, counter.security)
    calendar = market.calendar
    due = calendar.at(calendar.add_trading_days(market.today, 1), market.profile.settlement.at)
    earlier = sum(
        fee.value
        for fee in market.agenda.commands()
        if isinstance(fee, CollectBuyingInFee)
        and (fee.time, fee.defaulter) == (due, failure.defaulter)
    )
    market.agenda.add(
        CollectBuyingInFee(due, SYSTEM, failure.defaulter, cost, failure.failure_id, earlier)
    )


@desk.command
def collect_fee(market: Market, command: CollectBuyingInFee) -> None:
    rules, reference = rules_of(market), str(command.failure_id)

    def share(rate: int, amount: int) -> int:
        charge = Charge("Buying-in", (FeeTier(0, rate),), round_to=rules.round_to)
        return ChargeTable(charge).on(amount)

    paid, fee = (share(rules.fee, command.earlier + value) for value in (0, command.value))
    rebate = share(rules.rebate, fee) - share(rules.rebate, paid)
    market.ledger.charge(command.defaulter, FEES, fee - paid, "buying_in_fee", reference)
    market.ledger.charge(command.defaulter, FEES, -rebate, "rebate", reference)
