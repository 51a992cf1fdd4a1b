"""Revision 1 of the rules kept the bank references of deposits only. History has the others."""

import sqlite3
from typing import Final

from engine.office.custody.references import Payment, RecallPayments, desk
from engine.values.terms import OUTSIDE, SYSTEM
from terminal.process.exchange import Exchange
from terminal.storage.chain import decode
from terminal.storage.history.history import History

_PAYMENTS: Final = """
SELECT reference, kind, CASE kind WHEN 'pay_in' THEN target ELSE source END, amount, time
FROM ledger
WHERE (target = :outside AND kind IN ('withdrawal', 'pay_out'))
   OR (source = :outside AND kind = 'pay_in')
ORDER BY event
"""


def recall_payments(exchange: Exchange, history: History) -> None:
    """Listens to the status, and blocks once in a market's life, so that no payment goes first.

    A server leads only when its history has every batch.
    """
    if not exchange.available or desk.state(exchange.engine.market).recalled:
        return
    if history.look_up(_began_under_revision_1):
        # If it is turned away, the status changes again and brings us back here.
        exchange.enqueue([RecallPayments(0, SYSTEM, history.look_up(_payments))], lambda _: None)


def _payments(db: sqlite3.Connection) -> tuple[Payment, ...]:
    return tuple(Payment(*row) for row in db.execute(_PAYMENTS, {"outside": OUTSIDE}))


def _began_under_revision_1(db: sqlite3.Connection) -> bool:
    first = db.execute("SELECT payload FROM journal ORDER BY number LIMIT 1").fetchone()
    return first is not None and decode(first[0]).revision == 1
