"""The back office: what an operator does around trading."""

from typing import Any

from engine.desk import Desk
from engine.office import (
    committee,
    complaints,
    deals,
    dehosting,
    disclosures,
    error_trades,
    fee_changes,
    halts,
    holders,
    holdings,
    imports,
    investors,
    issuers,
    limits,
    money,
    notices,
    order_fees,
    register,
    reversals,
    reviews,
)

# Hooks run in this order.
DESKS: tuple[Desk[Any], ...] = (
    investors.desk,
    issuers.desk,
    limits.desk,
    holders.desk,
    notices.confirmations,
    register.desk,
    holdings.desk,
    money.desk,
    halts.desk,
    reviews.desk,
    deals.desk,
    committee.desk,
    reversals.desk,
    order_fees.desk,
    error_trades.desk,
    complaints.desk,
    fee_changes.desk,
    disclosures.desk,
    notices.desk,
    dehosting.desk,
    imports.desk,
)
