from tests.terminal.people import ok, refusal


def offered(person):
    return {offer["action"]: offer for offer in ok(person.get("actions"))}


def test_each_role_is_offered_its_own_actions_on_this_venue(pstx, bursa):
    operator, trader = offered(pstx.operator), offered(pstx.trader())
    assert "list_counter" in operator and "list_counter" not in trader
    assert not {"place", "tick", "set_profile", "record_access_change"} & {*operator, *trader}
    assert "request_buying_in" in offered(bursa.trader()) and "request_buying_in" not in trader
    assert list(operator["credit_cash"]["schema"]["properties"]) == ["reason", "account", "amount"]
    assert "trade" not in trader["report_error_trade"]["schema"]["properties"]


def test_an_action_returns_its_events_and_is_audited(people):
    account, operator = people.trader(cash="").account, people.person("operator")
    moved, *_, balance = operator.act(
        "credit_cash", account=account, amount="12.5", reason="<b>Gift"
    )
    assert (moved["event"], moved["target"], moved["amount"]) == ("cash_moved", account, "12.50")
    assert (balance["account"], balance["total"]) == (account, "12.50")
    failed = operator.post("actions/credit_cash", account="nobody", amount="1", reason="Slip")
    assert refusal(failed) == (404, "unknown_account")

    newest = ok(people.analyst.get("audit", actor=operator.account, limit=1))
    older = ok(people.analyst.get("audit", actor=operator.account, before=newest["next"]))
    (refused,), (done,) = newest["items"], older["items"]
    assert (refused["reason"], refused["refusal"]) == ("Slip", failed.json())
    assert (done["action"], done["reason"], done["refusal"]) == ("credit_cash", "<b>Gift", None)
    assert (done["time"], done["fields"]) == (
        moved["time"],
        {"account": account, "amount": "12.50"},
    )


def test_no_one_can_set_what_the_server_fills_in(pstx):
    trader = pstx.trader()
    for field in ("actor", "time", "code"):
        response = trader.post("actions/issue_certificate", counter="A", **{field: ""})
        assert refusal(response) == (400, "invalid_field")
        assert response.json()["message"].startswith(f"{field}: unknown key")
    unexplained = pstx.operator.post("actions/credit_cash", account=trader.account, amount="1")
    assert unexplained.json()["message"] == "reason: is required"


def test_a_trader_is_not_told_who_was_on_the_other_side(pstx):
    counter = pstx.list_counter()
    seller, buyer = pstx.trader("the.seller", shares={counter: 10}), pstx.trader()
    seller.sell(10, "10.00", counter)
    buyer.buy(10, "10.00", counter)
    (fill,) = ok(buyer.get("fills"))["items"]
    report = {"trade_id": fill["trade_id"], "mistake": "price", "details": "A typing slip"}
    events = buyer.act("report_error_trade", **report)
    assert "error_report_recorded" in [event["event"] for event in events]
    seen = [
        str(events),
        *(buyer.get(path).text for path in ("fills", "ledger", "orders?status=all")),
    ]
    assert "the.seller" not in "".join(seen)
