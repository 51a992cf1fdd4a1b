"""Unmodified ccxt trades, against a server on loopback."""

import json
from importlib.resources import files

import ccxt
import pytest

from tests.feeds.wires import Wire, open_venue
from tests.harness import PATIENCE
from tests.terminal.people import ok


def coinbase(venue, key):
    root = f"{venue.server.url}/compat/coinbase"
    urls = {"api": {"public": root, "private": root}}
    keys = {"apiKey": key, "secret": "eA==", "password": "x"}
    exchange = ccxt.coinbaseexchange({"urls": urls, "enableRateLimit": False, **keys})
    assert exchange.urls["api"]["private"] == exchange.urls["api"]["public"] == root
    return exchange


@pytest.fixture
def code(venue):
    return venue.counter()


@pytest.fixture
def bot(venue, code):
    return coinbase(venue, venue.people.trader(cash="1000", shares={code: 20}).key)


def test_it_places_fetches_and_cancels_orders(venue, code, bot):
    symbol, other = f"{code}/USD", f"{venue.counter()}/USD"
    venue.seller.sell(4, "10.00", code)
    bid = bot.create_order(symbol, "limit", "buy", 10, 10.004, {"clientOrderId": "a/1"})
    assert (bid["status"], bid["filled"], bid["remaining"], bid["cost"]) == ("open", 4, 6, 40)
    assert bot.create_order(symbol, "limit", "buy", 10, 10, {"clientOrderId": "a/1"}) == bid
    assert bot.fetch_order(bid["id"]) == bot.fetch_order(None, None, {"client_oid": "a/1"}) == bid
    balance = bot.fetch_balance()
    assert balance["USD"] == {"free": 900, "used": 60, "total": 960}
    assert balance[code]["total"] == 24

    ask = bot.create_order(symbol, "limit", "sell", 9, 11, {"postOnly": True, "max_floor": 3})
    assert (ask["postOnly"], bot.fetch_order_book(symbol)["asks"][0][:2]) == (True, [11, 3])
    stop = bot.create_order(symbol, "limit", "sell", 1, 8, {"triggerPrice": 9})
    assert (stop["status"], stop["triggerPrice"]) == ("open", 9)
    elsewhere = bot.create_order(other, "limit", "buy", 1, 5)
    assert len(bot.fetch_open_orders(symbol)) == 3
    with pytest.raises(ccxt.OrderNotFound):
        bot.cancel_order(bid["id"], other)
    bot.cancel_order(None, symbol, {"clientOrderId": "a/1"})
    bot.cancel_order(stop["id"])
    assert bot.cancel_all_orders(symbol)[0]["info"] == [ask["id"]]
    assert [order["id"] for order in bot.fetch_open_orders()] == [elsewhere["id"]]
    assert {order["status"] for order in bot.fetch_closed_orders()} == {"canceled"}
    assert len(bot.fetch_orders()) == 4
    assert [order["id"] for order in bot.fetch_orders(since=0, limit=1)] == [bid["id"]]


def test_market_orders_and_own_trades(venue, code, bot):
    symbol = f"{code}/USD"
    venue.seller.sell(5, "10.00", code)
    venue.seller.sell(50, "11.00", code)
    by_size = bot.create_order(symbol, "market", "buy", 2)
    by_funds = bot.create_order(symbol, "market", "buy", 1, None, {"cost": 100})
    assert (by_size["status"], by_size["average"]) == ("closed", 10)
    assert (by_funds["filled"], by_funds["cost"]) == (9, 96)
    bot.create_order(symbol, "limit", "sell", 1, 10.5)
    venue.buyer.buy(1, "10.50", code)
    trades = bot.fetch_my_trades(symbol)
    assert [(t["side"], t["amount"], t["takerOrMaker"]) for t in trades] == [
        ("buy", 2, "taker"),
        ("buy", 3, "taker"),
        ("buy", 6, "taker"),
        ("sell", 1, "maker"),
    ]
    assert bot.fetch_order_trades(by_funds["id"]) == trades[1:3]
    assert bot.fetch_my_trades(symbol, since=trades[0]["timestamp"], limit=1) == trades[:1]
    assert bot.fetch_my_trades(symbol, params={"until": trades[0]["timestamp"]}) == trades[:1]
    assert len(bot.fetch_my_trades(symbol, params={"paginate": True})) == 4


def test_refusals_are_the_exceptions_that_ccxt_has_for_them(venue, code, bot):
    symbol = f"{code}/USD"
    with pytest.raises(ccxt.InsufficientFunds):
        bot.create_order(symbol, "limit", "buy", 1000, 10)
    with pytest.raises(ccxt.OrderNotFound):
        bot.fetch_order(str(venue.buyer.buy(1, "9.00", code)["order_id"]))
    with pytest.raises(ccxt.ExchangeError, match="post-only sell must be above"):
        bot.create_order(symbol, "limit", "sell", 1, 9, {"postOnly": True})
    with pytest.raises(ccxt.ExchangeError, match="stp: must be"):
        bot.create_order(symbol, "limit", "buy", 1, 9, {"stp": "dc"})
    assert bot.create_order(symbol, "limit", "buy", 1, 8, {"stp": "cn"})["status"] == "open"
    with pytest.raises(ccxt.AuthenticationError):
        coinbase(venue, "wrong").fetch_balance()
    with pytest.raises(ccxt.AuthenticationError):
        coinbase(venue, venue.buyer.with_key("read").key).cancel_all_orders()


