"""A program keeps its orders and its position right through lost links and restarts."""

import asyncio
import json
from contextlib import suppress
from decimal import Decimal

import pytest

from feeds.client import Client, Refusal, connection, fetching
from feeds.wire.market import Reversal
from tests.feeds.front import Front
from tests.feeds.wires import open_venue, order
from tests.harness import PATIENCE, wait_until
from tests.terminal.people import ok

pytestmark = pytest.mark.timeout(90)


@pytest.fixture
async def front(venue):
    async with Front(lambda: venue.server.port) as opened:
        yield opened


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.002)


async def take(fills, count):
    async with asyncio.timeout(PATIENCE):
        return [await anext(fills) for _ in range(count)]


def live(trader):
    return [order["client_order_id"] for order in ok(trader.get("orders"))["items"]]


async def test_the_safeguard_is_in_force_before_the_client_says_that_it_is_connected(venue):
    code, trader, server = venue.counter(), venue.people.trader(), venue.server
    async with Client(server.url, trader.key) as client:
        await client.cancel_on_disconnect()
        await asyncio.to_thread(server.stop)
        await until(lambda: not client.connected)
        server.parts.append(lambda server: server.on_lead(lambda: asyncio.sleep(0.5)))
        starting = asyncio.create_task(asyncio.to_thread(server.start))
        await until(lambda: client.connected)
        assert server.answers()
        await client.place(code, "buy", 1, "9.00")
        await starting
        server.parts.pop()
    wait_until(lambda: not live(trader))


@pytest.mark.parametrize("scope", ["account", "connection"])
async def test_the_end_of_a_silent_connection_spares_the_new_quotes(
    venue, front, scope, monkeypatch
):
    code, trader = venue.counter(), venue.people.trader()
    monkeypatch.setattr(connection, "SILENCE_SECONDS", 1.5)
    trader.buy(1, "8.00", code, client_order_id="by hand")
    async with Client(front.url, trader.key) as client:
        await client.cancel_on_disconnect(scope=scope)
        await client.place(code, "buy", 1, "9.00", client_order_id="old")
        front.silence()
        await client.place(code, "buy", 1, "9.00", client_order_id="new")
        front.cut(only_silent=True)
        await asyncio.sleep(0.2)
        assert live(trader) == (["new", "by hand"] if scope == "connection" else ["new"])
        assert (await client.order(client_order_id="old")).reason == "disconnected"
    await until(lambda: "new" not in live(trader))


def test_a_late_request_from_a_clients_earlier_connection_is_the_one_to_go(venue):
    code, trader = venue.counter(), venue.people.trader()
    with venue.wire(trader) as earlier:
        earlier.ask("ping")
        with venue.wire(trader) as later:
            later.ask("cancel_on_disconnect", client_id="bot")
            later.request(order(code, "buy", 1, "9.00"))
            earlier.send({"op": "cancel_on_disconnect", "client_id": "bot"})
            assert earlier.ending().reason.startswith("superseded")
            later.ask("cancel_on_disconnect", client_id="bot")
            assert len(live(trader)) == 1


async def test_an_order_that_timed_out_can_be_placed_again_safely(venue, front):
    code, trader = venue.counter(), venue.people.trader()
    async with Client(front.url, trader.key, timeout=0.3) as client:
        front.silence(requests=False)
        with pytest.raises(Refusal) as raised:
            await client.place(code, "buy", 1, "9.00")
    name = raised.value.client_order_id
    assert (raised.value.code, name in raised.value.message) == ("unconfirmed", True)
    async with Client(front.url, trader.key) as client:
        await client.place(code, "buy", 1, "9.00", client_order_id=name)
    assert live(trader) == [name]


async def test_an_order_in_doubt_is_never_said_to_be_unavailable(venue, front):
    code, trader, status = venue.counter(), venue.people.trader(), venue.server.server.node.status

    async def report(trouble):
        status.report("test", trouble) if trouble else status.clear("test")

    async with Client(front.url, trader.key) as client:
        front.silence(requests=False)
        placing = asyncio.create_task(client.place(code, "buy", 1, "9.00"))
        await until(lambda: live(trader))
        venue.server.call(report("Redis is away."))
        try:
            front.cut()
            await until(lambda: not client.connected)
            await until(lambda: client.connected)
            with pytest.raises(Refusal, match="Nothing was done"):
                await client.place(code, "buy", 1, "9.00")
        finally:
            venue.server.call(report(None))
        assert [(await placing).client_order_id] == live(trader)


