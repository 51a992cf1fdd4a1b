"""Gathers the batches behind an alert or a case, and seals them in the journal."""

import sqlite3
from base64 import b64encode
from collections.abc import Iterator
from contextlib import closing
from typing import Final

import msgspec

from engine.investigations.cases import Attachments
from engine.investigations.seals import SealEvidence
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM
from terminal.process.exchange import Exchange
from terminal.services.surveillance.casework import queries, tables
from terminal.services.surveillance.evidence.document import (
    FORMAT,
    ChainLink,
    EvidenceFile,
    StatedStep,
    Statement,
    cited,
    facts,
    fingerprint,
)
from terminal.services.surveillance.messages import evidence_of
from terminal.storage.chain import GENESIS, decode
from terminal.storage.history.history import History

MOST_BYTES: Final = 64 << 20


async def export(
    exchange: Exchange, history: History, recipient: str, alert_ids: list[int], case_id: int | None
) -> EvidenceFile:
    await history.caught_up()
    statement, links, mark = await history.run(lambda db: _gather(db, alert_ids, case_id))
    seal = SealEvidence(0, SYSTEM, recipient, case_id, tuple(alert_ids), mark)
    before = exchange.position
    await exchange.submit([seal])
    await history.caught_up()
    sealed = await history.run(lambda db: _find_seal(db, before, mark))
    return EvidenceFile(FORMAT, statement, links, sealed)


def _gather(
    db: sqlite3.Connection, alert_ids: list[int], case_id: int | None
) -> tuple[Statement, list[ChainLink], str]:
    trail = [] if case_id is None else queries.case_trail(db, case_id)
    attached = Attachments() if case_id is None else tables.attachments(db, case_id)
    numbers = {batch for batch, _ in trail} | set(_batches_behind(db, alert_ids, attached))
    links, batches, size = [], [], 0
    for number in sorted(numbers):
        link, payload = _link(db, number)
        size += len(payload)
        if size > MOST_BYTES:
            raise Refusal(
                "evidence_too_large",
                f"This evidence exceeds {MOST_BYTES >> 20} MiB. Export fewer alerts at a time, "
                "or hand over a backup.",
            )
        links.append(link)
        batches.append(decode(payload))
    steps = [StatedStep(*step) for step in trail]
    statement = Statement(alert_ids, case_id, {}, steps, attached.orders, attached.trades)
    statement.facts = facts(statement, batches)
    return statement, links, fingerprint(*msgspec.to_builtins([statement, links]))


def _batches_behind(
    db: sqlite3.Connection, alert_ids: list[int], attached: Attachments
) -> Iterator[int]:
    evidence = [evidence_of(queries.recorded(db, alert_id).finding) for alert_id in alert_ids]
    yield db.execute("SELECT max(batch) FROM profile_batches").fetchone()[0]
    for alert_id in alert_ids:
        sql = "SELECT min(batch), max(batch) FROM alert_revisions WHERE alert_id = ?"
        yield from db.execute(sql, (alert_id,)).fetchone()
    order_ids, trade_ids = cited(evidence)
    times = {time for item in evidence for row in item.orders for time in (row.time, row.ended)}
    for trade_id in trade_ids.union(attached.trades):
        sql = "SELECT batch, reversed_at, buy_order, sell_order FROM trades WHERE trade_id = ?"
        for batch, reversed_at, *behind in db.execute(sql, (trade_id,)).fetchall():
            yield batch
            times.add(reversed_at)
            order_ids.update(behind)
    for order_id in order_ids.union(attached.orders):
        sql = "SELECT entered, updated FROM orders WHERE order_id = ?"
        times.update(db.execute(sql, (order_id,)).fetchone() or ())
    for time in times - {None}:
        yield from _batches_at(db, time)


def _batches_at(db: sqlite3.Connection, time: int) -> list[int]:
    """Those with an event at this time. What fell due is in the batch of the next command."""
    found: list[int] = []
    sql = "SELECT number, first_time, last_time FROM journal WHERE last_time >= ? ORDER BY 3, 1"
    with closing(db.execute(sql, (time,))) as rows:
        for number, first_time, last_time in rows:
            if first_time <= time or not found:
                found.append(number)
            if last_time > time:
                break
    return found


def _find_seal(db: sqlite3.Connection, after: int, mark: str) -> ChainLink:
    (number,) = db.execute(
        "SELECT number FROM journal WHERE number > ? AND instr(payload, ?) ORDER BY number LIMIT 1",
        (after, mark.encode()),
    ).fetchone()
    return _link(db, number)[0]


def _link(db: sqlite3.Connection, number: int) -> tuple[ChainLink, bytes]:
    sql = "SELECT digest, payload FROM journal WHERE number = ?"
    digest, payload = db.execute(sql, (number,)).fetchone()
    earlier = db.execute("SELECT digest FROM journal WHERE number = ?", (number - 1,)).fetchone()
    previous = earlier[0] if earlier else GENESIS
    return ChainLink(number, previous.hex(), digest.hex(), b64encode(payload).decode()), payload
