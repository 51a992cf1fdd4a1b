"""Streams, bars and frames."""

import json
from random import Random
from zoneinfo import ZoneInfo

import pytest
from websockets.frames import Frame, Opcode

from engine.values import units
from feeds import framing
from feeds.state.bars import KEPT_RUNS, Bar, span
from feeds.state.book import Book
from feeds.state.style import Style, time_text
from feeds.stream import Stream
from feeds.wire.base import Update, checksum


def test_a_stream_gives_all_that_was_missed_or_nothing():
    stream = Stream(replay_bytes=400)
    for _ in range(50):
        stream.publish(Update())
    restored = Stream(replay_bytes=400)
    restored.load(stream.save())
    resumable = [seq for seq in range(60) if restored.after(seq) is not None]
    assert resumable == list(range(40, 51))  # Ten messages of 40 bytes are kept.
    for seq in resumable:
        assert [json.loads(m)["seq"] for m in restored.after(seq)] == list(range(seq + 1, 51))


def test_the_checksum_is_the_crc_of_the_documented_text():
    assert checksum([("10.50", 100), ("10.40", 5)], [("10.60", 7)]) == 2581925667
    assert checksum([], []) == 2343686810


def test_a_bar_equals_a_recount_after_any_reversals():
    random, bar, standing = Random(3), Bar(), {}
    for trade_id in range(1, 2000):
        standing[trade_id] = random.randint(95, 105), random.randint(1, 9)
        bar.add(trade_id, *standing[trade_id])
        if trade_id > 10 and random.random() < 0.1:
            ids = list(standing)
            gone = random.choice([ids[0], ids[-1], random.choice(ids)])
            bar.remove(gone, *standing.pop(gone))
        prices = [price for price, _ in standing.values()]
        assert (bar.open, bar.high, bar.low, bar.close) == (
            prices[0],
            max(prices),
            min(prices),
            prices[-1],
        )
    assert bar.turnover == sum(price * quantity for price, quantity in standing.values())
    assert len(bar.runs) == 2 * KEPT_RUNS


@pytest.mark.parametrize(
    ("zone", "moment", "interval", "start", "end"),
    [
        ("Asia/Kuala_Lumpur", "2025-07-16 07:59", "1d", "2025-07-16 00:00", "2025-07-17 00:00"),
        ("Asia/Kathmandu", "2025-07-16 10:30", "1h", "2025-07-16 10:00", "2025-07-16 11:00"),
        ("Europe/London", "2025-03-30 23:30", "1d", "2025-03-30 00:00", "2025-03-31 00:00"),
        ("UTC", "2025-07-16 10:15", "15m", "2025-07-16 10:15", "2025-07-16 10:30"),
    ],
)
def test_candles_follow_the_venues_clock(zone, moment, interval, start, end):
    zone = ZoneInfo(zone)
    moment, start, end = (units.parse_time(text, zone) for text in (moment, start, end))
    assert span(moment, interval, zone) == (start, end)


@pytest.mark.parametrize("time", [0, 999_999, 1_752_661_800_000_001, units.LAST_TIME - 1])
def test_times_are_written_as_everywhere_else(time):
    assert time_text(time) == units.time_text(time)


@pytest.mark.parametrize("size", [0, 125, 126, 65_535, 65_536])
def test_frames_are_those_of_the_websockets_library(size):
    payload = b"x" * size
    made = framing.frame(framing.TEXT, payload)
    assert made == Frame(Opcode.TEXT, payload).serialize(mask=False)
    assert list(framing.unframe(made * 2)) == [(framing.TEXT, payload)] * 2


def test_a_burst_is_split_into_frames_that_clients_accept():
    messages = [json.dumps([number] * 100).encode() for number in range(5000)]
    payloads = [payload for _, payload in framing.unframe(framing.as_json(messages))]
    assert max(map(len, payloads)) <= framing.FRAME_BYTES
    assert [item[0] for payload in payloads for item in json.loads(payload)] == list(range(5000))


def test_a_change_too_large_for_a_message_never_shows_a_crossed_book_on_the_way():
    book = Book(Style())
    for order_id in range(1, 8):
        book.add(order_id, "sell", 1000 + order_id, 1)
    assert [len(asks) for _, asks in book.publish(3)] == [3, 3, 1]
    book.add(8, "buy", 1001 + 7, 5)
    for order_id in range(1, 8):
        book.resize(order_id, 0)
    steps = [(book.bids.best()[0], book.asks.best()[0]) for _ in book.publish(3)]
    assert steps == [(None, "10.04"), (None, "10.07"), ("10.08", None)]
