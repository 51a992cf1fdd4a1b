"""One loopback address in front of a test's own servers, whose connections can go silent."""

import asyncio
from contextlib import suppress


class Front:
    """`choose` gives the port for each new connection. Use it with `async with`."""

    def __init__(self, choose):
        self.choose = choose
        self.delay = 0  # Seconds that a new connection takes, as over a long distance.
        self._pairs = {}
        self._silent = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()
        await asyncio.sleep(0)

    def silence(self, requests=True):
        """The present connections lose their replies, and by default their requests and closes."""
        self._silent |= {*self._pairs, *(self._pairs.values() if requests else ())}

    def cut(self, only_silent=False):
        for pair in list(self._pairs.items()):
            if not only_silent or pair[0] in self._silent:
                for writer in pair:
                    writer.transport.abort()

    async def _connect(self, from_client, to_client):
        await asyncio.sleep(self.delay)
        with suppress(OSError):
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self.choose())
            self._pairs[to_client] = to_server
            await asyncio.gather(
                self._carry(from_client, to_server), self._carry(from_server, to_client)
            )
            del self._pairs[to_client]
        to_client.close()

    async def _carry(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                if writer not in self._silent and not writer.is_closing():
                    writer.write(data)
        if writer not in self._silent:
            writer.close()
