"""A scheme in its host, and what the detectors make of it."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from kaunter.surveillance import Monitor, Trade


class Disclosure(NamedTuple):
    counter: str
    time: int
    title: str


class Plant(NamedTuple):
    """`clean` gives the host's feed without the scheme. `write` returns `surveil`'s options."""

    kind: str
    counters: list[str]
    culprits: set[str]
    start: int
    end: int
    feed: list
    clean: Callable
    write: Callable
    disclosures: tuple[Disclosure, ...] = ()
    scale: object = None


def alerts_on(feed, disclosures=(), scale=None):
    """The last revision of each alert. A disclosure is made known only when its time comes."""
    monitor, due = Monitor(scale=scale), deque(disclosures)
    if feed and type(feed[0]) is Trade:
        for trade in feed:
            while due and due[0].time <= trade.time:
                monitor.disclose(*due.popleft())
            monitor.trade(trade)
    else:
        monitor.observe(feed)
    for disclosure in due:
        monitor.disclose(*disclosure)
    monitor.finish()
    assert not (failures := monitor.take_failures()), failures[0]
    return list({alert.id: alert for alert in monitor.take_alerts()}.values())
