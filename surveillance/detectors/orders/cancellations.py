"""Follows each party's orders, for the tests in `runs`, `spoofing` and `lures`."""

from itertools import islice
from math import log
from typing import Final

from engine.events import Amended, Cancelled, Indicated, PhaseChanged, Rested
from engine.values.units import HOUR, SECOND
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors.orders import lures, runs, spoofing
from surveillance.detectors.orders.traders import (
    LARGE,
    Fill,
    Norm,
    Order,
    Show,
    Stance,
    Trader,
    size_class,
)
from surveillance.execution import Execution, order_id
from surveillance.norms import Mean

_MAX_TRADERS: Final = 2_000
_MAX_OPEN: Final = 100
"""For each party and side. Older orders are forgotten once there are twice as many."""
_HALVE_AT: Final = 40_000
_LONGEST_WINDOW: Final = 4 * HOUR


class Cancellations(Detector):
    section = "cancellation"
    follows_prices = True

    def __init__(self, counter: str) -> None:
        super().__init__(counter)
        self.traders: dict[str, Trader] = {}
        self.norm = Norm()
        self.placed = 0.0
        self.recount_at = 0.0
        self.counted_at = 0
        self.counted_orders = 0.0
        self.order_gap = Mean(10)
        self.usual_size = 0.0
        self.baits = lures.Lures()
        self.in_call = False
        self.expected_price = 0
        self.last_show: Show | None = None
        """The withdrawal, if any, to which the next change of the expected price is due."""

    def on_rested(self, context: Context, event: Rested) -> None:
        party = context.party(event.account) if context.known.owners else event.account
        trader = self.traders.get(party) or self._admit(context, party)
        size, time, number = float(event.quantity), event.time, order_id(event)
        if event.refill:
            # It is no new order, and has traded. Only this slice and the last count as its size.
            own, other = trader.stances(event.side)
            terms = (event.side, event.price, 2 * size, time, other.traded)
            own.orders[number] = Order(number, event.account, *terms, filled=size)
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
        if own.fill and own.fill.order_id == number:
            own.fill.size += size  # As when a maker's new quote trades a little and then rests.
        orders = own.orders
        orders[number] = Order(number, event.account, event.side, event.price, size, time, faced)
        if len(orders) > 2 * _MAX_OPEN:
            own.orders = dict(islice(orders.items(), _MAX_OPEN, None))
        trader.last_cancel = self.last_show = None
        trader.placed += 1.0
        trader.log_sizes += log(size)
        self.placed += 1.0
        if self.placed >= self.recount_at:
            self._recount(time)

    def on_cancelled(self, context: Context, event: Cancelled) -> None:
        party = context.party(event.account) if context.known.owners else event.account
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
            self._withdraw(context, party, trader, order, own, other)
        # One of ordinary size is bait only as one of many, all placed on the same side.
        if party and (
            order.size >= 2 * self.usual_size or not -4 < trader.one_way < 4 or self.in_call
        ):
            self._show(context, party, trader, order)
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
        own, other = trader.stances(event.side)
        order = own.orders.pop(event.order_id, None)
        if order is None:
            return
        price = event.price or order.price
        retreats = price < order.price if event.side == "buy" else price > order.price
        # Only what an iceberg shows can mislead anyone.
        shown, shown_before = event.quantity - event.hidden, order.size - order.filled
        if retreats or shown <= min(shown_before, event.old_quantity) / 4:
            gone = order.copy()
            gone.ended = event.time
            self._withdraw(context, party, trader, gone, own, other)
            if party:
                self._show(context, party, trader, gone)
        if event.kept_priority:
            order.size = order.filled + shown
            own.orders[order.id] = order
        else:
            own.note_withdrawal(order, event.time)

    def on_trade(self, context: Context, trade: Execution) -> None:
        if trade.buy_order:
            self._fill(context, trade, trade.buyer, trade.buy_order)
            self._fill(context, trade, trade.seller, trade.sell_order)
            self.baits.add(trade)
            if self.baits.open:
                for party, taker in self.baits.takers_of(context, trade):
                    self._judge_lure(context, party, taker)

    def on_reversed(self, context: Context, trade: Execution) -> None:
        self.baits.remove(trade)
        for account in (trade.buyer, trade.seller):
            if trader := self.traders.get(context.party(account)):
                trader.traps = [t for t in trader.traps if t.trade.trade_id != trade.trade_id]
                if trader.trap and trader.trap.trade.trade_id == trade.trade_id:
                    trader.trap = None
                for stance in (trader.buying, trader.selling):
                    if stance.fill and stance.fill.trade.trade_id == trade.trade_id:
                        stance.fill = None

    def on_phase(self, context: Context, event: PhaseChanged) -> None:
        self.in_call, self.last_show = event.mode == "call", None

    def on_indicated(self, context: Context, event: Indicated) -> None:
        before, self.expected_price = self.expected_price, event.price or 0
        show = self.last_show
        if not before or show is None or show.end != event.time:
            return
        # If nothing would trade without it, the last price stands.
        trades = self.baits.trades
        after = event.price or (trades[-1].price * context.unit if trades else before)
        show.moved += (before / after - 1) * (1 if show.side == "buy" else -1)
        for occasion in self.baits.past.get(show.party, ())[-1:]:
            if occasion.show.start == show.start:
                occasion.show.moved = show.moved
                self._judge_lure(context, show.party, show.party)

    def _show(self, context: Context, party: str, trader: Trader, order: Order) -> None:
        """Count a withdrawn order with those that went just before it, and see if they are bait."""
        left, ended = order.size - order.filled, order.ended
        if left < order.filled:
            return
        own = trader.buying if order.side == "buy" else trader.selling
        show = own.show
        if (
            show
            and order.time <= show.end
            and 4 * (ended - show.end) <= show.end - max(order.time, show.start)
            and abs(order.time - show.start) <= 8 * (show.end - max(order.time, show.start))
            and show.size < 8 * left * len(show.orders) < 64 * show.size
            and len(show.orders) < _MAX_OPEN
        ):
            show.orders.append(order)
            show.end, show.size = ended, show.size + left
        else:
            show = own.show = Show(
                party, order.side, order.time, ended, left, [order], self.in_call
            )
        self.last_show = show
        least = context.settings.cancellation.spoof_size
        if 1.5 * show.size >= least * self.usual_size:
            usual = self.norm.size(party) or self.usual_size
            if lures.is_bait(show, trader, least * usual):
                for taker in self.baits.begin(context, show, usual, self._window(context)).takers:
                    self._judge_lure(context, party, taker)

    def _judge_lure(self, context: Context, party: str, taker: str) -> None:
        if self.baits.judge(context, self.counter, self.traders, party, taker):
            self.traders[party].spoofing = True

    def _fill(self, context: Context, trade: Execution, account: str, order_id: int) -> None:
        party = context.party(account) if context.known.owners else account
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
        if size >= 2 * self.usual_size:
            if order:
                if order.filled - trade.quantity < size / 2 <= order.filled:
                    trader.note_large_fill(size)
            elif is_first or size - trade.quantity not in trader.large_fills:
                trader.note_large_fill(size)
            else:  # An incoming order's size shows only fill by fill.
                trader.large_fills[-1] = size
        if is_first:
            own.fills += 1.0
            self.baits.fills += 0.5
            trader.filled += 1
            if order:
                size = max(trader.quoted_size(order), trade.quantity)
            trader.filled_size += (size - trader.filled_size) / min(trader.filled, 20)
            if trader.run:
                runs.note_fill(trader, trader.run)

    def _withdraw(
        self, context: Context, party: str, trader: Trader, order: Order, own: Stance, other: Stance
    ) -> None:
        """Judge an order that goes, in the light of the party's last fill on the other side."""
        beside, facing = own.fill, other.fill
        if beside and order.time <= beside.trade.time:
            beside.gone += order.size
            if order.size > beside.largest_gone:
                beside.largest_gone = order.size
        trap = trader.trap if trader.trap and order.id in trader.trap.bait else None
        if not (trap or (party and facing and order.time <= facing.trade.time)):
            return
        least = context.settings.cancellation.spoof_size
        if trap and order.ended - trap.trade.time > self._window(context):
            trap = trader.trap = None
        if trap is None and facing and order.size >= facing.size / 2:
            usual, filled_at = self.norm.size(party) or facing.trade.quantity, facing.trade.time
            if order.size >= LARGE * usual and order.ended - filled_at <= self._window(context):
                since = filled_at - 30 * self._window(context)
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
            self.baits.fills /= 2
            for trader in self.traders.values():
                trader.halve(now)
                del trader.traps[: len(trader.traps) // 2]
        self.norm.count(self.traders)
        self.usual_size = self.norm.size(None) or 0.0
        self.counted_at, self.counted_orders = now, self.placed
        self.recount_at = self.placed + min(1 + self.placed / 8, 400 + 16 * len(self.traders))
