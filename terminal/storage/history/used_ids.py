"""Tells, without a query, that nearly every new client order id is new."""

import mmap
import sqlite3
from typing import Final

from terminal.storage.history.placements import LOWEST, Rank, rank_of, recent, stored_after

_BITS: Final = 1 << 26
"""8 MiB. After 5 million orders one new id in 50 needs a query, and after 20 million one in 5."""
_IDS_AT_ONCE: Final = 200


class UsedIds:
    """A Bloom filter, with two bits for each id. It can be wrong only in saying "perhaps"."""

    def __init__(self) -> None:
        self._bytes = mmap.mmap(-1, _BITS // 8)  # Shared, so that a fork has nothing to copy.
        self._learnt: set[str] = set()
        self._learning: dict[str, Rank] = {}

    def add(self, account: str, name: str) -> None:
        for bit in _bits(account, name):
            self._bytes[bit >> 3] |= 1 << (bit & 7)

    def doubtful(self, db: sqlite3.Connection, account: str, names: list[str]) -> list[str]:
        """Those that may be used, given that each id is stored or has been added."""
        if account not in self._learnt and not self._learn(db, account):
            return names
        return [name for name in names if self._may_have(account, name)]

    def relearn(self) -> None:
        """Ids have been stored that were never added."""
        self._learnt.clear()
        self._learning.clear()

    def _may_have(self, account: str, name: str) -> bool:
        first, second = _bits(account, name)
        return self._is_set(first) and self._is_set(second)

    def _is_set(self, bit: int) -> bool:
        return bool(self._bytes[bit >> 3] & 1 << (bit & 7))

    def _learn(self, db: sqlite3.Connection, account: str) -> bool:
        """Add a few more of the stored ids, so that no order waits long. Whether that was all."""
        if account not in self._learning:  # These go first, since they may be moved meanwhile.
            for name in recent(db, account):
                self.add(account, name)
        names = stored_after(db, account, self._learning.pop(account, LOWEST), _IDS_AT_ONCE)
        for name in names:
            self.add(account, name)
        if len(names) < _IDS_AT_ONCE:
            self._learnt.add(account)
            return True
        self._learning[account] = rank_of(names[-1])
        return False


def _bits(account: str, name: str) -> tuple[int, int]:
    """They are in the same 64 bytes, which the processor fetches as one."""
    mixed = hash((account, name))
    first = mixed & _BITS - 1
    return first, first ^ (mixed >> 32 & 511)
