"""Conduct that raises alerts, and ways to wait for them, on a real server."""

import json
from itertools import count

from engine.investigations.alerts import RecordAlert
from tests.engine.investigations.scenes import finding
from tests.harness import wait_until
from tests.terminal.people import ok

_numbers = count(1)


def traders(people, counter, *names):
    """Accounts that alerts can hold. Each name gets a number, so that tests can share a server."""
    number = next(_numbers)
    found = [
        people.trader(f"{name}{number}", "1000000", {counter: 50_000}, False) for name in names
    ]
    return found if len(found) > 1 else found[0]


def try_self_trade(trader, counter):
    resting = trader.sell(10, "10.00", counter)
    trader.buy(10, "10.00", counter)
    ok(trader.delete(f"orders/{resting['order_id']}"))


def wash_until_held(people, ring, counter):
    """Pass one block round and round the ring."""
    waiting = people.server.services.detection.reader.outbox
    for leg in range(20 * len(ring)):
        seller, buyer = ring[leg % len(ring)], ring[(leg + 1) % len(ring)]
        if seller.sell(20, "10.00", counter)["status"] == "held":
            return
        buyer.buy(20, "10.00", counter)
        wait_until(lambda: not waiting, what="the findings to be journalled")
    raise AssertionError("the ring was never held")


def record(people, counter, episode="e", as_of=10**9, **changes):
    """Journal a finding as the detectors would, and return its alert's id."""
    found = finding(f"{counter} {episode}", as_of, counter=counter, **changes)
    return people.server.must(RecordAlert(0, "", found))[0][0].alert_id


def trade(seller, buyer, quantity, price, counter):
    seller.sell(quantity, price, counter)
    buyer.buy(quantity, price, counter)


def alerts(analyst, **filters):
    return ok(analyst.get("alerts", **filters))["items"]


def alert_on(analyst, counter, **filters):
    """The newest, once there is one."""
    return wait_until(lambda: alerts(analyst, counter=counter, **filters), what="an alert")[0]


def received(socket):
    while True:
        yield from json.loads(socket.recv(60))


def subscribed(socket, **more):
    socket.send(json.dumps({"op": "subscribe", "channel": "alerts", **more}))
    return received(socket)
