"""Promoters and substantial shareholders: the lock-up, and orders large enough to be reviewed."""

from datetime import date
from typing import Final

from msgspec import Struct

from engine.commands import Action
from engine.events import Traded
from engine.office.dates import add_months
from engine.office.parties import issuers
from engine.office.parties.issuers import Issuer
from engine.state.counter import Counter
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.order import Order
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING, AccountName, CounterCode
from engine.values.units import WHOLE, rate_text

_EARLY_DAYS: Final = 64
"""Days beyond the first are kept because its trades can be reversed."""


class Stake(Struct):
    """A holder's shares of one class when it was hosted, and those sold here since."""

    starting: int = 0
    sold: int = 0


class Holders(Struct):
    stakes: dict[str, dict[str, Stake]] = {}
    """By security, then by account."""
    promoters: dict[str, dict[str, None]] = {}
    """By issuer."""
    early_trades: dict[str, dict[date, int]] = {}
    """An issuer's standing trades on each of its first days. The lock-up runs from the first."""
    starting_equity: dict[str, int] = {}
    """An issuer's equity at its first trade, so that later issues make nobody less substantial."""
    cleared: dict[int, None] = {}
    """Large orders that an operator has let into the market."""
    knows_cleared: bool = False
    """False in a snapshot of revision 1, which did not record them."""


class SetPromoter(Action):
    """Name a holder as a promoter (founder) of an issuer, or take that back."""

    issuer: CounterCode
    account: AccountName
    promoter: bool = True


desk = Desk("holders", Holders, lambda profile: profile.office.large_holders is not None)


@desk.command
def set_promoter(market: Market, command: SetPromoter) -> None:
    issuers.find_issuer(market, command.issuer)
    market.trader(command.account)
    if command.promoter:
        _name_promoter(market, command.issuer, command.account)
    else:
        desk.state(market).promoters.get(command.issuer, {}).pop(command.account, None)


def _name_promoter(market: Market, code: str, account: str) -> None:
    """Asks that were entered before must not outlast the start of a lock-up."""
    desk.state(market).promoters.setdefault(code, {})[account] = None
    market.recheck(account)


def add_starting(market: Market, security: str, account: str, shares: int, promoter: bool) -> None:
    stake = desk.state(market).stakes.setdefault(security, {}).setdefault(account, Stake())
    stake.starting = max(stake.starting + shares, 0)
    market.recheck(account)
    if promoter:
        _name_promoter(market, issuers.issuer_code(market, security), account)


def is_promoter(market: Market, issuer: Issuer, account: str) -> bool:
    return account in desk.state(market).promoters.get(issuer.code, ())


def lock_up_ends(market: Market, issuer: Issuer) -> date | None:
    """The first day on which promoters may sell. None before the issuer's first trade."""
    rules = market.profile.office.large_holders
    first = next(iter(desk.state(market).early_trades.get(issuer.code, ())), None)
    return add_months(first, rules.promoter_lock_months) if rules and first else None


def is_locked(market: Market, issuer: Issuer, account: str) -> bool:
    rules = market.profile.office.large_holders
    if not (rules and rules.promoter_lock_months and is_promoter(market, issuer, account)):
        return False
    return market.today < (lock_up_ends(market, issuer) or date.max)


def check_lock_up(market: Market, issuer: Issuer, account: str) -> None:
    rules = market.profile.office.large_holders
    if rules and is_locked(market, issuer, account):
        ends = lock_up_ends(market, issuer)
        raise Refusal(
            "promoter_locked",
            f"A promoter may sell from {rules.promoter_lock_months} months after the first trade "
            f"in the issuer's shares: {f'from {ends}' if ends else 'there has been none yet'}.",
        )


