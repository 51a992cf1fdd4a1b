"""PSTX D9.3: records as evidence, which whoever receives them can check against the journal."""

import json
import sqlite3
import subprocess
import sys
from base64 import b64decode, b64encode
from contextlib import closing
from pathlib import Path

import pytest

from engine.values.refusal import Refusal
from terminal.cli.surveillance import check_evidence
from terminal.services.surveillance.evidence.check import check_file
from terminal.services.surveillance.evidence.document import fingerprint
from terminal.storage import chain
from tests.harness import ROOT
from tests.terminal.people import ok
from tests.terminal.services.surveillance.scenes import alert_on, traders, wash_until_held


@pytest.fixture(scope="module")
def exported(people):
    analyst, counter = people.analyst, people.list_counter()
    ring = traders(people, counter, "ali", "ben", "cai")
    wash_until_held(people, ring, counter)
    alert_id = alert_on(analyst, counter, min_score=90)["alert_id"]
    case_id = analyst.act("open_case", title="A ring", alerts=[alert_id])[0]["case_id"]
    analyst.act("add_case_note", case_id=case_id, text="Satu alamat, 同一地址.")
    return analyst.post(f"cases/{case_id}/evidence").content


@pytest.fixture
def check(people, tmp_path):
    def run(content, **source):
        path = tmp_path / "evidence.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        check_evidence(path, **(source or {"data": people.server.data}))

    return run


def test_the_command_accepts_a_genuine_export(people, exported, tmp_path):
    path = tmp_path / "case.json"
    path.write_bytes(exported)
    words = ["-m", "terminal", "check-evidence", path, "--data", people.server.data]
    done = subprocess.run([sys.executable, *words], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Genuine: case 1, alert 1." in done.stdout
    assert json.loads(exported)["seal"]["hash"] in done.stdout


def test_an_export_states_every_cited_trade_its_orders_and_the_trail(people, exported):
    statement = json.loads(exported)["statement"]
    facts = statement["facts"]
    cited = facts["alerts"][0]["evidence"]["trades"]
    assert len(cited) >= 6
    assert [t["trade_id"] for t in facts["trades"]] == [t["trade_id"] for t in cited]
    assert {order["order_id"] for order in facts["orders"] if order["event"] == "accepted"} == {
        trade[side] for trade in cited for side in ("buy_order", "sell_order")
    }
    assert {trade["price"] for trade in facts["trades"]} == {"10.00"}
    assert statement["trail"][-1]["activity"]["text"] == "Satu alamat, 同一地址."
    last = ok(people.analyst.get("cases/1"))["trail"][-1]
    assert (last["actor"], last["action"]) == ("analyst", "seal_evidence")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_can_be_saved_again_and_checked_against_a_server(
    people, exported, check, capsys, encoding
):
    text = json.dumps(json.loads(exported), indent=8, sort_keys=True).replace("\n", "\r\n")
    check(text.encode(encoding), url=people.server.url, key=people.analyst.key)
    assert capsys.readouterr().out.startswith("Genuine")


def test_an_alert_needs_no_case_to_be_exported(people, exported, check, capsys):
    check(people.operator.post("alerts/1/evidence").content)
    assert "Genuine: alert 1.\nExported to operator" in capsys.readouterr().out


def test_a_file_of_the_first_format_can_still_be_checked():
    checked = check_file(Path(__file__).with_name("evidence-format-1.json").read_bytes())
    assert (checked.seal.recipient, checked.seal.alerts) == ("analyst", (1,))


def rewrite(link, old, new):
    """Change a batch, and give it the hash that goes with the change."""
    payload = b64decode(link["payload"]).replace(old.encode(), new.encode())
    link["payload"] = b64encode(payload).decode()
    link["hash"] = chain.chain(bytes.fromhex(link["previous_hash"]), payload).hex()


def forge(file):
    """A forger who knows the format puts another name everywhere, and makes a new seal."""
    old = fingerprint(file["statement"], file["batches"])
    name = file["statement"]["facts"]["alerts"][0]["accounts"][0]
    other = "z" * len(name)
    file["statement"] = json.loads(json.dumps(file["statement"]).replace(name, other))
    for link in file["batches"]:
        rewrite(link, name, other)
    rewrite(file["seal"], old, fingerprint(file["statement"], file["batches"]))


@pytest.mark.parametrize(
    ("tamper", "message"),
    [
        (lambda f: f["statement"]["facts"]["trades"][0].update(price="10.01"), "facts.trades"),
        (lambda f: f["statement"]["facts"]["orders"].pop(), "facts.orders"),
        (lambda f: f["statement"]["facts"]["alerts"][0].update(score=10), "facts.alerts"),
        (lambda f: f["statement"]["facts"].update(verdict="innocent"), "since it was sealed"),
        (lambda f: f["statement"]["facts"]["trades"][0].pop("buyer"), "since it was sealed"),
        (lambda f: f["statement"]["trail"].pop(), "since it was sealed"),
        (lambda f: f["statement"]["trail"][0]["activity"].update(actor="x"), "since it was sealed"),
        (lambda f: f["batches"].pop(), "since it was sealed"),
        (lambda f: f["batches"].pop(0), "No batch has the profile"),
        (lambda f: f["batches"][1].update(payload=f["batches"][2]["payload"]), "stated hash"),
        (lambda f: f["batches"][1].update(payload="?"), "stated hash"),
        (lambda f: f["seal"].update(number=1), "is numbered 1"),
        (lambda f: f.update(seal=f["batches"][1]), "since it was sealed"),
        (lambda f: f.update(note="approved"), "unknown field"),
        (lambda f: f.update(format=2), "later release"),
        (forge, "is not the journal's"),
    ],
)
def test_tampering_is_caught(people, exported, check, tamper, message):
    file = json.loads(exported)
    tamper(file)
    with pytest.raises(Refusal, match=message):
        check(file)


def test_a_forgery_is_caught_by_a_server_too_and_never_passes_unchecked(people, exported, check):
    file = json.loads(exported)
    forge(file)
    with pytest.raises(Refusal, match="is not the journal's"):
        check(file, url=people.server.url, key=people.analyst.key)
    with pytest.raises(Refusal, match="only the journal can show"):
        check(file, data=None)


def test_a_journal_changed_between_the_cited_batches_is_caught(people, exported, check, tmp_path):
    copy = tmp_path / "copy.sqlite"
    with (
        closing(sqlite3.connect(people.server.server.history.path)) as live,
        closing(sqlite3.connect(copy)) as db,
    ):
        live.backup(db)
        with db:
            db.execute("UPDATE journal SET payload = zeroblob(9) WHERE number = 2")
    with pytest.raises(Refusal, match="breaks at batch 2"):
        check(exported, data=copy)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-20], "not an evidence file"),
        (lambda text: b"[" * 100_000, "not an evidence file"),
        (lambda text: b"\xff\x00\x80", "not an evidence file"),
        (lambda text: text.replace(b'"score"', b'"score": 1, "score"'), "same key twice"),
    ],
)
def test_a_damaged_file_is_refused_clearly(exported, check, change, message):
    with pytest.raises(Refusal, match=message):
        check(change(exported))
