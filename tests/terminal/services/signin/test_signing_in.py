import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pyotp
import pytest

from engine.values.refusal import Refusal
from terminal.web.access import throttle
from terminal.web.access.credentials import MAX_KEYS, MAX_SESSIONS
from tests.harness import ROOT, ServerProcess, wait_until
from tests.terminal.people import PASSWORD, Client, Person, ok, refusal, token_of

WRONG = (401, "wrong_credentials")
DEAD_LINK = (422, "invalid_link")


def sign_in(people, account, password=PASSWORD, **fields):
    return Client(people.server).post("session", account=account, password=password, **fields)


def new_link(people, person, **fields):
    path = f"accounts/{person.account}/link"
    return token_of(ok(people.operator.post(path, reason="Lost it", **fields))["link"])


def enrol(browser):
    """Returns the authenticator. Its present code is used up."""
    enrolment = ok(browser.post("totp", password=PASSWORD))
    assert enrolment["qr"].startswith("data:image/svg+xml")
    authenticator = pyotp.parse_uri(enrolment["uri"])
    ok(browser.post("totp/confirm", code=authenticator.now()))
    return authenticator


def next_code(authenticator):
    return authenticator.at(int(time.time()) + 30)


def test_from_an_empty_folder_to_a_recovered_operator(tmp_path):
    def reset(account):
        words = ["reset-password", account, "--data", str(server.data), "--revoke"]
        command = [sys.executable, "-m", "terminal", *words]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)

    with ServerProcess(tmp_path / "data") as server:
        (token,) = re.findall(rf"{server.url}/setup#(\S+)", server.output)
        browser, fields = Client(server), {"account": "siti", "password": PASSWORD}
        assert ok(browser.get("venue"))["setup_pending"]
        assert refusal(browser.post("setup", token="guess", **fields)) == DEAD_LINK
        assert refusal(browser.post("password/set", token=token, password=PASSWORD)) == DEAD_LINK
        short = browser.post("setup", token=token, account="siti", password="short")
        assert short.json()["message"] == "password: needs 10 or more characters"
        assert browser.enter("setup", token=token, **fields)["role"] == "operator"
        assert refusal(Client(server).post("setup", token=token, **fields)) == DEAD_LINK
        assert not ok(browser.get("venue"))["setup_pending"]
        key, cookie = ok(browser.post("keys", label="k"))["key"], browser.cookie.partition("=")[2]

        assert "No account named 'Siti'" in reset("Siti").stderr
        link = token_of(reset("siti").stdout.strip())
        wait_until(lambda: ok(browser.get("session")) is None)
        assert refusal(Person(server, "siti", key).get("session")) == (401, "invalid_key")
        assert browser.enter("password/set", token=link, password="another password")

    files = [path.read_bytes() for path in server.data.rglob("*") if path.is_file()]
    everything = b"".join([*files, server.output.encode()])
    assert b"$argon2id$" in everything
    for secret in (PASSWORD, "another password", key, cookie, link):
        assert secret.encode() not in everything


def test_signing_in_and_out(people):
    trader = people.trader()
    assert ok(people.visitor.get("session")) is None
    browser = trader.browser()
    assert ok(browser.get("session")).items() >= {"account": trader.account, "totp": False}.items()
    copy = Client(people.server, {"Cookie": browser.cookie})
    ok(copy.get("balances"))
    ok(browser.delete("session"))
    assert browser.cookie == ""
    assert refusal(copy.get("balances")) == (401, "unauthenticated")


def test_a_wrong_name_and_a_wrong_password_look_alike(people):
    people.operator.act("open_account", account="no.password")
    tries = [
        (people.trader().account, "wrong"),
        ("nobody", PASSWORD),
        ("no.password", ""),
        ("", ""),
    ]
    responses = [sign_in(people, account, password) for account, password in tries]
    assert {refusal(response) for response in responses} == {WRONG}
    assert len({response.text for response in responses}) == 1


