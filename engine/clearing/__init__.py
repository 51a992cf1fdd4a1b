"""What happens after a trade on a venue that settles later, and corporate actions."""

from typing import Any

from engine.desk import Desk

DESKS: tuple[Desk[Any], ...] = ()
