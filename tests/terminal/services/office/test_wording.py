"""Notices as they are shown and mailed."""

import re

from terminal.services.office.wording import plain
from tests.harness import LocalServer
from tests.terminal.people import People, ok

TYPED = "Your ask 1 for X is due on 2025-08-01."


def test_the_engines_dates_and_terms_are_reworded_and_peoples_own_words_are_not(tmp_path):
    with LocalServer(tmp_path, "pstx") as server:
        people = People(server)
        people.list_counter("ACME")
        trader, act = people.trader(shares={"ACME": 100}), people.operator.act
        act("remove_order", order_id=trader.sell(100, "10.00")["order_id"], reason=TYPED)
        act("set_holiday", day="2025-08-01", holiday=True, reason=TYPED)
        act("request_information", account=trader.account, question=TYPED, due="2025-08-01")
        act("publish_notice", subject=TYPED, text=TYPED)
        days = {"first_day": "2025-08-01", "last_day": "2025-08-31"}
        act("change_fee", name="Trading fee", rate="1%", reason=TYPED, **days)
        terms = {"new_shares": 1, "held": 1, "issue_price": "5", "last_day": "2025-08-20"}
        act("declare_rights", counter="ACME", ex_date="2025-08-06", reason=TYPED, **terms)
        trader.act("file_complaint", subject=TYPED, details="Slow")

        def read(**query):
            items = ok(trader.get("notices", **query))["items"]
            return "\n".join(f"{each['subject']}\n{each['text']}" for each in items)

        recorded, shown = read(), read(wording="plain")
    assert "No trading on 2025-08-01" in recorded
    assert "No trading on Fri 1 Aug 2025" in shown
    assert "Your order to sell ACME (number 1) is removed" in shown
    assert "Each share becomes 2 for holders" in shown
    assert shown.count(TYPED) == recorded.count(TYPED) == 8
    assert not re.search(r"\d{4}-\d\d", shown.replace(TYPED, ""))


def test_a_weekday_is_not_said_twice_and_what_is_no_date_is_left():
    assert plain("schedule", "No trading on Friday 2026-12-25", "")[0].endswith(
        "on Fri 25 Dec 2026"
    )
    assert plain("report_due", "Due: Sales, to 2025-99-99", "")[0].endswith("2025-99-99")
