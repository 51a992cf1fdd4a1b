"""Alerts, cases and holds as part of the journal."""

from typing import Any

from engine.investigations import alerts, cases, holds, owners, seals
from engine.state.desk import Desk

DESKS: tuple[Desk[Any], ...] = (holds.desk, owners.desk, alerts.desk, cases.desk, seals.desk)
