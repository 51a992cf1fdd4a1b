"""What happens after a trade on a venue that settles later, and corporate actions."""

from typing import Any

from engine.clearing import (
    buying_in,
    corporate_actions,
    failures,
    obligations,
    requests,
    resales,
    settlement,
)
from engine.state.desk import Desk

DESKS: tuple[Desk[Any], ...] = (
    obligations.desk,
    settlement.desk,
    resales.desk,
    failures.desk,
    buying_in.desk,
    requests.desk,
    corporate_actions.desk,
)
