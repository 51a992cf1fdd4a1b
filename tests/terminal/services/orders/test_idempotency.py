import asyncio
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from terminal.services.orders.messages import CancelOrder, PlaceOrder
from terminal.web.access.rules import Caller
from tests.harness import PATIENCE, RedisProcess, ServerProcess
from tests.terminal.people import People, ok, refusal


def bid(counter, client_order_id, quantity=1):
    return PlaceOrder(client_order_id, counter, "buy", quantity, "9.00")


def together(people, trader, *frames):
    """Send lists of requests in one turn of the loop, so that none is durable before the next."""

    async def send():
        caller, orders = Caller(trader.account, "trader"), people.server.services.orders
        return await asyncio.gather(*(orders.run(caller, frame) for frame in frames))

    return people.server.call(send())


def order_count(trader):
    return len(ok(trader.get("orders", status="all"))["items"])


def test_a_repeat_gets_the_first_outcome_whatever_happened_since(people, counter):
    buyer, seller = people.trader(), people.trader(shares={counter: 10})
    first = buyer.buy(10, "9.00", counter, client_order_id="a")
    assert buyer.buy(10, "9.0", counter, client_order_id="a") == first
    seller.sell(10, "9.00", counter)
    assert order_count(buyer) == 1  # History has it now, and memory has let it go.
    assert buyer.buy(10, "9.00", counter, client_order_id="a") == first
    for side, quantity, terms in (
        ("sell", 10, {}),
        ("buy", 11, {}),
        ("buy", 10, {"validity": "ioc"}),
    ):
        other = buyer.order(side, quantity, "9.00", counter, client_order_id="a", **terms)
        assert refusal(other) == (409, "client_order_id_reused")
    assert order_count(buyer) == 1


def test_a_refusal_by_the_market_is_final_but_a_malformed_order_is_not(people, counter):
    trader = people.trader(cash="1")
    first = trader.order("buy", 10, "9.00", counter, client_order_id="a")
    assert refusal(first) == (422, "insufficient_cash")
    people.operator.act("credit_cash", account=trader.account, amount="1000")
    assert trader.order("buy", 10, "9.00", counter, client_order_id="a").json() == first.json()
    assert refusal(trader.order("buy", 10, "9.001", counter, client_order_id="b"))[0] == 400
    assert trader.buy(10, "9.00", counter, client_order_id="b")["status"] == "open"


def test_repeats_within_a_frame_and_across_frames_in_flight(people, counter):
    trader, a = people.trader(), bid(counter, "a")
    frame, repeat, changed = together(
        people,
        trader,
        [a, CancelOrder(None, "a"), a, bid(counter, "a", 2), bid(counter, "b")],
        [a],
        [bid(counter, "b", 2)],
    )
    assert (frame[0].status, frame[1].status) == ("open", "cancelled")
    assert frame[0] == frame[2] == repeat[0]
    assert frame[0] is not frame[2]
    assert frame[3].code == changed[0].code == "client_order_id_reused"
    assert order_count(trader) == 2


def test_an_order_that_was_turned_away_does_not_use_its_id(people, counter, monkeypatch):
    trader, other = people.trader(), bid(counter, "a", 2)
    with monkeypatch.context() as patch:
        patch.setattr("terminal.storage.journal.sequencer.QUEUE_LIMIT", 0)
        [replies] = together(people, trader, [bid(counter, "a"), other])
    assert [reply.code for reply in replies] == ["unavailable", "unconfirmed"]
    assert together(people, trader, [other])[0][0].status == "open"


def test_clients_that_race_place_one_order(people, counter):
    trader = people.trader()
    with ThreadPoolExecutor(8) as pool:
        receipts = list(
            pool.map(
                lambda n: trader.buy(1, "9.00", counter, client_order_id=f"r{n // 8}"), range(40)
            )
        )
    assert len({(r["client_order_id"], r["order_id"]) for r in receipts}) == 5
    assert order_count(trader) == 5


def test_old_ids_are_known_though_memory_holds_none(people, counter):
    trader = people.trader()
    frames = [[bid(counter, f"{frame}-{n}") for n in range(100)] for frame in range(15)]
    first = together(people, trader, *frames)
    ok(trader.delete("orders"))
    people.server.call(people.server.server.history.caught_up())
    assert not people.server.services.orders._in_flight
    assert together(people, trader, *frames) == first
    assert ok(trader.get("orders"))["items"] == []


def test_trading_goes_on_while_a_first_outcome_is_read(people, counter, monkeypatch):
    trader, history = people.trader(), people.server.server.history
    first = trader.buy(1, "9.00", counter, client_order_id="a")
    reading, traded, placements = Event(), Event(), history.placements

    def slowly(*arguments):
        reading.set()
        assert traded.wait(PATIENCE)
        return placements(*arguments)

    monkeypatch.setattr(history, "placements", slowly)
    with ThreadPoolExecutor(1) as pool:
        repeat = pool.submit(trader.buy, 1, "9.00", counter, client_order_id="a")
        assert reading.wait(PATIENCE)
        assert trader.buy(1, "9.00", counter)["status"] == "open"
        traded.set()
        assert repeat.result() == first


@pytest.mark.long
def test_ids_outlive_a_kill_and_a_takeover(tmp_path):
    with (
        RedisProcess(tmp_path / "redis") as redis,
        ServerProcess(tmp_path / "first", args=["--redis", redis.url]) as leader,
    ):
        people = People(leader)
        people.list_counter("ACME")
        trader = people.trader(cash="100")

        def send(*names):
            """Only some can be afforded, so there are outcomes of both kinds."""
            sent = [
                trader.order("buy", quantity, "9.00", client_order_id=f"{name}{quantity}")
                for name in names
                for quantity in (1, 1000)
            ]
            return [(response.status_code, response.json()) for response in sent]

        outcomes = send("a")
        leader.kill()
        leader.restart()
        assert send("a") == outcomes

        standby = ServerProcess(tmp_path / "second", args=["--redis", redis.url])
        try:
            trader.server = standby.start(ready=False)
            assert refusal(trader.order("buy", 1, "9.00")) == (503, "unavailable")
            trader.server = leader
            outcomes += send("b")
            leader.kill()
            trader.server = standby.wait()
            assert send("a", "b") == outcomes
            assert [status for status, _ in outcomes] == [200, 422, 200, 422]
            assert order_count(trader) == 2
            trader.browser()
            assert "/setup#" not in standby.output
        finally:
            standby.stop()
