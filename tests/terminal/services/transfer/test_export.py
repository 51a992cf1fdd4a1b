import csv
import io
from types import SimpleNamespace

import pytest

from engine.values.refusal import Refusal
from terminal.services.transfer import exports
from terminal.services.transfer.sheets import inert
from tests.terminal.people import refusal

FORMULA = '=HYPERLINK("x");@SUM(1)'


@pytest.fixture(scope="module")
def market(people):
    """A trade on Wednesday and one on Thursday, by a buyer whose name is a formula."""
    people.list_counter("ACME")
    seller = people.trader("seller", cash=None, shares={"ACME": 1000})
    buyer = people.person("trader", "buyer", name=FORMULA, unrestricted=True)
    people.operator.act("credit_cash", account="buyer", amount="5000", reason="-1+1")
    seller.sell(300, "10.00")
    buyer.buy(100, "10.00", client_order_id="+cmd")
    people.server.go("2025-07-17 11:00")
    buyer.buy(200, "10.00")
    return SimpleNamespace(buyer=buyer, seller=seller)


def table(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def columns(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def test_trades_come_in_pages_and_by_day(people, market, monkeypatch):
    monkeypatch.setattr(exports, "_PAGE_ROWS", 1)
    rows = table(people.operator.get("exports/trades"))
    assert columns(rows, "price quantity value buyer seller buyer_fee") == [
        ("10.00", "100", "1000.00", "buyer", "seller", "50.00"),
        ("10.00", "200", "2000.00", "buyer", "seller", "50.00"),
    ]
    assert rows[1]["time"].startswith("2025-07-17T11:00") and rows[1]["time"].endswith("+08:00")
    assert table(people.analyst.get("exports/trades", last_day="2025-07-16")) == rows[:1]
    assert table(people.analyst.get("exports/trades", first_day="2025-07-17")) == rows[1:]


def test_no_text_can_become_a_formula(people, market):
    orders = table(people.operator.get("exports/orders", account="buyer"))
    assert columns(orders, "client_order_id status filled")[0] == ("'+cmd", "filled", "100")
    assert columns(table(people.operator.get("exports/register")), "account name quantity") == [
        ("buyer", "'=HYPERLINK(\"x\");'@SUM(1)", "300"),
        ("seller", "", "700"),
    ]
    assert table(market.buyer.get("exports/statements"))[0]["reference"] == "'-1+1"
    assert [inert(text) for text in (" =1", "a\n=1", "\uff1d1", "a-b", "a@b.my")] == [
        "' =1",
        "a\n'=1",
        "'\uff1d1",
        "a-b",
        "a@b.my",
    ]


def test_a_statement_carries_its_balances_into_the_period(people, market):
    rows = table(market.buyer.get("exports/statements", first_day="2025-07-17"))
    assert {row["account"] for row in rows} == {"buyer"}
    assert {row["asset"]: row["balance"] for row in rows} == {"MYR": "1900.00", "ACME": "300"}
    assert ("fee", "", "50.00") in columns(rows, "kind in out")
    everyone = table(people.operator.get("exports/statements", counter="ACME"))
    assert {row["account"]: row["balance"] for row in everyone} == {"buyer": "300", "seller": "700"}


def test_users_export_only_their_own(people, market):
    assert refusal(market.buyer.get("exports/statements", account="seller")) == (403, "forbidden")
    assert table(people.issuer.get("exports/register")) == []


def test_the_command_writes_a_file_only_on_success(market, kaunter, tmp_path):
    path = tmp_path / "trades.csv"
    with pytest.raises(Refusal, match="no counter 'NONE'"):
        kaunter("export", "trades", "--counter", "none", "-o", path)
    assert list(tmp_path.iterdir()) == []
    kaunter("export", "trades", "--counter", "acme", "--from", "2025-07-17", "-o", path)
    assert len(path.read_text("utf-8-sig").splitlines()) == 2
    assert "seller,,700,700,0,0" in kaunter("export", "register").out
