import socket
from contextlib import ExitStack, suppress

import pytest

from terminal.web.protocol import MAX_HEADER_BYTES, MAX_PIPELINED
from tests.harness import LocalServer, wait_until
from tests.terminal.people import Client

MOST = 4
REQUEST = b"GET /healthz HTTP/1.1\r\nHost: venue.test\r\n\r\n"


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=60)


def everything_from(connection):
    received = b""
    with suppress(ConnectionResetError):
        while chunk := connection.recv(65536):
            received += chunk
    return received


def test_endless_headers_are_cut_off(people):
    with connect(people.server) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nCookie: ".ljust(MAX_HEADER_BYTES + 1, b"x"))
        answer = everything_from(connection)
    assert answer.startswith(b"HTTP/1.1 431") and b"headers_too_large" in answer


@pytest.mark.parametrize(("count", "served"), [(MAX_PIPELINED, True), (20 * MAX_PIPELINED, False)])
def test_only_so_many_requests_may_be_sent_ahead(people, count, served):
    last = REQUEST.replace(b"\r\n\r\n", b"\r\nConnection: close\r\n\r\n")
    with connect(people.server) as connection:
        with suppress(ConnectionError):
            connection.sendall(REQUEST * (count - 1) + last)
        assert (everything_from(connection).count(b"200 OK") == count) is served


def test_silent_connections_are_limited_and_then_dropped(tmp_path):
    limits = {"max_http_connections": MOST, "header_seconds": 2}
    with (
        LocalServer(tmp_path / "data", sections={"access": limits}) as server,
        ExitStack() as stack,
    ):
        feed = stack.enter_context(Client(server).socket())
        connections = [stack.enter_context(connect(server)) for _ in range(MOST + 1)]
        connections[0].sendall(REQUEST[:10])
        statuses = [everything_from(connection)[9:12] for connection in connections]
        assert statuses == [b"408"] * MOST + [b"503"]
        wait_until(server.answers)
        assert feed.subscribe("tickers")["type"] == "snapshot"
