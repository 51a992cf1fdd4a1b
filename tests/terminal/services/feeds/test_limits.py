"""Clients that ask too much, read too little or vanish."""

import json
import socket
import struct
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import compress, islice, product

import pytest
from websockets.exceptions import InvalidStatus
from websockets.frames import Frame, Opcode

from engine.commands import Place
from feeds.framing import unframe
from feeds.state.bars import INTERVALS
from terminal.process.listener import allow_many_connections
from tests.feeds.wires import Deaf, open_venue, order
from tests.harness import wait_until

UNREAD_BYTES = 256 * 1024


def small_send_buffers(server):
    """So that the server holds frames at once, where the kernel would take the first of them."""

    async def shrink():
        for connection in server.services.connections.hub.subscribers:
            link = connection.peer._link
            if hasattr(link, "transport"):
                sock = link.transport.get_extra_info("socket")
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)

    server.call(shrink())


def subscription(code, channel="trades"):
    return {"op": "subscribe", "channel": channel, "counter": code}


def listening(venue):
    return sum(bool(subscriber.streams) for subscriber in list(venue.hub.subscribers))


@pytest.fixture(scope="module")
def roomy(tmp_path_factory):
    allow_many_connections()
    sections = {"sockets": {"max_unread_bytes": UNREAD_BYTES, "ping_interval_ms": 600_000}}
    with open_venue(tmp_path_factory.mktemp("roomy"), sections=sections) as opened:
        yield opened


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    sockets = {"max_subscriptions": 2, "max_connections_each": 2, "max_connections": 3}
    sockets |= {"ping_interval_ms": 100, "ping_timeout_ms": 1500}
    sections = {"sockets": sockets, "access": {"requests_per_second": 50, "request_burst": 200}}
    with open_venue(
        tmp_path_factory.mktemp("strict"), rate_limit=True, sections=sections
    ) as opened:
        yield opened


def test_500_clients_that_never_read_are_closed_with_a_reason_and_hold_up_no_one(roomy):
    code = roomy.counter()
    with ExitStack() as stack:
        port = roomy.server.port
        # No two choose alike, so they can share only the broadcasts themselves.
        others = [subscription(code, channel) for channel in ("depth", "level3", "ticker")]
        others += [subscription(code, "candles") | {"interval": name} for name in INTERVALS]
        others += [subscription(code, "top") | {"levels": 1}]
        deaf = [
            stack.enter_context(Deaf(port, subscription(code), *compress(others, choice)))
            for choice in islice(product((False, True), repeat=len(others)), 500)
        ]
        wait_until(lambda: listening(roomy) == 500)
        small_send_buffers(roomy.server)
        peers = [subscriber.peer for subscriber in roomy.hub.subscribers]
        reader = stack.enter_context(roomy.wire())
        reader.subscribe("trades", code)
        seq = 0
        tracemalloc.start()  # The server is in this process.
        stack.callback(tracemalloc.stop)
        while listening(roomy) > 1:
            roomy.trade_many(code, 200)
            assert [reader.take()["seq"] for _ in range(200)] == list(range(seq + 1, seq + 201))
            seq += 200
            assert seq * 150 < 2 * UNREAD_BYTES
        # What the transports buffer. A copy of the backlog for each would be 125 MiB.
        assert tracemalloc.get_traced_memory()[1] < 500 * 64 * 1024
        assert {peer.fault for peer in peers} == {"slow_client"}
        assert max(peer._link.transport.get_write_buffer_size() for peer in peers) < 64 * 1024

        received = b""
        while not received.endswith(b"unread."):
            received += deaf[0].socket.recv(65536)
    *frames, (opcode, closing) = unframe(received)
    reason = b"slow_client: More than 262,144 bytes were left unread."
    assert (opcode, closing) == (0x88, (1008).to_bytes(2) + reason)
    *ticks, error = (message for _, payload in frames for message in json.loads(payload))
    assert [tick["seq"] for tick in ticks] == list(range(len(ticks)))
    assert error["code"] == "slow_client"


def test_a_client_that_falls_behind_within_the_limit_loses_nothing(roomy):
    code = roomy.counter()
    with Deaf(roomy.server.port, subscription(code)) as late:
        wait_until(lambda: listening(roomy) == 1)
        small_send_buffers(roomy.server)
        for _ in range(10):
            roomy.trade_many(code, 100)
        assert all(subscriber.peer.paused for subscriber in roomy.hub.subscribers)
        late.send(Frame(Opcode.TEXT, b'{"op": "ping"}'))
        received = b""
        while b'"epoch"' not in received or not received.endswith(b"]"):
            received += late.socket.recv(65536)
    *ticks, _ = (message for _, payload in unframe(received) for message in json.loads(payload))
    assert [tick["seq"] for tick in ticks] == list(range(1001))