async def test_each_fill_and_reversal_comes_once_whatever_the_connection_missed(venue, front):
    code = venue.counter()
    venue.trade(code, "10.00", 7)
    async with Client(front.url, venue.buyer.key) as client:
        before = await client.balances()
        account, fills = client.subscribe("account"), client.fills()
        venue.seller.sell(3, "10.00", code)
        receipt = await client.place(code, "buy", 3, "10.00", client_order_id="mine")
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(take(fills, 2), 0.2)
        assert (receipt.total_filled, receipt.total_value) == (3, Decimal(30))
        await anext(account)

        front.silence()
        venue.trade_many(code, 1500)
        for trade_id in (before.last_trade_id, before.last_trade_id + 2):
            venue.operator.act("reverse_trade", trade_id=trade_id)
        await asyncio.to_thread(venue.server.restart)
        front.cut()
        missed = await take(fills, 1502)
        venue.operator.act("reverse_trade", trade_id=before.last_trade_id + 1)
        (undone,) = await take(fills, 1)
        front.cut()
        venue.trade(code, "10.10", 2)
        (last,) = await take(fills, 1)

        assert len({(fill.trade_id, fill.reversal) for fill in missed}) == 1502
        assert (undone.client_order_id, undone.quantity, undone.reversal) == ("mine", -3, True)
        assert (last.price, last.liquidity) == (Decimal("10.10"), "taker")
        given, now = [*missed, undone, last], await client.balances()
        assert now.shares(code) == before.shares(code) + 3 + sum(fill.quantity for fill in given)
        assert now.cash.total == before.cash.total - 30 - sum(fill.value for fill in given)

        fills.close()
        again = await take(client.fills(after=last.trade_id - 1), 1)
        assert again == [last]


async def test_fills_start_at_the_call_though_the_first_answer_is_lost(venue, front):
    code, trader = venue.counter(), venue.people.trader()
    venue.seller.sell(2, "10.00", code)
    trader.buy(1, "10.00", code)
    async with Client(front.url, trader.key) as client:
        front.silence(requests=False)
        fills = client.fills()
        placing = asyncio.create_task(client.place(code, "buy", 1, "10.00"))
        await until(lambda: len(ok(trader.get("fills"))["items"]) == 2)
        front.cut()
        (fill,) = await take(fills, 1)
        assert fill.order_id == (await placing).order_id


async def test_fills_catch_up_for_a_reader_who_waits_less_than_history_takes(venue, front):
    code, given = venue.counter(), []
    async with Client(front.url, venue.buyer.key) as client, asyncio.timeout(PATIENCE):
        fills = client.fills(after=(await client.positions()).last_trade_id)
        front.delay = 0.05
        for count in (1, 2):
            venue.trade(code, "10.00", count)
            while len(given) < count:
                with suppress(TimeoutError):
                    given.append(await asyncio.wait_for(anext(fills), 0.01))
    assert [fill.quantity for fill in given] == [1, 2]


async def test_a_reading_of_history_that_gets_no_answer_is_begun_again(venue, front, monkeypatch):
    monkeypatch.setattr(fetching, "FIRST_TRY_SECONDS", 0.1)
    code, held = venue.counter(), []
    venue.trade(code, "10.00", 4)
    mute = await asyncio.start_server(lambda _, writer: held.append(writer), "127.0.0.1", 0)
    async with mute, Client(front.url, venue.buyer.key, timeout=2 * PATIENCE) as client:
        after = (await client.positions()).last_trade_id - 1
        front.choose = lambda: venue.server.port if held else mute.sockets[0].getsockname()[1]
        (fill,) = await take(client.fills(after), 1)
        held[0].close()
    assert fill.quantity == 4


async def test_the_account_is_read_once_the_server_is_back(venue, front):
    code, trader, tries = venue.counter(), venue.people.trader(), []
    trader.buy(1, "9.00", code, client_order_id="mine")

    def away_at_first():
        tries.append(None)
        if len(tries) <= 2:
            raise ConnectionRefusedError
        return venue.server.port

    front.choose = away_at_first
    assert (await Client(front.url, trader.key).order(client_order_id="mine")).status == "open"
    assert len(tries) == 3
    front.delay = 0.1
    with pytest.raises(Refusal) as raised:
        await Client(front.url, trader.key, timeout=0.05).balances()
    assert raised.value.code == "unreachable"
    await asyncio.sleep(front.delay)


async def test_fills_add_to_positions_where_trades_settle_later(tmp_path):
    with open_venue(tmp_path, "bursa") as venue:
        code = venue.counter()
        venue.trade(code, "10.00", 300)
        async with Client(venue.server.url, venue.buyer.key) as client:
            start = await client.positions()
            assert start.shares == {code: (await client.balances()).shares(code) + 300}
            venue.trade(code, "10.02", 200)
            venue.trade(f"{code}.ODD", "10.00", 7)
            venue.operator.act("reverse_trade", trade_id=start.last_trade_id + 1)
            fills = await take(client.fills(after=start.last_trade_id), 3)
            cash = start.cash - sum(fill.value + fill.fee for fill in fills)
            shares = start.shares[code] + sum(fill.quantity for fill in fills)
            now = await client.positions()
            assert (now.cash, now.shares) == (cash, {code: shares})
            venue.server.go("2025-07-18 16:00")
            settled = await client.balances()
            assert (settled.cash.total, settled.shares(code)) == (cash, shares)
            assert shares == 10**8 + 307


def added_to(start, fills, code):
    signed = [(1 if fill.side == "buy" else -1, fill) for fill in fills]
    cash = start.cash - sum(sign * fill.value + fill.fee for sign, fill in signed)
    return cash, start.shares.get(code, 0) + sum(sign * fill.quantity for sign, fill in signed)


