"""The server's memory for each subscribed connection, not counting the kernel's socket buffers.

python -m tests.benchmarks.connections
"""

from contextlib import ExitStack

from terminal.process.listener import allow_many_connections
from tests.benchmarks.load import memory_mib, running_venue
from tests.feeds.wires import Deaf

CONNECTIONS = 10_000
CHANNELS = ("depth", "trades", "ticker")


def main():
    allow_many_connections()
    with running_venue() as venue, ExitStack() as stack:
        server, code = venue.server, "ACME"
        requests = [{"op": "subscribe", "channel": name, "counter": code} for name in CHANNELS]
        before = memory_mib(server.process.pid)
        clients = [
            stack.enter_context(Deaf(server.port, *requests, buffer_bytes=1 << 16))
            for _ in range(CONNECTIONS)
        ]
        venue.trade(code, "10.00")
        for client in clients:
            received = b""
            while b'"trade_id"' not in received:
                received += client.socket.recv(1 << 16)
        each = (memory_mib(server.process.pid) - before) * 1024 / CONNECTIONS
    print(f"{CONNECTIONS:,} connections with {len(CHANNELS)} channels each: {each:.1f} KiB each")


if __name__ == "__main__":
    main()