def test_guesses_are_throttled_even_when_sent_together(people):
    trader, limit = people.trader(), throttle.FOR_ACCOUNT_AT_ADDRESS
    with ThreadPoolExecutor(8) as pool:
        guesses = pool.map(lambda n: sign_in(people, trader.account, f"no{n}"), range(limit + 8))
        codes = [refusal(response)[1] for response in guesses]
    assert sorted(codes) == ["rate_limited"] * 8 + ["wrong_credentials"] * limit
    right = sign_in(people, trader.account)
    assert refusal(right) == (429, "rate_limited")
    assert 0 < int(right.headers["Retry-After"]) <= throttle.WINDOW_SECONDS
    people.trader().browser()
    Client(people.server).enter("password/set", token=new_link(people, trader), password=PASSWORD)


def test_changing_a_password_ends_other_sessions_and_keeps_keys(people):
    trader = people.trader()
    here, there = trader.browser(), trader.browser()
    new = "kata laluan caf\u00e9"
    assert refusal(here.post("password", current_password="wrong", password=new)) == WRONG
    here.enter("password", current_password=PASSWORD, password=new)
    ok(here.get("balances"))
    ok(trader.get("balances"))
    assert refusal(there.get("balances")) == (401, "unauthenticated")
    assert refusal(sign_in(people, trader.account)) == WRONG
    ok(sign_in(people, trader.account, "kata laluan cafe\u0301"))


def test_an_invitation_works_once_and_only_the_newest_link_counts(people):
    created = ok(people.operator.post("accounts", account="aisha", name="Aisha", reason="Joined"))
    assert created["link"].startswith(f"{people.server.url}/set-password#")
    again = people.operator.post("accounts", account="aisha", reason="Joined")
    assert refusal(again) == (409, "account_exists")
    (row,) = ok(people.analyst.get("accounts", search="AISH"))["items"]
    assert (row["name"], row["role"], row["has_password"]) == ("Aisha", "trader", False)

    def use(token):
        return Client(people.server).post("password/set", token=token, password=PASSWORD)

    newest = new_link(people, Person(people.server, "aisha", ""))
    assert refusal(use(token_of(created["link"]))) == DEAD_LINK
    with ThreadPoolExecutor(4) as pool:
        statuses = sorted(response.status_code for response in pool.map(use, [newest] * 4))
    assert statuses == [200, 422, 422, 422]
    (entry, *_) = ok(people.analyst.get("audit", action="record_access_change"))["items"]
    assert (entry["actor"], entry["reason"]) == ("operator", "Lost it")
    assert entry["fields"] == {"account": "aisha", "change": "link"}


def test_an_operator_can_shut_an_account_out(people):
    trader = people.trader()
    browser, link = trader.browser(), new_link(people, trader)
    ok(people.operator.post(f"accounts/{trader.account}/revoke", reason="Stolen laptop"))
    assert refusal(trader.get("balances")) == (401, "invalid_key")
    assert refusal(browser.get("balances")) == (401, "unauthenticated")
    assert refusal(sign_in(people, trader.account)) == WRONG
    assert refusal(browser.post("password/set", token=link, password=PASSWORD)) == DEAD_LINK
    ok(people.admit(trader.account).get("balances"))


def test_a_password_change_under_way_cannot_undo_a_revocation(people):
    account, credentials = people.trader().account, people.server.services.gate.credentials
    checked = people.server.call(credentials.login(account)).password
    ok(people.operator.post(f"accounts/{account}/revoke", reason="Stolen laptop"))
    with pytest.raises(Refusal, match="access changed"):
        people.server.call(credentials.set_password(account, PASSWORD, password=checked))
    assert refusal(sign_in(people, account)) == WRONG


