"""The honest traders of one counter. They see the book, and remember only a fair price."""

import math
from collections import Counter as Tally
from collections.abc import Iterator, Sequence
from itertools import count, islice
from random import Random
from typing import Final

from engine.rules.ticks import round_down, round_up, tick_at
from engine.state.book import BookSide
from engine.state.counter import Counter
from engine.state.market import Market
from engine.state.order import Order
from engine.values.terms import Side
from terminal.demo.cast import Sample
from terminal.services.orders.messages import CancelOrder, OrderRequest, PlaceOrder

Move = tuple[str, OrderRequest]
"""An account and what it asks for."""

SIDES: Final[tuple[Side, Side]] = ("buy", "sell")
FEWEST_ORDERS: Final = 12
MOST_ORDERS: Final = 24
"""The simulated traders keep this many orders on each side."""
_QUOTES_A_SECOND: Final = 1.0
_TRADES_A_SECOND: Final = 0.45
_VOLATILITY: Final = 0.0004
"""Of the fair price's logarithm, over one second."""
_REVERSION_S: Final = 1800
_FOLLOWING_S: Final = 60
_ODD_LOT_SHARE: Final = 0.15


class Pit:
    def __init__(self, sample: Sample, traders: Sequence[str], random: Random, run: str) -> None:
        self.code = sample.code
        self.random = random
        self.fair = 0.0
        self.is_led = False
        """While a pump leads the fair price, it does not wander by itself."""
        self.trades = 0
        self._sample = sample
        self._traders = traders
        self._crowd = frozenset(traders)
        self._reference = 0
        self._ids = (f"{run}-{sample.code}-{number}" for number in count(1))
        self._placed: list[tuple[str, str, Side, int]] = []
        self.market: Market  # Set before each step, since a recovery replaces it.

    @property
    def counter(self) -> Counter:
        return self.market.counters[self.code]

    def moves(self, seconds: float, pace: float) -> Iterator[Move]:
        """What the traders do in the next `seconds`. `pace` is 1 for a usual crowd."""
        self._placed.clear()
        self._wander(seconds)
        for board in self.market.boards(self.code):
            if board.mode == "closed" or board.listing.board == "buying_in":
                continue
            busy = seconds * pace * (1 if board is self.counter else _ODD_LOT_SHARE)
            # A pump stands out only if the crowd does not get to each new price first.
            eager = _TRADES_A_SECOND * (0.6 if self.is_led else 1)
            if board.mode == "continuous" and self.random.random() < busy * eager:
                yield from self._take(board)
            for side in SIDES:
                yield from self._tend(board, side, busy)

    def _wander(self, seconds: float) -> None:
        listing = self.counter.listing
        if listing.reference_price != self._reference or not self.fair:  # A new day, or a split.
            self._reference = listing.reference_price
            self.fair = listing.current_price or listing.last_price
        if not self.is_led:
            drift = math.log((self._reference or self.fair) / self.fair) / _REVERSION_S
            # Whoever pushes the last price away takes the crowd some way along.
            drift += math.log((listing.current_price or self.fair) / self.fair) / _FOLLOWING_S
            shock = self.random.gauss(0, _VOLATILITY * math.sqrt(seconds))
            self.fair *= math.exp(drift * seconds + shock)
        lowest, highest = self.limits()
        self.fair = min(max(self.fair, lowest), highest)

    def limits(self) -> tuple[int, int]:
        listing, rules = self.counter.listing, self.market.profile.orders
        lowest = max(listing.lower, rules.ticks[0].tick)
        return lowest, round_down(rules.ticks, listing.upper or rules.max_price)

    def _tend(self, board: Counter, side: Side, busy: float) -> Iterator[Move]:
        """Withdraw the quotes that are stale or too many, and add new ones."""
        book = book_of(board, side)
        orders = [order for order in book.orders() if order.account in self._crowd]
        if board.mode == "continuous":
            stale = self.fair + book.sign * (0 if self.is_led else 1.5) * self.tick
            yield from (cancel(o) for o in orders if (o.price - stale) * book.sign > 0)
        wanted = FEWEST_ORDERS if board is self.counter else FEWEST_ORDERS // 3
        fresh = [o for o in orders if abs(o.price - self.fair) < 20 * self.tick]
        adding = min(3, wanted - len(fresh)) if board.mode != "at_last" else 0
        if adding <= 0:
            adding = self.random.random() < busy * _QUOTES_A_SECOND / 2
        surplus = len(orders) + adding - wanted * MOST_ORDERS // FEWEST_ORDERS
        for _ in range(surplus):
            far = orders[-1] not in fresh or self.random.random() < 0.5
            yield cancel(orders.pop(-1 if far else self.random.randrange(len(orders))))
        for _ in range(adding):
            if price := self._quote(board, side):
                yield from self._anyone(board, side, price, self.usual_size(board))

    def _quote(self, board: Counter, side: Side) -> int:
        """A price for a new resting order, or 0 if the limits leave none."""
        if board.mode == "at_last":
            return board.listing.closing_price
        book, opposite = book_of(board, side), book_of(board, other(side))
        away = 0.6 + 14 * self.random.random() ** 1.8
        if board.mode == "call":
            away -= 2  # Some orders cross, so that the auction has something to match.
        elif (self.fair - book.best_price()) * book.sign > 3 * self.tick:
            away = 0.6 + 2 * self.random.random()
        price = self.on_tick(self.fair - book.sign * away * self.tick, side)
        best = opposite.best_price()
        if board.mode != "call" and best and (price - best) * book.sign >= 0:
            price = self.on_tick(best - book.sign, side)
        lowest, highest = self.limits()
        return price if lowest <= price <= highest else 0

    def _take(self, board: Counter) -> Iterator[Move]:
        bid, ask = board.bids.best_price(), board.asks.best_price()
        middle = (bid + ask) / 2 if bid and ask else bid or ask
        lean = math.tanh((self.fair - middle) / self.tick / 3) * 0.4
        side: Side = "buy" if self.random.random() < 0.5 + lean else "sell"
        opposite, quantity = book_of(board, other(side)), self.usual_size(board)
        price = offered = 0
        for level in islice(opposite.levels(), 2):
            if offered < quantity and (1 - level.price / self.fair) * opposite.sign < 0.02:
                price, offered = level.price, offered + level.quantity
        if price:
            self.trades += board is self.counter
            yield from self._anyone(board, side, price, quantity)

    def _anyone(self, board: Counter, side: Side, price: int, quantity: int) -> Iterator[Move]:
        """An order from any trader who would not meet an order of their own."""
        opposite = book_of(board, other(side))
        barred = {
            account
            for account, code, placed_side, at in self._placed
            if code == board.code and placed_side != side and (at - price) * opposite.sign >= 0
        }
        for order in opposite.orders():
            if (order.price - price) * opposite.sign < 0:
                break
            barred.add(order.account)
        accounts = self.market.accounts
        free = [t for t in self._traders if t not in barred and accounts[t].status == "active"]
        if free:
            # Whoever shows least on this side goes next, so nobody leans on the book by chance.
            shown = Tally(order.account for order in book_of(board, side).orders())
            account = min(free, key=lambda name: shown[name] + 1.5 * self.random.random())
            self._placed.append((account, board.code, side, price))
            yield self.order(account, side, price, quantity, board.code)

    @property
    def tick(self) -> int:
        return tick_at(self.market.profile.orders.ticks, int(self.fair))

    def on_tick(self, price: float, side: Side) -> int:
        """The nearest price that is no worse for `side`."""
        ticks = self.market.profile.orders.ticks
        if side == "buy":
            return round_down(ticks, max(math.floor(price), 0))
        return round_up(ticks, max(math.ceil(price), 1))

    def size(self, times_usual: float) -> int:
        rules = self.market.profile.orders
        most = rules.max_quantity
        if rules.max_value is not None:
            most = min(most, int(rules.max_value / self.fair / 1.2))
        step = rules.lot if rules.lot > 1 or most < 100 else 10
        return max(min(round(self._sample.size * times_usual / step), most // step), 1) * step

    def usual_size(self, board: Counter) -> int:
        if board.listing.board == "odd_lot":
            return self.random.randrange(1, self.market.profile.orders.lot)
        return self.size(min(self.random.lognormvariate(0, 0.45), 2))

    def order(self, account: str, side: Side, price: int, quantity: int, code: str = "") -> Move:
        text = self.market.profile.money.text(price)
        return account, PlaceOrder(next(self._ids), code or self.code, side, quantity, text)


def cancel(order: Order) -> Move:
    return order.account, CancelOrder(order.id)


def other(side: Side) -> Side:
    return "sell" if side == "buy" else "buy"


def book_of(board: Counter, side: Side) -> BookSide:
    return board.bids if side == "buy" else board.asks
