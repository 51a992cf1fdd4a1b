"""The times that investors are told are those at which the engine takes and matches orders."""

import pytest

from engine.commands import Tick
from engine.office.hosting.halts import HaltCounter, SuspendMarket
from engine.trading.next_trading import next_trading
from engine.values.units import SECOND
from tests.engine.floor import Floor, refusal

MOMENTS = ["16 07:00", "16 08:40", "16 10:30", "16 11:26", "16 12:25", "16 16:41", "17 18:00"]


def move(floor, moment):
    floor.now = max(floor.now, moment)
    floor.do(Tick)


@pytest.mark.parametrize("halt", ["none", "a day", "a minute"])
@pytest.mark.parametrize(("venue", "price"), [("pstx", "10"), ("bursa", "10"), ("csx", "3000")])
def test_orders_are_taken_and_match_just_when_it_said(venue, price, halt):
    for moment in MOMENTS:
        floor = Floor(venue, f"2025-07-{moment}", price)
        if halt == "a day":
            floor.act(HaltCounter, "ACME", 1)
        elif halt == "a minute":
            floor.act(SuspendMarket, until=floor.now + 60 * SECOND)
        taken, matched = next_trading(floor.market, floor.market.counters["ACME"], floor.now)
        if taken > floor.now:
            move(floor, taken - 1)
            assert refusal(floor.buy("aisha", 100, price)) in ("halted", "market_closed"), moment
        move(floor, taken)
        assert not refusal(floor.buy("aisha", 100, price)), moment
        assert not refusal(floor.sell("ben", 100, price)), moment
        if matched > taken:
            move(floor, matched - 1)
            assert not floor.trades(floor.events), moment
        move(floor, matched)
        assert floor.trades(floor.events), moment


def test_a_halt_with_no_end_has_no_times_and_is_not_the_whole_markets():
    floor = Floor("plain")
    floor.act(HaltCounter, "ACME")
    assert next_trading(floor.market, floor.market.counters["ACME"], floor.now) == (None, None)
    assert next_trading(floor.market, None, floor.now) == (floor.now, floor.now)
