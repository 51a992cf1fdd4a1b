"""The Nepali tape, by counter, with its brokers or with made-up clients in their place."""

import csv
import gzip
import marshal
import os
from collections import Counter, defaultdict
from datetime import datetime
from functools import cache
from itertools import accumulate
from pathlib import Path
from random import Random
from tempfile import gettempdir
from zlib import crc32

from engine.values.units import SECOND
from kaunter.surveillance import Trade
from tests.shared_data import SHARED

SOURCE = SHARED / "data" / "nepse" / "trades.csv.gz"
DAY = 86_400 * SECOND
OPEN = (5 * 60 + 15) * 60 * SECOND  # 11:00 in Kathmandu, after midnight UTC.
SESSION = 4 * 3_600 * SECOND
CLIENTS = 60
ONE_ORDER = SECOND // 100


def is_held_out(counter):
    return crc32(counter.encode()) % 2 == 1


@cache
def _parsed():
    """Each counter's trades a day, and its rows, packed so that only those in use are unpacked."""
    stat = SOURCE.stat()
    kept = Path(gettempdir(), f"kaunter-nepse-{os.getuid()}-{stat.st_size}-{stat.st_mtime_ns}")
    if not kept.exists():
        rows = defaultdict(list)
        with gzip.open(SOURCE, "rt", newline="") as file:
            reader = csv.reader(file)
            next(reader)
            for time, counter, price, quantity, buyer, seller in reader:
                at = round(datetime.fromisoformat(time).timestamp() * SECOND)
                rows[counter].append((at, float(price), float(quantity), buyer, seller))
        counts = {name: dict(Counter(row[0] // DAY for row in rows[name])) for name in sorted(rows)}
        draft = kept.with_suffix(f".{os.getpid()}")
        draft.write_bytes(marshal.dumps((counts, {n: marshal.dumps(r) for n, r in rows.items()})))
        draft.replace(kept)
    return marshal.loads(kept.read_bytes())


def half(held_out):
    """The trades on each day, for each counter of one half."""
    return {name: days for name, days in _parsed()[0].items() if is_held_out(name) == held_out}


@cache
def dates():
    """The trading days, in days since 1970."""
    return sorted({day for days in _parsed()[0].values() for day in days})


def with_brokers(counter):
    return [
        Trade(time, counter, price, quantity, None, buyer, seller)
        for time, price, quantity, buyer, seller in marshal.loads(_parsed()[1][counter])
    ]


@cache
def with_clients(counter):
    """A few clients of each broker trade far more than the rest. An order's fills keep one."""
    random = Random(counter)
    weights = list(accumulate(1 / (rank + 1) for rank in range(CLIENTS)))

    def client(broker, before, other=""):
        name = before if before.startswith(f"{broker}-") else other
        while name == other:
            name = f"{broker}-{random.choices(range(CLIENTS), cum_weights=weights)[0]:03}"
        return name

    trades, last, buyer, seller = [], 0, "", ""
    for trade in with_brokers(counter):
        if trade.time - last > ONE_ORDER:
            buyer = seller = ""
        buyer = client(trade.buyer, buyer)
        seller, last = client(trade.seller, seller, buyer), trade.time
        trades.append(Trade(last, counter, trade.price, trade.quantity, None, buyer, seller))
    return trades
