"""One connection kept for appends, which every order waits for.

The client's pool, retries and time-outs cost more processor time than Redis takes to answer.
"""

import asyncio
from typing import Any

from redis import exceptions
from redis.asyncio import ConnectionPool
from redis.asyncio.connection import AbstractConnection
from redis.asyncio.sentinel import SentinelConnectionPool


class AppendConnection:
    def __init__(self, pool: ConnectionPool, timeout: float) -> None:
        self._pool = pool
        self._timeout = timeout
        self._connection: AbstractConnection = pool.make_connection()  # type: ignore[no-untyped-call]
        self._connection.socket_timeout = None
        self._turn = asyncio.Lock()

    async def send(self, *commands: tuple[Any, ...]) -> list[Any]:
        """Send the commands in one write, and return their replies. Raises as the client does."""
        connection = self._connection
        loop, limit = asyncio.get_running_loop(), asyncio.timeout(None)
        async with self._turn:
            # In two steps, since the reply may have come in time while the loop was busy.
            timer = loop.call_later(self._timeout, lambda: limit.reschedule(loop.time() + 0.1))
            try:
                async with limit:
                    if not connection.is_connected or self._is_replaced():
                        await self.close()
                        await connection.connect()  # type: ignore[no-untyped-call]
                    await connection.send_packed_command(connection.pack_commands(commands), False)
                    return [await connection.read_response() for _ in commands]
            except BaseException as error:
                await self.close()  # A reply left unread would pass for the next command's.
                if isinstance(error, TimeoutError):
                    raise exceptions.TimeoutError("Redis did not answer in time") from None
                raise
            finally:
                timer.cancel()

    async def close(self) -> None:
        await self._connection.disconnect(nowait=True)

    def _is_replaced(self) -> bool:
        """Whether the Sentinels now name another primary."""
        pool: Any = self._pool
        return isinstance(pool, SentinelConnectionPool) and not pool.owns_connection(
            self._connection  # type: ignore[arg-type]
        )