def test_closing_sockets_during_a_broadcast_raises_nothing(roomy, caplog, capsys):
    code = roomy.counter()
    with ExitStack() as stack, roomy.wire() as reader:
        leavers = [
            stack.enter_context(Deaf(roomy.server.port, subscription(code))) for _ in range(90)
        ]
        reader.subscribe("trades", code)
        with ThreadPoolExecutor(1) as pool:
            trading = pool.map(roomy.trade_many, [code] * 200, [1] * 200)
            for number, leaver in enumerate(leavers):
                assert reader.take()["seq"] == number + 1
                if number % 3 == 0:
                    leaver.send(Frame(Opcode.CLOSE, (1000).to_bytes(2)))
                elif number % 3 == 1:
                    leaver.socket.shutdown(socket.SHUT_WR)
                else:
                    reset = struct.pack("ii", 1, 0)
                    leaver.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, reset)
                    leaver.socket.close()
            list(trading)
        assert [message["seq"] for message in reader.drain()] == list(range(91, 201))
        wait_until(lambda: len(roomy.hub.subscribers) == 1)
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []
    assert "Traceback" not in "".join(capsys.readouterr())


def test_a_peer_that_vanishes_silently_is_cleaned_up(strict):
    code = strict.counter()
    with Deaf(strict.server.port, subscription(code)), strict.wire() as alive:
        wait_until(lambda: listening(strict) == 1)
        small_send_buffers(strict.server)
        strict.trade_many(code, 500)  # So that it also leaves something unsent behind.
        wait_until(lambda: len(strict.hub.subscribers) == 1)
        assert strict.server.services.market.counter(code).trades.listener is None
        assert alive.ask("ping")["type"] == "ack"


def test_subscriptions_are_limited(strict):
    code = strict.counter()
    with strict.wire() as wire:
        for channel in ("depth", "trades", "depth"):
            wire.subscribe(channel, code)
        refused = wire.ask("subscribe", channel="ticker", counter=code)
        assert refused["message"] == "A connection may have 2 subscriptions."
        wire.ask("unsubscribe", channel="depth", counter=code)
        assert wire.subscribe("ticker", code)["type"] == "snapshot"


def test_connections_are_limited(strict):
    def refused(person):
        with pytest.raises(InvalidStatus) as error:
            strict.wire(person)
        return error.value.response.status_code, json.loads(error.value.response.body)["message"]

    wait_until(lambda: not strict.hub.subscribers)
    with strict.wire(), strict.wire():
        assert refused(None)[0] == 429
        with strict.wire(strict.buyer):
            assert refused(strict.seller) == (503, "This server has its limit of 3 websockets.")


def test_frames_that_arrive_together_are_limited_and_answered_one_by_one(strict):
    code, trader = strict.counter(), strict.people.trader()
    requests = [order(code, "buy", 1, "1.00") for _ in range(600)]
    requests[2:2] = [{"op": "ping", "id": "between"}, requests[0] | {"id": "again"}]
    with strict.wire(trader) as wire:
        wire.send([{"op": "ping"}] * 20)
        frames = [Frame(Opcode.TEXT, json.dumps(request).encode()) for request in requests]
        wire.socket.socket.sendall(b"".join(frame.serialize(mask=True) for frame in frames))
        first, _, ping, again, *others = [wire.take(id=request["id"]) for request in requests]
    assert (ping["type"], again["order_id"]) == ("ack", first["order_id"])
    placed = [reply["order_id"] for reply in others if reply["type"] == "ack"]
    assert placed == sorted(placed)
    assert len(placed) >= 170  # Of the burst of 200, the pings and signing in have used some.
    assert {reply["code"] for reply in others if reply["type"] == "error"} == {"rate_limited"}


def test_the_request_rate_is_limited_for_each_caller(strict):
    with strict.wire(strict.seller) as hasty, strict.wire() as other:
        hasty.send([{"op": "ping"}] * 1000)
        assert "50 requests a second" in hasty.take(code="rate_limited")["message"]
        assert other.ask("ping")["type"] == "ack"
        other.send([{}] * 50_000)
        assert other.take()["code"] == "rate_limited"


def test_a_deep_book_over_http_counts_by_its_size(strict, monkeypatch):
    code, reader = strict.counter(), strict.people.trader()
    seller = strict.seller.account
    strict.server.must(*(Place(0, seller, f"d{n}", code, "sell", 1000 + n, 1) for n in range(250)))
    monkeypatch.setattr("terminal.services.marketdata.routes._LEVELS_IN_A_REQUEST", 1)
    assert reader.get(f"counters/{code}/book", levels=10).status_code == 200
    assert reader.get(f"counters/{code}/book").status_code == 429
    product_id = f"{code}-{strict.server.exchange.profile.currency}"
    assert reader.get(f"/compat/coinbase/products/{product_id}/book", level=2).status_code == 429


def test_any_asgi_server_will_do(tmp_path):
    def use_plain_uvicorn(server):
        server.uvicorn_options["ws"] = "websockets-sansio"

    with open_venue(tmp_path, parts=[use_plain_uvicorn]) as venue:
        code = venue.counter()
        spare = venue.buyer.with_key("read")
        with venue.wire(spare) as wire:
            wire.subscribe("trades", code)
            assert [type(s.peer._link).__name__ for s in venue.hub.subscribers] == ["AsgiLink"]
            venue.trade_many(code, 500)
            venue.trade_many(code, 500)
            assert [message["seq"] for message in wire.drain()] == list(range(1, 1001))
            venue.buyer.delete(f"keys/{spare.key_id}")
            assert wire.ending().reason.startswith("revoked: ")
