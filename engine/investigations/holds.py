"""Holding an account's new orders for review (PSTX D9.4)."""

from msgspec import Struct

from engine.commands import Action
from engine.events import Event
from engine.investigations.staff import StaffAction
from engine.state.counter import Counter
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.order import Order
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM, AccountName
from engine.values.units import Time

# The trader reads this, so it must not tell what was seen.
HOLD_REASON = "This account's orders are reviewed by the market operator before they are shown."


class Hold(Struct, frozen=True):
    account: str
    since: Time
    actor: str
    reason: str
    alert_id: int | None


class Holds(Struct):
    held: dict[str, Hold] = {}
    exempt: list[str] = []


desk = Desk("holds", Holds)


class HoldAccount(StaffAction):
    """Hold an account's new orders for review. Those already in the book stay there."""

    account: AccountName


class LiftHold(StaffAction):
    """Let an account's new orders through again. Those already held still need a decision."""

    account: AccountName


class ExemptFromHolds(Action):
    """Keep alerts from holding an account, such as a market maker's. Staff can still hold it."""

    account: AccountName
    exempt: bool = True


class HoldPlaced(Event):
    account: str
    actor: str
    reason: str
    alert_id: int | None


class HoldLifted(Event):
    account: str
    actor: str
    reason: str


class HoldExemptionChanged(Event):
    account: str
    exempt: bool


@desk.command
def hold_account(market: Market, command: HoldAccount) -> None:
    market.trader(command.account)
    if command.account in desk.state(market).held:
        raise Refusal("already_held", f"The orders of {command.account} are already held.")
    _place(market, Hold(command.account, market.now, command.actor, command.reason, None))


@desk.command
def lift_hold(market: Market, command: LiftHold) -> None:
    market.trader(command.account)
    if desk.state(market).held.pop(command.account, None) is None:
        raise Refusal("not_held", f"There is no hold on {command.account}.")
    market.emit(HoldLifted(market.now, command.account, command.actor, command.reason))


@desk.command
def exempt_from_holds(market: Market, command: ExemptFromHolds) -> None:
    market.trader(command.account)
    state = desk.state(market)
    state.exempt = [name for name in state.exempt if name != command.account]
    if command.exempt:
        state.exempt.append(command.account)
    market.emit(HoldExemptionChanged(market.now, command.account, command.exempt))


def hold_for_alert(market: Market, name: str, alert_id: int, score: int) -> None:
    state, account = desk.state(market), market.accounts.get(name)
    if account is None or account.unrestricted or name in state.exempt or name in state.held:
        return
    reason = f"Alert {alert_id} scored {score}."
    _place(market, Hold(name, market.now, SYSTEM, reason, alert_id))


def _place(market: Market, hold: Hold) -> None:
    desk.state(market).held[hold.account] = hold
    market.emit(HoldPlaced(market.now, hold.account, hold.actor, hold.reason, hold.alert_id))


def _screen(market: Market, counter: Counter, order: Order) -> str | None:
    return HOLD_REASON if order.account in market.desk_states["holds"].held else None


desk.screen(_screen)
