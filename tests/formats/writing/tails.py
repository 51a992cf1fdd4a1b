"""Small markets that are killed with one unusual case after their only snapshot."""

from contextlib import contextmanager

from tests.formats.writing import keeping
from tests.formats.writing.market import Market


@contextmanager
def _tail(venue, name, scratch, target):
    with Market(scratch / name, venue, "2025-07-16 10:15") as m:
        m.list("ACME")
        m.traders("aisha", "ben", counters=["ACME"])
        m.trade("ben", "aisha", 100)
        m.snapshot()
        yield m
        keeping.killed(m, target / f"tails/{venue}-{name}.tar.xz")


def write(scratch, target):
    with _tail("bursa", "closing-trade-reversed-at-last", scratch, target) as m:
        m.go("2025-07-16 16:46")
        m["ben"].sell(200, m.price(5))
        m["aisha"].buy(200, m.price(5))
        m.go("2025-07-16 16:52")
        m.act("reverse_trade", trade_id=m.newest("fills", "aisha")["trade_id"])
        m.go("2025-07-17 10:15")

    with _tail("pstx", "one-day-halt-after-hours", scratch, target) as m:
        m["aisha"].buy(100, m.price(-1))
        m.go("2025-07-16 17:30")
        m.act("halt_counter", counter="ACME", trading_days=1)
        m.go("2025-07-17 10:15")

    with _tail("csx", "dividend-over-unsettled-fills", scratch, target) as m:
        m.act("declare_stock_dividend", counter="ACME", new_shares=1, held=10, ex_date="2025-07-17")
        m["aisha"].buy(150, m.price())
        for _ in range(10):
            m["ben"].sell(15, m.price())
        m.go("2025-07-17 10:15")
