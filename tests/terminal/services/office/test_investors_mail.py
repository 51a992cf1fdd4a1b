"""What a new investor is mailed: the link, the welcome and a price alert."""

import re

import pytest

from tests.harness import LocalServer, wait_until
from tests.terminal.people import PASSWORD, Client, People, ok
from tests.terminal.services.office.test_mail import Postbox


@pytest.fixture
def postbox():
    box = Postbox()
    box.start()
    yield box
    box.stop()


def test_a_mailed_link_lets_an_investor_in_and_an_alert_outlasts_a_restart(tmp_path, postbox):
    with LocalServer(tmp_path, "pstx", sections=postbox.settings()) as server:
        people = People(server)
        emails = {"mei": "mei@example.com", "gone": "gone@example.com", "raj": "", "tan": "t@a.my"}
        for account, email in emails.items():
            people.operator.act("register_investor", account=account, name=account, email=email)

        def invite(*accounts):
            sent = people.operator.post("invitations", accounts=accounts, reason="New", mail=True)
            return [(each["mailed"], each["mail_problem"]) for each in ok(sent)]

        refused = (False, "the mail server answered 550.")
        assert invite("gone", "mei", "raj") == [refused, (True, ""), (False, "")]
        (letter,) = [m for m in postbox.messages if "sign-in link" in m["Subject"]]
        mei, token = Client(server), re.search(r"#(\S+)", letter.get_content())[1]
        assert mei.enter("password/set", token=token, password=PASSWORD)["account"] == "mei"

        people.list_counter("ACME")
        ok(mei.post("actions/set_price_alert", counter="ACME", direction="below", price="9.50"))
        server.restart()
        people.trader(shares={"ACME": 100}).sell(100, "9.40")
        people.trader().buy(100, "9.40")
        wait_until(lambda: ("mei@example.com", "ACME traded at RM9.40") in postbox.received)
        assert ok(mei.get("price-alerts")) == []

        postbox.stop()
        assert invite("tan") == [(False, "the mail server did not take it.")]
        postbox.start()
