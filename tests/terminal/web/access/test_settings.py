"""A server behind a TLS proxy, with the strict settings and low limits."""

import pyotp
import pytest
from websockets.exceptions import InvalidStatus

from terminal.services.orders.messages import PlaceOrder
from terminal.web.access import rates, throttle
from terminal.web.access.rules import PUBLIC, Caller
from terminal.web.endpoint import Endpoint
from tests.harness import LocalServer, wait_until
from tests.terminal.people import PASSWORD, Client, People, ok, refusal

BURST, MAX_OPEN = 150, 5
LIMITS = {"requests_per_second": 1, "request_burst": BURST, "max_open_orders": MAX_OPEN}


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with LocalServer(
        tmp_path_factory.mktemp("strict") / "data",
        trusted_proxies=("127.0.0.1",),
        sections={"access": {"private_market_data": True, **LIMITS}},
    ) as server:
        people = People(server)
        people.list_counter("HUSH")
        yield people


def visitor_at(people, address, **headers):
    return Client(people.server, {"X-Forwarded-For": address, **headers})


def place_many(people, trader, count):
    orders = [PlaceOrder(f"n{n}", "HUSH", "buy", 1, "9.00") for n in range(count)]
    return people.server.call(
        people.server.services.orders.run(Caller(trader.account, "trader"), orders)
    )


def test_private_market_data_needs_sign_in(strict):
    visitor = visitor_at(strict, "192.0.2.1")
    assert refusal(visitor.get("counters")) == (401, "unauthenticated")
    with pytest.raises(InvalidStatus, match="401"), visitor.socket():
        pass
    assert "HUSH" in strict.trader().get("counters").text
    for route in strict.server.server.app.routes:
        if isinstance(route, Endpoint) and route.access == PUBLIC and not route.param_convertors:
            assert "HUSH" not in visitor.get(route.path).text, route.path


def test_each_account_and_each_visitors_network_has_its_own_rate(strict):
    for client in (strict.trader(), visitor_at(strict, "2001:db8::1")):
        responses = (client.get("session") for _ in range(4 * BURST))
        served, refused = next((n, r) for n, r in enumerate(responses) if not r.is_success)
        assert served >= BURST - 5
        assert refusal(refused) == (429, "rate_limited")
        assert f"bursts of up to {BURST}" in refused.json()["message"]
        assert refused.headers["Retry-After"] == "1"
    ok(visitor_at(strict, "2001:db8:1::1").get("session"))
    wait_until(lambda: client.get("session").is_success)


def test_an_ipv6_subscriber_counts_as_one_sender():
    assert rates.network_of("2001:db8::1") == rates.network_of("2001:db8::ffff:2")
    assert rates.network_of("::ffff:192.0.2.1") == "192.0.2.1"


def test_the_limiter_forgets_rather_than_grows():
    limiter = rates.RateLimiter(1, 1)
    for number in range(rates.MAX_BUCKETS + 10):
        limiter.spend(str(number), 1)
    assert len(limiter._full_at) == rates.MAX_BUCKETS


def test_each_order_in_a_frame_counts_against_the_rate(strict):
    trader = strict.trader()
    assert {reply.code for reply in place_many(strict, trader, BURST + 1)} == {"rate_limited"}
    assert ok(trader.get("orders"))["items"] == []


def test_open_orders_are_limited(strict):
    trader = strict.trader()
    *taken, last = place_many(strict, trader, MAX_OPEN + 1)
    assert ({reply.status for reply in taken}, last.code) == ({"open"}, "too_many_orders")
    assert trader.buy(1, "9.00", "HUSH", client_order_id="n0")["order_id"] == taken[0].order_id
    extra = {"counter": "HUSH", "client_order_id": f"n{MAX_OPEN}"}
    assert refusal(trader.order("buy", 1, "9.00", **extra)) == (422, "too_many_orders")
    ok(trader.delete(f"orders/{taken[0].order_id}"))
    trader.buy(1, "9.00", **extra)


def test_a_trusted_proxy_says_who_is_guessing(strict):
    account = strict.trader().account

    def sign_in(address, password):
        return visitor_at(strict, address).post("session", account=account, password=password)

    def exhaust(address):
        for number in range(throttle.FOR_ACCOUNT_AT_ADDRESS):
            # The proxy appends the true address to whatever the client claims.
            assert refusal(sign_in(f"198.51.100.{number}, {address}", "wrong"))[0] == 401
        assert refusal(sign_in(address, PASSWORD)) == (429, "rate_limited")

    exhaust("192.0.2.10")
    ok(sign_in("192.0.2.99", PASSWORD))
    for number in range(1, throttle.FOR_ACCOUNT // throttle.FOR_ACCOUNT_AT_ADDRESS):
        exhaust(f"192.0.2.{10 + number}")
    assert refusal(sign_in("192.0.2.99", PASSWORD)) == (429, "rate_limited")


def test_over_tls_the_cookie_is_secure(strict):
    proxied = {"X-Forwarded-Proto": "https", "Host": "venue.test", "Origin": "https://venue.test"}
    response = visitor_at(strict, "192.0.2.3", **proxied).post(
        "session", account="operator", password=PASSWORD
    )
    cookie, *attributes = response.headers["set-cookie"].split("; ")
    assert cookie.startswith("__Host-kaunter_session=") and "Secure" in attributes
    assert "strict-transport-security" in response.headers
    ok(visitor_at(strict, "192.0.2.3", Cookie=cookie, **proxied).get("accounts"))


def test_staff_must_enrol_and_limits_can_be_lifted(tmp_path):
    with LocalServer(tmp_path / "data", rate_limit=False, sections={"access": LIMITS}) as server:
        people = People(server)
        people.list_counter("HUSH")
        trader = people.trader()
        assert {reply.status for reply in place_many(people, trader, 2 * BURST)} == {"open"}

        server.settings["sections"] = {"access": {"require_staff_totp": True}}
        server.restart()
        ok(trader.browser().get("balances"))
        browser = people.operator.browser()
        assert ok(browser.get("session"))["must_enrol"]
        for response in (browser.get("accounts"), browser.post("keys", label="a way round")):
            assert refusal(response) == (403, "totp_enrolment_required")
        with browser.socket(origin=server.url) as socket:
            assert socket.subscribe("alerts")["code"] == "totp_enrolment_required"
        secret = ok(browser.post("totp", password=PASSWORD))["secret"]
        ok(browser.post("totp/confirm", code=pyotp.TOTP(secret).now()))
        ok(browser.get("accounts"))
