"""The manipulators' scripts. Each yields some moves, and the seconds to wait after them."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Final, NamedTuple

from engine.values.terms import Side
from terminal.demo.cast import NOMINEES, PAINTER, PUMPER, RING, SPOOFER
from terminal.demo.pit import Move, Pit, book_of, other
from terminal.services.orders.messages import CancelOrders

Script = Iterator[tuple[list[Move], float]]


def wash_ring(pit: Pit) -> Script:
    """Three accounts pass one block round and round, inside the spread."""
    block = pit.size(7)
    for leg in range(6 * len(RING)):
        seller, buyer = RING[leg % len(RING)], RING[(leg + 1) % len(RING)]
        yield from _cross(pit, seller, buyer, block, pit.random.uniform(2, 4))


def nominees(pit: Pit) -> Script:
    """Twelve accounts deal among themselves, in uneven sizes and no fixed order."""
    for _ in range(5):
        order = pit.random.sample(NOMINEES, len(NOMINEES))
        for seller, buyer in pairwise([*order, order[0]]):
            yield from _cross(pit, seller, buyer, pit.size(pit.random.uniform(2, 5)), 1)


def _cross(pit: Pit, seller: str, buyer: str, quantity: int, pause: float) -> Script:
    """A trade between two accounts, once the spread leaves room to keep others out of it."""
    for _ in range(60):
        bid, ask = pit.counter.bids.best_price(), pit.counter.asks.best_price()
        price = pit.on_tick((bid + ask) / 2, "buy")
        if 0 < bid < price < ask:
            sale = pit.order(seller, "sell", price, quantity)
            yield [sale, pit.order(buyer, "buy", price, quantity)], pause
            return
        yield [], 0.5


def painting(pit: Pit) -> Script:
    """A minimum lot bought whenever that would print a higher price than the last."""
    prints = 0
    for _ in range(600):
        if prints < 24 and pit.counter.asks.best_price() > pit.counter.listing.last_price:
            prints += 1
            yield _hit(pit, PAINTER, "buy", 0), 0.5
        else:
            yield [], 0.5


def spoofing(pit: Pit) -> Script:
    """Large bids that are never meant to trade, pulled as soon as a small sale is done."""
    for _ in range(4):
        lowest, _ = pit.limits()
        best = pit.counter.bids.best_price()
        prices = (pit.on_tick(best - ticks * pit.tick, "buy") for ticks in range(3, 7))
        layers = [
            pit.order(SPOOFER, "buy", price, pit.size(pit.random.uniform(12, 18)))
            for price in prices
            if price >= lowest
        ]
        yield layers, pit.random.uniform(2.5, 4)
        yield _hit(pit, SPOOFER, "sell", 1), 1.2
        yield [(SPOOFER, CancelOrders(pit.code))], pit.random.uniform(4, 7)


def pump_and_dump(pit: Pit) -> Script:
    """A stake bought quietly, a run of small buys that the crowd follows, and a sale at the top."""
    start, stake = pit.fair, 0
    top = min(start * 1.14, pit.limits()[1] - pit.tick)
    bottom = max(
        min(start, top / 1.07), start * 0.98
    )  # A tight limit leaves room only after a dip.
    pit.is_led = True
    for step in range(1, 7):
        pit.fair = start + (bottom - start) * step / 6
        stake += _takes(pit, "buy", 3)
        yield _hit(pit, PUMPER, "buy", 3), pit.random.uniform(2, 3)
    high = 0
    for step in range(1, 81):
        pit.fair = bottom + (top - bottom) * step / 80
        yield [], 0.5
        if pit.counter.asks.best_price() > high:
            high = pit.counter.asks.best_price()
            stake += _takes(pit, "buy", 0.5)
            yield _hit(pit, PUMPER, "buy", 0.5), 0
    for _ in range(40):
        if stake <= 0:
            break
        stake -= _takes(pit, "sell", 4)
        yield _hit(pit, PUMPER, "sell", 4), 0.8
    for step in range(1, 61):
        pit.fair = top + (start - top) * step / 60
        yield [], 1.5


def _takes(pit: Pit, side: Side, times_usual: float) -> int:
    """How much of that size the best price on the other side can fill."""
    level = book_of(pit.counter, other(side)).best()
    return min(pit.size(times_usual), level.quantity) if level else 0


def _hit(pit: Pit, account: str, side: Side, times_usual: float) -> list[Move]:
    level = book_of(pit.counter, other(side)).best()
    if level is None or level.first.account == account:
        return []
    return [pit.order(account, side, level.price, _takes(pit, side, times_usual))]


class Scheme(NamedTuple):
    counter: str
    accounts: tuple[str, ...]
    script: Callable[[Pit], Script]


SCHEMES: Final = (
    Scheme("NUSA", RING, wash_ring),
    Scheme("SURIA", (SPOOFER,), spoofing),
    Scheme("RIMBA", (PUMPER,), pump_and_dump),
    Scheme("KOPI", NOMINEES, nominees),
    Scheme("KOPI", (PAINTER,), painting),
)
