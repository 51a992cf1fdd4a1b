"""The back office: what an operator does around trading."""

from typing import Any

from engine.desk import Desk

DESKS: tuple[Desk[Any], ...] = ()
