"""A loopback TCP link to a test's own Redis, which can be cut, stalled or made to lose a reply."""

import asyncio
import threading
from contextlib import suppress

from tests.harness import free_port


class Link:
    """With `tls`, a server context, clients speak TLS to it."""

    def __init__(self, target_port, tls=None):
        self.port, self.target_port, self._tls = free_port(), target_port, tls
        self.url = f"redis://127.0.0.1:{self.port}"
        self.replies_lost = 0
        self._cut = self._stalled = self._lose_reply = False
        self._writers = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        self._server = self._call(
            asyncio.start_server(self._connect, "127.0.0.1", self.port, ssl=self._tls)
        )
        return self

    def __exit__(self, *_):
        self._call(self._close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def cut(self):
        self._cut = True
        self._call(self._drop())

    def stall(self):
        """Hold all bytes. They arrive once it is mended, however late."""
        self._stalled = True

    def lose_next_append_reply(self):
        self._lose_reply = True

    def mend(self):
        self._cut = self._stalled = self._lose_reply = False

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _drop(self):
        for writer in self._writers:
            writer.transport.abort()

    async def _close(self):
        self._server.close()
        self.mend()
        await self._drop()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    async def _connect(self, from_client, to_client):
        writers = {to_client}
        try:
            if not self._cut:
                from_redis, to_redis = await asyncio.open_connection("127.0.0.1", self.target_port)
                writers.add(to_redis)
                self._writers |= writers
                doomed = []
                await asyncio.gather(
                    self._carry(from_client, to_redis, doomed, request=True),
                    self._carry(from_redis, to_client, doomed, request=False),
                )
        except OSError:
            pass
        finally:
            self._writers -= writers
            for writer in writers:
                writer.transport.abort()

    async def _carry(self, reader, writer, doomed, request):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                while self._stalled:
                    await asyncio.sleep(0.01)
                if request and self._lose_reply and b"XADD" in data:
                    self._lose_reply = False
                    doomed.append(True)
                elif not request and doomed:
                    self.replies_lost += 1
                    break
                if self._cut or writer.is_closing():
                    break
                writer.write(data)
                await writer.drain()
        writer.close()
