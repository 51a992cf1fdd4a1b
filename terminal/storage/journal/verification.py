"""Checks a whole journal: the hash chain, the ledger, and the snapshots against a replay."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from engine.batch import REVISION, Batch
from engine.core import Engine
from engine.events import CashBalance, CashMoved, ShareBalance, SharesMoved
from terminal.storage.chain import GENESIS, Head, JournalError, StoredBatch, check_link, decode
from terminal.storage.history.database import last_link, records_from
from terminal.storage.history.gaps import Holding, cuts_of, ledger_totals, missing_of
from terminal.storage.journal.replica import CorrectedRule, first_engine, head_after, reapply
from terminal.storage.journal.snapshots import Snapshot


class Audit:
    """Replays from batch `start`: 0, or a snapshot's. Raises JournalError at the first fault.

    The chain and the ledger are checked throughout. Batches of an older revision of the rules are
    replayed only where a start would replay them, which is after the newest snapshot.
    """

    def __init__(self, history: sqlite3.Connection, snapshots: Mapping[int, bytes], start: int):
        self.head = Head()
        self.entries = 0
        self.start = start
        self.last_older = 0
        """The last batch that an older revision of the rules wrote."""
        self.replayed_from = 0
        """The first batch of the unbroken replay that reached the end, if one did."""
        self.corrected = 0
        """A batch after the newest snapshot that today's rules would decide otherwise."""
        self.gaps = missing_of(history)
        self.cuts = cuts_of(history)
        self._history = history
        self._snapshots = snapshots
        self._totals: Counter[Holding] = Counter()
        self._engine: Engine | None = None

    def run(self, stream: Iterable[StoredBatch] = ()) -> None:
        """Go through history, and on through what Redis has after it."""
        (verdict,) = self._history.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise JournalError("damaged_history", f"The history file is damaged: {verdict}.")
        known = self._history.execute("SELECT position FROM projections WHERE name = 'ledger'")
        (projected,) = known.fetchone() or (0,)
        if self.gaps:
            self._skip_gaps()
        later = {record.number: record for record in stream if record.number > self.head.number}
        for record in _joined(self._history, self.head.number, later):
            self._take(record)
            if record.number == projected and not self.gaps:
                stored = ledger_totals(self._history, self.head.next_event)
                self._compare("History's ledger table", stored)
        if self._snapshots and max(self._snapshots) > self.head.number:
            raise JournalError(
                "damaged_journal",
                f"There is a snapshot at batch {max(self._snapshots)}, but the journal ends at "
                f"batch {self.head.number}.",
            )
        if self._engine is not None:
            self._compare("The replayed engine", totals_of(self._engine))

    def _skip_gaps(self) -> None:
        """Part of history is lost, so all but the chain is checked from a later snapshot on."""
        later = [number for number in self._snapshots if number >= max(self.gaps)[1]]
        if not later:
            raise JournalError("damaged_journal", "No snapshot follows the gap in history.")
        self.start = min(later)
        snapshot, self._engine = self._open_snapshot(self.start)
        self.head = snapshot.head
        self._totals = totals_of(self._engine)
        resumes = {last + 1 for _, last in self.gaps}
        number, digest = 0, GENESIS
        while number < self.start and (records := records_from(self._history, number + 1)):
            for record in records:
                if record.number not in resumes:
                    check_link(number, digest, record)
                number, digest, _ = record

    def _take(self, record: StoredBatch) -> None:
        check_link(self.head.number, self.head.digest, record)
        if record.number == 1 and not self.start:
            self._engine = first_engine(record)
        batch = self._replay(record)
        if (batch.number, batch.first_event) != (record.number, self.head.next_event):
            raise JournalError("damaged_journal", f"Batch {record.number} is misnumbered.")
        self.head = head_after(record, batch)
        self._post(batch)
        if record.number in self._snapshots:
            self._check_snapshot()

    def _replay(self, record: StoredBatch) -> Batch:
        batch = decode(record.payload)
        if batch.revision < REVISION:
            self.last_older = record.number
            if record.number <= max(self._snapshots, default=0):
                self._engine = None
        if self._engine is not None:
            try:
                reapply(self._engine, self.head, record)
            except CorrectedRule:
                self._engine, self.corrected = None, record.number
        self.replayed_from = (self.replayed_from or record.number) if self._engine else 0
        return batch

    def _post(self, batch: Batch) -> None:
        """Each entry has two sides, so the totals balance if the reported balances match them."""
        for e in batch.events:
            if isinstance(e, CashMoved):
                self._move(e.source, e.target, "", e.amount)
            elif isinstance(e, SharesMoved):
                self._move(e.source, e.target, e.security, e.quantity)
            elif isinstance(e, CashBalance):
                self._check_balance((e.account, ""), e.total)
            elif isinstance(e, ShareBalance):
                self._check_balance((e.account, e.security), e.total)

    def _move(self, source: str, target: str, security: str, amount: int) -> None:
        self._totals[source, security] -= amount
        self._totals[target, security] += amount
        self.entries += 1

    def _check_balance(self, holding: Holding, total: int) -> None:
        if total != self._totals[holding]:
            raise self._unbalanced("The journal", holding, total)
        if total < 0 and not holding[0].startswith("@"):
            raise JournalError(
                "unbalanced", f"{holding[0]} is overdrawn in batch {self.head.number}."
            )

    def _open_snapshot(self, number: int) -> tuple[Snapshot, Engine]:
        try:
            snapshot = Snapshot.unpack(self._snapshots[number])
            return snapshot, Engine.restore(snapshot.engine)
        except ValueError as error:
            raise damaged_snapshot(number, error) from None

    def _check_snapshot(self) -> None:
        name = f"The snapshot at batch {self.head.number}"
        snapshot, saved = self._open_snapshot(self.head.number)
        self._compare(name, totals_of(saved))
        replayed = self._engine if snapshot.revision == REVISION else None
        differs = replayed is not None and replayed.snapshot() != saved.snapshot()
        if differs or snapshot.head != self.head:
            raise JournalError("damaged_snapshot", f"{name} is not what the journal leads to.")
        self._engine = saved

    def _compare(self, name: str, totals: Counter[Holding]) -> None:
        for holding in sorted(totals.keys() | self._totals.keys()):
            if totals[holding] != self._totals[holding]:
                raise self._unbalanced(name, holding, totals[holding])

    def _unbalanced(self, name: str, holding: Holding, total: int) -> JournalError:
        account, security = holding
        asset = f"shares of {security}" if security else "units of cash"
        return JournalError(
            "unbalanced",
            f"{name} gives {account} {total} {asset}, but the entries up to batch "
            f"{self.head.number} add up to {self._totals[holding]}.",
        )


def damaged_snapshot(number: int, error: ValueError) -> JournalError:
    return JournalError("damaged_snapshot", f"The snapshot at batch {number} is damaged: {error}.")


def _joined(
    history: sqlite3.Connection, number: int, stream: dict[int, StoredBatch]
) -> Iterator[StoredBatch]:
    last = last_link(history)[0]  # A running server keeps adding more.
    while number < last and (records := records_from(history, number + 1)):
        for record in records:
            if stream.pop(record.number, record) != record:
                raise JournalError(
                    "diverged", f"Redis and the history file differ in batch {record.number}."
                )
            yield record
        number = records[-1].number
    yield from stream.values()


def totals_of(engine: Engine) -> Counter[Holding]:
    ledger = engine.market.ledger
    balances = [*ledger.cash_balances.values()]
    balances += (balance for held in ledger.holdings.values() for balance in held.values())
    return Counter({(b.account, b.security): b.total for b in balances})
