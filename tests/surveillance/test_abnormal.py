from random import Random

from engine.events import PricesAdjusted
from engine.values.units import MINUTE
from surveillance.monitor import Monitor
from tests.engine.floor import Floor
from tests.surveillance.observing import Tape, watch


def calm_tape(swing=0.02):
    tape, random = Tape(), Random(1)
    for _ in range(100):
        tape.trade(
            quantity=random.randint(50, 150), price=10 + random.uniform(-swing, swing), after=70
        )
    return tape


def test_a_price_move_is_abnormal_only_for_a_calm_counter():
    calm, wild = calm_tape(), calm_tape(swing=0.5)
    for tape in (calm, wild):
        tape.trade(price=8.5, after=70)
    (alert,) = calm.alerts()
    assert (alert.detector, alert.pattern) == ("abnormal_trading", "price")
    assert round(alert.evidence.figures["move"], 2) == -0.15
    assert wild.alerts() == []


def test_abnormal_volume_scores_lower_after_a_disclosure():
    silent, disclosed = calm_tape(), calm_tape()
    disclosed.monitor.disclose("ACME", disclosed.now, "Results")
    for tape in (silent, disclosed):
        tape.trade(quantity=10_000, after=70)
    (first,), (second,) = silent.alerts(), disclosed.alerts()
    assert first.pattern == second.pattern == "volume"
    assert second.score < first.score


def test_a_share_split_is_no_price_move():
    tape = calm_tape()
    tape.monitor.observe([PricesAdjusted(tape.now, "ACME", "split", 500)])
    tape.trade(price=5.0, after=70)
    assert tape.alerts() == []


def bursa_days(closing_buyers):
    """Quiet days, each with a closing auction in which these buyers pay 4% more."""
    floor = Floor("bursa", at="2025-07-14 09:30")
    for day, buyers in enumerate(closing_buyers, 14):
        floor.go(f"2025-07-{day} 09:30")
        for number in range(8):
            floor.sell(f"S{day}{number}", 100, "10.00")
            floor.buy(f"B{day}{number}", 100, "10.00")
            floor.now += 20 * MINUTE
        floor.go("16:46")
        for buyer in buyers:
            floor.sell(f"S{day}", 100, "10.40")
            floor.buy(buyer, 100, "10.40")
        floor.go("17:05")
    return watch(floor.events, Monitor(scale=floor.market.profile.money))


def test_marking_the_close_scores_higher_when_repeated():
    (once,), (thrice,) = bursa_days([["amy"]]), bursa_days([["amy"]] * 3)
    assert (once.detector, once.accounts) == ("marking_the_close", ("amy",))
    assert "from 10.00" in once.reason
    assert thrice.accounts == ("amy",)
    assert thrice.score > once.score + 15


def test_a_close_that_many_buyers_set_is_not_marked():
    assert bursa_days([["amy", "ben", "cat"]]) == []


def test_on_a_tape_the_night_shows_where_the_close_was():
    tape, random = Tape(), Random(1)
    for _ in range(100):
        seller, buyer = random.sample(range(50), 2)
        tape.trade(f"T{seller}", f"T{buyer}", random.randint(1, 900), after=240)
    tape.trade("amy", "T1", price=9.7)
    tape.trade("T2", "T3", after=16 * 3_600)
    assert [(a.detector, a.accounts) for a in tape.alerts()] == [("marking_the_close", ("amy",))]
