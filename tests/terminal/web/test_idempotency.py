"""`Idempotency-Key`, from a program's side."""

import zlib
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from engine.commands import NoteReply
from terminal.storage.chain import decode
from terminal.storage.status import unconfirmed
from terminal.web.endpoint import Endpoint
from tests.harness import LocalServer, RedisProcess, ServerProcess, wait_until
from tests.terminal.people import People, Person, ok, refusal, token_of
from tests.terminal.storage.journal.link import Link

WITHDRAW = "actions/request_withdrawal"
TEN = {"amount": "10.00", "bank_account": "Bank 1"}


def send(person, key, path, method="POST", **body):
    return person.request(method, path, {"Idempotency-Key": key}, json=body)


def outcome(response):
    return response.headers["Idempotency-Outcome"]


def assert_repeats(first, again):
    assert (again.status_code, again.content) == (first.status_code, first.content)
    assert outcome(again) == "repeated"


def withdrawals(person):
    return len(ok(person.get("withdrawals"))["items"])


def upload(operator, key, text, **query):
    headers = {"Idempotency-Key": key}
    return operator.request("POST", "imports/deposits", headers, content=text, params=query)


@pytest.fixture
def replies_are_lost(people, monkeypatch):
    """The journal gets a request's commands but not its reply, as if the server died between."""
    enqueue = people.server.exchange.enqueue

    def lossy(commands, done):
        return (
            done(unconfirmed()) if isinstance(commands[0], NoteReply) else enqueue(commands, done)
        )

    monkeypatch.setattr(people.server.exchange, "enqueue", lossy)


def test_a_repeat_gets_the_first_outcome_and_anything_else_is_a_conflict(people):
    trader, other = people.trader(), people.trader()
    first = send(trader, "k", WITHDRAW, **TEN)
    assert (first.status_code, outcome(first)) == (200, "first")
    assert_repeats(first, send(trader, '"k"', WITHDRAW, bank_account="Bank 1", amount="10"))
    assert_repeats(first, send(trader.browser(), "k", WITHDRAW, **TEN))
    for changed in (
        send(trader, "k", WITHDRAW, **TEN | {"amount": "10.01"}),
        send(trader, "k", "actions/cancel_withdrawal", withdrawal_id=1),
        send(trader, "k", "orders", "DELETE"),
    ):
        assert refusal(changed) == (409, "idempotency_key_reused")
    assert outcome(send(other, "k", WITHDRAW, **TEN)) == "first"
    assert (withdrawals(trader), withdrawals(other)) == (1, 1)
    assert len(ok(people.operator.get("audit", actor=trader.account))["items"]) == 1
    ok(send(trader, "K", WITHDRAW, **TEN))
    assert withdrawals(trader) == 2


def test_a_refusal_stays_when_its_cause_has_gone(people):
    trader, key = people.trader(cash=""), uuid4().hex
    first = send(trader, "k", WITHDRAW, **TEN)
    assert refusal(first) == (422, "insufficient_cash")
    people.operator.act("credit_cash", account=trader.account, amount="100")
    assert_repeats(first, send(trader, "k", WITHDRAW, **TEN))

    rows = "account,amount,bank_reference\nlatecomer,5.00,LATE-1\n"
    first = upload(people.operator, key, rows)
    assert refusal(first)[1] == "invalid_rows"
    people.operator.act("open_account", account="latecomer")
    assert_repeats(first, upload(people.operator, key, rows))


def test_a_request_that_is_turned_away_leaves_its_key_unused(people):
    trader = people.trader()
    for key in ("", "x" * 256, "é".encode()):
        assert refusal(send(trader, key, WITHDRAW, **TEN)) == (400, "invalid_field")
    assert outcome(send(trader, "k", WITHDRAW, amount="ten")) == "unused"
    assert outcome(send(trader.with_key("read"), "k", WITHDRAW, **TEN)) == "unused"
    assert outcome(send(trader, "k", WITHDRAW, **TEN)) == "first"
    assert withdrawals(trader) == 1


def test_repeats_that_arrive_together_act_once(people):
    trader = people.trader()
    with ThreadPoolExecutor(8) as threads:
        replies = list(threads.map(lambda n: send(trader, f"k{n % 2}", WITHDRAW, **TEN), range(16)))
    assert len({reply.text for reply in replies if ok(reply)}) == withdrawals(trader) == 2
    assert [outcome(reply) for reply in replies].count("first") == 2


def test_keys_take_no_memory_once_history_has_them(people):
    trader, server = people.trader(cash=""), people.server
    size = server.read(lambda engine: len(engine.snapshot()))
    for number in range(20):
        server.query("SELECT 1")
        refusal(send(trader, f"k{number}", WITHDRAW, **TEN))
    keys = server.server.app.state.request_keys
    assert len(keys._unwritten) + len(keys._turns) <= 2
    assert server.read(lambda engine: len(engine.snapshot())) == size


