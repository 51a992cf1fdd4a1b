"""Which parts each kind of process runs."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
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
    "pages",
)
GATEWAY: Final = ("api", "marketdata", "sockets", "compat", "pages")


def installers(names: tuple[str, ...] = SERVER) -> list[Installer]:
    landed = [name for name in names if (Path(__file__).parent / name / "part.py").exists()]
    return [import_module(f"terminal.{name}.part").install for name in landed]
