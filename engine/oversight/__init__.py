"""Alerts, cases and holds as part of the journal."""

from typing import Any

from engine.desk import Desk
from engine.oversight import alerts, cases, holds, links, seals

DESKS: tuple[Desk[Any], ...] = (holds.desk, links.desk, alerts.desk, cases.desk, seals.desk)
