"""Order entry over the websocket, and its safeguards."""

import pytest

from tests.feeds.wires import order
from tests.harness import wait_until
from tests.terminal.people import ok


def bids(venue, code):
    return ok(venue.visitor.get(f"counters/{code}/book"))["bids"]


def test_place_amend_cancel_and_cancel_all(venue):
    code = venue.counter()
    with venue.wire(venue.buyer) as wire:
        request = order(code, "buy", 10, "9.50")
        placed = wire.request(request)
        assert (placed["type"], placed["status"]) == ("ack", "open")
        assert wire.request(request) == placed
        assert wire.request(request | {"quantity": 11})["code"] == "client_order_id_reused"
        assert wire.ask("amend", order_id=placed["order_id"], quantity=4)["remaining"] == 4
        assert bids(venue, code) == [["9.50", 4]]
        cancelled = wire.ask("cancel", client_order_id=request["client_order_id"])
        assert cancelled["status"] == "cancelled"
        wire.send([order(code, "buy", 1, "9.00") for _ in range(1000)])
        ids = [wire.take(type="ack")["order_id"] for _ in range(1000)]
        assert wire.ask("cancel_all", counter=code)["cancelled"] == ids
    assert bids(venue, code) == []


def test_a_bad_request_in_an_array_spoils_no_other(venue):
    code = venue.counter()
    requests = [order(code, "buy", 1, "9.00"), order(code, "up", 1, "9.00")]
    requests += [{"op": "ping", "id": "p"}, order(code, "buy", 2, "9.00")]
    with venue.wire(venue.buyer) as wire:
        wire.send(requests)
        replies = [wire.take(id=request["id"]) for request in requests]
    assert [reply["type"] for reply in replies] == ["ack", "error", "ack", "ack"]
    assert replies[1]["message"] == "side: must be one of buy, sell"
    assert bids(venue, code) == [["9.00", 3]]


@pytest.mark.parametrize("op", ["cancel_all", "cancel_on_disconnect"])
def test_only_a_key_that_may_trade_can(venue, op):
    for person, code in (
        (None, "unauthenticated"),
        (venue.operator, "forbidden"),
        (venue.buyer.with_key("read"), "missing_scope"),
    ):
        with venue.wire(person) as wire:
            assert wire.ask(op)["code"] == code


def test_cancel_on_disconnect_is_optional(venue):
    code = venue.counter()
    with venue.wire(venue.buyer) as wire:
        wire.request(order(code, "buy", 1, "9.00"))
        wire.ask("cancel_on_disconnect")
        wire.ask("cancel_on_disconnect", enabled=False)
    wait_until(lambda: not venue.hub.subscribers)
    with venue.wire(venue.buyer) as watcher:
        watcher.subscribe("account")
        assert bids(venue, code) == [["9.00", 1]]
        with venue.wire(venue.buyer) as wire:
            assert wire.ask("cancel_on_disconnect")["type"] == "ack"
        assert watcher.take(channel="account")["orders"][-1]["reason"] == "disconnected"
    assert bids(venue, code) == []


def test_the_dead_man_timer_can_be_stopped_and_outlives_its_connection(venue):
    code = venue.counter()
    venue.buyer.buy(1, "9.00", code)
    venue.seller.buy(1, "8.00", code)
    with venue.wire(venue.buyer) as stopped, venue.wire(venue.seller) as watcher:
        watcher.subscribe("account")
        stopped.send([{"op": "cancel_after", "timeout_ms": ms, "id": ms} for ms in (500, 0)])
        stopped.take(id=0)
        with venue.wire(venue.seller) as wire:
            wire.ask("cancel_after", timeout_ms=600)
        assert watcher.take(channel="account")["orders"][-1]["reason"] == "dead_man_timer"
    assert bids(venue, code) == [["9.00", 1]]


def test_the_dead_man_timer_outlives_the_server(venue):
    code = venue.counter()
    venue.buyer.buy(1, "9.00", code)
    with venue.wire(venue.buyer) as wire:
        wire.ask("cancel_after", timeout_ms=1000)
    venue.server.restart()
    wait_until(lambda: bids(venue, code) == [])


def test_revoking_a_key_or_banning_an_account_ends_its_sockets(venue):
    trader = venue.people.trader()
    spare = trader.with_key("read")
    with venue.wire(spare) as revoked, venue.wire(trader) as kept:
        revoked.subscribe("account")
        ok(trader.delete(f"keys/{spare.key_id}"))
        assert revoked.ending().reason.startswith("revoked: ")
        assert revoked.take(type="error")["code"] == "revoked"
        assert kept.ask("ping")["type"] == "ack"
        venue.operator.act("ban_account", account=trader.account)
        assert kept.ending().reason.startswith("banned: ")
