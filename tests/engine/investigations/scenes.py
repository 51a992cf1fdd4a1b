"""A floor with surveillance staff on it."""

from msgspec.structs import replace

from engine.commands import OpenAccount
from engine.investigations.alerts import Finding, RecordAlert
from tests.engine.floor import Floor


def finding(episode="ring", as_of=1, **changes):
    conduct = ("wash_trading", "ring", "ACME", 5, 5, ("ali",), 50, "A ring.")
    return replace(Finding(episode, as_of, *conduct, '{"start":0,"end":5}'), **changes)


class WatchedFloor(Floor):
    def __init__(self, venue="pstx"):
        super().__init__(venue)
        self.act(OpenAccount, "ana", role="analyst")
        self.act(OpenAccount, "olga", role="operator")
        for name in ("ali", "ben"):
            self.open(name, unrestricted=False)
        self.open("bot")

    def record(self, episode="ring", as_of=1, **changes):
        return self.do(RecordAlert, finding(episode, as_of, **changes))
