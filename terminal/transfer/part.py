"""Adds imports and exports to a server."""

from terminal.server import Server
from terminal.transfer import exports, imports


def install(server: Server) -> None:
    server.routes += [*imports.routes, *exports.routes]
