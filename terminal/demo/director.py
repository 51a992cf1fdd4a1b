"""Runs the demo: seeds the market, prints how to sign in, and runs the simulated traders."""

import asyncio
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Final

import structlog

from engine.commands import Command
from engine.events import Refused
from engine.values.refusal import Refusal
from engine.values.units import MINUTE, SECOND
from terminal.demo.cast import ISSUER, USERS
from terminal.demo.logins import KEYS_FILE, issue_keys, issue_passwords
from terminal.demo.pit import Move
from terminal.demo.seed import office_work, seed
from terminal.demo.simulation import HISTORY_STEP_S, STEP_S, Simulation
from terminal.process.exchange import Exchange, Unavailable
from terminal.services.orders.entry import OrderEntry
from terminal.web.access.credentials import Credentials
from terminal.web.access.rules import Caller

log = structlog.get_logger()

HISTORY: Final = 20 * MINUTE
"""A new demo first trades this long at full speed, so that its charts have something to show."""
_MOST_HISTORY_WORK_S: Final = 3
_SIGN_INS: Final = (*USERS, ISSUER)
_LONG_STOP: Final = 10 * MINUTE
_STEPS_BETWEEN_FUNDING: Final = 200


class Demo:
    def __init__(
        self,
        bots: int,
        exchange: Exchange,
        orders: OrderEntry,
        credentials: Credentials,
        folder: Path,
        url: str,
    ) -> None:
        self._bots = bots
        self._exchange = exchange
        self._orders = orders
        self._credentials = credentials
        self._folder = folder
        self._url = url
        self._simulation = Simulation(bots)
        self._was_away = False
        self._stood_by = False
        exchange.on_status(self._note_standby)

    async def note_absence(self) -> None:
        exchange = self._exchange
        self._was_away = exchange.now() - exchange.engine.market.now > _LONG_STOP

    def _note_standby(self) -> None:
        self._stood_by |= self._exchange.status == "following"

    async def open(self) -> None:
        exchange = self._exchange
        if not exchange.engine.market.accounts:
            await self._found()
        elif not USERS.keys() <= exchange.engine.market.accounts.keys():
            raise Refusal("not_a_demo", f"{self._folder} holds a market that is no demo.")
        await self._reopen()
        await self._give(self._simulation.funding(exchange.engine.market))
        credentials, folder = self._credentials, self._folder
        await issue_keys(credentials, folder, list(USERS))
        # A takeover must not sign everyone out, as new passwords would.
        passwords = await issue_passwords(
            credentials, folder, _SIGN_INS, replace=not self._stood_by
        )
        self._greet(passwords)

    async def _found(self) -> None:
        exchange = self._exchange
        await self._give(seed(exchange.engine.market))
        if not self._bots:
            return
        market = exchange.engine.market
        await self._give([*office_work(market), *self._simulation.funding(market)])
        deadline = time.monotonic() + _MOST_HISTORY_WORK_S
        end = exchange.now() + HISTORY
        while exchange.now() < end and time.monotonic() < deadline:
            await exchange.advance_clock(exchange.now() + HISTORY_STEP_S * SECOND)
            await self._send(self._simulation.honest_step(exchange.engine.market, HISTORY_STEP_S))

    async def _reopen(self) -> None:
        """A demo that was stopped for a while should not come back to a closed market."""
        exchange = self._exchange
        calendar, now = exchange.engine.market.calendar, exchange.now()
        is_trading = calendar.phases[calendar.phase_at(now)].mode == "continuous"
        if self._was_away and not is_trading and (opening := calendar.next_opening(now)):
            await exchange.advance_clock(opening)
        self._was_away = False

    async def _give(self, commands: list[Command]) -> None:
        for events in await self._exchange.submit(commands) if commands else ():
            if events and isinstance(events[-1], Refused):
                log.warning("part of the demo could not be set up", cause=events[-1].message)

    def _greet(self, passwords: dict[str, str]) -> None:
        market = self._exchange.engine.market
        now = self._exchange.now()
        phase = market.calendar.phases[market.calendar.phase_at(now)]
        lines = [
            f"Kaunter demo: {market.profile.title}. Counters, accounts and money are simulated.",
            "",
            f"  Open {self._url} and sign in as:",
            "",
            *(
                f"    {account:<10} {passwords.get(account, '(as before)')}"
                for account in _SIGN_INS
            ),
            "",
            f"  Market time: {market.calendar.local_text(now)} ({market.calendar.zone}), "
            f"{phase.label.lower() or phase.mode}. The operator's console moves it forward.",
            f"  API keys: {self._folder / KEYS_FILE}",
            "  Ctrl-C stops the demo. The same --data resumes it.",
        ]
        print("", *lines, "", sep="\n", flush=True)

    async def trade(self) -> None:
        exchange = self._exchange
        for step in count(1):
            await asyncio.sleep(STEP_S)
            with suppress(Unavailable):
                if step % _STEPS_BETWEEN_FUNDING == 0:
                    await self._give(self._simulation.funding(exchange.engine.market))
                await self._send(await exchange.read(lambda e: self._simulation.step(e.market)))

    async def _send(self, moves: list[Move]) -> None:
        """A refusal, as when someone else got there first, is part of trading."""
        orders = self._orders
        await asyncio.gather(*(orders.run(Caller(name, "trader"), [move]) for name, move in moves))