@pytest.mark.parametrize("interrupted", [False, True])
def test_imports_orders_and_the_clock_act_once(people, counter, interrupted, request):
    if interrupted:
        request.getfixturevalue("replies_are_lost")
    trader, operator = people.trader(), people.person("operator")
    first = send(trader, "w", WITHDRAW, **TEN)
    assert_repeats(first, send(trader, "w", WITHDRAW, **TEN))
    assert refusal(send(trader, "w", WITHDRAW, **TEN | {"amount": "1"}))[0] == 409
    assert withdrawals(trader) == 1

    rows = f"account,amount,bank_reference\n{trader.account},5.00,{trader.account}\n"
    assert outcome(upload(operator, "i", rows, dry_run=True)) == "unused"
    first = upload(operator, "i", rows)
    assert ok(first)["added"] == 1
    assert_repeats(first, upload(operator, "i", rows))
    assert refusal(upload(operator, "i", rows.replace("5.00", "6.00")))[0] == 409

    bid = {"counter": counter, "side": "buy", "price": "9.00", "quantity": 10}
    first = send(trader, "o", "orders", client_order_id="a", **bid)
    assert_repeats(first, send(trader, "o", "orders", client_order_id="a", **bid))
    assert refusal(send(trader, "o", "orders", client_order_id="b", **bid))[0] == 409
    path = f"orders/{ok(first)['order_id']}"
    first = send(trader, "a", path, "PATCH", quantity=8)
    people.trader(shares={counter: 3}).sell(3, "9.00", counter)
    assert_repeats(first, send(trader, "a", path, "PATCH", quantity=8))
    assert ok(trader.get(path))["remaining"] == 5
    first = send(trader, "c", "orders", "DELETE")
    trader.buy(1, "9.00", counter)
    assert_repeats(first, send(trader, "c", "orders", "DELETE"))
    assert len(ok(trader.get("orders"))["items"]) == 1

    hour = ok(send(operator, "t", "clock", seconds=3600))["time"][:13]
    assert ok(send(operator, "t", "clock", seconds=3600))["time"][:13] == hour


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_link_is_made_once_and_no_secret_is_journalled(people, interrupted, request):
    if interrupted:
        request.getfixturevalue("replies_are_lost")
    operator, new = people.person("operator"), {"account": uuid4().hex[:12], "reason": "New"}
    token = token_of(ok(send(operator, "k", "accounts", **new))["link"])
    assert refusal(send(operator, "k", "accounts", **new)) == (409, "already_done")
    assert_repeats(send(operator, "2", "accounts", **new), send(operator, "2", "accounts", **new))
    stored = [decode(row[0]) for row in people.server.query("SELECT payload FROM journal")]
    replies = [zlib.decompress(c.body) for b in stored for c, _ in b.entries_of({NoteReply})]
    assert token.encode() not in b"".join(replies)
    ok(people.visitor.request("POST", "password/set", json={"token": token, "password": "x" * 12}))
    assert outcome(send(operator, "3", "totp", password=operator.password)) == "unused"


def test_a_repeated_revocation_spares_access_that_was_given_since(people):
    account, key = people.trader().account, uuid4().hex
    first = send(people.operator, key, f"accounts/{account}/revoke", reason="Lost phone")
    back = people.admit(account)
    assert_repeats(
        first, send(people.operator, key, f"accounts/{account}/revoke", reason="Lost phone")
    )
    ok(back.get("balances"))


def test_only_routes_that_journal_nothing_for_an_account_go_without_a_key(people):
    routes = [r for r in people.server.server.app.routes if isinstance(r, Endpoint) and r.changes]
    without = {route.path.removeprefix("/api/v1/") for route in routes if not route.keyed}
    subjects = {
        path.partition("/")[0] for path in without - {"orders/preview", "imports/{kind}/columns"}
    }
    assert subjects == {"session", "setup", "password", "totp", "keys"}
    described = ok(people.visitor.get("openapi.json"))["paths"][f"/api/v1/{WITHDRAW}"]["post"]
    assert [parameter["name"] for parameter in described["parameters"]] == ["Idempotency-Key"]


def test_an_unconfirmed_request_is_done_once(tmp_path):
    with (
        RedisProcess(tmp_path / "redis") as redis,
        Link(redis.port) as link,
        LocalServer(tmp_path / "data", redis=link.url) as server,
    ):
        trader = People(server).trader()
        assert withdrawals(trader) == 0
        link.stall()
        assert refusal(send(trader, "k", WITHDRAW, **TEN)) == (503, "unconfirmed")
        link.mend()
        wait_until(lambda: send(trader, "k", WITHDRAW, **TEN).status_code == 200)
        assert withdrawals(trader) == 1
        first = send(trader, "k", WITHDRAW, **TEN)
        server.restart()
        assert_repeats(first, send(trader, "k", WITHDRAW, **TEN))


@pytest.mark.long
def test_keys_outlive_a_kill_and_a_takeover(tmp_path):
    with RedisProcess(tmp_path / "redis") as redis:
        leader, standby = (ServerProcess(tmp_path / n, args=["--redis", redis.url]) for n in "ab")
        try:
            trader = People(leader.start()).trader()
            standby.start(ready=False)
            there = Person(standby, trader.account, trader.key)
            first = send(trader, "k", WITHDRAW, **TEN)
            assert refusal(send(there, "k", WITHDRAW, **TEN)) == (503, "unavailable")
            with ThreadPoolExecutor(4) as threads:
                flying = [threads.submit(send, trader, f"f{n}", WITHDRAW, **TEN) for n in range(12)]
                flying[1].result()
                leader.kill()
            standby.wait()
            assert_repeats(first, send(there, "k", WITHDRAW, **TEN))
            replies = [send(there, f"f{n}", WITHDRAW, **TEN) for n in range(12)]
            for sent, again in zip(flying, replies, strict=True):
                assert ok(again) and (sent.exception() or sent.result().text == again.text)
            standby.kill()
            standby.start()
            assert_repeats(replies[-1], send(there, "f11", WITHDRAW, **TEN))
            assert withdrawals(there) == 13
        finally:
            leader.stop()
            standby.stop()
