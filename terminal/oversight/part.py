"""Adds surveillance to a process. A gateway gets only the `alerts` channel."""

from terminal.oversight import books, tables
from terminal.oversight.channel import AlertFeed
from terminal.oversight.detection import Detection
from terminal.oversight.routes import routes
from terminal.server import Server
from terminal.sockets.part import hub_of


def install(server: Server) -> None:
    role = server.settings.role
    if role != "gateway":
        server.shared(Detection)
    if role != "surveillance":
        feed = AlertFeed()
        server.add_reader(feed)
        hub_of(server).add(feed.channel())
    if role == "server":
        server.add_projection(tables.PROJECTION)
        server.add_projection(books.PROJECTION)
        server.routes += routes
