"""Each channel, as a client sees it."""

import json
import zlib
from concurrent.futures import ThreadPoolExecutor
from random import Random
from threading import Event

import msgspec
import pytest

from tests.feeds.copies import AccountCopy, DepthCopy
from tests.feeds.wires import open_venue, order
from tests.terminal.people import ok

PUBLIC = ["depth", "level3", "top", "trades", "ticker", "status"]


def test_a_client_of_the_fixed_interface_gets_only_what_it_asked_for(venue):
    code = venue.counter()
    venue.buyer.buy(100, "10.50", code)
    with venue.wire() as wire:
        wire.send({"op": "subscribe", "channel": "depth", "counter": code})
        snapshot = wire.take()
        venue.seller.sell(100, "10.50", code)
        (update,) = wire.drain()
    head = {"channel": "depth", "counter": code, "asks": []}
    assert snapshot == head | {
        "type": "snapshot",
        "seq": 1,
        "bids": [["10.50", 100]],
        "checksum": zlib.crc32(b"10.50:100|"),
    }
    assert update == head | {
        "type": "update",
        "prev_seq": 1,
        "seq": 2,
        "time": update["time"],
        "bids": [["10.50", 0]],
        "checksum": zlib.crc32(b"|"),
    }


def test_every_checksum_matches_for_those_who_subscribe_during_heavy_trading(venue):
    code, enough = venue.counter(), Event()

    def trade(person, seed):
        random, sent = Random(seed), 0
        with venue.wire(person) as wire:
            while not enough.is_set():
                requests = []
                for _ in range(random.choice([1, 5, 50])):
                    side = random.choice(["buy", "sell"])
                    price = (
                        random.randint(970, 1005) if side == "buy" else random.randint(995, 1030)
                    )
                    requests.append(order(code, side, random.randint(1, 50), f"{price / 100:.2f}"))
                    if random.random() < 0.3:
                        doomed = random.choice(requests[-1:] + requests[:1])["client_order_id"]
                        requests.append({"op": "cancel", "id": -1, "client_order_id": doomed})
                wire.send(requests)
                sent += len([wire.take() for _ in requests])
        return sent

    def follow(updates):
        with venue.wire() as wire:
            wire.send({"op": "subscribe", "channel": "depth", "counter": code})
            copy = DepthCopy()
            for _ in range(updates):
                assert not copy.apply(wire.take()).crossed

    with venue.wire() as steady, ThreadPoolExecutor(6) as pool:
        copy = DepthCopy().apply(steady.subscribe("depth", code))
        traders = [pool.submit(trade, venue.buyer, 1), pool.submit(trade, venue.seller, 2)]
        try:
            list(pool.map(follow, [12] * 40))
        finally:
            enough.set()
        assert sum(trader.result() for trader in traders) > 500
        for message in steady.drain():
            copy.apply(message)
    book = ok(venue.visitor.get(f"counters/{code}/book"))
    assert (book["seq"], book["bids"], book["asks"]) == (copy.seq, copy.bids, copy.asks)
    assert len(copy.bids) > 10


def test_trades_are_never_merged(venue):
    code = venue.counter()
    with venue.wire() as wire:
        wire.subscribe("trades", code)
        venue.trade_many(code, 150)
        ticks = wire.drain()
        assert [(t["seq"], t["price"], t["quantity"], t["side"]) for t in ticks] == [
            (seq, "10.00", 1, "buy") for seq in range(1, 151)
        ]
        recent = wire.subscribe("trades", code)["trades"]
    assert [trade["trade_id"] for trade in recent] == [tick["trade_id"] for tick in ticks[-100:]]


def test_a_level_that_leaves_the_top_does_not_come_back_stale(venue):
    code = venue.counter()
    deep = venue.buyer.buy(5, "9.00", code)
    with venue.wire() as wire, venue.wire() as whole:
        copy = DepthCopy().apply(whole.subscribe("depth", code))
        assert wire.subscribe("top", code, levels=2, interval_ms=100)["bids"] == [["9.00", 5]]
        better = [venue.buyer.buy(1, f"9.{cents}", code) for cents in range(10, 22)]
        wire.take(bids=[["9.21", 1], ["9.20", 1]])
        ok(venue.buyer.delete(f"orders/{deep['order_id']}"))
        venue.buyer.buy(7, "9.00", code)
        for receipt in better:
            ok(venue.buyer.delete(f"orders/{receipt['order_id']}"))
        last = wire.take(bids=[["9.00", 7]])
        assert not [m for m in wire.drain() if ["9.00", 5] in m["bids"]]
        for message in whole.drain():
            copy.apply(message)
    assert (copy.seq, copy.bids) == (last["seq"], [["9.00", 7]])


