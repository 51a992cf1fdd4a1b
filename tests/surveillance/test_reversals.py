"""A reversed trade leaves the detectors' picture, and is marked in the evidence."""

from random import Random

from engine.events import TradeReversed
from tests.surveillance.observing import Tape
from tests.surveillance.test_abnormal import calm_tape
from tests.surveillance.test_pumps import Chart
from tests.surveillance.test_wash import honest, lap


def reverse(tape, trade):
    terms = (round(100 * trade.price), int(trade.quantity), trade.time, trade.buyer, trade.seller)
    tape.monitor.observe([TradeReversed(tape.now, trade.trade_id, "ACME", *terms, None)])


def test_reversed_legs_make_no_ring():
    kept, undone = Tape(), Tape()
    for tape in (kept, undone):
        honest(tape, Random(1), 50)
        lap(tape, "AB")
        for trade in tape.trades[-2:] if tape is undone else ():
            reverse(tape, trade)
        lap(tape, "AB")
    assert (len(kept.alerts()), len(undone.alerts())) == (1, 0)


def test_an_open_alert_is_revised_to_mark_the_trade():
    tape = Tape()
    for _ in range(3):
        lap(tape, "ABC")
    before = tape.monitor.take_alerts()[-1]
    reverse(tape, tape.trades[1])
    (after,) = tape.monitor.take_alerts()
    assert (after.id, after.revision) == (before.id, before.revision + 1)
    assert [row.trade_id for row in after.evidence.trades if row.reversed] == [2]


def test_reversed_pushes_make_no_ramp_and_a_reversed_sale_no_dump():
    chart = Chart(named=True).calm(100).move(0.05, 5, 50, buyer="amy")
    for trade in chart.trades[-4:]:
        reverse(chart, trade)
    assert chart.move(0.03, 3, 50, buyer="amy").pumps() == []

    chart = Chart(named=True).calm(100).move(0.2, 10, 500, buyer="amy")
    chart.deal("sell", 20_000, seller="amy")
    reverse(chart, chart.trades[-1])
    (alert,) = chart.move(-0.15, 5, 500).pumps()
    assert "amy" not in [gain.account for gain in alert.evidence.gains]


def test_an_error_s_price_is_not_the_base_of_the_next_move():
    tape = calm_tape()
    tape.trade(price=9.2, after=70)
    reverse(tape, tape.trades[-1])
    tape.trade(price=10.4, after=70)
    assert tape.alerts() == []


def test_a_reversed_self_trade_is_not_counted_again():
    tape = Tape()
    tape.trade("amy", "amy")
    reverse(tape, tape.trades[-1])
    tape.trade("amy", "amy")
    (alert,) = tape.alerts()
    assert alert.evidence.figures["trades"] == 1
