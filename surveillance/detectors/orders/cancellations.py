"""Follows each party's orders, for the tests in `runs` and `spoofing`."""

from itertools import islice
from math import log
from typing import Final

from msgspec import field
from msgspec.structs import replace

from engine.events import Amended, Cancelled, Rested
from engine.values.units import HOUR, SECOND
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors.orders import runs, spoofing
from surveillance.detectors.orders.traders import Fill, Norm, Order, Trader, size_class
from surveillance.norms import Mean
from surveillance.trade import Trade

_MAX_TRADERS: Final = 2_000
_MAX_OPEN: Final = 100
"""For each party and side. Older orders are forgotten once there are twice as many."""
_HALVE_AT: Final = 40_000
_LONGEST_WINDOW: Final = 4 * HOUR


class Cancellations(Detector):
    section = "cancellation"
    follows_prices = True

    traders: dict[str, Trader] = field(default_factory=dict)
    norm: Norm = field(default_factory=Norm)
    placed: float = 0.0
    recount_at: float = 0.0
    counted_at: int = 0
    counted_orders: float = 0.0
    order_gap: Mean = field(default_factory=lambda: Mean(10))

    def on_rested(self, context: Context, event: Rested) -> None:
        party = context.party(event.account)
        trader = self.traders.get(party) or self._admit(context, party)
        size, time, order_id = float(event.quantity), event.time, event.order_id
        if event.refill:
            # It is no new order, and has traded. Only this slice and the last count as its size.
            own, other = trader.stances(event.side)
            terms = (event.side, event.price, 2 * size, time, other.traded)
            own.orders[order_id] = Order(order_id, event.account, *terms, filled=size)
            return
        if event.side == "buy":
            own, faced = trader.buying, trader.selling.traded
            trader.one_way = trader.one_way + 1 if trader.one_way > 0 else 1
        else:
            own, faced = trader.selling, trader.buying.traded
            trader.one_way = trader.one_way - 1 if trader.one_way < 0 else -1
        own.last_size, own.last_placed = size, time
        if time <= own.renew_by:
            own.renewals += 1.0
            own.renewed_size += size
        if own.fill and own.fill.order_id == order_id:
            own.fill.size += size  # As when a maker's new quote trades a little and then rests.
        orders = own.orders
        orders[order_id] = Order(
            order_id, event.account, event.side, event.price, size, time, faced
        )
        if len(orders) > 2 * _MAX_OPEN:
            own.orders = dict(islice(orders.items(), _MAX_OPEN, None))
        trader.last_cancel = None
        trader.placed += 1.0
        trader.log_sizes += log(size)
        self.placed += 1.0
        if self.placed >= self.recount_at:
            self._recount(time)

    def on_cancelled(self, context: Context, event: Cancelled) -> None:
        party = context.party(event.account)
        trader = self.traders.get(party)
        if trader is None:
            return
        own, other = trader.stances(event.side)
        order = own.orders.pop(event.order_id, None)
        if order is None or event.cause != "requested":
            return
        order.ended = own.last_cancel = event.time
        own.note_withdrawal(order, event.time)
        if own.fill or other.fill or trader.trap:
            self._withdraw(context, party, trader, order)
        if not (party and order.size * 0.5 < other.last_size < order.size * 2.0):
            size = size_class(order.size)
            trader.withdrawn[size] = trader.withdrawn.get(size, 0.0) + 1
        if not order.filled:
            trader.cancelled += 1
            if party and (run := runs.note_cancel(context, party, trader, order, self.norm)):
                runs.judge(context, self.counter, party, run, self.norm, self.placed)

    def on_amended(self, context: Context, event: Amended) -> None:
        """Shrinking an order to little, or moving it away, withdraws it as cancelling does."""
        party = context.party(event.account)
        trader = self.traders.get(party)
        if trader is None:
            return
        own, _ = trader.stances(event.side)
        order = own.orders.pop(event.order_id, None)
        if order is None:
            return
        price = event.price or order.price
        retreats = price < order.price if event.side == "buy" else price > order.price
        # Only what an iceberg shows can mislead anyone.
        shown, shown_before = event.quantity - event.hidden, order.size - order.filled
        if retreats or shown <= min(shown_before, event.old_quantity) / 4:
            self._withdraw(context, party, trader, replace(order, ended=event.time))
        if event.kept_priority:
            own.orders[order.id] = replace(order, size=order.filled + shown)
        else:
            own.note_withdrawal(order, event.time)

    def on_trade(self, context: Context, trade: Trade) -> None:
        if trade.buy_order:
            self._fill(context, trade, trade.buyer, trade.buy_order)
            self._fill(context, trade, trade.seller, trade.sell_order)

    def _fill(self, context: Context, trade: Trade, account: str, order_id: int) -> None:
        party = context.party(account)
        trader = self.traders.get(party) or self._admit(context, party)
        own = trader.buying if order_id == trade.buy_order else trader.selling
        orders, before = own.orders, own.fill
        order = orders.get(order_id)
        if order:
            size, is_first = order.size, not order.filled
            order.filled += trade.quantity
            if order.filled >= size:
                del orders[order_id]
        elif before and before.order_id == order_id:
            size, is_first = before.size + trade.quantity, False
        else:
            size, is_first = trade.quantity, True
            trader.placed += 1.0
            trader.log_sizes += log(size)
        own.fill = Fill(trade, order_id, size)
        own.traded += trade.quantity
        if is_first:
            trader.filled += 1
            if order:
                size = max(trader.quoted_size(order), trade.quantity)
            trader.filled_size += (size - trader.filled_size) / min(trader.filled, 20)
            if trader.run:
                runs.note_fill(trader, trader.run)

    def _withdraw(self, context: Context, party: str, trader: Trader, order: Order) -> None:
        """Judge an order that goes, in the light of the party's last fill on the other side."""
        own, other = trader.stances(order.side)
        beside, facing = own.fill, other.fill
        if beside and order.time <= beside.trade.time:
            beside.gone += order.size
            beside.largest_gone = max(beside.largest_gone, order.size)
        trap = trader.trap if trader.trap and order.id in trader.trap.bait else None
        if not (trap or (party and facing and order.time <= facing.trade.time)):
            return
        window, least = self._window(context), context.settings.cancellation.spoof_size
        if trap and order.ended - trap.trade.time > window:
            trap = trader.trap = None
        if trap is None and facing and order.ended - facing.trade.time <= window:
            usual = self.norm.size(party) or facing.trade.quantity
            if order.size >= max(spoofing.LARGE * usual, facing.size / 2):
                since = facing.trade.time - 30 * window
                trap = spoofing.find_trap(trader, order, facing, usual, least, since)
        if trap is None or order.id not in trap.bait:
            return
        trader.trap = trap
        if spoofing.pull(party, trader, trap, order, self.norm, least):
            other.fill = None
            spoofing.judge(context, self.counter, party, trader, self.norm)

    def _window(self, context: Context) -> int:
        """How long "soon" is on this counter."""
        least = context.settings.cancellation.spoof_seconds * SECOND
        return max(least, min(int(10 * self.order_gap.value), _LONGEST_WINDOW))

    def _admit(self, context: Context, party: str) -> Trader:
        if len(self.traders) >= _MAX_TRADERS:
            by_use = sorted(self.traders, key=lambda name: self.traders[name].placed)
            for name in by_use[: _MAX_TRADERS // 4]:
                del self.traders[name]
        trader = self.traders[party] = Trader(since=context.known.now)
        return trader

    def _recount(self, now: int) -> None:
        if self.counted_orders:
            self.order_gap.add((now - self.counted_at) / (self.placed - self.counted_orders))
        if self.placed > _HALVE_AT:
            self.placed /= 2
            for trader in self.traders.values():
                trader.halve(now)
                del trader.traps[: len(trader.traps) // 2]
        self.norm.count(self.traders)
        self.counted_at, self.counted_orders = now, self.placed
        self.recount_at = self.placed + min(1 + self.placed / 8, 400 + 16 * len(self.traders))
