"""Stock dividends, splits and rights issues: a new base price, new holdings and an empty book."""

from datetime import date
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct

from engine.clearing import rescaling, rights
from engine.clearing.rescaling import Rescaled
from engine.clearing.rights import RightsOffer, RightsTerms
from engine.commands import Action, Command
from engine.events import PricesAdjusted
from engine.rules.ticks import round_up
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.period import Rebasing
from engine.trading import accounts, auction, closes, entry, pricing
from engine.values.refusal import Refusal
from engine.values.terms import OUTSIDE, CounterCode, Quantity, Role
from engine.values.units import LARGEST, Price

Kind = Literal["stock_dividend", "split", "rights"]
Shares = Annotated[int, Meta(ge=1, le=1_000_000)]


class CorporateAction(Struct):
    """`before` shares become `after`; in a rights issue, for those who pay `issue_price`."""

    kind: Kind
    security: str
    ex_date: date
    before: int
    after: int
    issue_price: Price = 0
    last_day: date | None = None


class CorporateActions(Struct):
    planned: dict[str, CorporateAction] = {}
    offers: dict[str, RightsOffer] = {}
    taken_up: dict[str, list[RightsOffer]] = {}
    """Offers that have ended. A purchase whose rights were taken up cannot be reversed."""
    rescaled: dict[str, list[Rescaled]] = {}
    """Each security's splits and stock dividends, oldest first. Revision 1 kept none."""


class DeclareStockDividend(Action):
    """Give `new_shares` for every `held`, from the start of the ex-date or else at once."""

    counter: CounterCode
    new_shares: Shares
    held: Shares
    ex_date: date | None = None


class DeclareSplit(Action):
    """Split, merge or reduce: every `before` shares become `after`, on the ex-date or at once."""

    counter: CounterCode
    before: Shares
    after: Shares
    ex_date: date | None = None


class DeclareRights(Action):
    """Offer `new_shares` for every `held` at `issue_price`, to be taken up by `last_day`."""

    counter: CounterCode
    new_shares: Shares
    held: Shares
    issue_price: Price
    last_day: date
    ex_date: date | None = None


class CancelCorporateAction(Action):
    """Call off a counter's corporate action before its ex-date."""

    counter: CounterCode


class TakeUpRights(Command):
    """Buy new shares that a rights issue entitles you to."""

    roles: ClassVar[tuple[Role, ...]] = ("trader",)

    counter: CounterCode
    quantity: Quantity


desk = Desk("corporate_actions", CorporateActions)


