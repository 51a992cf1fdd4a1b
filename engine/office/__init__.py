"""The back office: what an operator does around trading."""

from typing import Any

from engine.office import complaints, deals, fee_changes, imports, notices, price_alerts, reviews
from engine.office.corrections import blocked, committee, error_trades, order_fees, reversals
from engine.office.custody import holdings, money, references, register
from engine.office.hosting import dehosting, disclosures, halts
from engine.office.parties import holders, investors, issuers, limits, onboarding, rechecks
from engine.state.desk import Desk

# Hooks run in this order.
DESKS: tuple[Desk[Any], ...] = (
    investors.desk,
    issuers.desk,
    limits.desk,
    holders.desk,
    rechecks.desk,
    notices.confirmations,
    register.desk,
    holdings.desk,
    money.desk,
    references.desk,
    halts.desk,
    reviews.desk,
    deals.desk,
    committee.desk,
    reversals.desk,
    order_fees.desk,
    error_trades.desk,
    blocked.desk,
    complaints.desk,
    fee_changes.desk,
    disclosures.desk,
    notices.desk,
    dehosting.desk,
    imports.desk,
    onboarding.desk,
    price_alerts.desk,
)
