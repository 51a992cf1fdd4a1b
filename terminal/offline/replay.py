"""Runs an order file through the engine, with every account funded and unrestricted."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import replace

from engine import events
from engine.commands import (
    Amend,
    Cancel,
    Command,
    CreditCash,
    CreditShares,
    ListCounter,
    OpenAccount,
    Place,
    Tick,
)
from engine.core import Engine
from engine.events import Accepted, Cancelled, Event, Refused, Traded
from engine.rules.profile import Profile
from engine.state.market import odd_lot_code
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM, Side
from engine.values.units import DAY
from terminal.files.options import BadFile, shown
from terminal.files.table import Table
from terminal.files.trading_rows import OrderRow, order_rows

_WHY: Final = "replay"
_LONGEST_CALL: Final = 7 * DAY
_SPARE_CASH: Final = 10**10
_SPARE_SHARES: Final = 10**7
_ONE_ORDER: Final = (("order_id",), ("account",))
# The fields of each event that hold order ids and accounts.
_NAMED: Final[dict[type[Event], tuple[tuple[str, ...], tuple[str, ...]]]] = {
    events.Accepted: _ONE_ORDER,
    events.Rested: _ONE_ORDER,
    events.Waiting: _ONE_ORDER,
    events.Triggered: _ONE_ORDER,
    events.Amended: _ONE_ORDER,
    events.Cancelled: _ONE_ORDER,
    events.SelfTradePrevented: (("incoming_order", "resting_order"), ("account",)),
    events.Traded: (("buy_order", "sell_order"), ("buyer", "seller")),
}
_OF_THE_MARKET: Final = frozenset(
    (
        events.Listed,
        events.PhaseChanged,
        events.LimitsChanged,
        events.Indicated,
        events.DayStarted,
        events.DayClosed,
    )
)


class OrderId(int):
    """The engine's number for an order, which `str` gives as the file's own id."""

    name: str

    def __str__(self) -> str:
        return self.name


class _Account(Struct):
    """`name` is the file's; "" is one that an order has to itself. `code` is the engine's."""

    name: str
    code: str
    kept_cash: int = 0
    """Left free for waiting market bids, which pay as they go."""


class _Live(Struct):
    id: OrderId
    security: str
    account: _Account


class Replay:
    """`references` are by counter, with "" for all the others. `new_listings` are on a first day.
    With `from_first_order`, a counter that needs a reference and has none takes its first price.

    Events name accounts as the file does, with "" for an order that has none, and their order ids
    are `OrderId`s. Ledger events are left out. Memory grows only with open orders and accounts.
    """

    def __init__(
        self,
        profile: Profile,
        references: Mapping[str, int] | None = None,
        new_listings: Collection[str] = (),
        from_first_order: bool = False,
    ) -> None:
        self.profile = profile
        self.rows = 0
        self.rejected = 0
        self._engine = Engine(profile)
        self._market = self._engine.market
        self.zone = self._market.calendar.zone
        self._references = references or {}
        self._new_listings = new_listings
        self._from_first_order = from_first_order
        self._events: list[Event] = []
        self._accounts: dict[str, _Account] = {}
        self._idle: list[_Account] = []
        self._by_id: dict[int, _Live] = {}
        self._by_name: dict[tuple[str, str], _Live] = {}
        self._placing: tuple[str, str, _Account] | None = None

    def run(self, table: Table, until: int | None = None) -> Iterator[Event]:
        """Every event, up to the last row or to `until`. Rejections are reported to the table."""
        for row in order_rows(table, self.profile, self.zone):
            if until is not None and row.time > until:
                if not row.is_implied:
                    table.note(
                        "until", "this row and those after it are later than --until", row.line
                    )
                    table.passed["later than --until"] += 1
                continue
            self.rows += 1
            try:
                self._take(row)
                table.used += not row.is_implied
            except BadFile:
                raise
            except Refusal as refusal:
                self._report(table, row, refusal)
            yield from self._events
            self._events.clear()
        if until is not None and self.rows:
            self._apply(Tick(until, SYSTEM))
            yield from self._events

    def end_calls(self) -> Iterator[Event]:
        """Run the clock on to the auction, if the file ended while orders were being collected."""
        end = self._market.now + _LONGEST_CALL
        counters = self._market.counters.values()
        while self._engine.next_due <= end and any(c.mode == "call" for c in counters):
            self._events.clear()
            self._apply(Tick(self._engine.next_due, SYSTEM))
            yield from self._events

    def security(self, counter: str) -> str:
        """The main board's code for that of any board."""
        return self._market.counters[counter].security

    def _report(self, table: Table, row: OrderRow, refusal: Refusal) -> None:
        is_gone = refusal.code == "unknown_order"
        if is_gone and not row.is_implied:
            table.passed["about orders that are not open"] += 1
        if is_gone and row.is_report:
            return
        self.rejected += 1
        what = "order" if row.action in (None, "place") else f"{row.action} of order"
        message = f"{what} {row.order_id} rejected ({refusal.code}): {refusal.message}"
        if " is empty" in refusal.message:
            table.skip(row.line, message)
            return
        table.tell(row.line, message)
        if not (is_gone or row.is_implied):
            table.used += 1
            table.rejected += 1

    def _take(self, row: OrderRow) -> None:
        if row.time >= self._engine.next_due:
            self._apply(Tick(row.time, SYSTEM))  # An auction may end the order that the row names.
        if row.action == "cancel":
            live = self._find(row)
            self._apply(Cancel(row.time, live.account.code, int(live.id)))
        elif row.action == "amend":
            live = self._find(row)
            order = self._market.orders[live.id]
            price = row.price or order.price or self.profile.orders.max_price
            quantity = row.quantity or order.remaining
            self._fund(row.time, live.account, live.security, order.side, price, quantity)
            # A file may repeat the stop price of an order that has been triggered since.
            stop_price = (order.stop_price and row.stop_price) or None
            terms = (row.price, row.quantity, None, stop_price)
            self._apply(Amend(row.time, live.account.code, int(live.id), None, *terms))
        elif row.action in ("reduce", "execution"):
            self._reduce(row)
        else:
            self._place(row)

    def _reduce(self, row: OrderRow) -> None:
        """Take shares off an order. An execution meets it with an order that the file lacks."""
        live = self._find(row)
        if row.quantity is None:
            raise Refusal("invalid_field", "quantity: is empty.")
        order = self._market.orders[live.id]
        left = order.remaining - row.quantity
        if row.action == "execution":
            side: Side = "sell" if order.side == "buy" else "buy"
            name = row.taker or f"T{row.line}"
            taker = replace(row, order_id=name, side=side, validity="ioc", account=None)
            taker.post_only = taker.display_quantity = None
            self._place(replace(taker, counter=order.counter, price=order.price))
        # The file knows best what is left of it, even if the engine filled another order first.
        if live.id in self._by_id and left <= 0:
            self._apply(Cancel(row.time, live.account.code, int(live.id)))
        elif live.id in self._by_id and left < order.remaining:
            self._apply(Amend(row.time, live.account.code, int(live.id), None, None, left))

    def _place(self, row: OrderRow) -> None:
        if row.counter is None or row.side is None or row.quantity is None:
            field = "counter" if row.counter is None else "quantity" if row.side else "side"
            raise Refusal("invalid_field", f"{field}: is empty.")
        kind = row.order_type or ("limit" if not row.stop_price else "stop_limit")
        if row.price is None and kind == "limit":
            raise Refusal("invalid_price", "price: is empty. A market order needs the type market.")
        security = self._listed(row, row.counter)
        if (security, row.order_id) in self._by_name:
            raise Refusal("duplicate_order", "order_id: an open order already has this id.")
        account = self._account(row)
        price = row.price if kind in ("limit", "stop_limit") else row.price or None
        try:
            ceiling = price or self._ceiling(row, security, account)
            self._fund(row.time, account, security, row.side, ceiling, row.quantity)
            self._placing = (row.order_id, security, account)
            self._apply(
                Place(
                    row.time,
                    account.code,
                    f"{security} {row.order_id}",
                    row.counter,
                    row.side,
                    price,
                    row.quantity,
                    kind,
                    row.validity or ("gtd" if row.expires else None),
                    row.stop_price or None,
                    row.expires,
                    row.capacity or "customer",
                    bool(row.post_only),
                    row.display_quantity or None,
                )
            )
        except Refusal:
            self._retire(account)
            raise

    def _listed(self, row: OrderRow, code: str) -> str:
        if code not in self._market.counters:
            security = code.removesuffix(odd_lot_code(""))
            reference = self._references.get(security, self._references.get(""))
            if reference is None and self.profile.prices.static_limits and self._from_first_order:
                if row.price is None:
                    raise Refusal("reference_required", f"{security} has no price yet.")
                reference = row.price
            if reference is None and self.profile.prices.static_limits:
                message = (
                    f"{self.profile.name} sets price limits from a reference price. Give one "
                    f"with --reference {security}=PRICE."
                )
                if not self._references:
                    raise BadFile(f"line {row.line}: {message}", "reference_required")
                raise Refusal("reference_required", message)
            if security not in self._market.counters:
                is_new = security in self._new_listings
                self._apply(
                    ListCounter(row.time, SYSTEM, _WHY, security, security, reference, is_new)
                )
        return self._market.counter(code).security

    def _find(self, row: OrderRow) -> _Live:
        codes = [row.counter] if row.counter else self._market.counters
        keys = {(code.removesuffix(odd_lot_code("")), row.order_id) for code in codes}
        found = [self._by_name[key] for key in keys if key in self._by_name]
        if not found:
            raise Refusal("unknown_order", "order_id: no open order has this id.")
        if len(found) > 1:
            raise Refusal("invalid_field", "counter: is needed, as several orders have this id.")
        owner = found[0].account.name
        if row.account and owner and row.account != owner:
            raise Refusal("unknown_order", f"account: this order belongs to {shown(owner)}.")
        return found[0]

    def _account(self, row: OrderRow) -> _Account:
        if row.account in self._accounts:
            return self._accounts[row.account]
        if row.account is None and self._idle:
            return self._idle.pop()
        account = _Account(row.account or "", f"r{len(self._market.accounts)}")
        self._apply(OpenAccount(row.time, SYSTEM, _WHY, account.code, unrestricted=True))
        if row.account:
            self._accounts[row.account] = account
        return account

    def _retire(self, account: _Account) -> None:
        """An order's own account serves the next such order, so that accounts do not pile up."""
        if not account.name:
            account.kept_cash = 0
            self._idle.append(account)

    def _ceiling(self, row: OrderRow, security: str, account: _Account) -> int:
        """The most that an order without a price could pay for a share."""
        boards = self._market.boards(security)
        if boards[0].mode == "continuous" and not row.stop_price and row.validity != "on_close":
            return max(board.asks.worst_price() for board in boards) or 1
        if row.side == "buy":
            account.kept_cash += self._cost(self.profile.orders.max_price, row.quantity or 0)
        return self.profile.orders.max_price

    def _cost(self, price: int, quantity: int) -> int:
        rules = self.profile.orders
        quantity = min(quantity, rules.max_quantity)
        value = min(price, rules.max_price) * quantity
        return value + self._market.tariffs["buy"].largest_fee(0, value, quantity)

    def _fund(
        self, time: int, account: _Account, security: str, side: Side, price: int, quantity: int
    ) -> None:
        ledger = self._market.ledger
        if side == "buy":
            needed = self._cost(price, quantity) + account.kept_cash
            short = needed - ledger.cash(account.code).available
            if short > 0:
                self._apply(CreditCash(time, SYSTEM, _WHY, account.code, short + _SPARE_CASH))
        else:
            needed = min(quantity, self.profile.orders.max_quantity)
            short = needed - ledger.shares(account.code, security).available
            if short > 0:
                credit = short + _SPARE_SHARES
                self._apply(CreditShares(time, SYSTEM, _WHY, account.code, security, credit))

    def _apply(self, command: Command) -> None:
        """Keep a command's events in the file's terms. Raises Refusal if it was refused."""
        by_id = self._by_id
        event: Any
        for event in self._engine.apply(command):
            kind = type(event)
            fields = _NAMED.get(kind)
            if fields is None:
                if kind is Refused:
                    raise Refusal(event.code, event.message)
                if kind in _OF_THE_MARKET:
                    self._events.append(event)
                continue
            if kind is Accepted:
                self._remember(event)
            orders = [by_id.get(getattr(event, field)) for field in fields[0]]
            lives = [live for live in orders if live is not None]
            if len(lives) < len(orders):
                continue  # The clearing house's own bid.
            for field, live in zip(fields[0], lives, strict=True):
                setattr(event, field, live.id)
            for field, live in zip(fields[1], lives, strict=False):
                setattr(event, field, live.account.name)
            self._events.append(event)
            if kind is Cancelled:
                self._forget(lives[0])
            elif kind is Traded:
                if not event.buy_remaining:
                    self._forget(lives[0])
                if not event.sell_remaining:
                    self._forget(lives[1])

    def _remember(self, accepted: Accepted) -> None:
        if self._placing is None or accepted.account != self._placing[2].code:
            return
        name, security, account = self._placing
        order_id = OrderId(accepted.order_id)
        order_id.name = accepted.client_order_id = name
        self._by_id[order_id] = self._by_name[security, name] = _Live(order_id, security, account)

    def _forget(self, live: _Live) -> None:
        del self._by_id[live.id], self._by_name[live.security, live.id.name]
        self._retire(live.account)