def test_one_counters_resync_leaves_the_others_alone(venue):
    first, second = venue.counter(), venue.counter()
    with venue.wire() as wire:
        copies = {
            code: DepthCopy().apply(wire.subscribe("depth", code)) for code in (first, second)
        }
        for quantity in range(1, 6):
            venue.buyer.buy(quantity, "9.00", second)
            wire.send({"op": "unsubscribe", "channel": "depth", "counter": first})
            venue.buyer.buy(quantity, "9.00", first)
            wire.send([{"op": "subscribe", "channel": "depth", "counter": first}] * 2)
        messages = wire.drain()
    for message in messages:
        copies[message["counter"]].apply(message)
    assert [m["type"] for m in messages if m["counter"] == second] == ["update"] * 5
    assert copies[first].bids == copies[second].bids == [["9.00", 15]]


def test_no_public_message_names_an_account_and_held_orders_are_out_of_sight(venue):
    code = venue.counter()
    with venue.wire() as wire:
        wire.send([{"op": "subscribe", "channel": name, "counter": code} for name in PUBLIC])
        wire.send([{"op": "subscribe", "channel": name} for name in ("tickers", "notices")])
        wire.send({"op": "subscribe", "channel": "candles", "counter": code, "interval": "1m"})
        wire.ask("ping")
        venue.operator.act("hold_account", account=venue.buyer.account)
        assert venue.buyer.buy(4321, "7.77", code)["status"] == "held"
        venue.operator.act("lift_hold", account=venue.buyer.account)
        venue.seller.sell(5, "10.00", code, client_order_id="my-own-id")
        assert venue.seller.buy(1, "10.00", code)["reason"] == "self_trade"
        venue.buyer.buy(2, "10.00", code)
        venue.operator.act("publish_notice", subject="Hush", text="x", account=venue.buyer.account)
        text = json.dumps(wire.drain())
    for path in ("", "/book", "/trades", "/candles"):
        text += venue.visitor.get(f"counters/{code}{path}").text
    assert '"quantity": 2' in text
    secrets = [
        venue.buyer.account,
        venue.seller.account,
        "my-own-id",
        "self_trade",
        "Hush",
        '"7.77"',
    ]
    assert [secret for secret in secrets if secret in text] == []


def test_the_account_channel_has_only_ones_own_business(venue):
    code = venue.counter()
    trader = venue.people.trader(cash="100")
    first = trader.buy(2, "9.00", code)
    with venue.wire(trader) as wire:
        copy = AccountCopy().apply(wire.subscribe("account"))
        assert copy.cash["available"] == "82.00"
        venue.seller.sell(5, "9.00", code)
        venue.operator.act("publish_notice", subject="Yours", text="x", account=trader.account)
        messages = wire.drain()
    for message in messages:
        copy.apply(message)
    (filled,) = copy.orders.values()
    assert (filled["status"], filled["filled"], filled["value"]) == ("filled", 2, "18.00")
    assert [(f["client_order_id"], f["liquidity"]) for f in copy.fills] == [
        (first["client_order_id"], "maker")
    ]
    assert (copy.cash["total"], copy.holdings[code]["available"]) == ("82.00", 2)
    assert messages[-1]["notices"][0]["subject"] == "Yours"
    assert venue.seller.account not in json.dumps(messages)


