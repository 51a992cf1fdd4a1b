"""Short ways to run the detectors in tests."""

from engine.values.units import SECOND, parse_time
from surveillance.monitor import Monitor
from surveillance.trade import Trade


def final_alerts(monitor):
    """Each episode's last revision, with a check that no detector raised."""
    monitor.finish()
    assert not (failures := monitor.take_failures()), failures[0]
    return sorted((a for a in monitor.take_alerts() if a.closed), key=lambda alert: alert.time)


def watch(events, monitor=None):
    monitor = monitor or Monitor()
    monitor.observe(events)
    return final_alerts(monitor)


def watch_tape(trades, accounts=True, sides=True):
    """Watch the engine's trades as a tape would show them."""
    monitor = Monitor()
    for t in trades:
        names = (t.buyer, t.seller) if accounts else ()
        side = t.aggressor if sides else None
        monitor.trade(Trade(t.time, t.counter, t.price / 100, float(t.quantity), side, *names))
    return final_alerts(monitor)


def watch_sketch(sketch):
    monitor = Monitor()
    for trade in sketch.trades():
        monitor.trade(trade)
    return final_alerts(monitor)


class Tape:
    """A tape written trade by trade."""

    def __init__(self, monitor=None):
        self.monitor = monitor or Monitor()
        self.now = parse_time("2025-07-16T10:00:00")
        self.counter, self.trades = "ACME", []

    def trade(self, seller="", buyer="", quantity=100, price=10.0, side=None, after=10):
        self.now += round(after * SECOND)
        self.trades.append(
            Trade(self.now, self.counter, price, float(quantity), side, buyer, seller)
        )
        self.monitor.trade(self.trades[-1])

    def alerts(self):
        return final_alerts(self.monitor)
