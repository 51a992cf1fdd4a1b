"""Investor limits: how much each category may buy in a rolling period (PSTX D1.5)."""

from datetime import date
from typing import Final

from msgspec import Struct

from engine.clearing import corporate_actions
from engine.commands import Action
from engine.events import Traded
from engine.office.dates import add_months
from engine.office.parties import investors, issuers
from engine.office.vocabulary import check_amount
from engine.rules.office import Category
from engine.state.counter import Counter
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.order import Order
from engine.values.refusal import Refusal
from engine.values.terms import AccountName, CounterCode
from engine.values.units import Money

ALL: Final = ""
"""The key of a sum over all issuers, and over all counters in `Market.open_bids`."""
_NO_LIMIT: Final = Category()

Amounts = dict[str, dict[str, int]]
"""By account, then by issuer."""


class Purchases(Struct):
    by_day: dict[date, Amounts] = {}
    totals: Amounts = {}


class RecordInvestment(Action):
    """Count money that an investor put into an issuer elsewhere, as in its funding campaign."""

    account: AccountName
    issuer: CounterCode
    amount: Money
    day: date


desk = Desk("limits", Purchases, lambda profile: profile.office.investor_limits is not None)


def category_limits(market: Market, account: str) -> Category:
    rules = market.profile.office.investor_limits
    if rules is None or market.accounts[account].unrestricted:
        return _NO_LIMIT
    return rules.categories[investors.category_of(market, account)]


def counts(market: Market, day: date) -> bool:
    """Whether a purchase on that day is still inside the period."""
    rules = market.profile.office.investor_limits
    return rules is not None and add_months(day, rules.months) > market.today


def bought(market: Market, account: str) -> dict[str, int]:
    """By issuer, and under `ALL`."""
    return desk.state(market).totals.get(account, {})


def bidding(market: Market, account: str, security: str | None = None) -> int:
    """The value of open bids for a security's issuer, or for all."""
    bids = market.open_bids(account)
    codes = [ALL] if security is None else _boards_of_issuer(market, security)
    return sum(bids[code][1] for code in codes if code in bids)


def _boards_of_issuer(market: Market, security: str) -> list[str]:
    sisters = issuers.sister_counters(market, security)
    return [board.code for code in sisters for board in market.boards(code)]


def limit_left(market: Market, account: str, counter: str | None = None) -> int | None:
    """What an account may still bid in all, or for one counter. None is no limit."""
    security = None if counter is None else market.counter(counter).security
    room = _room(market, account, security)
    return None if room is None else max(room[0], 0)


def _room(market: Market, account: str, security: str | None) -> tuple[int, int, str] | None:
    """What is left under the tightest limit, that limit, and what it covers."""
    limits, spent = category_limits(market, account), bought(market, account)
    rooms = []
    if limits.total is not None:
        left = limits.total - spent.get(ALL, 0) - bidding(market, account)
        rooms.append((left, limits.total, "in all"))
    if limits.per_issuer is not None and security is not None:
        used = spent.get(issuers.issuer_code(market, security), 0)
        left = limits.per_issuer - used - bidding(market, account, security)
        rooms.append((left, limits.per_issuer, "of one issuer"))
    return min(rooms, default=None)


def check_purchase(
    market: Market, account: str, security: str, value: int, replaced: int = 0
) -> int | None:
    """Return the room for a purchase that replaces open bids, or raise `Refusal` if too little."""
    rules, room = market.profile.office.investor_limits, _room(market, account, security)
    if rules is None or room is None:
        return None
    left, limit, scope = room
    left += replaced
    if value > left:
        clause = f" ({rules.clause})" if rules.clause else ""
        raise Refusal(
            "investor_limit",
            f"The {investors.category_of(market, account)} investor's limit{clause} is "
            f"{market.money(limit)} {scope} in {rules.months} months, open bids included. "
            f"{market.money(max(left, 0))} is left, and this needs {market.money(value)}.",
        )
    return left


@desk.screen
def _screen(market: Market, counter: Counter, order: Order) -> None:
    if order.side == "sell" or category_limits(market, order.account) == _NO_LIMIT:
        return
    # What a bid that waits with no price will cost is unknown, so it could not be counted.
    if not order.price and (
        order.stop_price or order.validity == "on_close" or counter.mode == "call"
    ):
        raise Refusal("investor_limit", "price: under an investor limit, a waiting bid needs one.")
    earlier = market.orders.get(order.id)
    replaced = earlier.price * earlier.remaining if earlier else 0
    least = order.price * order.remaining or counter.asks.best_price() * counter.listing.lot
    left = check_purchase(market, order.account, counter.security, least, replaced)
    if left is not None and not order.price:
        order.max_value = order.value + left


def count_purchase(market: Market, account: str, issuer: str, amount: int, day: date) -> None:
    """Add a purchase, or with a negative amount take back one of that day."""
    market.recheck(account)
    _count(market, account, issuer, amount, day)


def _count(market: Market, account: str, issuer: str, amount: int, day: date) -> None:
    buyer = market.accounts.get(account)
    if buyer is None or buyer.unrestricted or not counts(market, day):
        return
    state = desk.state(market)
    that_day = state.by_day.setdefault(day, {})
    amount = max(amount, -that_day.get(account, {}).get(issuer, 0))
    for amounts in (that_day, state.totals):
        _add(amounts, account, issuer, amount)
    _add(state.totals, account, ALL, amount)


def _add(amounts: Amounts, account: str, issuer: str, amount: int) -> None:
    own = amounts.setdefault(account, {})
    own[issuer] = own.get(issuer, 0) + amount
    if not own[issuer]:
        del own[issuer]
    if not own:
        del amounts[account]


@desk.on_trade
def _count_trade(market: Market, counter: Counter, trade: Traded) -> None:
    # A fill takes from its bid at least what it adds here, so it leaves no less room.
    issuer = issuers.issuer_code(market, counter.security)
    _count(market, trade.buyer, issuer, trade.price * trade.quantity, market.today)


@desk.command
def take_up_rights(market: Market, command: corporate_actions.TakeUpRights) -> None:
    """Where there are limits, this stands in for the handler that it calls."""
    account, security = (
        market.trader(command.actor).account,
        market.counter(command.counter).security,
    )
    offer = corporate_actions.desk.state(market).offers.get(security)
    cost = offer.issue_price * command.quantity if offer else 0
    if cost:
        check_purchase(market, account, security, cost)
    corporate_actions.take_up_rights(market, command)
    count_purchase(market, account, issuers.issuer_code(market, security), cost, market.today)


@desk.on_day
def _roll(market: Market, today: date) -> None:
    state = desk.state(market)
    for day in [day for day in state.by_day if not counts(market, day)]:
        for account, amounts in state.by_day.pop(day).items():
            for issuer, amount in amounts.items():
                _add(state.totals, account, issuer, -amount)
                _add(state.totals, account, ALL, -amount)


def check_investment(market: Market, amount: int, day: date) -> None:
    check_amount("amount", amount)
    if day > market.today:
        raise Refusal("invalid_field", f"The day of payment must not be after {market.today}.")


@desk.command
def record_investment(market: Market, command: RecordInvestment) -> None:
    market.trader(command.account)
    check_investment(market, command.amount, command.day)
    issuer = issuers.issuer_code(market, command.issuer)
    count_purchase(market, command.account, issuer, command.amount, command.day)
