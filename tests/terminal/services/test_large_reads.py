"""What a large market reads apart from the event loop is what a small one reads on it."""

import pytest

from terminal.process import exchange
from terminal.storage import chain
from terminal.web import writing
from tests.harness import LocalServer
from tests.terminal.people import People, ok, refusal

ROWS = 250


@pytest.fixture(scope="module")
def operator(tmp_path_factory):
    with LocalServer(tmp_path_factory.mktemp("large"), rate_limit=False) as server:
        people = People(server)
        people.list_counter("ACME")
        for kind, header, cells in (
            ("investors", "account,name", "Investor"),
            ("holdings", "account,counter,quantity", "ACME,100"),
        ):
            content = "\n".join([header, *(f"i{n},{cells}" for n in range(ROWS))])
            ok(people.operator.request("POST", f"imports/{kind}", content=content))
        people.trader().buy(10, "9.00")
        yield people.operator


def test_the_answers_are_the_same(operator, monkeypatch):
    def answers():
        paths = (
            "exports/order-flow",
            "exports/register",
            "exports/register?counter=NONE",
            "counters/ACME/register",
            "investors?search=i1&limit=7&before=150",
            "accounts?role=trader&limit=1000",
            "issuers",
            "trust-account",
            "actions",
        )
        responses = [operator.request("GET", path) for path in paths]
        content = "account,counter,quantity\ni1,ACME,x\nnobody,ACME,5"
        responses.append(operator.request("POST", "imports/holdings?dry_run=true", content=content))
        return [(response.status_code, response.content) for response in responses]

    monkeypatch.setattr(writing, "_STEP", 10**6)
    on_the_loop = answers()
    assert [status for status, _ in on_the_loop] == [200, 200, 404, *[200] * 7]
    monkeypatch.setattr(writing, "_STEP", 3)
    monkeypatch.setattr(chain, "_LARGE_BYTES", 1000)
    monkeypatch.setattr(exchange, "_FEW_ROWS", 0)
    assert answers() == on_the_loop


def test_the_audit_trail_lists_the_start_of_an_import_and_has_the_whole(operator):
    listed = ok(operator.get("audit", action="import_records"))["items"][0]
    whole = ok(operator.get(f"audit/{listed['entry_id']}"))
    assert (listed.pop("shortened"), whole.pop("shortened")) == ({"holdings": ROWS}, {})
    assert len(whole["fields"]["holdings"]) == ROWS
    del whole["fields"]["holdings"][100:]
    assert listed == whole
    assert refusal(operator.get("audit/99999")) == (404, "unknown_entry")
