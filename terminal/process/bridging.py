"""Keeps the ledger table adding up to the real balances where history has a gap."""

import asyncio
from typing import Final

import structlog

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
