"""Access that is withdrawn ends at once, on open websockets too."""

import json

import pytest
from websockets.exceptions import InvalidStatus

from terminal.web.access.credentials import digest_of
from tests.harness import LocalServer, RedisProcess, wait_until
from tests.terminal.people import PASSWORD, Client, People, Person, ok, refusal


def test_revoking_a_key_closes_its_sockets_and_no_others(people):
    trader = people.trader()
    program = trader.with_key("read")
    with program.socket() as doomed, trader.socket() as kept:
        doomed.subscribe("account")
        ok(trader.delete(f"keys/{program.key_id}"))
        assert "revoked" in doomed.last_words()
        assert kept.subscribe("account")["type"] == "snapshot"
    with pytest.raises(InvalidStatus, match="401"), program.socket():
        pass


def test_signing_out_closes_the_sessions_sockets(people):
    browser = people.trader().browser()
    with browser.socket(origin=people.server.url) as socket:
        socket.subscribe("account")
        ok(browser.delete("session"))
        assert "revoked" in socket.last_words()


def test_a_ban_ends_keys_sessions_and_sockets(pstx):
    trader = pstx.trader()
    browser = trader.browser()
    with trader.socket() as by_key, browser.socket(origin=pstx.server.url) as by_cookie:
        for socket in (by_key, by_cookie):
            socket.subscribe("account")
        pstx.operator.act("ban_account", account=trader.account)
        assert "banned" in by_key.last_words()
        assert "banned" in by_cookie.last_words()
    assert refusal(trader.get("balances")) == (403, "banned")
    assert refusal(browser.get("balances")) == (401, "unauthenticated")
    again = browser.post("session", account=trader.account, password=PASSWORD)
    assert refusal(again) == (403, "banned")


def test_a_session_expires_with_its_sockets(people):
    credentials = people.server.services.gate.credentials
    account = people.trader().account

    def open_briefly():
        cookie, _ = people.server.call(credentials.create_session(account, 1))
        browser = Client(people.server, {"Cookie": f"kaunter_session={cookie}"})
        with browser.socket(origin=people.server.url) as socket:
            # On a slow machine the second may be over before the handshake.
            return socket.subscribe("account")["type"] == "snapshot" and (
                browser,
                socket.last_words(),
            )

    browser, words = wait_until(open_briefly)
    assert "expired" in words
    wait_until(lambda: ok(browser.get("session")) is None)


def test_a_gateway_hears_of_a_revocation_and_all_cope_without_redis(tmp_path):
    with (
        RedisProcess(tmp_path / "redis") as redis,
        LocalServer(tmp_path / "leader", redis=redis.url) as leader,
    ):
        people = People(leader)
        people.list_counter("ACME")
        trader = people.trader()
        program = trader.with_key("read")
        with LocalServer(tmp_path / "gateway", venue=None, role="gateway", redis=redis.url) as away:
            wait_until(lambda: away.exchange.position >= leader.exchange.position)
            with Person(away, trader.account, program.key).socket() as socket:
                assert socket.subscribe("account")["type"] == "snapshot"
                ok(trader.delete(f"keys/{program.key_id}"))
                assert "revoked" in socket.last_words()

        redis.kill()
        fields = {"account": trader.account, "password": PASSWORD}
        assert refusal(people.visitor.post("session", **fields)) == (503, "unavailable")
        assert refusal(trader.order("buy", 1, "9.00", client_order_id="a"))[0] == 503
        redis.start()
        wait_until(lambda: trader.order("buy", 1, "9.00", client_order_id="a").is_success)
        assert len(ok(trader.get("orders"))["items"]) == 1
        trader.browser()


def test_a_request_whose_key_is_revoked_before_its_body_arrives_is_refused(people, counter):
    trader = people.trader()
    program = trader.with_key("trade")
    fields = {"client_order_id": "a", "counter": counter, "side": "buy", "price": "9.00"}

    def body():
        yield b" "
        wait_until(lambda: digest_of(program.key) in people.server.services.gate._known)
        ok(trader.delete(f"keys/{program.key_id}"))
        yield json.dumps(fields | {"quantity": 1}).encode()

    assert refusal(program.request("POST", "orders", content=body())) == (401, "unauthenticated")
    assert ok(trader.get("orders"))["items"] == []
