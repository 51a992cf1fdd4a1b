"""The Coinbase dialect, with real ccxt."""

import asyncio
import json

import ccxt.pro
import pytest

from tests.feeds.wires import Wire
from tests.harness import PATIENCE


@pytest.fixture
async def coinbase(venue):
    root = f"{venue.server.url}/compat/coinbase"
    urls = {"public": root, "private": root, "ws": root.replace("http", "ws", 1) + "/ws"}
    exchange = ccxt.pro.coinbaseexchange(
        {"urls": {"api": urls}, "apiKey": "dummy", "secret": "ZHVtbXk=", "password": "dummy"}
    )
    assert exchange.urls["api"] == urls
    yield exchange
    await exchange.close()


async def test_ccxt_loads_markets_and_watches_the_book_trades_and_ticker(venue, coinbase):
    code, symbol = venue.counter("ACME"), "ACME/USD"
    venue.counter("A-1")
    venue.buyer.buy(100, "10.50", code)
    venue.seller.sell(7, "10.60", code)
    async with asyncio.timeout(PATIENCE):
        markets = await coinbase.load_markets()
        assert markets[symbol]["precision"]["price"] == 0.01
        assert markets["A~1/USD"]["active"]
        assert coinbase.currencies["USD"]["type"] == "fiat"

        book = await coinbase.watch_order_book(symbol)
        assert (list(book["bids"]), list(book["asks"])) == ([[10.5, 100]], [[10.6, 7]])
        watching = asyncio.create_task(coinbase.watch_trades(symbol))
        await asyncio.sleep(0)
        assert (await coinbase.watch_ticker(symbol))["bid"] == 10.5
        assert (await coinbase.watch_order_book("A~1/USD"))["bids"] == []

        await asyncio.to_thread(venue.buyer.buy, 7, "10.60", code)
        (trade,) = await watching
        assert (trade["side"], trade["price"], trade["amount"]) == ("buy", 10.6, 7)
        watching = asyncio.gather(coinbase.watch_trades(symbol), coinbase.watch_ticker(symbol))
        await asyncio.to_thread(venue.seller.sell, 40, "10.50", code)
        assert (await watching)[0][-1]["side"] == "sell"
        while coinbase.tickers[symbol]["last"] != 10.5:
            await coinbase.watch_ticker(symbol)
        ticker = coinbase.tickers[symbol]
        assert (ticker["high"], ticker["baseVolume"], ticker["bidVolume"]) == (10.6, 47, 60)
        assert (list(book["bids"]), list(book["asks"])) == ([[10.5, 60]], [])

        assert (await coinbase.fetch_order_book(symbol))["bids"] == [[10.5, 60, 1]]
        assert (await coinbase.fetch_ticker(symbol))["last"] == 10.5
        assert [trade["side"] for trade in await coinbase.fetch_trades(symbol)] == ["buy", "sell"]
        assert coinbase.iso8601(await coinbase.fetch_time()).startswith("2025-07-16T10:3")


def test_the_dialect_by_hand(venue):
    code = venue.counter()
    venue.trade(code, "10.00")
    product = f"{code}-USD"
    with Wire(venue.server.ws_url.replace("/ws/v1", "/compat/coinbase/ws")) as wire:

        def say(request, until):
            wire.send(request)
            messages = [json.loads(wire.socket.recv(PATIENCE))]
            while messages[-1]["type"] != until:
                messages.append(json.loads(wire.socket.recv(PATIENCE)))
            return messages

        channels = ["matches", {"name": "heartbeat", "product_ids": [product]}]
        request = {"type": "subscribe", "product_ids": [product], "channels": channels}
        last, _, beat = say(request, "heartbeat")
        assert (last["type"], last["trade_id"]) == ("last_match", beat["last_trade_id"])
        left = say({"type": "unsubscribe", "channels": ["heartbeat"]}, "subscriptions")[-1]
        assert left["channels"] == [{"name": "matches", "product_ids": [product]}]
        for bad, words in (
            (request | {"product_ids": ["NONE-USD"]}, "'NONE-USD' is not a valid product"),
            (request | {"channels": ["full"]}, "channels: must be of level2,"),
            ({"type": "subscribe"}, "channels"),
            ("{", "not valid JSON"),
        ):
            assert words in say(bad, "error")[0]["reason"]
