"""The journal reader behind the private channels.

It follows only the accounts that subscribe, so the others cost neither time nor memory. A message's
`seq` is the number of the last event in it, which no other run of the server can give to another.
"""

from typing import Final

from msgspec import msgpack

from engine import events
from engine.batch import Batch
from engine.state.ledger import Balance
from engine.state.market import Market
from engine.state.order import Order as LiveOrder
from engine.values.terms import OrderState, Side
from feeds.state.market import Handlers, notice_of
from feeds.state.saved import FORMAT, SavedAccount, SavedAccounts, Tracked, check_format
from feeds.state.style import Style, time_text
from feeds.stream import Stream
from feeds.wire.account import (
    AccountSnapshot,
    AccountUpdate,
    Cash,
    Correction,
    Fill,
    FillsSnapshot,
    FillsUpdate,
    Holding,
    Order,
    OrderStatus,
    liquidity_of,
)

ORDERS_IN_A_MESSAGE: Final = 500
_STATUSES: Final[dict[OrderState, OrderStatus]] = {
    "incoming": "open",
    "resting": "open",
    "waiting": "waiting",
    "held": "held",
}


class Followed:
    """One account's stream and live orders, and the changes that are yet to be published."""

    def __init__(self, seq: int, orders: list[Tracked]) -> None:
        self.stream = Stream(seq=seq)
        self.fills = Stream(0, seq)  # It keeps nothing, since history has every fill.
        self.orders = {tracked.order.order_id: tracked for tracked in orders}
        self.idle = False
        self.begin()

    def begin(self) -> None:
        self.update = AccountUpdate(
            time="",
            orders=[],
            fills=[],
            reversed_trades=[],
            cash=None,
            holdings=[],
            notices=[],
            status=None,
        )
        self.changed: dict[int, Order] = {}
        self.cash: events.CashBalance | None = None
        self.holdings: dict[str, events.ShareBalance] = {}
        self.last_event = 0
        self.time = 0


