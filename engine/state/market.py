"""Everything that the engine remembers."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from typing import Any

from engine.events import Event, Notified, Traded
from engine.rules.fees import Charge
from engine.rules.profile import Profile
from engine.rules.schedule import Calendar
from engine.state.account import Account
from engine.state.agenda import Agenda
from engine.state.counter import Counter
from engine.state.ledger import Ledger
from engine.state.log import Log
from engine.state.order import Order
from engine.state.tariff import Tariff
from engine.state.venue import FeesInForce, Venue
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING, Side


class Hooks:
    def __init__(self) -> None:
        self.screens: list[Callable[[Market, Counter, Order], str | None]] = []
        self.trade: list[Callable[[Market, Counter, Traded], None]] = []
        self.day: list[Callable[[Market, date], None]] = []
        self.delisting: list[Callable[[Market, str], None]] = []
        self.rescale: list[Callable[[Market, str, int, int], None]] = []
        self.calendar: list[Callable[[Market, Calendar], None]] = []
        self.recheck: list[Callable[[Market, str], None]] = []

    def extend(self, other: Hooks) -> None:
        self.screens += other.screens
        self.trade += other.trade
        self.day += other.day
        self.delisting += other.delisting
        self.rescale += other.rescale
        self.calendar += other.calendar
        self.recheck += other.recheck


Settle = Callable[["Market", Counter, Traded, int], None]
"""Settles a trade or books it for later. The last argument is how many shares the ask held."""


class Market:
    def __init__(self, profile: Profile, venue: Venue, settle: Settle) -> None:
        self.profile = profile
        self.venue = venue
        self.settle = settle
        self.calendar = Calendar(profile.schedule, venue.holiday_overrides)
        self.log = Log()
        self.ledger = Ledger(self.log)
        self.agenda = Agenda()
        self.hooks = Hooks()
        self.desk_states: dict[str, Any] = {}
        self.accounts: dict[str, Account] = {}
        self.counters: dict[str, Counter] = {}
        self.orders: dict[int, Order] = {}  # Oldest first.
        self.orders_of: dict[str, dict[str, Order]] = {CLEARING: {}}  # By client order id.
        self.last_order_id = 0
        self.last_priority = 0
        self.tariffs: dict[Side, Tariff] = {"buy": Tariff(()), "sell": Tariff(())}
        self.bid_totals: dict[str, dict[str, list[int]]] = {}  # Derived, so not in snapshots.
        self.to_recheck: dict[str, None] = {}  # Empty between commands.

    @property
    def now(self) -> int:
        return self.log.now

    @property
    def today(self) -> date:
        return self.venue.day or self.calendar.day_of(self.now)

    def emit(self, event: Event) -> None:
        self.log.events.append(event)

    def notify(
        self, account: str | None, counter: str | None, kind: str, subject: str, text: str
    ) -> None:
        """Send a notice to one account, or with None to everyone."""
        self.venue.last_notice_id += 1
        notice_id = self.venue.last_notice_id
        self.emit(Notified(self.now, notice_id, account, counter, kind, subject, text))

    def recheck(self, account: str) -> None:
        """Have an account's open orders judged again when this command ends."""
        if self.orders_of.get(account):
            self.to_recheck[account] = None

    def money(self, amount: int) -> str:
        """An amount as it is written in a message."""
        whole, point, fraction = self.profile.money.text(abs(amount)).partition(".")
        return f"{'-' * (amount < 0)}{self.profile.symbol}{int(whole):,}{point}{fraction}"

    def account(self, name: str) -> Account:
        account = self.accounts.get(name)
        if account is None:
            raise Refusal("unknown_account", f"There is no account named {name[:64]!r}.")
        return account

    def trader(self, name: str) -> Account:
        account = self.account(name)
        if account.role != "trader":
            raise Refusal("not_a_trader", f"{name} is an {account.role}, and holds no assets.")
        return account

    def counter(self, code: str) -> Counter:
        counter = self.counters.get(code)
        if counter is None:
            listed = ", ".join(list(self.counters)[:20]) or "none yet"
            raise Refusal(
                "unknown_counter", f"There is no counter {code[:24]!r}. Listed: {listed}."
            )
        return counter

    def main_counter(self, code: str) -> Counter:
        """The main board of the security that `code` is a board of."""
        return self.counters[self.counter(code).security]

    def boards(self, security: str) -> list[Counter]:
        codes = (security, odd_lot_code(security), buying_in_code(security))
        return [self.counters[code] for code in codes if code in self.counters]

    def order(self, order_id: int) -> Order:
        order = self.orders.get(order_id)
        if order is None:
            raise Refusal("unknown_order", f"There is no open order {order_id}.")
        return order

    def open_bids(self, account: str) -> dict[str, list[int]]:
        """[shares, value] of an account's bids by counter, and in all under "".

        The totals are kept up from the first time that they are asked for.
        """
        totals = self.bid_totals.get(account)
        if totals is None:
            totals = self.bid_totals[account] = {}
            for order in self.orders_of[account].values():
                self.count_bid(order, order.remaining)
        return totals

    def count_bid(self, order: Order, quantity: int) -> None:
        totals = self.bid_totals.get(order.account)
        if totals is not None and order.side == "buy":
            for key in (order.counter, ""):
                total = totals.setdefault(key, [0, 0])
                total[0] += quantity
                total[1] += quantity * order.price

    def refresh_tariffs(self) -> None:
        """Put today's fees in force for new orders. Call it after changing `venue.fees`."""
        charges = self.profile.fees if self.venue.fees is None else self.venue.fees
        charges = tuple(charge for charge in charges if charge.in_force(self.today))
        for side in self.tariffs:
            self.tariffs[side] = self._tariff(charges, side)
        past = self.venue.past_fees
        if not past or past[-1].charges != charges:
            past.append(FeesInForce(self.last_order_id, charges))

    def tariff_of(self, order_id: int, side: Side) -> Tariff | None:
        """What an order was entered under. None if it is older than the record of fees."""
        for fees in reversed(self.venue.past_fees):
            if fees.last_order_id < order_id:
                return self._tariff(fees.charges, side)
        return None

    def _tariff(self, charges: tuple[Charge, ...], side: Side) -> Tariff:
        return Tariff([c for c in charges if c.payer in (side, "both")], self.profile.orders.lot)


def odd_lot_code(security: str) -> str:
    return security + ".ODD"


def buying_in_code(security: str) -> str:
    return security + ".BI"


def security_of(code: str) -> str:
    """The security of a board, also of one that has closed."""
    return code.removesuffix(odd_lot_code("")).removesuffix(buying_in_code(""))
