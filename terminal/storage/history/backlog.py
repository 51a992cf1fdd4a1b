"""The batches that this process has made durable and history has yet to store."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from typing import Final

from engine.batch import Batch
from engine.commands import Place
from terminal.storage.chain import StoredBatch
from terminal.storage.history.placements import Placement, read_entries
from terminal.storage.history.used_ids import UsedIds

PARCEL_BYTES = 512 << 10  # Not `Final`, which compiling would put beyond a test's reach.
_HEAVIEST_BYTES: Final = 2 << 20
"""No batch counts for more, or orders would wait until a large import had been written."""


class _Parcel:
    """Consecutive records that go to the writer together, and are forgotten together."""

    __slots__ = ("placed", "records", "sent", "size", "starts")

    def __init__(self) -> None:
        self.records: list[StoredBatch] = []
        self.size = 0
        self.sent = False
        self.starts = [0]
        """Entries are counted through the parcel. Each record starts here, and then the next."""
        self.placed: defaultdict[str, dict[str, int]] = defaultdict(dict)
        """By account, the entry that first uses each client order id."""

    def takes(self, record: StoredBatch) -> bool:
        follows = record.number == self.records[-1].number + 1
        return follows and not self.sent and self.size < PARCEL_BYTES

    def locate(self, entry: int) -> tuple[StoredBatch, int]:
        at = bisect_right(self.starts, entry) - 1
        return self.records[at], entry - self.starts[at]


class Backlog:
    def __init__(self) -> None:
        self.size = 0
        self.used_ids = UsedIds()
        """It has every client order id that was ever added here."""
        self._parcels: deque[_Parcel] = deque()

    @property
    def first(self) -> int | None:
        return self._parcels[0].records[0].number if self._parcels else None

    def add(self, record: StoredBatch, batch: Batch) -> None:
        if not (self._parcels and self._parcels[-1].takes(record)):
            self._parcels.append(_Parcel())
        parcel = self._parcels[-1]
        start = parcel.starts[-1]
        parcel.records.append(record)
        parcel.starts.append(start + len(batch.entries))
        size = min(len(record.payload), _HEAVIEST_BYTES)
        parcel.size += size
        self.size += size
        placed = parcel.placed
        for entry, (command, _) in enumerate(batch.entries, start):
            if type(command) is Place:
                account, name = command.actor, command.client_order_id
                placed[account].setdefault(name, entry)
                self.used_ids.add(account, name)

    def take(self, position: int) -> list[StoredBatch]:
        """The records to write next, unless others must come between `position` and them."""
        if self.first is None or self.first > position + 1:
            return []
        self._parcels[0].sent = True
        return self._parcels[0].records

    def brings(self, position: int, reached: int) -> bool:
        """Whether the oldest parcel has all the records after `position` up to `reached`."""
        if self.first is None:
            return False
        return self.first <= position + 1 and reached <= self._parcels[0].records[-1].number

    def forget(self, position: int) -> None:
        while self._parcels and self._parcels[0].records[-1].number <= position:
            self.size -= self._parcels.popleft().size

    def find(
        self, account: str, client_order_ids: Collection[str]
    ) -> dict[str, tuple[StoredBatch, int]]:
        """Each of these ids that is used, with its first record and entry. Any thread may ask."""
        found = {}
        for parcel in reversed(self._parcels.copy()):
            if placed := parcel.placed.get(account):
                for name in client_order_ids:
                    if name in placed:
                        found[name] = parcel.locate(placed[name])
        return found

    def read(self, account: str, client_order_ids: Collection[str]) -> Iterator[Placement]:
        entries: dict[StoredBatch, list[int]] = {}
        for record, index in self.find(account, client_order_ids).values():
            entries.setdefault(record, []).append(index)
        for record, indexes in entries.items():
            yield from read_entries(record.payload, indexes)
