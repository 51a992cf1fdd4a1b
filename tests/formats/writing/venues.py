"""Ten days on one venue, kept once after a clean stop and once after SIGKILL."""

from tests.formats.writing import access, conduct, keeping, office, trading
from tests.formats.writing.market import Market


def write(venue, scratch, target):
    with Market(scratch / venue, venue, "2025-07-07 09:00") as m:
        office.enrol(m)
        trading.open_up(m)
        conduct.cast(m)
        m.go("2025-07-09 10:15")
        trading.first_week(m)
        m.go("2025-07-15 10:15")
        if venue != "pstx":
            m.trade("ben", "aisha", 300)
        m.go("2025-07-16 10:15")
        office.move_money(m)
        office.keep_register(m)
        office.publish(m)
        office.dispute(m)
        trading.leave_unfinished(m)
        conduct.raise_alerts(m)
        access.issue(m)
        m.snapshot()
        conduct.begin(m)
        trading.ordinary_orders(m, "Wednesday")
        keeping.stopped(m, target / f"folders/{venue}-stopped.tar.xz")

        # `verify` replays from the older snapshot, so only ordinary commands follow either.
        m.server.start()
        if venue == "bursa":
            trading.buy_in(m, 300)
            m.go("2025-07-17 10:05")  # The defaulter's fee is taken on the next day.
            m.snapshot()
            trading.ordinary_orders(m, "Thursday")
            m.snapshot()
        ordinary_tail(m)
        if venue == "pstx":
            keeping.backed_up(m, target / "backups/pstx.tar.xz")
        keeping.killed(m, target / f"folders/{venue}-killed.tar.xz")


def ordinary_tail(m):
    m.trade("ben", "aisha", 100)
    m.go("2025-07-18 10:15" if m.venue == "bursa" else "2025-07-17 10:15")
    m.act("confirm_deposit", account="hana", amount=m.money(250), bank_reference="FPX-9")
    trading.ordinary_orders(m, "Last day")
    assert m["ivan"].buy(100, m.price(-3), "KOPI")["status"] == "held"
    conduct.go_on(m)
    # A ramp is a matter of minutes, so the one that was begun before the night is over.
    m.expected["half_built"] = [e for e in m.expected["half_built"] if e["counter"] != "RAMP"]
