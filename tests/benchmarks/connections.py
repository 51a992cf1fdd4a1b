"""The server's memory for each subscribed connection, not counting the kernel's socket buffers.

python -m tests.benchmarks.connections
"""

import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from terminal.listener import allow_many_connections
from tests.feeds.wires import Deaf, Venue
from tests.harness import ServerProcess

CONNECTIONS = 10_000
CHANNELS = ("depth", "trades", "ticker")


def resident_kib(server):
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(server.process.pid)]))


def main():
    allow_many_connections()
    # These clients answer no ping.
    env = {"KAUNTER_RATE_LIMIT": "false", "KAUNTER_SOCKETS_PING_INTERVAL_MS": "600000"}
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        server = stack.enter_context(ServerProcess(Path(folder, "data"), env=env))
        venue = Venue(server)
        code = venue.counter()
        requests = [{"op": "subscribe", "channel": name, "counter": code} for name in CHANNELS]
        before = resident_kib(server)
        clients = [
            stack.enter_context(Deaf(server.port, *requests, buffer_bytes=1 << 16))
            for _ in range(CONNECTIONS)
        ]
        venue.trade(code, "10.00")
        for client in clients:
            received = b""
            while b'"trade_id"' not in received:
                received += client.socket.recv(1 << 16)
        each = (resident_kib(server) - before) / CONNECTIONS
    print(f"{CONNECTIONS:,} connections with {len(CHANNELS)} channels each: {each:.1f} KiB each")


if __name__ == "__main__":
    main()
