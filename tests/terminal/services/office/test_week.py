"""One PSTX week from import to reset, through the public API. Each figure is worked by hand."""

from decimal import Decimal

import pytest

from tests.harness import LocalServer
from tests.terminal.people import People, ok, refusal

FILES = {
    "counters": """counter,name,indicative_price,issued_shares,allotted,issuer_account
KOPI,Kopi Sdn Bhd,10.00,100000,2024-01-15,kopi
""",
    "investors": """account,name,category,activated
farah,Farah,sophisticated,yes
gan,Gan,sophisticated,yes
hana,Hana,retail,no
ivan,Ivan,angel,yes
jo,Jo,sophisticated,yes
devi,Devi,retail,yes
""",
    "holdings": """account,counter,quantity,held,promoter
farah,KOPI,30000,direct,yes
gan,KOPI,25000,nominee,no
devi,KOPI,1000,direct,no
""",
    "deposits": """account,amount,bank_reference
hana,"RM 6,000.00",FPX-1
ivan,"RM 100,000.00",FPX-2
jo,"RM 400,000.00",FPX-3
""",
}


def import_files(operator):
    """How many rows of each file were new."""
    uploads = (
        operator.request("POST", f"imports/{kind}", params={"reason": "Launch"}, content=text)
        for kind, text in FILES.items()
    )
    return [ok(upload)["added"] for upload in uploads]


def items(person, path, **query):
    return ok(person.get(path, **query))["items"]


def last_price(people):
    return ok(people.visitor.get("counters/KOPI"))["last_price"]