def test_stp_must_be_what_the_venue_does(tmp_path):
    plain = (files("engine.rules") / "venues/plain.toml").read_text()
    profile = tmp_path / "oldest.toml"
    profile.write_text(plain.replace("[orders]", '[orders]\nself_trade = "cancel_resting"'))
    with open_venue(tmp_path, profile) as venue:
        code = venue.counter()
        bot = coinbase(venue, venue.people.trader(cash="1000", shares={code: 20}).key)
        resting = bot.create_order(f"{code}/USD", "limit", "sell", 1, 9)
        with pytest.raises(ccxt.ExchangeError, match="stp: must be co"):
            bot.create_order(f"{code}/USD", "limit", "buy", 1, 9, {"stp": "cn"})
        newest = bot.create_order(f"{code}/USD", "limit", "buy", 1, 9, {"stp": "co"})
        assert (newest["status"], bot.fetch_order(resting["id"])["status"]) == ("open", "canceled")


def test_candles_tickers_and_paged_trades(tmp_path):
    with open_venue(tmp_path) as venue:
        code, bot = venue.counter("ACME"), coinbase(venue, "none")
        venue.counter("IDLE")
        for time, price in (("10:31", "10.00"), ("11:32", "9.00"), ("12:33", "12.00")):
            venue.server.go(f"2025-07-16 {time}")
            venue.trade(code, price, 2)
        start = bot.parse8601("2025-07-16T11:32:00Z")
        assert [row[4] for row in bot.fetch_ohlcv("ACME/USD")] == [10, 9, 12]
        assert bot.fetch_ohlcv("ACME/USD", "1m", start, 1) == [[start, 9, 9, 9, 9, 2]]
        assert bot.fetch_ohlcv("ACME/USD", "6h") == [
            [bot.parse8601("2025-07-16T06:00:00Z"), 10, 10, 9, 9, 4],
            [bot.parse8601("2025-07-16T12:00:00Z"), 12, 12, 12, 12, 2],
        ]
        assert {s: t["last"] for s, t in bot.fetch_tickers().items()} == {
            "ACME/USD": 12,
            "IDLE/USD": None,
        }
        assert bot.fetch_ticker("ACME/USD")["info"].items() >= {"size": "2"}.items()
        assert bot.publicGetProductsIdStats({"id": "ACME-USD"})["volume_30day"] == "6"

        newest = bot.fetch_trades("ACME/USD", limit=2)
        cursor = {k.lower(): v for k, v in bot.last_response_headers.items()}["cb-after"]
        older = bot.fetch_trades("ACME/USD", params={"after": cursor})
        assert [trade["id"] for trade in older + newest] == ["1", "2", "3"]
        assert bot.fetch_trades("ACME/USD", limit=1, params={"before": 1}) == newest[:1]


def test_ccxt_rounds_to_prices_that_bursa_takes(tmp_path):
    with open_venue(tmp_path, "bursa") as venue:
        references = {"A": "0.50", "B": "0.95", "C": "5.00", "D": "10.00", "E": "150.00"}
        for code, price in references.items():
            venue.counter(code, price)
        bot = coinbase(venue, venue.buyer.key)
        ticks = [bot.load_markets()[f"{code}/MYR"]["precision"]["price"] for code in references]
        assert ticks == [0.005, 0.01, 0.01, 0.02, 0.1]
        for code, price in references.items():
            for factor in (0.873, 1.0171, 1.213):
                assert bot.create_order(f"{code}/MYR", "limit", "buy", 100, float(price) * factor)


def test_a_trade_has_one_sequence_on_every_channel(venue, code):
    product, latest = f"{code}-USD", {}
    for price in ("9.00", "9.10", "9.20"):
        venue.buyer.buy(5, price, code)
    with Wire(venue.server.ws_url.replace("/ws/v1", "/compat/coinbase/ws")) as wire:

        def read_until(kind):
            latest.pop(kind, None)
            while kind not in latest:
                message = json.loads(wire.socket.recv(PATIENCE))
                latest[message["type"]] = message

        channels = ["matches", "ticker", "heartbeat"]
        wire.send({"type": "subscribe", "product_ids": [product], "channels": channels})
        read_until("subscriptions")
        venue.seller.sell(7, "9.10", code)
        read_until("ticker")
        read_until("heartbeat")
    match, ticker = latest["match"], latest["ticker"]
    book = ok(venue.visitor.get(f"/compat/coinbase/products/{product}/book", level=3))
    assert {message["sequence"] for message in (match, ticker, latest["heartbeat"], book)} == {2}
    assert (ticker["trade_id"], ticker["last_size"]) == (match["trade_id"], "2")
    assert (ticker["side"], match["side"]) == ("sell", "buy")
    assert [row[:2] for row in book["bids"]] == [["9.10", "3"], ["9.00", "5"]]
