import pytest
from websockets.exceptions import InvalidStatus

from tests.terminal.people import PASSWORD, Client, ok, refusal

ELSEWHERE = "https://elsewhere.example"


def test_the_cookie_is_out_of_reach_of_scripts_and_other_sites(people):
    response = Client(people.server).post("session", account="operator", password=PASSWORD)
    attributes = response.headers["set-cookie"].lower().split("; ")
    assert {"httponly", "samesite=strict", "path=/"} <= set(attributes)


def test_a_change_by_cookie_needs_the_token_and_the_own_origin(people):
    browser, other = people.trader().browser(), people.trader().browser()

    def cancel_all(**headers):
        return browser.request("DELETE", "orders", headers=headers)

    ok(cancel_all(Origin=people.server.url))
    for token in ("", other.headers["X-CSRF-Token"], "\u00e9".encode()):
        assert refusal(cancel_all(**{"X-CSRF-Token": token})) == (403, "csrf_token")
    for origin in (ELSEWHERE, "null", "http://127.0.0.1", people.server.url + ".example"):
        assert refusal(cancel_all(Origin=origin)) == (403, "cross_origin")


def test_another_site_cannot_sign_a_browser_in(people):
    visitor = Client(people.server, {"Origin": ELSEWHERE})
    response = visitor.post("session", account="operator", password=PASSWORD)
    assert refusal(response) == (403, "cross_origin")


def test_a_websocket_takes_the_cookie_only_from_the_own_origin(people):
    browser = people.trader().browser()
    with browser.socket(origin=people.server.url) as socket:
        assert socket.subscribe("account")["type"] == "snapshot"
    for origin in (ELSEWHERE, None):
        with pytest.raises(InvalidStatus, match="403"), browser.socket(origin=origin):
            pass
    with people.visitor.socket(origin=ELSEWHERE) as socket:
        assert socket.subscribe("account")["code"] == "unauthenticated"


@pytest.mark.parametrize("path", ["venue", "balances", "no/such/route", "/docs", "/readyz"])
def test_every_response_has_a_strict_policy(people, path):
    headers = people.visitor.get(path).headers
    policy = headers["content-security-policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    assert (headers["x-content-type-options"], headers["cache-control"]) == ("nosniff", "no-store")
    assert "access-control-allow-origin" not in headers


def test_forwarded_headers_are_ignored_without_a_trusted_proxy(people):
    claims = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "elsewhere.example"}
    response = Client(people.server, claims).post("session", account="operator", password=PASSWORD)
    assert response.headers["set-cookie"].startswith("kaunter_session=")
    account = people.trader().account
    for number in range(9):
        guesser = Client(people.server, {"X-Forwarded-For": f"192.0.2.{number}"})
        response = guesser.post("session", account=account, password="wrong")
    assert refusal(response) == (429, "rate_limited")
