"""Each release's folders and backups open, show what they showed, and go on working."""

import time

import pyotp
import pytest

from tests.formats.archives import label, pinned, unpack
from tests.formats.command import kaunter
from tests.formats.steps import play
from tests.formats.test_formats import within
from tests.harness import LocalServer, wait_until
from tests.terminal.people import Client, Person, ok, refusal


@pytest.mark.parametrize("archive", pinned("folders/*"), ids=label)
def test_a_folder_opens_whole_and_goes_on(archive, tmp_path):
    check_folder(archive, tmp_path, EVERYTHING)


@pytest.mark.parametrize("archive", pinned("backups/*"), ids=label)
def test_a_backup_restores_and_goes_on(archive, tmp_path):
    expected, data = unpack(archive, tmp_path), tmp_path / "data"
    assert "an older revision" in kaunter("verify", tmp_path / "market.backup", "--full")
    assert expected["hash"] in kaunter("restore", tmp_path / "market.backup", "--data", data)
    check_market(data, expected, EVERYTHING)


def check_folder(archive, folder, checks):
    # Two copies, so that each program meets the files just as the release left them.
    expected = unpack(archive, folder / "verified")
    assert expected["hash"] in kaunter("verify", "--data", folder / "verified/data", "--full")
    check_market(folder / "data", unpack(archive, folder), checks)


def check_market(data, expected, checks):
    with LocalServer(data, venue=None) as server:
        saved = expected["people"]
        people = {name: Person(server, name, saved[name]["key"]) for name in saved}
        for check in checks:
            check(people, expected)
    assert "balanced" in kaunter("verify", "--data", data)
    assert "an older revision" in kaunter("verify", "--data", data, "--full")


def items(person, path, **query):
    return ok(person.get(path, **query))["items"]


def views_are_the_same(people, expected):
    for name, saved in expected["people"].items():
        for path, then in saved["views"].items():
            assert within(ok(people[name].get(path)), then) == then, f"{name}: {path}"


def credentials_hold(people, expected):
    server, access = people["operator"].server, expected["access"]
    visitor, password = Client(server), access["password"]
    assert ok(visitor.post("session", account=access["signs_in"], password=password))["csrf_token"]
    shut_out = visitor.post("session", account=access["shut_out"], password=password)
    assert refusal(shut_out)[1] == "wrong_credentials"

    login = {"account": access["authenticator"]["account"], "password": password}
    assert refusal(Client(server).post("session", **login))[1] == "totp_required"
    # The next code, since each works once and the folder may have been written a moment ago.
    code = pyotp.TOTP(access["authenticator"]["secret"]).at(int(time.time()) + 30)
    assert Client(server).enter("session", code=code, **login)["totp"]

    reader = Person(server, None, access["read_only_key"])
    assert ok(reader.get("balances"))["cash"]
    assert refusal(reader.delete("orders"))[1] == "missing_scope"
    for key in access["revoked_keys"]:
        assert refusal(Person(server, None, key).get("balances"))[1] == "invalid_key"


def repeats_are_known(people, expected):
    for sent in expected["sent"]:
        person, order, reply = people[sent["account"]], sent["order"], sent["reply"]
        assert within(person.post("orders", **order).json(), reply) == reply
        changed = person.post("orders", **order | {"quantity": 100})
        assert refusal(changed)[1] == "client_order_id_reused"
    paid = items(people["operator"], "deposits", status="credited")[0]
    again = {field: paid[field] for field in ("account", "amount", "bank_reference")}
    assert (
        refusal(people["operator"].post("actions/confirm_deposit", reason="x", **again))[0] == 409
    )


def bank_references_stay_used(people, expected):
    for reference in ("out-1", "OUT-2"):
        again = {"takings": "fees", "amount": "1", "bank_reference": reference, "reason": "x"}
        refused = people["operator"].post("actions/pay_in_takings", **again)
        assert refusal(refused) == (409, "duplicate_reference")
        assert "was paid out on" in refused.text


def an_open_order_fills(people, expected):
    order = expected["open_order"]
    owner, path = people[order["account"]], f"orders/{order['order_id']}"
    assert ok(owner.get(path))["status"] == "open"
    assert play(people, order["counter"], order["steps"])["status"] == "filled"
    assert ok(owner.get(path))["status"] == "filled"


def detectors_remember(people, expected):
    analyst, begun, known = people["analyst"], expected["half_built"], expected["alert_under_way"]

    def raised(case, counter):
        return items(analyst, "alerts", counter=counter, detector=case["detector"])

    def revision():
        return ok(analyst.get(f"alerts/{known['alert_id']}"))["revision"]

    before = revision()
    for case in begun:
        assert not raised(case, case["counter"])
        play(people, case["twin"], case["steps"])
        play(people, case["counter"], case["steps"])
    play(people, known["counter"], known["steps"])
    wait_until(lambda: revision() > before, 20, "the stored alert's next revision")
    assert len(items(analyst, "alerts", counter=known["counter"])) == 1
    for case in begun:
        alerts = wait_until(lambda case=case: raised(case, case["counter"]), 20, case["detector"])
        assert sorted(alerts[0]["accounts"]) == sorted(case["accounts"])
        assert not raised(case, case["twin"]), "these orders raise an alert by themselves"


def open_records_close(people, expected):
    operator = people["operator"]
    operator.act(
        "approve_withdrawal", withdrawal_id=expected["open_withdrawal"], bank_reference="Z"
    )
    assert not items(operator, "withdrawals", status="open")
    if transfer := expected.get("open_transfer"):
        operator.act("confirm_registration", transfer_id=transfer)
        assert transfer in [row["id"] for row in items(operator, "transfers", status="registered")]
    (case,) = items(operator, "cases", status="open")
    operator.act("close_case", case_id=case["case_id"], disposition="referred")
    assert not items(operator, "cases", status="open")
    held = items(operator, "held-orders")
    operator.act("decline_order", order_id=held[0]["order_id"])
    assert len(items(operator, "held-orders")) == len(held) - 1


def trades_settle(people, expected):
    operator = people["operator"]

    def holding():
        holdings = ok(people["aisha"].get("balances"))["holdings"]
        return next(held["total"] for held in holdings if held["counter"] == "ACME")

    due = [t for t in items(people["aisha"], "clearing/mine/trades") if t["counter"] == "ACME"]
    assert bool(due) == (expected["venue"] in ("bursa", "csx"))
    before = holding()
    ok(operator.post("clock", to=expected["settled_by"]))
    assert items(operator, "clearing/obligations") == []
    assert holding() == before + sum(trade["quantity"] for trade in due)


EVERYTHING = [
    views_are_the_same,
    credentials_hold,
    repeats_are_known,
    bank_references_stay_used,
    an_open_order_fills,
    detectors_remember,
    open_records_close,
    trades_settle,
]
