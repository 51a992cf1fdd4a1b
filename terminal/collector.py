"""Keeps the cyclic garbage collector from pausing the market."""

from __future__ import annotations

import gc
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from terminal.server import Server


def pace_collector(server: Server) -> None:
    async def settle() -> None:
        gc.freeze()

    server.on_start(settle)