def test_an_authenticator_guards_sign_in_and_links(people):
    trader = people.trader()
    browser, other = trader.browser(), trader.browser()
    authenticator = enrol(browser)
    assert ok(browser.get("session"))["totp"]
    assert ok(other.get("session")) is None
    assert refusal(browser.post("totp", password=PASSWORD)) == (409, "totp_exists")
    assert refusal(sign_in(people, trader.account)) == (401, "totp_required")
    assert refusal(sign_in(people, trader.account, "wrong")) == WRONG
    assert refusal(sign_in(people, trader.account, code="12345\u00e9")) == WRONG
    code = next_code(authenticator)
    ok(sign_in(people, trader.account, code=f"{code[:3]} {code[3:]}"))
    assert "has been used" in sign_in(people, trader.account, code=code).json()["message"]

    by_key = trader.post("password", current_password=PASSWORD, password=PASSWORD)
    assert refusal(by_key) == (403, "forbidden")
    by_link = other.post("password/set", token=new_link(people, trader), password=PASSWORD)
    assert refusal(by_link) == (401, "totp_required")
    token = new_link(people, trader, remove_totp=True)
    assert not other.enter("password/set", token=token, password=PASSWORD)["totp"]


def test_removing_an_authenticator_takes_the_password_and_a_code(people):
    trader = people.trader()
    browser = trader.browser()
    code = next_code(enrol(browser))
    assert refusal(browser.post("totp/remove", password="wrong", code=code)) == WRONG
    assert refusal(browser.post("totp/remove", password=PASSWORD, code=""))[0] == 401
    ok(browser.post("totp/remove", password=PASSWORD, code=code))
    trader.browser()


def test_keys_are_scoped_and_revocable(people, counter):
    trader = people.trader()
    reader, keeper = trader.with_key("read"), trader.with_key("read", "credentials")
    ok(reader.get("balances"))
    for response in (
        reader.order("buy", 1, "9.00", counter),
        reader.post("actions/set_email", email="a@example.com"),
        reader.post("keys", label="more"),
        keeper.post("keys", label="more", scopes=["trade"]),
    ):
        assert refusal(response) == (403, "missing_scope")
    listed = trader.get("keys")
    assert [key["scopes"] for key in listed.json()[1:]] == [["read"], ["read", "credentials"]]
    assert reader.key not in listed.text
    assert refusal(people.trader().delete(f"keys/{reader.key_id}")) == (404, "unknown_key")
    ok(trader.delete(f"keys/{reader.key_id}"))
    assert refusal(reader.get("balances")) == (401, "invalid_key")


def test_a_key_that_cannot_read_sees_only_what_a_visitor_sees(people):
    trader = people.trader()
    new_link(people, trader)
    assert ok(trader.get("notices", to="me"))["items"]
    assert ok(trader.with_key("trade").get("notices", to="me"))["items"] == []


def test_a_key_is_no_cookie_and_a_cookie_is_no_key(people):
    trader = people.trader()
    as_key = Person(people.server, trader.account, trader.browser().cookie.partition("=")[2])
    as_cookie = Client(people.server, {"Cookie": f"kaunter_session={trader.key}"})
    assert refusal(as_key.get("balances")) == (401, "invalid_key")
    assert refusal(as_cookie.get("balances")) == (401, "unauthenticated")


def test_an_account_has_only_so_many_keys(people):
    trader = people.trader()
    for _ in range(MAX_KEYS - 1):
        ok(trader.post("keys", label="k"))
    assert refusal(trader.post("keys", label="k")) == (422, "too_many_keys")
    assert len(ok(trader.get("keys"))) == MAX_KEYS


def test_one_session_too_many_ends_the_oldest(people):
    trader, credentials = people.trader(), people.server.services.gate.credentials
    oldest = trader.browser()
    for _ in range(MAX_SESSIONS - 1):
        people.server.call(credentials.create_session(trader.account, 60))
    ok(trader.browser().get("balances"))
    assert ok(oldest.get("session")) is None
