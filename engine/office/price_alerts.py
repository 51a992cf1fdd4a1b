"""Price alerts: a notice, once, when a counter trades at a price that an investor named."""

from bisect import bisect_right, insort
from datetime import date
from typing import Final, Literal

from msgspec import Struct

from engine.events import Event, Traded
from engine.office.vocabulary import Number, TraderCommand
from engine.state.counter import Counter
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import CounterCode
from engine.values.units import Price, Time

MOST_FOR_AN_ACCOUNT: Final = 50

Direction = Literal["above", "below"]


class PriceAlert(Struct):
    price_alert_id: int
    time: Time
    counter: str
    direction: Direction
    price: Price


class PriceAlerts(Struct):
    of_account: dict[str, dict[int, PriceAlert]] = {}
    queues: dict[str, dict[Direction, list[tuple[int, int, str]]]] = {}
    """(rank, id, account) by counter, the first to be reached first, so a trade reads few."""
    last_id: int = 0


class SetPriceAlert(TraderCommand):
    """Get a notice when a counter next trades at a price or above it, or at it or below."""

    counter: CounterCode
    direction: Direction
    price: Price


class RemovePriceAlert(TraderCommand):
    """Remove one of your price alerts."""

    price_alert_id: Number


class PriceAlertSet(Event):
    account: str
    price_alert_id: int


desk = Desk("price_alerts", PriceAlerts)


def _rank(direction: Direction, price: int) -> int:
    return price if direction == "above" else -price


def _entry(account: str, alert: PriceAlert) -> tuple[int, int, str]:
    return _rank(alert.direction, alert.price), alert.price_alert_id, account


def _enqueue(state: PriceAlerts, account: str, alert: PriceAlert) -> None:
    queue = state.queues.setdefault(alert.counter, {}).setdefault(alert.direction, [])
    insort(queue, _entry(account, alert))


def _forget(state: PriceAlerts, account: str, number: int) -> PriceAlert:
    alert = state.of_account[account].pop(number)
    if not state.of_account[account]:
        del state.of_account[account]
    return alert


@desk.command
def set_price_alert(market: Market, command: SetPriceAlert) -> None:
    account, state = market.trader(command.actor).account, desk.state(market)
    security, most = market.counter(command.counter).security, market.profile.orders.max_price
    if not 0 < command.price <= most:
        raise Refusal("invalid_price", f"price: must be above 0 and at most {market.money(most)}.")
    own = state.of_account.get(account, {}).values()
    wanted = (security, command.direction, command.price)
    if any((alert.counter, alert.direction, alert.price) == wanted for alert in own):
        raise Refusal("duplicate_price_alert", "price: you already have this price alert.")
    if len(own) >= MOST_FOR_AN_ACCOUNT:
        raise Refusal(
            "too_many_price_alerts", f"You may have {MOST_FOR_AN_ACCOUNT} price alerts. Remove one."
        )
    state.last_id += 1
    alert = PriceAlert(state.last_id, market.now, *wanted)
    state.of_account.setdefault(account, {})[state.last_id] = alert
    _enqueue(state, account, alert)
    market.emit(PriceAlertSet(market.now, account, state.last_id))


@desk.command
def remove_price_alert(market: Market, command: RemovePriceAlert) -> None:
    state = desk.state(market)
    if command.price_alert_id not in state.of_account.get(command.actor, {}):
        raise Refusal("unknown_price_alert", "You have no such price alert. It may have gone off.")
    alert = _forget(state, command.actor, command.price_alert_id)
    state.queues[alert.counter][alert.direction].remove(_entry(command.actor, alert))


@desk.on_trade
def _go_off(market: Market, counter: Counter, trade: Traded) -> None:
    state = desk.state(market)
    # Only the main board has a queue: an odd lot or a buying-in does not make the price.
    if trade.counter not in state.queues:
        return
    for direction, queue in state.queues[trade.counter].items():
        reached = bisect_right(queue, _rank(direction, trade.price), key=lambda entry: entry[0])
        for _, number, account in queue[:reached]:
            alert = _forget(state, account, number)
            subject = f"{alert.counter} traded at {market.money(trade.price)}"
            text = (
                f"You asked to be told when it traded at {market.money(alert.price)} or "
                f"{direction}. It did on {market.calendar.local_text(trade.time)}. "
                "This price alert has now ended."
            )
            market.notify(account, alert.counter, "price_alert", subject, text)
        del queue[:reached]


@desk.on_rescale
def _rescale(market: Market, security: str, before: int, after: int) -> None:
    """An alert follows the value of a holding, so a split alone sets none off."""
    state = desk.state(market)
    for queue in state.queues.pop(security, {}).values():
        for _, number, account in queue:
            alert = state.of_account[account][number]
            sign = _rank(alert.direction, 1)
            scaled = -sign * (-sign * alert.price * before // after)
            alert.price = min(max(scaled, 1), market.profile.orders.max_price)
            _enqueue(state, account, alert)


@desk.on_day
def _forget_delisted(market: Market, today: date) -> None:
    state = desk.state(market)
    for security in [code for code in state.queues if code not in market.counters]:
        for queue in state.queues.pop(security).values():
            for _, number, account in queue:
                _forget(state, account, number)
