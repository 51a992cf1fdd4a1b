"""The Python client and `kaunter watch`, against a real server."""

import asyncio
import subprocess
import sys
from decimal import Decimal

import msgspec
import pytest

from engine.commands import Place
from feeds.client import Client, Refusal, connection, subscription
from feeds.wire.market import TickerUpdate
from terminal.cli.watch import watch
from tests.feeds.wires import open_venue
from tests.harness import ROOT, free_port
from tests.terminal.people import ok

pytestmark = pytest.mark.timeout(90)


async def until(books, bids):
    async for book in books:
        assert book.verified
        if book.bids() == [(Decimal(price), quantity) for price, quantity in bids]:
            return


async def on_server(venue, action):
    async def run():
        action()

    await asyncio.to_thread(venue.server.call, run())


def cut_connections(venue):
    for subscriber in list(venue.hub.subscribers):
        subscriber.peer._link.transport.abort()


@pytest.mark.parametrize("packed", [False, True])
async def test_orders_and_a_verified_book(venue, packed):
    code = venue.counter()
    async with Client(venue.server.url, venue.buyer.key, msgpack=packed) as client:
        books, tickers = client.book(code), client.subscribe("ticker", code)
        await anext(tickers)
        first, second = await asyncio.gather(
            client.place(code, "buy", 10, Decimal("1E+1")), client.place(code, "buy", 1, "9.00")
        )
        assert isinstance(await anext(tickers), TickerUpdate)
        assert (await client.amend(first.order_id, quantity=4)).remaining == 4
        await until(books, [("10", 4), ("9", 1)])
        assert (await client.cancel(first.order_id)).status == "cancelled"
        assert await client.cancel_all(code) == [second.order_id]
        await until(books, [])
        with pytest.raises(Refusal, match="price"):
            await client.place(code, "buy", 1, "9.001")
        with pytest.raises(Refusal, match="no counter 'NONE'"):
            await anext(client.book("NONE"))
        assert code in [summary.counter for summary in await client.counters()]
    assert [ticker async for ticker in tickers][-1].best_bid is None


async def test_it_resumes_across_a_restart_and_places_each_order_once(venue):
    code = venue.counter()
    async with Client(venue.server.url, venue.buyer.key) as client:
        books, level3 = client.book(code), client.subscribe("level3", code)
        await anext(level3)
        placing = asyncio.gather(*(client.place(code, "buy", 1, "9.00") for _ in range(300)))
        await anext(level3)
        await on_server(venue, lambda: cut_connections(venue))
        assert len({receipt.order_id for receipt in await placing}) == 300
        await asyncio.to_thread(venue.server.stop)
        while client.connected:
            await asyncio.sleep(0.01)
        assert not books.book.verified
        venue.server.start()
        venue.seller.buy(2, "8.00", code)
        await until(books, [("9", 300), ("8", 2)])
        async for update in level3:
            if update.changes[-1][2] == "8.00":  # A snapshot would have no `changes`.
                break


async def test_trades_that_cannot_be_resumed_come_from_history(venue):
    code = venue.counter()
    async with Client(venue.server.url) as client:
        trades = client.trades(code)
        first = asyncio.ensure_future(anext(trades))
        await asyncio.sleep(0)
        await client.request("ping")
        venue.trade(code, "10.00")
        start = (await first).trade_id
        await on_server(venue, lambda: cut_connections(venue))
        venue.trade_many(code, 2500)
        ids = [(await anext(trades)).trade_id for _ in range(2500)]
        venue.trade(code, "10.10")
        assert (await anext(trades)).price == "10.10"
        await trades.aclose()
    assert ids == list(range(start + 1, start + 2501))


@pytest.mark.parametrize("fault", ["lost last message", "gap", "wrong checksum", "silence"])
async def test_it_mends_a_faulty_feed(venue, fault, monkeypatch):
    code = venue.counter()
    if fault == "silence":
        monkeypatch.setattr(connection, "SILENCE_SECONDS", 0.5)
    async with Client(venue.server.url) as client:
        books = client.book(code)
        await anext(books)
        stream = venue.server.services.market.counter(code).depth
        deliver = stream.listener
        if fault == "silence":
            await on_server(venue, lambda: [s.peer.detach() for s in venue.hub.subscribers])
        elif fault == "wrong checksum":
            stream.listener = lambda data: deliver(data.replace(b'"9.00",1', b'"9.00",2'))
        else:
            stream.listener = lambda data: None
        venue.buyer.buy(1, "9.00", code)
        if fault != "silence":
            stream.listener = deliver
        if fault == "gap":
            venue.buyer.buy(2, "9.00", code)
        await until(books, [("9", 3 if fault == "gap" else 1)])


async def test_a_subscription_that_is_not_read_ends_with_a_reason(venue, monkeypatch):
    monkeypatch.setattr(subscription, "MAX_UNREAD", 5)
    code = venue.counter()
    async with Client(venue.server.url) as client:
        trades = client.subscribe("trades", code)
        await anext(trades)
        venue.trade_many(code, 20)
        await client.request("ping")
        with pytest.raises(Refusal, match="5 messages were left unread"):
            [trade async for trade in trades]


async def test_a_revoked_key_ends_it_for_good(venue):
    spare = venue.buyer.with_key("read")
    async with Client(venue.server.url, spare.key) as client:
        account = client.subscribe("account")
        await anext(account)
        ok(venue.buyer.delete(f"keys/{spare.key_id}"))
        with pytest.raises(Refusal, match="revoked"):
            await anext(account)
        with pytest.raises(Refusal, match="revoked"):
            await client.request("ping")


async def test_a_snapshot_above_a_mebibyte_arrives(venue):
    code, trader = venue.counter(), venue.people.trader("hoarder", cash="1000000")
    venue.server.must(*(Place(0, "hoarder", f"{n:060}", code, "buy", 100, 1) for n in range(3_200)))
    async with Client(venue.server.url, trader.key) as client:
        snapshot = await anext(client.subscribe("account"))
        await client.cancel_all()
    assert len(snapshot.orders) == 3_200
    assert len(msgspec.json.encode(snapshot)) > 2**20


def test_watch_shows_the_book_as_it_changes(venue):
    code = venue.counter()
    venue.buyer.buy(1234, "9.87", code)
    command = [sys.executable, "-u", "-m", "terminal", "watch", code, "--url", venue.server.url]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any("1,234" in row and "9.87" in row for row in process.stdout)
            venue.seller.sell(34, "9.87", code)
            assert any("34 at 9.87  sell" in row for row in process.stdout)
        finally:
            process.terminate()


def test_watch_says_what_is_wrong(venue, capsys):
    with pytest.raises(Refusal, match="There is no counter 'NONE'"):
        watch("none", url=venue.server.url)
    with pytest.raises(Refusal, match="Cannot connect to ws://"):
        watch("ACME", url=f"127.0.0.1:{free_port()}")
    watch(venue.counter(), url=venue.server.url, once=True)
    assert "The book is empty." in capsys.readouterr().out


def test_watch_shows_the_venues_time(tmp_path, capsys):
    with open_venue(tmp_path, "csx") as csx:
        watch(csx.counter(price="5000"), url=csx.server.url, once=True)
    assert "at Wed 11:00 +07" in capsys.readouterr().out