def base_price(market: Market, before: int, after: int, issue_price: int, close: int) -> int:
    """The company's value, with any new money, over its new number of shares (CSX Article 11)."""
    worth = close * before + issue_price * (after - before)
    return round_up(market.profile.orders.ticks, -(-worth // after))


@desk.command
def declare_stock_dividend(market: Market, command: DeclareStockDividend) -> None:
    _declare(market, command, "stock_dividend", command.held, command.held + command.new_shares)


@desk.command
def declare_split(market: Market, command: DeclareSplit) -> None:
    if command.before == command.after:
        raise Refusal("invalid_field", "after: must differ from before")
    _declare(market, command, "split", command.before, command.after)


@desk.command
def declare_rights(market: Market, command: DeclareRights) -> None:
    if not 0 < command.issue_price <= market.profile.orders.max_price:
        highest = market.money(market.profile.orders.max_price)
        raise Refusal("invalid_price", f"issue_price: must be above 0 and at most {highest}.")
    if command.last_day < (command.ex_date or market.today):
        raise Refusal("invalid_field", "last_day: must not be before the ex-date")
    _declare(market, command, "rights", command.held, command.held + command.new_shares)


def _declare(
    market: Market,
    command: DeclareStockDividend | DeclareSplit | DeclareRights,
    kind: Kind,
    before: int,
    after: int,
) -> None:
    security, state = market.counter(command.counter).security, desk.state(market)
    action = CorporateAction(kind, security, command.ex_date or market.today, before, after)
    if isinstance(command, DeclareRights):
        action.issue_price, action.last_day = command.issue_price, command.last_day
    if command.ex_date is not None and command.ex_date <= market.today:
        raise Refusal("invalid_field", f"ex_date: must be after {market.today}, or left out")
    if security in state.planned or security in state.offers:
        raise Refusal("action_pending", f"{security} has a corporate action that has not ended.")
    _check_possible(market, action)
    subject = f"{kind.replace('_', ' ').capitalize()} of {security} on {action.ex_date}"
    terms = f"Every {before:,} shares become {after:,}"
    if action.last_day:
        terms += f" for holders who pay {market.money(action.issue_price)} for each new one"
        terms += f" by {action.last_day}"
    text = f"{terms}. Open orders are cancelled on the ex-date. {command.reason}"
    market.notify(None, security, "corporate_action", subject, text)
    if command.ex_date is None:
        _carry_out(market, action)
    else:
        state.planned[security] = action


def _check_possible(market: Market, action: CorporateAction) -> None:
    listing = market.counter(action.security).listing
    issued = -market.ledger.shares(OUTSIDE, action.security).total
    if issued * action.after // action.before > LARGEST:
        raise Refusal("invalid_quantity", f"A counter can have at most {LARGEST:,} shares.")
    if any(holding.pending for holding in market.ledger.holders(action.security)):
        raise Refusal("registration_pending", f"Shares of {action.security} await registration.")
    highest = market.profile.orders.max_price
    close = max(listing.last_price, listing.reference_price)
    if base_price(market, action.before, action.after, action.issue_price, close) > highest:
        raise Refusal("invalid_price", f"The new price would be above {market.money(highest)}.")


@desk.command
def cancel_corporate_action(market: Market, command: CancelCorporateAction) -> None:
    security = market.counter(command.counter).security
    if desk.state(market).planned.pop(security, None) is None:
        raise Refusal("no_action_planned", f"{security} has no corporate action planned.")
    subject = f"The corporate action of {security} is called off"
    market.notify(None, security, "corporate_action", subject, command.reason)


@desk.command
def take_up_rights(market: Market, command: TakeUpRights) -> None:
    security, ledger = market.counter(command.counter).security, market.ledger
    offer = desk.state(market).offers.get(security)
    entitled = offer.entitlements.get(command.actor, 0) if offer else 0
    if offer is None or command.quantity > entitled:
        raise Refusal("not_entitled", f"You may take up {entitled:,} new shares of {security}.")
    if market.trader(command.actor).status != "active":
        raise Refusal("account_not_active", "Only an active account can take up rights.")
    cost, free = offer.issue_price * command.quantity, ledger.cash(command.actor).available
    if cost > free:
        raise Refusal(
            "insufficient_cash",
            f"These shares cost {market.money(cost)}; {market.money(free)} is available.",
        )
    accounts.check_new_shares(market, security, command.quantity)
    offer.take(command.actor, command.quantity, market.today)
    ledger.move_cash(command.actor, OUTSIDE, cost, "rights", security)
    ledger.move_shares(OUTSIDE, command.actor, security, command.quantity, "rights", "", cost)
    market.recheck(command.actor)


@desk.on_day
def _go_ex(market: Market, day: date) -> None:
    state = desk.state(market)
    for code in [code for code, offer in state.offers.items() if offer.last_day < day]:
        state.taken_up.setdefault(code, []).append(state.offers.pop(code).taken_up())
    for action in [action for action in state.planned.values() if action.ex_date <= day]:
        del state.planned[action.security]
        try:
            _check_possible(market, action)
        except Refusal as refusal:
            subject = f"The corporate action of {action.security} is called off"
            market.notify(None, action.security, "corporate_action", subject, refusal.message)
        else:
            _carry_out(market, action)


@desk.before_delisting
def _none_pending(market: Market, security: str) -> None:
    state = desk.state(market)
    if security in state.planned or security in state.offers:
        raise Refusal("action_pending", f"{security} has a corporate action that has not ended.")


def _carry_out(market: Market, action: CorporateAction) -> None:
    security, before, after, state = (
        action.security,
        action.before,
        action.after,
        desk.state(market),
    )
    boards = market.boards(security)
    close = closes.cum_price(market, boards[0].listing, market.venue.day_closed)
    for counter in boards:
        for order in counter.orders():
            entry.remove(market, order, "corporate_action")
    if action.last_day is not None:
        terms = RightsTerms(before, after, market.now, market.venue.last_trade_id)
        offer = rights.offer(market, security, terms, action.issue_price, action.last_day, close)
        state.offers[security] = offer
    else:
        done = rescaling.rescale(market, security, before, after, action.kind)
        state.rescaled.setdefault(security, []).append(done)
        for hook in market.hooks.rescale:
            hook(market, security, before, after)
    if not close:
        return
    base = base_price(market, before, after, action.issue_price, close)
    for counter in boards:
        ended_by = Rebasing(before, after, action.issue_price, close)
        closes.end_period(market, counter.listing, ended_by)
        closes.rebase(counter.listing, base)
        closes.begin_period(market, counter.listing, base)
        market.emit(PricesAdjusted(market.now, counter.code, action.kind, base))
        auction.indicate(market, counter)
    pricing.refresh_limits(market, security)
