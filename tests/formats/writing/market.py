"""A market in a real process, with the people in it."""

import sys
import time
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from tests.harness import ServerProcess
from tests.terminal.people import People, ok


class Market:
    def __init__(self, data, venue, at):
        self.venue, self.data = venue, data
        self.server = ServerProcess(data, venue, at, env={"KAUNTER_RATE_LIMIT": "false"})
        self.server.program = [sys.executable, "-m", "tests.formats.writing.ahead"]
        self.counters = []
        self.expected = {}
        """What a test can go on to do, besides comparing views."""

    def __enter__(self):
        self.server.start()
        self.door = People(self.server)
        self.operator = self.door.operator
        self.people = {"operator": self.operator}
        self.act = self.operator.act
        self.zone = ZoneInfo(ok(self.operator.get("venue"))["timezone"])
        return self

    def __exit__(self, *_):
        self.server.stop()

    def __getitem__(self, account):
        return self.people[account]

    def offers(self, action):
        return any(offer["action"] == action for offer in ok(self.operator.get("actions")))

    def money(self, amount):
        return f"{Decimal(amount) * 1000:.0f}" if self.venue == "csx" else f"{Decimal(amount):.2f}"

    def price(self, steps=0):
        """So many steps of 0.4% from the price at which every counter is listed."""
        return self.money(5 + Decimal("0.02") * steps)

    def time(self, local):
        return datetime.fromisoformat(local).replace(tzinfo=self.zone).isoformat()

    def go(self, local):
        ok(self.operator.post("clock", to=self.time(local)))

    def list(self, *counters):
        self.counters += [self.door.list_counter(counter, self.price()) for counter in counters]

    def admit(self, *accounts):
        self.people |= {account: self.door.admit(account) for account in accounts}

    def traders(self, *accounts, counters=()):
        shares = dict.fromkeys(counters, 50_000)
        for account in accounts:
            self.people[account] = self.door.trader(account, self.money(1_000_000), shares)

    def trade(self, seller, buyer, quantity, steps=0, counter="ACME"):
        """Returns the trade's id."""
        self[seller].sell(quantity, self.price(steps), counter)
        assert self[buyer].buy(quantity, self.price(steps), counter)["status"] == "filled"
        return self.newest("fills", buyer)["trade_id"]

    def items(self, path, account="operator", /, **query):
        return ok(self[account].get(path, **query))["items"]

    def newest(self, path, account="operator", /, **query):
        return self.items(path, account, **query)[0]

    def rest(self):
        """Let the server journal the alerts and certificates that follow from what was done."""
        time.sleep(0.8)

    def snapshot(self):
        self.rest()
        self.server.restart()
