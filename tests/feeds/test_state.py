"""The channels' state against the engine's own, through weeks of random trading."""

import json
from random import Random

import pytest
from msgspec.json import encode

from engine.batch import Batch
from engine.catalogue import SetProfile
from engine.core import Engine
from engine.events import DayStarted, Traded
from engine.office.reviews import HoldOrder
from feeds.state.accounts import AccountFeed
from feeds.state.market import MarketFeed
from tests.engine import test_simulation
from tests.feeds.copies import AccountCopy, DepthCopy, Level3Copy

FOLLOWED = ["rich", "poor", "short"]
PRIVATE = [*test_simulation.TRADERS, "account", "client_order_id", "buyer", "seller", "cause"]


def plain(message):
    return json.loads(encode(message))


class Audience:
    """Stands in for the simulation's engines, and follows one in batches of random length."""

    def __init__(self, profile):
        self.engine, self.random = Engine(profile), Random(1)
        self.entries, self.number, self.next_event = [(SetProfile(1, "", profile), [])], 0, 1
        self.feeds, self.restarted = self.readers(), self.readers()
        self.copies, self.accounts, self.public, self.today = {}, {}, [], []

    @staticmethod
    def readers():
        market = MarketFeed()
        return market, AccountFeed(market.style)

    @property
    def market(self):
        return self.engine.market

    def apply(self, command):
        self.entries.append((command, self.engine.apply(command)))
        events = self.entries[-1][1]
        for event in events:
            if isinstance(event, DayStarted):
                self.today = []
            elif isinstance(event, Traded):
                self.today.append(event)
        if self.random.random() < 0.4:
            self.commit()
        return events

    def restart(self):
        if self.random.random() < 0.1:
            states = [reader.snapshot() for reader in self.restarted]
            assert states == [reader.snapshot() for reader in self.feeds]
            self.restarted = self.readers()
            for reader, state in zip(self.restarted, states, strict=True):
                reader.restore(state)

    def commit(self):
        self.number += 1
        batch, self.entries = Batch(self.number, self.next_event, self.entries), []
        self.next_event += sum(len(events) for _, events in batch.entries)
        for reader in (*self.feeds, *self.restarted):
            reader.consume(batch)
        assert {feed.code for feed in self.feeds[0].listed()} == set(self.market.counters)
        for code, counter in self.market.counters.items():
            self.check_counter(self.feeds[0].counter(code), counter)
        for account in set(FOLLOWED).intersection(self.market.accounts):
            self.check_account(account)

    def watch(self, feed):
        depth = DepthCopy().apply(plain(feed.depth_snapshot()))
        level3 = Level3Copy().apply(plain(feed.level3_snapshot()))
        latest = {"status": plain(feed.status_snapshot(True))}
        latest["ticker"] = plain(feed.ticker_snapshot())

        def hear(data):
            message = json.loads(data)
            self.public.append(data.decode())
            latest[message["channel"]] = message
            if copy := {"depth": depth, "level3": level3}.get(message["channel"]):
                copy.apply(message)
            assert not (depth.crossed and latest["status"]["mode"] == "continuous")

        for stream in (feed.depth, feed.level3, feed.trades, feed.ticker, feed.status):
            stream.listener = hear
        return depth, level3, latest

    def check_counter(self, feed, counter):
        if feed.code not in self.copies:
            self.copies[feed.code] = self.watch(feed)
        depth, level3, latest = self.copies[feed.code]
        listing, ticker, status = counter.listing, latest["ticker"], latest["status"]

        def text(price):
            return self.market.profile.money.text(price) if price else None

        for side, name, levels in (
            (counter.bids, "buy", depth.bids),
            (counter.asks, "sell", depth.asks),
        ):
            assert levels == [[text(level.price), level.quantity] for level in side.levels()]
            assert level3.queue(name) == [
                [o.id, text(o.price), o.remaining - o.hidden] for o in side.orders()
            ]
        trades = [trade for trade in self.today if trade.counter == feed.code]
        prices = [trade.price for trade in trades] or [0]
        expected = {
            "last_price": text(listing.last_price),
            "best_bid": text(counter.bids.best_price()),
            "best_ask": text(counter.asks.best_price()),
            "reference_price": text(listing.reference_price),
            "open": text(prices[0]),
            "high": text(max(prices)),
            "low": text(min(prices)),
            "volume": sum(trade.quantity for trade in trades),
            "trade_count": len(trades),
        }
        assert {name: ticker[name] for name in expected} == expected
        assert (status["phase"], status["upper"], status["auction_price"]) == (
            listing.phase,
            text(listing.upper),
            text(listing.indicated[0]),
        )

    def check_account(self, account):
        afresh = AccountFeed(self.feeds[0].style)
        afresh.follow(self.market, account)
        expected = AccountCopy().apply(plain(afresh.account_snapshot(self.market, account)))
        if account not in self.accounts:
            self.restarted[1].follow(self.market, account)
            stream = self.feeds[1].follow(self.market, account)
            snapshot = self.feeds[1].account_snapshot(self.market, account)
            copy = self.accounts[account] = AccountCopy().apply(plain(snapshot))
            stream.listener = lambda data: copy.apply(json.loads(data))
        assert self.accounts[account].state == expected.state


@pytest.mark.parametrize("seed", range(max(test_simulation.SEEDS - 2, 1)))
@pytest.mark.parametrize("venue", test_simulation.REFERENCE)
def test_clients_hold_what_the_engine_holds_and_a_restart_changes_nothing(venue, seed, monkeypatch):
    monkeypatch.setattr(test_simulation, "Twins", Audience)
    if venue != "pstx":  # So that most batches take several messages.
        monkeypatch.setattr("feeds.state.counter.CHANGES_IN_A_MESSAGE", 1)
    simulation = test_simulation.Simulation(venue, seed)
    audience = simulation.twins
    for step in range(1200):
        simulation.step()
        if step % 40 == 0 and audience.market.orders:
            simulation.act(HoldOrder, simulation.random.choice(list(audience.market.orders)))
    assert simulation.seen["Traded"] > 10
    assert simulation.seen["Held"] > 5
    assert any(copy.fills for copy in audience.accounts.values())
    public = "".join(audience.public)
    assert [word for word in PRIVATE if f'"{word}"' in public] == []
