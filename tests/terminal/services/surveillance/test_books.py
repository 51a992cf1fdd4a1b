"""The replayed book against the engine's own, at every moment of a random day."""

import random
import sqlite3
import subprocess
import sys
import tracemalloc

import pytest
from msgspec.structs import replace

from engine.batch import Batch
from engine.commands import Tick
from engine.events import Accepted, Rested
from engine.office.reviews import ClearOrder, HoldOrder
from engine.values.units import SECOND
from terminal.services.surveillance.trading import books
from terminal.services.surveillance.trading.replay import Moment, past_book
from tests.engine.floor import Floor, every
from tests.harness import ROOT


class Past:
    def __init__(self, venue="plain", at="2025-07-16 10:30"):
        self.floor = Floor(venue, at)
        self.db = sqlite3.connect(":memory:")
        self.db.executescript(books.PROJECTION.schema)

    def store(self):
        events, self.floor.events = self.floor.events, []
        books.PROJECTION.write(self.db, [Batch(1, 1, [(Tick(0, ""), events)])])

    def queues(self, time):
        book = books.book_after(self.db, "ACME", books.step_at(self.db, "ACME", time)).values()
        return [
            [
                (order.account, self.floor.text(order.price), order.quantity)
                for order in sorted(book, key=lambda order: (order.price * sign, order.joined))
                if order.side == side
            ]
            for side, sign in (("buy", -1), ("sell", 1))
        ]

    def work(self, time):
        """How many SQLite instructions a look-up takes."""
        work = []
        self.db.set_progress_handler(lambda: work.append(1), 1)
        past_book(self.db, "ACME", Moment(at=time))
        self.db.set_progress_handler(None, 1)
        return len(work)


@pytest.fixture(autouse=True)
def frequent_saves(monkeypatch):
    monkeypatch.setattr(books, "STEPS_BETWEEN_BOOKS", 25)
    monkeypatch.setattr(books, "IDS_IN_A_PAGE", 8)
    monkeypatch.setattr(books, "STEPS_IN_MEMORY", 10)


@pytest.mark.parametrize(
    ("venue", "at"),
    [("plain", "2025-07-16 10:30"), ("pstx", "2025-07-16 09:55"), ("bursa", "2025-07-16 08:55")],
)
def test_every_past_book_is_the_one_that_the_engine_had(venue, at):
    past, draw = Past(venue, at), random.Random(5)
    floor, placed, seen = past.floor, [], {}
    for _ in range(600):
        floor.now += SECOND
        price, quantity = f"{10 + draw.randint(-3, 3) * 0.02:.2f}", draw.randint(1, 5) * 100
        placed = [p for p in placed if p[0].order_id in floor.market.orders]
        choice = draw.random() if placed else 0
        if choice < 0.6:
            events = floor.place(draw.choice("abcd"), draw.choice(("buy", "sell")), quantity, price)
            placed.append(every(events, Accepted))
        elif choice < 0.75:
            floor.cancel(draw.choice(placed))
        elif choice < 0.9:
            floor.amend(draw.choice(placed), draw.choice((price, None)), quantity)
        else:
            floor.do(
                draw.choice((HoldOrder, ClearOrder)), "A look.", draw.choice(placed)[0].order_id
            )
        seen[floor.now] = [floor.queue("buy"), floor.queue("sell")]
        if draw.random() < 0.1:
            past.store()
    past.store()
    assert past.db.execute("SELECT count(*) FROM book_saves").fetchone()[0] > 5
    assert past.queues(0) == [[], []]
    for time, queues in seen.items():
        assert past.queues(time) == queues


def test_a_look_up_costs_no_more_with_ten_times_the_history():
    past, costs = Past(), []
    for rounds in (100, 900):
        for _ in range(rounds):
            past.floor.now += SECOND
            past.floor.cancel(past.floor.buy("a", 1, "9.00"))
            past.store()
        costs.append(max(past.work(past.floor.now - n * SECOND) for n in range(50)))
    assert costs[1] < 1.1 * costs[0]


def print_peaks_of_saving():
    books.STEPS_BETWEEN_BOOKS, books.IDS_IN_A_PAGE, books.STEPS_IN_MEMORY = 25, 200, 10
    past, peaks = Past(), []
    [rested] = [event for event in past.floor.buy("a", 1, "9.00") if isinstance(event, Rested)]
    for first, last in ((0, 1_000), (1_000, 10_000)):
        tracemalloc.start()
        for start in range(first, last, 100):
            past.floor.events = [replace(rested, order_id=start + n) for n in range(100)]
            past.store()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(books.book_after(past.db, "ACME", 10_000)) == 10_000
    print(*peaks)


def test_saving_a_book_ten_times_as_large_needs_no_more_memory():
    # In a new process, since tracemalloc also counts the threads of other tests' servers.
    code = f"from {__name__} import print_peaks_of_saving; print_peaks_of_saving()"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT)
    small, large = map(int, printed.split())
    assert large < 2 * small


def test_steps_tell_apart_what_happened_at_one_time():
    past = Past()
    past.floor.sell("a", 30, "10.00")
    past.floor.sell("b", 50, "10.00")
    past.floor.buy("c", 40, "10.00")
    past.store()
    before, after = (past_book(past.db, "ACME", Moment(step=step)) for step in (2, 99))
    assert [(level.quantity, level.accounts) for level in before.asks] == [(80, {"b": 50, "a": 30})]
    assert (after.step, after.last_step, after.asks[0].accounts) == (4, 4, {"b": 40})
    assert [(s.kind, s.account, s.quantity, s.counterparty) for s in after.steps] == [
        ("traded", "c", 10, "b"),
        ("traded", "c", 30, "a"),
        ("placed", "b", 50, None),
        ("placed", "a", 30, None),
    ]
