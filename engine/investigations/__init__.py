"""Alerts, cases and holds as part of the journal."""

from typing import Any

from engine.investigations import alerts, cases, dispatch, holds, owners, seals, thresholds, triage
from engine.state.desk import Desk

DESKS: tuple[Desk[Any], ...] = (
    holds.desk,
    owners.desk,
    alerts.desk,
    cases.desk,
    seals.desk,
    triage.desk,
    thresholds.desk,
    dispatch.desk,
)
