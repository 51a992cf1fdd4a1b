"""Coming back with the last `seq`: to the same server, a restarted one, or a gateway."""

from types import SimpleNamespace

import httpx
import pytest

from tests.feeds.copies import AccountCopy, DepthCopy
from tests.feeds.wires import Venue, Wire, open_venue, order
from tests.harness import LocalServer, ServerProcess, wait_until
from tests.terminal.people import ok

RESUMABLE = ["depth", "level3", "trades", "ticker"]


@pytest.mark.parametrize("channel", RESUMABLE)
def test_a_client_gets_exactly_what_it_missed(venue, channel):
    code = venue.counter()
    with venue.wire() as stayed, venue.wire() as returned:
        stayed.subscribe(channel, code)
        for price in ("10.00", "10.10", "10.20"):
            venue.trade(code, price)
        seen, *missed = stayed.drain()
        reply = returned.subscribe(channel, code, since=seen["seq"])
        assert reply == {"type": "resumed", "channel": channel, "counter": code, "seq": seen["seq"]}
        venue.trade(code, "10.30")
        assert returned.drain() == missed + stayed.drain()


@pytest.mark.parametrize("position", [{"since": 1}, {"since": 9999}, {"since": 2000, "epoch": 1}])
def test_or_else_is_told_and_gets_a_snapshot_and_no_part_of_the_gap(venue, position):
    code = venue.counter()
    venue.trade_many(code, 2000)
    with venue.wire() as wire:
        assert wire.subscribe("trades", code, **position)["type"] == "resume_failed"
        assert [(m["type"], m["seq"]) for m in wire.drain()] == [("snapshot", 2000)]


@pytest.mark.long
def test_resuming_and_safeguards_hold_across_a_clean_stop_and_a_kill(tmp_path):
    with ServerProcess(tmp_path / "data") as server:
        venue = Venue(server)
        code = venue.counter()
        with venue.wire(venue.buyer) as wire:
            depth = DepthCopy().apply(wire.subscribe("depth", code))
            account = AccountCopy().apply(wire.subscribe("account"))
        venue.trade(code, "10.00")
        server.restart()
        venue.buyer.buy(3, "9.00", code)
        with venue.wire(venue.seller) as wire:
            wire.ask("cancel_on_disconnect")
            assert wire.request(order(code, "sell", 5, "11.00"))["status"] == "open"
            server.kill()
        server.restart()
        with venue.wire(venue.buyer) as wire:
            assert wire.subscribe("depth", code, since=depth.seq)["type"] == "resumed"
            assert wire.subscribe("account", since=account.seq)["type"] == "resumed"
            for message in wire.drain():
                (depth if message["channel"] == "depth" else account).apply(message)
        assert (depth.seq, depth.bids, depth.asks) == (5, [["9.00", 3]], [])
        assert (len(account.fills), len(account.state[0])) == (1, 1)
        assert "Traceback" not in server.output


def test_a_gateway_has_the_same_numbers_and_both_report_a_lost_journal(tmp_path, redis_process):
    with open_venue(tmp_path, redis=redis_process.url) as venue, venue.wire() as first:
        code = venue.counter()
        since = {channel: first.subscribe(channel, code)["seq"] for channel in RESUMABLE}
        venue.trade(code, "10.00")
        gateway = LocalServer(tmp_path / "gateway", None, role="gateway", redis=redis_process.url)
        with gateway, Wire(gateway.ws_url, venue.buyer) as second:
            venue.trade(code, "10.10")
            wait_until(lambda: gateway.exchange.position >= venue.server.exchange.position)
            for channel in RESUMABLE:
                assert second.subscribe(channel, code, since=since[channel])["type"] == "resumed"
            here, there = (sorted(w.drain(), key=lambda m: m["channel"]) for w in (first, second))
            assert here == there
            for path in ("", f"/{code}/book", f"/{code}/trades", f"/{code}/candles"):
                found = httpx.get(f"{gateway.url}/api/v1/counters{path}", trust_env=False)
                assert ok(found) == ok(venue.visitor.get(f"counters{path}"))
            assert second.request(order(code, "buy", 1, "9.00"))["code"] == "unavailable"

            assert all(wire.subscribe("status", code)["available"] for wire in (first, second))
            redis_process.kill()
            for wire in (first, second):
                assert wire.take(type="availability")["available"] is False
                assert wire.subscribe("status", code)["available"] is False
            redis_process.start()
            assert all(wire.take(type="availability")["available"] for wire in (first, second))


@pytest.mark.parametrize("state", [None, b"damaged"])
def test_feeds_that_a_snapshot_lacks_are_rebuilt_with_the_same_numbers(venue, state):
    code = venue.counter()
    with venue.wire() as wire:
        depth = DepthCopy().apply(wire.subscribe("depth", code))
    venue.trade(code, "10.00")
    venue.buyer.buy(3, "9.00", code)
    before = ok(venue.visitor.get("counters"))
    feed, readers = venue.server.services.market, venue.server.server.node.replica.readers
    faulty = SimpleNamespace(name=feed.name, consume=feed.consume, snapshot=lambda: state or 1 / 0)
    readers[readers.index(feed)] = faulty
    venue.server.restart()
    assert ok(venue.visitor.get("counters")) == before
    venue.buyer.buy(4, "9.00", code)
    with venue.wire() as wire:
        assert wire.subscribe("depth", code, since=depth.seq)["type"] == "resumed"
        for message in wire.drain():
            depth.apply(message)
    assert (depth.seq, depth.bids, depth.asks) == (4, [["9.00", 7]], [])
