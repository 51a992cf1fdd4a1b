"""Keeps what a release says of its own interface."""

from tests.formats.archives import pack, unpack
from tests.formats.interface import codes, documents, flags, names
from tests.harness import LocalServer
from tests.terminal.people import Client, ok


def write(venues, scratch, target):
    files = {
        "flags.json": flags.describe(),
        "codes.json": codes.describe(),
        "names.json": names.describe(names.public()),
    }
    for venue in venues:
        folder = scratch / f"{venue}-reopened"
        expected = unpack(target / f"folders/{venue}-stopped.tar.xz", folder)
        with LocalServer(folder / "data", venue=None) as server:
            files[f"actions-{venue}.json"] = documents.offered(server, expected["people"])
            for name in ("openapi.json", "asyncapi.json"):
                files.setdefault(name, ok(Client(server).get(name)))
    del files["asyncapi.json"]["servers"]  # The address that was asked.
    pack(target / "interface.tar.xz", files)
