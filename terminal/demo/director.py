"""Turns a server into the demo: seeds it, prints how to sign in, and runs the simulated traders."""

import asyncio
import time
from contextlib import suppress
from itertools import count
from typing import Final

import structlog

from engine.commands import Command
from engine.events import Refused
from engine.refusal import Refusal
from engine.units import MINUTE, SECOND
from terminal.access.rules import Caller
from terminal.demo.cast import ISSUER, USERS
from terminal.demo.logins import KEYS_FILE, issue_keys, issue_passwords
from terminal.demo.pit import Move
from terminal.demo.seed import office_work, seed
from terminal.demo.simulation import HISTORY_STEP_S, STEP_S, Simulation
from terminal.exchange import Unavailable
from terminal.server import Server

log = structlog.get_logger()

HISTORY: Final = 20 * MINUTE
"""A new demo first trades this long at full speed, so that its charts have something to show."""
_MOST_HISTORY_WORK_S: Final = 3
_SIGN_INS: Final = (*USERS, ISSUER)
_LONG_STOP: Final = 10 * MINUTE
_STEPS_BETWEEN_FUNDING: Final = 200


class Demo:
    """An installer, to come after the server's usual parts."""

    def __init__(self, bots: int) -> None:
        self._bots = bots
        self._simulation = Simulation(bots)
        self._was_away = False
        self._stood_by = False
        self._server: Server

    def __call__(self, server: Server) -> None:
        self._server = server
        server.on_start(self._note_absence)
        server.exchange.on_status(self._note_standby)
        server.on_lead(self._open)
        if self._bots:
            server.add_task(self._trade, leader_only=True)

    async def _note_absence(self) -> None:
        exchange = self._server.exchange
        self._was_away = exchange.now() - exchange.engine.market.now > _LONG_STOP

    def _note_standby(self) -> None:
        self._stood_by |= self._server.exchange.status == "following"

    async def _open(self) -> None:
        server, exchange = self._server, self._server.exchange
        if not exchange.engine.market.accounts:
            await self._found()
        elif not USERS.keys() <= exchange.engine.market.accounts.keys():
            raise Refusal("not_a_demo", f"{server.settings.data} holds a market that is no demo.")
        await self._reopen()
        await self._give(self._simulation.funding(exchange.engine.market))
        credentials, folder = server.gate.credentials, server.settings.data
        await issue_keys(credentials, folder, list(USERS))
        # A takeover must not sign everyone out, as new passwords would.
        passwords = await issue_passwords(
            credentials, folder, _SIGN_INS, replace=not self._stood_by
        )
        self._greet(passwords)

    async def _found(self) -> None:
        exchange = self._server.exchange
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
        exchange = self._server.exchange
        calendar, now = exchange.engine.market.calendar, exchange.now()
        is_trading = calendar.phases[calendar.phase_at(now)].mode == "continuous"
        if self._was_away and not is_trading and (opening := calendar.next_opening(now)):
            await exchange.advance_clock(opening)
        self._was_away = False

    async def _give(self, commands: list[Command]) -> None:
        for events in await self._server.exchange.submit(commands) if commands else ():
            if events and isinstance(events[-1], Refused):
                log.warning("part of the demo could not be set up", cause=events[-1].message)

    def _greet(self, passwords: dict[str, str]) -> None:
        server, market = self._server, self._server.exchange.engine.market
        now = server.exchange.now()
        phase = market.calendar.phases[market.calendar.phase_at(now)]
        lines = [
            f"Kaunter demo: {market.profile.title}. Counters, accounts and money are simulated.",
            "",
            f"  Open {server.settings.public_url or server.url} and sign in as:",
            "",
            *(
                f"    {account:<10} {passwords.get(account, '(as before)')}"
                for account in _SIGN_INS
            ),
            "",
            f"  Market time: {market.calendar.local_text(now)} ({market.calendar.zone}), "
            f"{phase.label.lower() or phase.mode}. The operator's console moves it forward.",
            f"  API keys: {server.settings.data / KEYS_FILE}",
            "  Ctrl-C stops the demo. The same --data resumes it.",
        ]
        print("", *lines, "", sep="\n", flush=True)

    async def _trade(self) -> None:
        exchange = self._server.exchange
        for step in count(1):
            await asyncio.sleep(STEP_S)
            with suppress(Unavailable):
                if step % _STEPS_BETWEEN_FUNDING == 0:
                    await self._give(self._simulation.funding(exchange.engine.market))
                await self._send(await exchange.read(lambda e: self._simulation.step(e.market)))

    async def _send(self, moves: list[Move]) -> None:
        """A refusal, as when someone else got there first, is part of trading."""
        orders = self._server.orders
        await asyncio.gather(*(orders.run(Caller(name, "trader"), [move]) for name, move in moves))
