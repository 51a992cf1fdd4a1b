"""Alerts, cases and holds as part of the journal."""

from typing import Any

from engine.desk import Desk

DESKS: tuple[Desk[Any], ...] = ()
