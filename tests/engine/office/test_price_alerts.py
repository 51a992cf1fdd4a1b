from engine.clearing.corporate_actions import DeclareSplit
from engine.core import Engine
from engine.events import Notified
from engine.office.price_alerts import MOST_FOR_AN_ACCOUNT, RemovePriceAlert, SetPriceAlert
from tests.engine.floor import every, refusal
from tests.engine.office.venue import Venue


def watched(*alerts, venue="pstx"):
    floor = Venue(venue)
    floor.investor("aisha")
    for direction, price in alerts:
        assert refusal(set_alert(floor, direction, price)) is None
    return floor


def set_alert(floor, direction, price):
    return floor.do(SetPriceAlert, "ACME", direction, floor.units(price), actor="aisha")


def told(floor, price, **terms):
    seen = len(floor.events)
    floor.trade(price, **terms)
    notices = every(floor.events[seen:], Notified)
    return [n.text.split(" at ")[1].split(". ")[0] for n in notices if n.kind == "price_alert"]


def test_each_goes_off_once_when_its_price_is_reached_also_after_a_snapshot():
    floor = watched(("above", "11.00"), ("above", "10.50"), ("below", "9.00"), ("below", "9.50"))
    assert told(floor, "10.49") == []
    floor.engine = Engine.restore(floor.engine.snapshot())
    assert told(floor, "10.50") == ["RM10.50 or above"]
    assert told(floor, "10.60") == []
    assert told(floor, "8.00") == ["RM9.50 or below", "RM9.00 or below"]
    assert told(floor, "12.00") == ["RM11.00 or above"]


def test_only_its_owner_removes_one_and_there_is_a_limit():
    floor = watched(*(("above", f"{11 + n}") for n in range(MOST_FOR_AN_ACCOUNT)))
    floor.investor("ben")
    assert refusal(set_alert(floor, "above", "11.00")) == "duplicate_price_alert"
    assert refusal(set_alert(floor, "below", "0")) == "invalid_price"
    assert refusal(set_alert(floor, "below", "5.00")) == "too_many_price_alerts"
    assert refusal(floor.do(RemovePriceAlert, 1, actor="ben")) == "unknown_price_alert"
    assert refusal(floor.do(RemovePriceAlert, 1, actor="aisha")) is None
    assert told(floor, "11.00") == []


def test_neither_an_odd_lot_nor_a_split_sets_one_off():
    floor = watched(("below", "9.60"), venue="bursa")
    assert told(floor, "9.50", quantity=50) == []
    floor.act(DeclareSplit, "ACME", before=1, after=2)
    assert told(floor, "5.00") == []
    assert told(floor, "4.80") == ["RM4.80 or below"]