async def standing(client, code):
    now = await client.positions()
    return now.cash, now.shares.get(code, 0)


async def test_fills_from_positions_have_just_the_reversals_that_those_do_not_count(venue):
    code = venue.counter()
    for quantity in (1, 2, 4):
        venue.trade(code, "10.00", quantity)
    async with Client(venue.server.url, venue.buyer.key) as client:
        last = (await client.positions()).last_trade_id
        venue.operator.act("reverse_trade", trade_id=last - 2)
        start = await client.positions()
        venue.operator.act("reverse_trade", trade_id=last - 1)
        fills = client.fills(after=start)
        given = await take(fills, 1)
        venue.trade(code, "10.00", 8)
        given += await take(fills, 1)
        assert [fill.quantity for fill in given] == [-2, 8]
        assert added_to(start, given, code) == await standing(client, code)


async def test_a_reversal_after_a_split_is_in_todays_shares(venue):
    code = venue.counter()
    venue.trade(code, "10.00", 30)
    venue.operator.act("declare_split", counter=code, before=1, after=2)
    url = venue.server.url
    async with Client(url, venue.buyer.key) as buyer, Client(url, venue.seller.key) as seller:
        starts = {client: await client.positions() for client in (buyer, seller)}
        venue.operator.act("reverse_trade", trade_id=starts[buyer].last_trade_id)
        for client, start in starts.items():
            (fill,) = await take(client.fills(after=start), 1)
            assert (fill.quantity, fill.price, fill.value) == (-60, 5, -300)
            assert added_to(start, [fill], code) == await standing(client, code)


async def test_a_partial_return_reaches_both_parties_and_the_tape_once(tmp_path):
    with open_venue(tmp_path, "pstx") as venue:
        people, url = venue.people, venue.server.url
        code = people.list_counter("ACME", "10.00")
        ann, bob = people.trader("ann"), people.trader("bob", shares={code: 3_000})
        held = {"counter": code, "quantity": 2_000}
        people.operator.act("register_holding", account="bob", held="direct", **held)
        bob.act("declare_ownership", details="Certificate 1", **held)
        async with (
            Front(lambda: venue.server.port) as front,
            Client(url, ann.key) as buyer,
            Client(front.url, bob.key) as seller,
        ):
            starts = [await client.positions() for client in (buyer, seller)]
            live, away = buyer.fills(after=starts[0]), seller.fills(after=starts[1])
            account, tape = buyer.subscribe("account"), buyer.trades(code)
            printed = asyncio.create_task(take(tape, 2))
            await asyncio.sleep(0)
            await buyer.request("ping")
            await anext(account)
            front.silence()
            bob.sell(5_000, "10.00")
            ann.buy(5_000, "10.00")
            bought = await take(live, 1)
            with venue.wire() as wire:
                wire.ask("subscribe", channel="trades", counter=code)
                people.operator.act("resolve_error_trade", trade_id=1, return_pending=True)
                sent = []
                while not any("prev_seq" in message for message in sent):
                    sent += json.loads(wire.socket.recv(PATIENCE))
            front.cut()
            bought += await take(live, 1)
            sold = await take(away, 2)

            for client, start, fills in zip((buyer, seller), starts, (bought, sold), strict=True):
                assert [(f.quantity, f.partial) for f in fills] == [(5_000, False), (-2_000, True)]
                assert added_to(start, fills, code) == await standing(client, code)
            live.close()
            assert await take(buyer.fills(after=0), 2) == bought
            while not (update := await anext(account)).corrections:
                pass
            assert ([c.quantity for c in update.corrections], update.reversed_trades) == (
                [2000],
                [],
            )
            trade, undone = await printed
            assert isinstance(undone, Reversal)
            assert (undone.trade_id, undone.quantity, undone.partial) == (
                trade.trade_id,
                2000,
                True,
            )
            # The first release's client fails on a new type here, and takes a snapshot at any time.
            assert (sent[-1]["type"], sent[-1]["trades"][0]["quantity"]) == ("snapshot", 3_000)


async def test_orders_and_balances_come_with_decimals(venue):
    code, trader = venue.counter(), venue.people.trader(cash="1000")
    async with Client(venue.server.url, trader.key) as client:
        await client.place(code, "buy", 50, "9.00", display_quantity=5, client_order_id="ice")
        stop = await client.place(code, "buy", 1, stop_price="11.00")
        await client.amend(stop.order_id, stop_price=Decimal("11.50"))
        await client.amend(client_order_id="ice", total_quantity=40)
        assert [
            (o.type, o.price, o.stop_price, o.remaining) for o in await client.orders(code)
        ] == [
            ("stop", None, Decimal("11.50"), 1),
            ("limit", Decimal(9), None, 40),
        ]
        assert (await client.balances()).cash.reserved == Decimal("371.50")
        assert await client.cancel_all(side="sell") == []
        await client.cancel(client_order_id="ice")
        assert (await client.order(stop.order_id)).status == "waiting"
        assert [order.client_order_id for order in await client.orders(status="past")] == ["ice"]
        with pytest.raises(Refusal, match="no order 'none'"):
            await client.order(client_order_id="none")
