"""An account's settled dealings, read from its ledger entries into a basis for each counter.

The entries of one trade or deal share a reference, and so do those that correct it. They are
netted, so a trade that was reversed leaves no trace, and one partly undone counts for what stands.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from typing import Final, NamedTuple

import msgspec

from engine.office.records import Deal
from engine.values.terms import CLEARING
from terminal.services.gains import intakes
from terminal.services.gains.basis import Basis

# What a defaulter paid for buying-in is left out: `failure_costs` has it whole.
_OWN: Final = f"""
WITH own AS (
    SELECT event, time, kind, reference, security, amount FROM ledger WHERE target = :account
    UNION ALL
    SELECT event, time, kind, reference, security, -amount FROM ledger WHERE source = :account
        AND NOT (kind = 'buying_in' AND target = '{CLEARING}')
)
"""
_PRICES: Final = "('trade', 'reversal', 'buying_in', 'deal')"
_FEES: Final = "('fee', 'fee_refund', 'deal_fee', 'cost', 'cost_refund')"
_DEALINGS: Final = f"""{_OWN}
SELECT netted.*, trade_id, counter, seller, seller_fee, price * quantity AS value FROM (
    SELECT reference, max(security) AS security,
        coalesce(min(CASE WHEN security != '' THEN time END), min(time)) AS time,
        min(event) AS event,
        sum(CASE WHEN security != '' THEN amount ELSE 0 END) AS shares,
        sum(CASE WHEN security = '' AND kind IN {_PRICES} THEN amount ELSE 0 END) AS paid,
        sum(CASE WHEN kind = 'fee' THEN amount ELSE 0 END) AS charged,
        sum(CASE WHEN kind IN {_FEES} THEN amount ELSE 0 END) AS fees
    FROM own
    WHERE (kind IN {_PRICES} OR kind IN {_FEES}) AND (kind != 'cost' OR reference GLOB 'deal *')
    GROUP BY reference
) netted LEFT JOIN trades ON trade_id = CAST(reference AS INTEGER)
"""
_OTHER_MOVES: Final = f"""{_OWN}
SELECT event, time, kind, reference, security, amount, cost FROM own LEFT JOIN intakes USING (event)
WHERE security != '' AND kind NOT IN {_PRICES} ORDER BY event
"""
_FAILURES: Final = f"""{_OWN}
SELECT security, cost FROM failure_costs WHERE account = :account
UNION ALL
SELECT failed.security, -amount FROM own JOIN (
    SELECT DISTINCT failure_id, security FROM failure_costs WHERE account = :account
) failed ON failure_id = CAST(reference AS INTEGER)
WHERE kind IN ('buying_in_fee', 'rebate')
"""
_CORPORATE: Final = ("rights", "split", "stock_dividend")
NEWEST_ENTRY: Final = """
SELECT (SELECT max(event) FROM ledger WHERE source = :account),
    (SELECT max(event) FROM ledger WHERE target = :account),
    (SELECT max(rowid) FROM failure_costs WHERE account = :account)
"""


class _Step(NamedTuple):
    order: tuple[int, int, int]
    """Trades that settle together count in the order in which they were made."""
    security: str
    shares: int
    cash: int | None
    """None where shares came or went for nothing."""
    kind: str = ""


def settled_bases(db: sqlite3.Connection, account: str) -> dict[str, Basis]:
    bases: dict[str, Basis] = defaultdict(Basis)
    steps = [*_dealings(db, account), *_other_moves(db, account)]
    for step in sorted(steps, key=lambda step: step.order):
        basis = bases[step.security]
        if step.cash is not None:
            basis.deal(step.shares, step.cash)
        elif step.kind == "deregistered":
            basis.resize(basis.shares + step.shares)
        else:  # A split or a stock dividend: the same cost, over other shares.
            basis.shares += step.shares
            if not basis.shares:
                basis.realised, basis.cost = basis.realised - basis.cost, 0
    for security, cost in db.execute(_FAILURES, {"account": account}).fetchall():
        bases[security].realised -= cost
    return dict(bases)


def _dealings(db: sqlite3.Connection, account: str) -> Iterator[_Step]:
    for row in db.execute(_DEALINGS, {"account": account}).fetchall():
        security = row["security"] or (row["counter"] or "").removesuffix(".BI")
        shares, paid, fees = row["shares"], row["paid"], row["fees"]
        if row["reference"].startswith("deal ") and shares:
            # Its price may have been paid away from the venue.
            paid = -shares * _deal_price(db, int(row["reference"].removeprefix("deal ")))
        elif shares and row["seller"] == account and row["seller_fee"] > row["value"]:
            # What the seller could not pay became a debt, which has no reference.
            fees -= row["seller_fee"] + row["charged"]
        if security:
            order = (row["time"], row["trade_id"] or 0, row["event"])
            yield _Step(order, security.removesuffix(".ODD"), shares, paid + fees)


def _deal_price(db: sqlite3.Connection, deal_id: int) -> int:
    query = "SELECT data FROM office_records WHERE kind = 'Deal' AND id = ?"
    row = db.execute(query, (deal_id,)).fetchone()
    return msgspec.msgpack.decode(row[0], type=Deal).price if row else 0


def _other_moves(db: sqlite3.Connection, account: str) -> list[_Step]:
    steps: list[_Step] = []
    for row in db.execute(_OTHER_MOVES, {"account": account}).fetchall():
        cash = -int(row["cost"] or 0) if row["kind"] in intakes.KINDS else None
        step = _Step(
            (row["time"], 0, row["event"]), row["security"], row["amount"], cash, row["kind"]
        )
        # Only the undoing of a sale gives a corporate action's entry a reference.
        if row["reference"] and step.kind in _CORPORATE:
            step = step._replace(shares=_correct(steps, step))
        steps.append(step)
    return steps


def _correct(steps: list[_Step], correction: _Step) -> int:
    """Net it with the latest entries of its kind, and return the shares that are left over."""
    left = correction.shares
    for index, step in reversed(list(enumerate(steps))):
        if (
            left
            and step.shares
            and (step.security, step.kind) == (correction.security, correction.kind)
        ):
            if step.cash is None:
                shares, cash = step.shares + left, None
            else:
                shares = max(step.shares + left, 0)
                cash = step.cash * shares // step.shares
            steps[index], left = (
                step._replace(shares=shares, cash=cash),
                left + step.shares - shares,
            )
    return left