class AccountFeed:
    name = "account_feeds"

    def __init__(self, style: Style) -> None:
        self._style = style
        self._accounts: dict[str, Followed] = {}
        self._touched: dict[str, Followed] = {}
        self._last_event = 0
        self._handlers: Handlers = {
            events.Accepted: self._on_accepted,
            events.Rested: self._on_rested,
            events.Waiting: self._on_waiting,
            events.Triggered: self._on_triggered,
            events.Held: self._on_held,
            events.Released: self._on_released,
            events.Amended: self._on_amended,
            events.Cancelled: self._on_cancelled,
            events.Traded: self._on_traded,
            events.TradeReversed: self._on_reversed,
            events.FillCorrected: self._on_fill_corrected,
            events.OrderCorrected: self._on_corrected,
            events.CashBalance: self._on_cash,
            events.ShareBalance: self._on_shares,
            events.AccountStatusChanged: self._on_status,
            events.Notified: self._on_notified,
        }

    def follow(self, market: Market, account: str) -> Stream:
        """`market` must be exactly at the last batch that was consumed."""
        followed = self._accounts.get(account)
        if followed is None:
            live = market.orders_of.get(account, {}).values()
            orders = [Tracked(self._order(order), order.value, order.fee) for order in live]
            followed = self._accounts[account] = Followed(self._last_event, orders)
        followed.idle = False
        return followed.stream

    def follow_fills(self, market: Market, account: str) -> Stream:
        self.follow(market, account)
        return self._accounts[account].fills

    def forget_idle(self) -> None:
        """Stop following the accounts that had no subscriber at this call or since the last."""
        for account, followed in list(self._accounts.items()):
            was_idle = followed.idle
            followed.idle = followed.stream.listener is None and followed.fills.listener is None
            if was_idle and followed.idle:
                del self._accounts[account]

    def account_snapshot(self, market: Market, account: str) -> AccountSnapshot:
        """`market` must be as for `follow`, which comes first."""
        followed, ledger = self._accounts[account], market.ledger
        cash = ledger.cash_balances.get(account) or Balance(account, "")
        held = ledger.holdings.get(account, {}).values()
        return AccountSnapshot(
            seq=followed.stream.seq,
            account=account,
            status=market.account(account).status,
            orders=[tracked.order for tracked in followed.orders.values()],
            cash=self._cash(cash, ledger.debt(account)),
            holdings=[self._holding(balance) for balance in held if balance.total],
        )

    def fills_snapshot(self, market: Market, account: str) -> FillsSnapshot:
        seq, last = self._accounts[account].fills.seq, market.venue.last_trade_id
        return FillsSnapshot(seq=seq, time=time_text(market.now), last_trade_id=last)

    def consume(self, batch: Batch) -> None:
        if not self._accounts:
            self._last_event = batch.first_event + len(batch.events) - 1
            return
        self._last_event = batch.first_event - 1
        handler_of = self._handlers.get
        for event in batch.events:
            self._last_event += 1
            handler = handler_of(type(event))
            if handler is not None:
                handler(event)
        for followed in self._touched.values():
            self._publish(followed)
        self._touched.clear()

    def _publish(self, followed: Followed) -> None:
        update, cash = followed.update, followed.cash
        update.time = time_text(followed.time)
        update.orders = list(followed.changed.values())
        update.cash = None if cash is None else self._cash(cash, cash.debt)
        update.holdings = [self._holding(balance) for balance in followed.holdings.values()]
        followed.stream.publish(update, followed.last_event)
        if update.fills or update.reversed_trades or update.corrections:
            if followed.fills.listener is None:
                followed.fills.seq = followed.last_event
            else:
                fills = FillsUpdate(
                    fills=update.fills,
                    reversed_trades=update.reversed_trades,
                    corrections=update.corrections,
                )
                followed.fills.publish(fills, followed.last_event)
        followed.begin()

    def _touch(self, account: str | None, time: int) -> Followed | None:
        followed = self._accounts.get(account or "")
        if followed is not None:
            if len(followed.changed) + len(followed.update.fills) >= ORDERS_IN_A_MESSAGE:
                self._publish(followed)
            followed.last_event, followed.time = self._last_event, time
            self._touched[account or ""] = followed
        return followed

    def _change(self, account: str, order_id: int, time: int, status: OrderStatus) -> Order | None:
        followed = self._touch(account, time)
        if followed is None:
            return None
        order = followed.changed[order_id] = followed.orders[order_id].order
        order.status, order.reason = status, ""
        if status == "cancelled":
            del followed.orders[order_id]
        return order

    def _on_accepted(self, event: events.Accepted) -> None:
        if followed := self._touch(event.account, event.time):
            nothing = self._style.price(0)
            order = followed.changed[event.order_id] = Order(
                order_id=event.order_id,
                client_order_id=event.client_order_id,
                counter=event.counter,
                side=event.side,
                type=event.order_type,
                validity=event.validity,
                price=self._style.optional(event.price),
                stop_price=self._style.optional(event.stop_price),
                expires=event.expires,
                quantity=event.quantity,
                filled=0,
                remaining=event.quantity,
                value=nothing,
                fee=nothing,
                status="open",
                reason="",
                time=time_text(event.time),
                post_only=event.post_only,
                display_quantity=event.display_quantity,
            )
            followed.orders[event.order_id] = Tracked(order)

    def _on_rested(self, event: events.Rested) -> None:
        if order := self._change(event.account, event.order_id, event.time, "open"):
            order.type, order.price = "limit", self._style.price(event.price)

    def _on_waiting(self, event: events.Waiting) -> None:
        self._change(event.account, event.order_id, event.time, "waiting")

    def _on_triggered(self, event: events.Triggered) -> None:
        order = self._change(event.account, event.order_id, event.time, "open")
        if order and order.stop_price:
            order.type, order.stop_price = "limit" if order.price else "market", None

    def _on_held(self, event: events.Held) -> None:
        if order := self._change(event.account, event.order_id, event.time, "held"):
            order.reason = event.reason

    def _on_released(self, event: events.Released) -> None:
        self._change(event.account, event.order_id, event.time, "open")

    def _on_amended(self, event: events.Amended) -> None:
        if followed := self._touch(event.account, event.time):
            order = followed.changed[event.order_id] = followed.orders[event.order_id].order
            order.price = self._style.optional(event.price)
            order.stop_price = self._style.optional(event.stop_price) or order.stop_price
            order.quantity, order.remaining = order.filled + event.quantity, event.quantity

    def _on_cancelled(self, event: events.Cancelled) -> None:
        if order := self._change(event.account, event.order_id, event.time, "cancelled"):
            order.remaining, order.reason = 0, event.cause

    def _on_traded(self, event: events.Traded) -> None:
        if buyer := self._touch(event.buyer, event.time):
            self._fill(buyer, event, "buy", event.buy_order, event.buyer_fee)
        if seller := self._touch(event.seller, event.time):
            self._fill(seller, event, "sell", event.sell_order, event.seller_fee)

    def _fill(
        self, followed: Followed, trade: events.Traded, side: Side, order_id: int, fee: int
    ) -> None:
        style, tracked = self._style, followed.orders[order_id]
        order = followed.changed[order_id] = tracked.order
        tracked.value += trade.price * trade.quantity
        tracked.fee += fee
        order.value, order.fee = style.money(tracked.value), style.price(tracked.fee)
        order.filled += trade.quantity
        order.remaining -= trade.quantity
        if not order.remaining:
            order.status = "filled"
            del followed.orders[order_id]
        followed.update.fills.append(
            Fill(
                trade_id=trade.trade_id,
                order_id=order_id,
                client_order_id=order.client_order_id,
                counter=trade.counter,
                side=side,
                price=style.price(trade.price),
                quantity=trade.quantity,
                fee=style.price(fee),
                liquidity=liquidity_of(side, trade.aggressor),
                time=time_text(trade.time),
            )
        )

    def _on_reversed(self, event: events.TradeReversed) -> None:
        for account in (event.buyer, event.seller):
            if followed := self._touch(account, event.time):
                followed.update.reversed_trades.append(event.trade_id)

    def _on_fill_corrected(self, event: events.FillCorrected) -> None:
        if followed := self._touch(event.account, event.time):
            followed.update.corrections.append(
                Correction(
                    seq=self._last_event,
                    trade_id=event.trade_id,
                    counter=event.counter,
                    side=event.side,
                    quantity=event.quantity,
                    value=self._style.money(event.value),
                    fee=self._style.money(event.fee),
                    partial=event.part is not None,
                    time=time_text(event.time),
                )
            )

    def _on_corrected(self, event: events.OrderCorrected) -> None:
        if event.live and (followed := self._touch(event.account, event.time)):
            style, tracked = self._style, followed.orders[event.order_id]
            order = followed.changed[event.order_id] = tracked.order
            tracked.value -= event.value
            tracked.fee -= event.fee
            order.value, order.fee = style.money(tracked.value), style.price(tracked.fee)
            order.filled -= event.quantity
            order.quantity -= event.quantity

    def _on_cash(self, event: events.CashBalance) -> None:
        if followed := self._touch(event.account, event.time):
            followed.cash = event

    def _on_shares(self, event: events.ShareBalance) -> None:
        if followed := self._touch(event.account, event.time):
            followed.holdings[event.security] = event

    def _on_status(self, event: events.AccountStatusChanged) -> None:
        if followed := self._touch(event.account, event.time):
            followed.update.status = event.status

    def _on_notified(self, event: events.Notified) -> None:
        if followed := self._touch(event.account, event.time):
            followed.update.notices.append(notice_of(event))

    def _order(self, order: LiveOrder) -> Order:
        style = self._style
        return Order(
            order_id=order.id,
            client_order_id=order.client_order_id,
            counter=order.counter,
            side=order.side,
            type=order.order_type,
            validity=order.validity,
            price=style.optional(order.price),
            stop_price=style.optional(order.stop_price),
            expires=order.expires,
            quantity=order.filled + order.remaining,
            filled=order.filled,
            remaining=order.remaining,
            value=style.money(order.value),
            fee=style.money(order.fee),
            status=_STATUSES[order.state],
            reason=order.hold_reason,
            time=time_text(order.entered),
            post_only=order.post_only,
            display_quantity=order.display or None,
        )

    def _cash(self, balance: Balance | events.CashBalance, debt: int) -> Cash:
        money = self._style.money
        return Cash(
            total=money(balance.total),
            reserved=money(balance.reserved),
            pending=money(balance.pending),
            available=money(balance.total - balance.reserved - balance.pending),
            debt=money(debt),
        )

    def _holding(self, balance: Balance | events.ShareBalance) -> Holding:
        return Holding(
            security=balance.security,
            total=balance.total,
            reserved=balance.reserved,
            pending=balance.pending,
            available=balance.total - balance.reserved - balance.pending,
            cost=self._style.money(balance.cost),
        )

    def snapshot(self) -> bytes:
        accounts = {
            account: SavedAccount(list(followed.orders.values()), followed.stream.save())
            for account, followed in self._accounts.items()
        }
        return msgpack.encode(SavedAccounts(FORMAT, self._last_event, accounts))

    def restore(self, state: bytes) -> None:
        saved = msgpack.decode(state, type=SavedAccounts)
        check_format(saved.format)
        self._last_event = saved.last_event
        for account, found in saved.accounts.items():
            self._accounts[account] = Followed(saved.last_event, found.orders)
            self._accounts[account].stream.load(found.stream)
