"""Any batch, from wherever it still is: the stream, this folder's history, or the leader's."""

import msgspec
import structlog

from terminal.storage.chain import StoredBatch
from terminal.storage.history.archive import Archive
from terminal.storage.history.database import records_from
from terminal.storage.journal.mailbox import Mailbox, NotTaken
from terminal.storage.journal.stream import Stream
from terminal.storage.redis.store import Store

log = structlog.get_logger()


class Trimmed(Exception):
    """A batch is only in the history of a server that does not answer."""

    def __init__(self, number: int) -> None:
        super().__init__(
            f"Batch {number} has been trimmed from Redis and is not in this data folder. Start "
            "the server whose folder has it. If there is none, stop this one and run "
            "`kaunter repair`, with --backup FILE if you have one."
        )


class Source:
    def __init__(self, store: Store, archive: Archive) -> None:
        self.mailbox = Mailbox(store, "batches")
        self._stream = Stream(store)
        self._archive = archive
        self._expected = 0

    async def fetch(self, first: int, last: int, *, over_gaps: bool = False) -> list[StoredBatch]:
        """At least the first of these batches. Raises Trimmed, or one of `store.AWAY`.

        With `over_gaps` they start later where the leader's operator has given up history.
        """
        records = await self._stream.read(first)
        if not records or records[0].number != first:
            records = await self._archive.some_records(first) or await self._from_leader(first)
        if records[0].number != first and not over_gaps:
            raise Trimmed(first)
        return [record for record in records if record.number <= last]

    async def answer(self, request: bytes) -> bytes:
        return msgspec.msgpack.encode(
            await self._archive.run(lambda db: records_from(db, int(request)))
        )

    async def _from_leader(self, first: int) -> list[StoredBatch]:
        if first != self._expected:
            log.warning("behind the trimmed stream; copying from the leader's history", batch=first)
        try:
            reply = await self.mailbox.ask(b"%d" % first)
        except (NotTaken, TimeoutError):
            raise Trimmed(first) from None
        records = msgspec.msgpack.decode(reply, type=list[StoredBatch])
        if not records:
            raise Trimmed(first)
        self._expected = records[-1].number + 1
        return records
