"""Which parts each kind of process runs."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from terminal.server import Installer

SERVER: Final = (
    "api",
    "marketdata",
    "sockets",
    "compat",
    "office",
    "clearing",
    "oversight",
    "transfer",
    "demo",
    "pages",
)
GATEWAY: Final = ("api", "marketdata", "sockets", "oversight", "compat", "pages")


def installers(names: tuple[str, ...] = SERVER) -> list[Installer]:
    return [import_module(f"terminal.{name}.part").install for name in names]
