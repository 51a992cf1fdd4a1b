"""Keeps a server from going on in silence when its stores have lost something."""

import asyncio
from typing import Final

import structlog

from engine.values.refusal import Refusal
from terminal.process.backups import scheduled_backups
from terminal.setup.settings import Settings
from terminal.storage.chain import JournalError
from terminal.storage.folder import CREDENTIALS_FILE, node_name
from terminal.storage.history.history import History
from terminal.storage.journal.source import Trimmed
from terminal.storage.journal.stream import Stream
from terminal.storage.reached import Reached, note_reached, read_reached

log = structlog.get_logger()

_NOTE_SECONDS: Final = 0.5


class Losses:
    def __init__(self, settings: Settings, stream: Stream, history: History) -> None:
        self._settings = settings
        self._stream = stream
        self._history = history

    async def check(self) -> None:
        """Raises Refusal or Trimmed where only a repair can say how to go on."""
        settings, stored = self._settings, self._history.position
        tip = await self._stream.tip()
        if tip.leader and not tip.leader.startswith(f"{node_name(settings.data)}:"):
            return  # The market is whatever that server has.
        end, reached = max(tip.number, stored), read_reached(settings.data).batch
        if reached > end:
            raise JournalError(
                "damaged_journal",
                f"This market had reached batch {reached:,}, but Redis and history have "
                f"{f'none after {end:,}' if end else 'none'}.",
            )
        if not end and (backups := scheduled_backups(settings)):
            raise Refusal(
                "no_market",
                f"{settings.data} holds no market, but {backups[-1]} is a backup of one. "
                "`kaunter repair` brings that market back. For a new one, set another "
                "backup.folder.",
            )
        # No other server shares the embedded Redis, so none will bring what it has trimmed.
        if not settings.redis and await self._stream.is_trimmed_after(stored):
            raise Trimmed(stored + 1)
        if tip.number < stored and not (settings.data / CREDENTIALS_FILE).exists():
            log.error(
                "Redis has lost its last writes, and this folder has no copy of the credentials. "
                "A key or password that was revoked may work again: review them",
                after_batch=tip.number,
            )

    async def note_start(self) -> None:
        await self._note(running=True, durably=True)

    async def note_progress(self) -> None:
        noted = None
        while True:
            await asyncio.sleep(_NOTE_SECONDS)
            if noted != self._history.position:
                noted = self._history.position
                await self._note(running=True, durably=False)

    async def note_stop(self) -> None:
        """Once history has every batch."""
        await self._note(running=False, durably=True)

    async def _note(self, *, running: bool, durably: bool) -> None:
        reached = Reached(self._history.position, running)
        await asyncio.to_thread(note_reached, self._settings.data, reached, durably=durably)
