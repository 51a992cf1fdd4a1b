"""Back-office records of every kind, some still open and some closed."""

from tests.terminal.people import ok

INVESTORS = {"farah": "sophisticated", "gan": "sophisticated", "hana": "retail", "ivan": "angel"}


def enrol(m):
    m.act("set_contact_details", support_contact="help@example.com", deposit_instructions="Bank 1")
    m.people["analyst"] = m.door.analyst
    m.people["issuer"] = m.door.issuer
    m.act("register_issuer", issuer="KOPI", name="Kopi Ltd", account="issuer", year_end_month=12)
    hosting = {"indicative_price": m.price(), "issued_shares": 100_000, "allotted": "2024-01-15"}
    m.act("host_counter", issuer="KOPI", counter="KOPI", name="Kopi Ltd", **hosting)
    m.counters.append("KOPI")
    for account, category in INVESTORS.items():
        file = {"name": account.title(), "email": f"{account}@example.com", "born": "1980-02-29"}
        file |= {"category": category} if m.venue == "pstx" else {}
        m.act("register_investor", account=account, activated=True, **file)
        paid = {"amount": m.money(50_000), "bank_reference": f"IN-{account}"}
        m.act("confirm_deposit", account=account, **paid)
    m.admit(*INVESTORS)
    m.act("register_investor", account="jo", name="Jo")
    own_name = {"held": "direct"} if m.venue == "pstx" else {}
    m.act("register_holding", account="farah", counter="KOPI", quantity=10_000, **own_name)
    m.act("register_holding", account="gan", counter="KOPI", quantity=25_000)
    m.act("register_holding", account="jo", counter="KOPI", quantity=5_000, promoter=True)
    if m.offers("record_investment"):
        m.act("record_investment", account="hana", issuer="KOPI", amount="500", day="2025-03-03")
    rows = "account,name\nkim,Kim\n"
    ok(m.operator.request("POST", "imports/investors", params={"reason": "Launch"}, content=rows))
    m.act("change_fee", first_day="2025-07-14", rate="0.2%", name="Levy", minimum=m.money(1))
    m.act("change_fee", first_day="2025-08-04", rate="0.3%", name="Levy")


def move_money(m):
    for number in (1, 2, 3):
        m["hana"].act("announce_deposit", amount=m.money(100), bank_reference=f"FPX-{number}")
    m.act("confirm_deposit", account="hana", amount=m.money(100), bank_reference="FPX-1")
    m.act("reject_deposit", deposit_id=m.newest("deposits", status="open")["id"])
    m.act("confirm_deposit", account="ivan", amount=m.money(7), bank_reference="SLIP")
    m.act("reverse_deposit", bank_reference="SLIP")
    for amount in (10, 20, 30, 40):
        m["gan"].act("request_withdrawal", amount=m.money(amount), bank_account="Bank 123")
    m.act("approve_withdrawal", withdrawal_id=1, bank_reference="OUT-1")
    m.act("reject_withdrawal", withdrawal_id=2)
    m["gan"].act("cancel_withdrawal", withdrawal_id=3)
    m.act("charge_cost", account="ivan", amount=m.money(3), description="Stamp duty")
    m.act("pay_out_takings", takings="costs", amount=m.money(1), bank_reference="OUT-2")
    m.act("reconcile_trust_account", bank_balance=ok(m.operator.get("trust-account"))["balance"])
    m.act("reconcile_trust_account", bank_balance=m.money(1))
    m.expected["open_withdrawal"] = 4


def keep_register(m):
    m.trade("gan", "hana", 200, counter="KOPI")
    deal = {"counter": "KOPI", "seller": "gan", "buyer": "ivan", "price": m.price()}
    for reference in ("Form 1", "Form 2"):
        m.act("record_outside_trade", quantity=300, reference=reference, paid_here=True, **deal)
    m.act("void_deal", deal_id=2)
    if m.venue == "pstx":
        m["farah"].act("declare_ownership", counter="KOPI", quantity=900, details="Certificate 17")
        m.trade("farah", "ivan", 300, counter="KOPI")
        m.act("confirm_registration", transfer_id=m.newest("transfers")["id"])
        m.trade("farah", "hana", 100, counter="KOPI")
        m.expected["open_transfer"] = m.newest("transfers")["id"]
        m["ivan"].act("request_direct_holding", counter="KOPI", quantity=100)
        m["issuer"].act("decide_direct_holding", request_id=1, agree=True)
        m["hana"].act("request_direct_holding", counter="KOPI", quantity=100)
    m["gan"].act("issue_certificate", counter="KOPI")


def publish(m):
    m["issuer"].act("post_news", counter="KOPI", title="A contract", text="With an airline.")
    m["issuer"].act("post_report", counter="KOPI", title="An update", text="Sales rose.")
    m.act("request_report", issuer="KOPI", title="Use of proceeds", due="2025-08-15")
    m.act("publish_notice", subject="Welcome", text="The market is open.")
    m.act("publish_notice", subject="Your file", text="Please update it.", account="hana")
    m.act("announce_maintenance", start=m.time("2025-08-09 01:00"), end=m.time("2025-08-09 03:00"))
    m.act("set_holiday", day="2025-08-13")


def dispute(m):
    slip, doubt, quarrel = (m.trade("gan", "ivan", 100, steps, "KOPI") for steps in (3, 1, 2))
    for trade_id in (slip, doubt):
        m["ivan"].act("report_error_trade", trade_id=trade_id, mistake="price", details="A slip")
    m.act("reverse_trade", trade_id=slip)
    m.act("resolve_error_trade", trade_id=quarrel, payer="seller", payee="buyer", amount=m.money(2))
    for subject in ("A fee", "A delay"):
        m["hana"].act("file_complaint", subject=subject, details="Please look into it.")
        m.act("request_information", account="ivan", question=f"{subject}?", due="2025-07-31")
    m.act("answer_complaint", complaint_id=1, answer="It follows the rules.")
    m["ivan"].act("answer_query", query_id=1, answer="No.")
    m["analyst"].act("declare_conflict", counter="KOPI", details="A cousin works there")
    m["issuer"].act("request_halt", counter="KOPI", trading_days=1, details="News is due")
    m.act("set_committee_member", account="operator")
    m.act("suspend_account", account="kim")
    if m.venue == "pstx":
        assert m["gan"].sell(6_000, m.price(10), "KOPI")["status"] == "held"
