from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from functools import cache
from random import Random

import msgspec
import pytest

from engine.values.refusal import Refusal
from engine.values.units import DAY
from surveillance.alert import EVIDENCE_ROWS, HIGH_SCORE
from surveillance.detector import Detector
from surveillance.detectors import DETECTORS
from surveillance.monitor import Monitor
from surveillance.settings import read_settings
from surveillance.state import State, pack, unpack
from surveillance.trade import Trade
from tests.shared_data import needs_shared
from tests.surveillance import plants
from tests.surveillance.market import nasdaq, simulated
from tests.surveillance.observing import Tape, final_alerts, watch


@cache
def eventful():
    """A market with a ring, a spoofer and a ramp, and who they are."""
    market = simulated(3, orders=700)
    guilty = {
        "wash_trading": tuple(plants.plant_ring(market, "jittered")),
        "repeated_cancellation": tuple(plants.plant_spoofer(market, "layered")),
        "pump_and_dump": tuple(plants.plant_ramp(market)),
    }
    return market.run().events, guilty


def revisions(events):
    monitor = Monitor()
    monitor.observe(events)
    return monitor.take_alerts()


def test_each_plant_is_one_alert_that_names_the_guilty():
    events, guilty = eventful()
    assert sorted((a.detector, a.accounts) for a in watch(events)) == sorted(guilty.items())


@pytest.mark.parametrize("seed", range(3))
def test_honest_simulated_markets_raise_no_high_score(seed):
    assert [a for a in watch(simulated(seed, 700).run().events) if a.score >= HIGH_SCORE] == []


@needs_shared
def test_the_nasdaq_flow_with_accounts_raises_nothing():
    assert watch(nasdaq(0, rows=12_000).run().events) == []


def test_restoring_from_snapshots_changes_no_alert():
    events, _ = eventful()
    monitor, alerts = Monitor(), []
    for start in range(0, len(events), 151):
        monitor.observe(events[start : start + 151])
        state, monitor = monitor.snapshot(), Monitor()
        monitor.restore(state)
        alerts += monitor.take_alerts()
    assert alerts == revisions(events)


def test_later_events_change_nothing_that_was_reported():
    events, _ = eventful()
    early, whole = revisions(events[: len(events) // 2]), revisions(events)
    assert early
    assert early == whole[: len(early)]


def test_revisions_count_up_keep_their_time_and_end_once():
    events, _ = eventful()
    monitor, episodes = Monitor(), defaultdict(list)
    monitor.observe(events)
    monitor.advance(events[-1].time + 30 * DAY)
    for alert in monitor.take_alerts():
        episodes[alert.id].append(alert)
    assert len(episodes) == 3
    for alerts in episodes.values():
        assert [alert.revision for alert in alerts] == list(range(1, len(alerts) + 1))
        assert [alert.closed for alert in alerts] == [False] * (len(alerts) - 1) + [True]
        assert [alert.score for alert in alerts] == sorted(alert.score for alert in alerts)
        assert {alert.time for alert in alerts} == {alerts[0].updated}
        assert 0 < len(alerts[-1].evidence.trades) <= EVIDENCE_ROWS


class Faulty(Detector):
    section = "abnormal"

    def on_trade(self, context, trade):
        raise ZeroDivisionError("no volume")


def test_a_detector_that_raises_is_reported_and_the_others_carry_on():
    sound = [kind for kind in DETECTORS if kind.section != Faulty.section]
    tape = Tape(Monitor(detectors=[Faulty, *sound]))
    tape.trade("amy", "amy")
    (failure,) = tape.monitor.take_failures()
    assert (failure.detector, failure.counter) == ("abnormal", "ACME")
    assert "no volume" in failure.error
    assert [alert.accounts for alert in tape.alerts()] == [("amy",)]


def test_a_detector_can_be_switched_off_and_on():
    tape = Tape(Monitor(read_settings({"self_trade": {"enabled": False}})))
    tape.trade("amy", "amy")
    assert tape.alerts() == []
    tape.monitor.configure(read_settings({}))
    tape.trade("amy", "amy")
    assert len(tape.alerts()) == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"ring": {"suprise": 3}}, "ring.suprise: unknown key; did you mean surprise?"),
        ({"ring": {"surprise": 0}}, "ring.surprise: must be above 0"),
        ({"pump": {"burst_probability": "100%"}}, "pump.burst_probability: must be below 100%"),
    ],
)
def test_bad_settings_are_refused_by_key(table, message):
    with pytest.raises(Refusal) as refused:
        read_settings(table)
    assert message in refused.value.message


def test_a_damaged_or_later_snapshot_is_refused():
    state = Monitor().snapshot()
    with pytest.raises(ValueError, match="damaged"):
        Monitor().restore(state[:-3])
    later = msgspec.msgpack.decode(state) | {"format": 99}
    with pytest.raises(ValueError, match="later release"):
        Monitor().restore(msgspec.msgpack.encode(later))


@pytest.mark.parametrize("seed", range(4))
def test_no_tape_is_so_odd_that_a_detector_raises(seed):
    random, tape, price = Random(seed), Tape(), 1.0
    names = ["", *"ABCDE"[: seed + 2]]
    for _ in range(1_500):
        price *= random.choices([1, 1.02, 0.99, 1e6, 1e-6], [20, 60, 15, 1, 1])[0]
        price = min(max(price, 1e-29), 1e29)
        quantity = random.choices([100, 7, 1e-20, 1e29], [50, 20, 1, 1])[0]
        after = random.choices([0, 0.1, 30, 1e5, -60], [10, 60, 10, 1, 1])[0]
        side = random.choice(["buy", "buy", "sell", None])
        tape.trade(random.choice(names), random.choice(names), quantity, price, side, after)
    alerts = tape.alerts()
    assert alerts
    assert all(0 <= alert.score <= 100 and "" not in alert.accounts for alert in alerts)


def test_a_trade_may_hold_any_kind_of_number():
    def alerts(whole, real):
        monitor = Monitor()
        for n in range(1, 9):
            monitor.trade(Trade(whole(n), "A", real(10), real(100), None, "amy", "amy", whole(n)))
        monitor.restore(monitor.snapshot())
        return final_alerts(monitor)

    assert alerts(Decimal, Fraction) == alerts(float, int) == alerts(int, float) != []


def test_state_stops_growing_when_one_account_keeps_selling_to_another():
    tape, sizes = Tape(Monitor(read_settings({"ring": {"memory": 3_000}}))), []
    for _ in range(2):
        for _ in range(3_000):
            tape.trade("amy", "ben", after=0.01)
        sizes.append(len(tape.monitor.snapshot()))
    assert sizes[1] < 1.1 * sizes[0]


def typed(value):
    """All that a value holds, with the kind of each part, which `==` alone would overlook."""
    if isinstance(value, State):
        return type(value), typed(dict(sorted(value.__getstate__().items())))
    if isinstance(value, dict):
        return dict, [(key, typed(each)) for key, each in value.items()]
    if isinstance(value, list | tuple | set):
        return type(value), [typed(each) for each in value]
    return value


def test_stored_state_comes_back_as_it_was():
    monitor = Monitor()
    monitor.observe(eventful()[0])
    state = [monitor._roster.detectors, monitor._context.diaries, monitor._context.round_trips]
    assert typed(unpack(pack(state))) == typed(state)


def test_each_kind_of_state_has_a_name_of_its_own_to_be_stored_under():
    names = [kind.__name__ for kind in (*State.__subclasses__(), *DETECTORS)]
    assert len(names) == len(set(names)) > len(DETECTORS)