def review_reason(market: Market, counter: Counter, order: Order, later: int = 0) -> str | None:
    """Why an order is large enough to be held, if it is, without `later` shares of other orders."""
    rules, account = market.profile.office.large_holders, order.account
    issuer = issuers.issuer_of(market, counter.security)
    if rules is None or issuer is None:
        return None
    earlier = market.orders.get(order.id)
    added = order.remaining - (earlier.remaining if earlier else 0) - later
    holdings = [market.ledger.shares(account, code) for code in issuer.counters]
    equity = issuers.equity(market, issuer)
    if order.side == "buy":
        bids = market.open_bids(account)
        boards = (board.code for code in issuer.counters for board in market.boards(code))
        reach = added + sum(bids[code][0] for code in boards if code in bids)
        reach += sum(holding.total for holding in holdings)
        if reach * WHOLE < equity * rules.substantial:
            return None
        return f"This bid could bring you to {rate_text(rules.substantial)} of {issuer.name}."

    state = desk.state(market)
    stakes = [s for code in issuer.counters if (s := state.stakes.get(code, {}).get(account))]
    starting = sum(stake.starting for stake in stakes)
    equity = state.starting_equity.get(issuer.code, equity)
    if starting * WHOLE < equity * rules.substantial and not is_promoter(market, issuer, account):
        return None
    selling = added + sum(stake.sold for stake in stakes) + sum(h.reserved for h in holdings)
    if selling * WHOLE <= starting * rules.free_to_sell:
        return None
    return (
        f"This ask takes your sales over {rate_text(rules.free_to_sell)} of your starting equity."
    )


def note_cleared(market: Market, order: Order) -> None:
    cleared = desk.state(market).cleared
    for number in [number for number in cleared if number not in market.orders]:
        del cleared[number]
    cleared[order.id] = None


def adopt_cleared(market: Market) -> None:
    """The large orders that an older snapshot has in the market had been let in."""
    state = desk.state(market)
    for order in market.orders.values() if not state.knows_cleared else ():
        is_in = order.state != "held" and order.account != CLEARING
        if is_in and review_reason(market, market.counters[order.counter], order):
            state.cleared[order.id] = None
    state.knows_cleared = True


def is_cleared(market: Market, order: Order) -> bool:
    return order.id in desk.state(market).cleared


@desk.screen
def _screen(market: Market, counter: Counter, order: Order) -> str | None:
    if market.accounts[order.account].unrestricted:
        return None
    if order.side == "sell" and (issuer := issuers.issuer_of(market, counter.security)):
        check_lock_up(market, issuer, order.account)
    return review_reason(market, counter, order)


def count_sold(market: Market, security: str, seller: str, quantity: int) -> None:
    if stake := desk.state(market).stakes.get(security, {}).get(seller):
        stake.sold = max(stake.sold + quantity, 0)


def count_sale(market: Market, security: str, seller: str, quantity: int, day: date) -> None:
    """Note a sale on the venue, or with a negative quantity its reversal."""
    issuer, state = issuers.issuer_of(market, security), desk.state(market)
    if issuer is None or market.profile.office.large_holders is None:
        return
    count_sold(market, security, seller, quantity)
    trades = state.early_trades.setdefault(issuer.code, {})
    if not trades:
        state.starting_equity[issuer.code] = issuers.equity(market, issuer)
    if day in trades:
        trades[day] += 1 if quantity > 0 else -1
        if not trades[day]:
            del trades[day]
            issuers.recheck_orders(market, issuer)  # The lock-up may now end later.
    elif quantity > 0 and len(trades) < _EARLY_DAYS:
        trades[day] = 1


@desk.on_trade
def _count_trade(market: Market, counter: Counter, trade: Traded) -> None:
    count_sale(market, counter.security, trade.seller, trade.quantity, market.today)


@desk.on_rescale
def _rescale(market: Market, security: str, before: int, after: int) -> None:
    state, issuer = desk.state(market), issuers.issuer_of(market, security)
    for stake in state.stakes.get(security, {}).values():
        stake.starting, stake.sold = stake.starting * after // before, stake.sold * after // before
    if issuer is not None and issuer.code in state.starting_equity:
        shares = issuers.class_size(market, security)
        equity = state.starting_equity[issuer.code] + shares - shares * before // after
        state.starting_equity[issuer.code] = max(equity, 1)
