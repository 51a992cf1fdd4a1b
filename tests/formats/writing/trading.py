"""Orders, halts, settlement and corporate actions, as far as each venue has them."""

from tests.terminal.people import ok

T_PLUS_2 = ("bursa", "csx")


def open_up(m):
    m.list("ACME", "HALT", "CORP", "FAIL")
    m.traders("aisha", "ben", counters=["ACME", "HALT", "CORP"])
    m.traders("short")
    m.act("credit_shares", account="ben", counter="FAIL", quantity=5_000)


def first_week(m):
    m.trade("ben", "aisha", 500)
    m.trade("ben", "aisha", 300, counter="CORP")
    m.act("declare_split", counter="CORP", before=1, after=2, ex_date="2025-07-14")
    rights = {"new_shares": 1, "held": 5, "issue_price": m.money(4), "last_day": "2025-07-31"}
    m.act("declare_rights", counter="HALT", ex_date="2025-07-14", **rights)
    m.act("halt_counter", counter="HALT")
    m.act("resume_counter", counter="HALT")
    if m.venue in T_PLUS_2:
        m.act("allow_uncovered_sales", account="short")
        m.trade("short", "aisha", 500, counter="FAIL")


def buy_in(m, quantity):
    bid = ok(m.operator.get("clearing"))["failures"][0]["bid"]
    assert m["ben"].sell(quantity, bid, "FAIL.BI")["status"] == "filled"


def leave_unfinished(m):
    m["aisha"].act("take_up_rights", counter="HALT", quantity=1_000)
    m.act("declare_stock_dividend", counter="CORP", new_shares=1, held=10, ex_date="2025-08-06")
    m["aisha"].buy(100, m.price(-10), "HALT")
    m.act("halt_counter", counter="HALT", reason="An announcement is due")
    m.act("hold_order", order_id=m["ben"].sell(100, m.price(11))["order_id"])
    if m.venue == "bursa":
        buy_in(m, 200)
        m.act("authorise_buying_in", account="aisha")
        claim = {"defaulter": "short", "ground": "direct_business", "details": "Not delivered"}
        m["aisha"].act("request_buying_in", counter="FAIL", quantity=100, **claim)
        m.act("set_dynamic_limits", counter="FAIL", rate="10%")


def ordinary_orders(m, name):
    """Leaves ACME with a partly filled ask at the front of its book. `name` must be new."""
    aisha, ben = m["aisha"], m["ben"]
    ok(aisha.delete(f"orders/{aisha.buy(100, m.price(-6))['order_id']}"))
    bid = aisha.buy(400, m.price(-5))
    if m.venue in ("plain", "bursa"):
        ok(aisha.patch(f"orders/{bid['order_id']}", price=m.price(-4), quantity=300))
        aisha.buy(100, m.price(-3), validity="ioc")
    if m.venue == "csx":
        aisha.buy(100, m.price(-5), capacity="own")
    if m.venue == "bursa":
        aisha.buy(100, m.price(-7), validity="gtd", expires="2025-07-25")
        aisha.buy(100, m.price(-8), validity="on_close")
        aisha.buy(100, m.price(10), type="stop_limit", stop_price=m.price(9), validity="gtc")
        ben.sell(100, type="stop", stop_price=m.price(-9))
        aisha.buy(30, m.price(-1))
    for order in m.items("orders", "ben", counter="ACME", status="open"):
        if order["price"] == m.price(1):
            aisha.buy(order["remaining"], m.price(1))
    ask = ben.sell(500, m.price(1))
    fields = {"counter": "ACME", "side": "buy", "quantity": 200, "price": m.price(1)}
    placed = fields | {"client_order_id": f"{name} placed"}
    refused = fields | {"client_order_id": f"{name} refused", "side": "sell", "quantity": 90_000}
    for order in (placed, refused):
        reply = aisha.post("orders", **order)
        sent = {"account": "aisha", "order": order, "reply": reply.json()}
        m.expected.setdefault("sent", []).append(sent)
    m.expected["open_order"] = {
        "account": "ben",
        "order_id": ask["order_id"],
        "counter": "ACME",
        "steps": [["aisha", "buy", 300, m.price(1), False]],
    }
