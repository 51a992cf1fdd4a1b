"""The engine: commands in, events out."""

from __future__ import annotations

from engine import snapshot
from engine.catalogue import DESKS, SetProfile, tag
from engine.clearing.settlement import settle_later
from engine.commands import Command
from engine.events import Event, Refused
from engine.office.notices import admit_hours
from engine.office.parties.holders import adopt_cleared
from engine.rules.profile import Profile
from engine.rules.schedule import Calendar
from engine.state.desk import Handler
from engine.state.market import Hooks, Market
from engine.state.venue import Venue
from engine.trading import days
from engine.trading.fills import settle_at_once
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM


class Engine:
    """One venue. Read `market` freely, but change it only through `apply`."""

    def __init__(self, profile: Profile, market: Market | None = None) -> None:
        if market is None:
            market = Market(profile, Venue(), settle_at_once)
            market.desk_states = {desk.name: desk.state_type() for desk in DESKS}
        self.market = market
        self._handlers: dict[type[Command], Handler] = {}
        self._adopt_profile()
        adopt_cleared(market)

    @staticmethod
    def restore(data: bytes) -> Engine:
        """Raises ValueError for a damaged snapshot or one from a later release."""
        market = snapshot.load(data)
        return Engine(market.profile, market)

    def snapshot(self) -> bytes:
        return snapshot.dump(self.market)

    @property
    def next_due(self) -> int:
        """When something happens by itself, given a command such as `Tick` at or after it."""
        return self.market.agenda.due

    def offers(self, kind: type[Command]) -> bool:
        """Whether the profile in force has a use for this command."""
        return kind in self._handlers

    def apply(self, command: Command) -> list[Event]:
        """Run what fell due up to the command's time, and then the command.

        Time never runs backwards: an earlier command counts as given now. A refused command ends
        with `Refused`. Any exception is a bug, after which the engine must be restored.
        """
        market = self.market
        log = market.log
        events: list[Event] = []
        log.events = events
        if market.venue.day is None:
            market.agenda.add(days.StartDay(command.time, SYSTEM))
        while command.time >= market.agenda.due:
            # What was planned may have lost its purpose, as when its counter has gone.
            self._run(market.agenda.pop())
        refusal = self._run(command)
        if refusal is not None:
            events.append(Refused(log.now, refusal.code, refusal.message))
        return events

    def _run(self, command: Command) -> Refusal | None:
        market = self.market
        log = market.log
        if command.time > log.now:
            log.now = command.time
        before = len(log.events)
        try:
            handler = self._handlers.get(type(command))
            if handler is None:
                raise Refusal("not_offered", f"This venue's profile has no {tag(type(command))}.")
            if command.actor and market.account(command.actor).role not in command.roles:
                who = " or ".join(command.roles) or "server"
                raise Refusal("forbidden", f"Only the {who} role may {tag(type(command))}.")
            handler(market, command)
        except Refusal as refusal:
            if len(log.events) != before:
                raise RuntimeError(f"{type(command).__name__} was refused half done") from refusal
            return refusal
        if market.to_recheck:
            self._recheck()
        market.ledger.close_entries()
        return None

    def _recheck(self) -> None:
        market = self.market
        for account in list(market.to_recheck):
            for hook in market.hooks.recheck:
                hook(market, account)
        market.to_recheck.clear()

    def _adopt_profile(self) -> None:
        market = self.market
        self._handlers = {SetProfile: self._set_profile}
        market.hooks = Hooks()
        for desk in DESKS:
            if desk.active(market.profile):
                self._handlers |= desk.handlers
                market.hooks.extend(desk.hooks)
        market.settle = settle_later if market.profile.settlement.days else settle_at_once
        market.calendar = Calendar(market.profile.schedule, market.venue.holiday_overrides)
        market.refresh_tariffs()

    def _set_profile(self, market: Market, command: SetProfile) -> None:
        old, new = market.profile, command.profile
        if market.accounts or market.counters:
            for key, before, after in (
                ("currency", old.currency, new.currency),
                ("money", old.money, new.money),
                ("schedule.timezone", old.schedule.timezone, new.schedule.timezone),
                ("orders.lot", old.orders.lot, new.orders.lot),
                ("orders.odd_lots", old.orders.odd_lots, new.orders.odd_lots),
                ("settlement.days", bool(old.settlement.days), bool(new.settlement.days)),
                (
                    "settlement.buying_in",
                    old.settlement.buying_in is None,
                    new.settlement.buying_in is None,
                ),
            ):
                if before != after:
                    raise Refusal(
                        "incompatible_profile",
                        f"{key}: this market has run on the {old.name} profile, whose balances "
                        "and books depend on it. Keep the value, or use a new data folder.",
                    )
        admit_hours(market, new)
        if new.fees != old.fees:
            market.venue.fees = None
        market.profile, calendar = new, market.calendar
        self._adopt_profile()
        for counter in list(market.counters.values()):
            if counter.listing.board == "main":
                days.apply_limits(market, counter.security)
        days.follow_calendar(market, calendar)
        for account in market.accounts if new.office != old.office else ():
            market.recheck(account)