@pytest.mark.long
def test_a_whole_week_balances_to_the_sen(tmp_path):
    with LocalServer(tmp_path, venue="pstx", at="2025-07-14 09:00") as server:
        people = People(server)
        operator, visitor = people.operator, people.visitor

        # Monday: the market is loaded, twice.
        assert import_files(operator) == [1, 6, 3, 3]
        assert import_files(operator) == [0, 0, 0, 0]
        names = ["farah", "gan", "hana", "ivan", "jo", "devi"]
        traders = farah, gan, hana, ivan, jo, devi = [people.admit(name) for name in names]
        kopi = people.admit("kopi")
        assert refusal(jo.order("buy", 1, "10.00", "KOPI"))[1] == "market_closed"

        # Tuesday: orders collect.
        server.go("2025-07-15 10:00")
        assert refusal(hana.order("buy", 300, "10.50", "KOPI"))[1] == "account_not_active"
        hana.act("activate_account", accept_terms=True)
        hana.buy(300, "10.50", "KOPI")
        assert ok(hana.get("investor/limits", counter="KOPI"))["left"] == "1850.00"
        assert refusal(hana.order("buy", 200, "10.50", "KOPI"))[1] == "investor_limit"
        assert refusal(farah.order("sell", 1, "10.00", "KOPI"))[1] == "promoter_locked"
        assert refusal(devi.order("sell", 200, "10.00", "KOPI"))[1] == "declaration_required"
        devi.act("declare_ownership", counter="KOPI", quantity=200, details="Certificate 17")
        devi.sell(200, "10.00", "KOPI")
        gan.sell(4_000, "11.00", "KOPI")
        large = gan.sell(2_000, "11.50", "KOPI")
        assert large["status"] == "held"
        assert ok(visitor.get("counters/KOPI/book"))["asks"] == [["10.00", 200], ["11.00", 4000]]

        # Wednesday: the opening, a review, and a mistake.
        server.go("2025-07-16 10:00")
        assert ok(devi.get("balances"))["cash"]["pending"] == "1930.00"
        assert ok(hana.get("investor"))["holdings"][0]["pending"] == 200
        assert [order["order_id"] for order in items(operator, "held-orders")] == [
            large["order_id"]
        ]
        operator.act("clear_order", order_id=large["order_id"])
        assert ivan.buy(5_000, "11.50", "KOPI")["status"] == "filled"
        ok(gan.delete(f"orders/{large['order_id']}"))
        ivan.sell(100, "19.00", "KOPI")
        jo.buy(100, "19.00", "KOPI")
        assert last_price(people) == "19.00"
        mistake = items(jo, "fills")[0]["trade_id"]
        jo.act("report_error_trade", trade_id=mistake, mistake="price", details="I meant 9.00")
        kopi.act("request_halt", counter="KOPI", trading_days=1, details="A contract is signed")

        # Thursday, after a restart: the ruling, a halt with its news, and a deal outside.
        server.restart(at="2025-07-17 09:00")
        operator.act("reverse_trade", trade_id=mistake, reason="Plainly a slip")
        assert last_price(people) == "11.50"
        assert [report["status"] for report in items(jo, "error-reports")] == ["reversed"]
        operator.act("decide_halt_request", request_id=1, approve=True, reason="News is due")
        server.go("2025-07-17 11:00")
        assert refusal(jo.order("buy", 1, "11.00", "KOPI"))[1] == "halted"
        kopi.act("post_news", counter="KOPI", title="A new contract", text="With an airline.")
        operator.act(
            "record_outside_trade",
            counter="KOPI",
            seller="farah",
            buyer="jo",
            quantity=1_000,
            price="10.00",
            reference="Form 105/1",
            seller_held="direct",
            paid_here=True,
            buyer_costs="30.00",
        )
        assert [deal["price"] for deal in items(visitor, "counters/KOPI/deals")] == ["10.00"]
        assert last_price(people) == "11.50"

        # Friday: the registry, the bank and the reset.
        server.go("2025-07-18 10:00")
        for transfer in items(operator, "transfers", status="open"):
            operator.act("confirm_registration", transfer_id=transfer["id"])
        gan.act("request_withdrawal", amount="50000.00", bank_account="Bank 123")
        operator.act("approve_withdrawal", withdrawal_id=1, bank_reference="IBG-9")
        assert ok(visitor.get("counters/KOPI/book"))["bids"] == [["10.50", 100]]
        server.go("2025-07-18 22:00")
        assert ok(visitor.get("counters/KOPI/book"))["bids"] == []

        cash = {
            "farah": "9895.00",  # 10,000 - 30% of 350
            "gan": "3557.50",  # 44,000 - 1,540 + 11,500 - 402.50 - 50,000
            "hana": "3950.00",  # 6,000 - 2,000 - 50
            "ivan": "43390.00",  # 100,000 - 55,500 - 2% of it
            "jo": "389770.00",  # 400,000 - 200 - 10,000 - 30
            "devi": "1930.00",  # 2,000 - 70
        }
        for trader in traders:
            balance = ok(trader.get("balances"))["cash"]
            assert (balance["total"], balance["available"]) == (cash[trader.account],) * 2
            statement = ok(trader.get("statement"))
            moved = sum(Decimal(line["amount"] or 0) for line in statement["lines"])
            assert statement["closing"]["cash"] == str(moved) == cash[trader.account]
        assert ok(operator.get("trust-account")) == {
            "balance": "456000.00",
            "investors": "452492.50",
            "reserved": "0.00",
            "pending": "0.00",
            "fees": "3477.50",  # 50 + 70 + 1,110 + 1,942.50 + 200 + 105
            "costs": "30.00",
            "clearing": "0.00",
            "debts": "0.00",
            "flows": {"deposit": "506000.00", "withdrawal": "-50000.00"},
        }
        operator.act("reconcile_trust_account", bank_balance="456000.00")
        assert items(operator, "reconciliations")[0]["status"] == "balanced"
        register = ok(kopi.get("counters/KOPI/register"))
        assert [(h["account"], h["nominee"], h["direct"]) for h in register["holders"]] == [
            ("farah", 0, 29_000),
            ("gan", 20_000, 0),
            ("ivan", 5_000, 0),
            ("jo", 1_000, 0),
            ("devi", 0, 800),
            ("hana", 200, 0),
        ]
        assert (register["total"], register["pending"]) == (56_000, 0)
        assert not any(ok(operator.get("office/workload"))["open"].values())