def test_a_reversal_corrects_the_ticker_and_the_candles(venue):
    code = venue.counter()
    for price in ("12.00", "10.00", "9.00", "11.00", "15.00"):
        venue.trade(code, price, 10)
    with venue.wire() as wire:
        trades = wire.subscribe("trades", code)["trades"]
        wire.subscribe("ticker", code)
        wire.subscribe("candles", code, interval="1d")
        venue.operator.act("reverse_trade", trade_id=trades[0]["trade_id"])
        venue.operator.act("reverse_trade", trade_id=trades[-1]["trade_id"])
        last = {message["channel"]: message for message in wire.drain()}
        assert [t["reversed"] for t in wire.subscribe("trades", code)["trades"]].count(True) == 2
    assert (last["trades"]["type"], last["trades"]["last_price"]) == ("reversal", "11.00")
    figures = {"open": "10.00", "high": "11.00", "low": "9.00", "volume": 30, "turnover": "300.00"}
    assert figures.items() <= last["ticker"].items()
    assert last["ticker"]["last_price"] == "11.00"
    assert (figures | {"close": "11.00"}).items() <= last["candles"]["candle"].items()
    past = ok(venue.visitor.get(f"counters/{code}/candles", interval="1d"))
    assert past["candles"] == [last["candles"]["candle"]]


def test_tickers_notices_and_heartbeats(venue):
    with venue.wire() as wire:
        wire.subscribe("tickers", interval_ms=100)
        wire.subscribe("notices")
        code = venue.counter()
        venue.trade(code, "10.20")
        venue.operator.act("halt_counter", counter=code, reason="News pending")
        assert wire.take(channel="notices")["notice"]["counter"] == code
        row = {}
        while row.get("phase") != "halted":
            row = wire.take(channel="tickers")["counters"][-1]
        assert (row["change"], row["status"]["reason"]) == ("0.20", "News pending")
        seq = wire.subscribe("trades", code)["seq"]
        wire.subscribe("heartbeat", interval_ms=100)
        beat = wire.take(type="heartbeat")
    assert {"channel": "trades", "counter": code, "seq": seq} in beat["positions"]
    assert beat["available"]
    assert beat["time"].startswith("2025-07-16T10:")


def test_messagepack_carries_the_same_messages(venue):
    code = venue.counter()
    with (
        venue.wire() as text,
        venue.wire(venue.buyer, subprotocols=["kaunter.v1.msgpack"]) as packed,
    ):
        packed.send(
            msgspec.msgpack.encode({"op": "subscribe", "channel": "depth", "counter": code})
        )
        assert msgspec.msgpack.decode(packed.socket.recv(60)) == [text.subscribe("depth", code)]
        packed.send(msgspec.msgpack.encode([order(code, "buy", 1, "9.99")]))
        messages = [m for _ in range(2) for m in msgspec.msgpack.decode(packed.socket.recv(60))]
        assert text.take() in messages
    assert {message["type"] for message in messages} == {"ack", "update"}


@pytest.fixture(scope="module")
def bursa(tmp_path_factory):
    with open_venue(tmp_path_factory.mktemp("bursa"), "bursa", at="2025-07-16 08:40") as opened:
        yield opened


def test_a_book_is_crossed_only_in_a_call_and_checksums_hold_at_tiny_prices(bursa):
    code = bursa.counter(price="0.01")
    with bursa.wire() as wire:
        status = wire.subscribe("status", code)
        assert (status["label"], status["next_phase"]) == ("Pre-opening", "continuous")
        assert (status["until"], status["lower"]) == ("2025-07-16T01:00:00.000000Z", "0.005")
        copy = DepthCopy().apply(wire.subscribe("depth", code))
        bursa.buyer.buy(100, "0.005", code)
        bursa.buyer.buy(300, "0.015", code)
        bursa.seller.sell(200, "0.01", code)
        bursa.server.go("2025-07-16 09:00")
        states = []
        for message in wire.drain():
            if message["channel"] == "depth":
                copy.apply(message)
            else:
                status = message
            states.append((status["mode"], copy.crossed, status["auction_price"]))
    assert ("call", True, "0.015") in states
    assert [crossed for mode, crossed, _ in states if mode == "continuous"] == [False]
    assert (copy.bids, copy.asks) == ([["0.015", 100], ["0.005", 100]], [])


def test_main_boards_are_listed_first(bursa):
    codes = [bursa.counter(), bursa.counter()]
    listed = [row["counter"] for row in ok(bursa.visitor.get("counters"))]
    assert listed.index(codes[1]) < listed.index(codes[0] + ".ODD")
