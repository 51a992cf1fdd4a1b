"""Makes up for a gap in history: the ledger table's balances, and the profile."""

import asyncio
from typing import Final

import structlog

from engine.catalogue import SetProfile
from engine.values.terms import SYSTEM
from terminal.process.exchange import Exchange
from terminal.storage.history import gaps
from terminal.storage.history.history import History
from terminal.storage.journal.verification import totals_of

log = structlog.get_logger()

_POLL_SECONDS: Final = 2.0


class Bridging:
    def __init__(self, exchange: Exchange, history: History) -> None:
        self._exchange = exchange
        self._history = history
        self._bridged: list[tuple[int, int]] = []
        self._turn = asyncio.Lock()

    async def run(self) -> None:
        """For a standby, which meets the gaps as it copies history."""
        while True:
            await self.check()
            await asyncio.sleep(_POLL_SECONDS)

    async def check(self) -> None:
        exchange, history = self._exchange, self._history
        async with self._turn:
            if await history.run(gaps.missing_of) == self._bridged:
                return
            balances, next_event, batch = await exchange.read(
                lambda engine: (totals_of(engine), exchange.next_event, exchange.position)
            )
            await history.reach(batch)
            missing = await history.run(gaps.missing_of)
            entries = await asyncio.to_thread(gaps.bridge, history.path, balances, next_event)
            self._bridged = missing
            log.warning("history has gaps, which statements show", batches=missing, entries=entries)

    async def restate_profile(self) -> None:
        """Candles, evidence and back-tests read it from history, and it may have been in a gap."""
        if self._bridged:
            await self._history.caught_up()
            if not await self._history.run(gaps.has_profile_after_gaps):
                await self._exchange.submit([SetProfile(0, SYSTEM, self._exchange.profile)])
