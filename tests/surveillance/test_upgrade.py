"""Detector state in the shapes of format 1, and the trades that come after it."""

import msgspec

from engine.values.units import LAST_TIME, SECOND
from tests.surveillance.observing import Tape


def upgraded(section, **fields):
    tape, counters = Tape(), {"ACME": {section: {"counter": "ACME", **fields}}}
    tape.monitor.restore(msgspec.msgpack.encode({"format": 1, "known": {}, "counters": counters}))
    return tape


def trade(number, size, buyer="ben", seller="amy"):
    return [number * SECOND, "ACME", 10.0, size, "buy", buyer, seller, number + 1, 0, 0]


def flow():
    sizes = [500.0, 10.0] * 30
    takes = [[n * SECOND, True, 10.0, q, trade(n, q), n, 255.0 * n, 1] for n, q in enumerate(sizes)]
    return {"takes": takes, "marks": [[0, 0, 0.0, 10.0]], "buys": 60, "volume": sum(sizes)}


def test_its_trades_are_in_no_diary():
    tape = upgraded("pump", flow=flow())
    tape.trade("ben", "amy", 10)
    assert tape.monitor.take_failures() == []
    assert tape.alerts() == []


def test_a_ramp_under_way_keeps_the_sale_of_its_pusher():
    sale = {"gathered": True, "quantity": 900.0, "cost": 7200.0, "proceeds": 9000.0, "left": 0.0}
    move = {"start": 0, "base": 8.0, "usual_size": 100.0, "peak": 10.0, "peak_time": SECOND}
    move |= {"low": 10.0, "expires": LAST_TIME, "pattern": "ramp", "score": 60.0}
    tape = upgraded("pump", flow=flow(), move=move | {"pushers": ["cy"], "sellers": {"cy": sale}})
    tape.trade("ben", "amy", 100, 8.5)
    assert tape.monitor.take_failures() == []
    (alert,) = tape.alerts()
    assert "cy bought early and sold 900 near the top" in alert.reason


def test_a_busy_counter_of_which_few_legs_were_kept_knows_its_usual_sizes():
    leg = [900, "amy", "ben", 100.0, 0.0, trade(0, 100.0), [], 1]
    accounts = {"amy": [[leg], 1, 0], "ben": [[leg], 1, 0]}
    web = {"accounts": accounts, "new_sizes": [], "usual_sizes": [50.0, 100.0, 200.0]}
    tape = upgraded("ring", web=web, rings=[])
    for _ in range(6):
        tape.trade("amy", "ben")
        tape.trade("ben", "amy")
    assert tape.monitor.take_failures() == []
    assert [alert.accounts for alert in tape.alerts()] == [("amy", "ben")]
