"""Snapshots in Redis: the engine and the readers as of one batch."""

import asyncio
import gc
import os
import secrets
import signal
import traceback
import warnings
import zlib
from collections.abc import AsyncIterator, Callable
from hashlib import sha256
from typing import Final, NoReturn

import msgspec
from msgspec import Struct
from redis.exceptions import RedisError

from terminal.storage.chain import Head, require_format, require_revision
from terminal.storage.redis.store import Store

LANES: Final = ("server", "surveillance")
KEPT: Final = 2
"""The older one stands in if the newest is damaged."""
_CHUNK_BYTES: Final = 256 << 10  # Small enough that an append never waits long behind one.
_UPLOAD_SECONDS: Final = 600
_CHILD_SECONDS: Final = 300
_PART_LOST: Final = "Redis lost part of the snapshot"
# A script, since a transaction would go on to list the snapshot even if its upload had gone.
_PUBLISH: Final = """
if redis.call('LLEN', KEYS[1]) ~= tonumber(ARGV[1]) then return 0 end
redis.call('RENAME', KEYS[1], KEYS[2])
redis.call('PERSIST', KEYS[2])
redis.call('HSET', KEYS[3], ARGV[2], ARGV[3])
return 1
"""


class _Version(Struct):
    format: int


class Snapshot(_Version):
    head: Head
    engine: bytes
    readers: dict[str, bytes]
    revision: int = 1

    def pack(self) -> bytes:
        return zlib.compress(msgspec.msgpack.encode(self), 1)

    @staticmethod
    def unpack(packed: bytes) -> "Snapshot":
        """Raises ValueError if it is damaged, and JournalError if it is from a later release."""
        try:
            data = zlib.decompress(packed)
            require_format("The snapshot", msgspec.msgpack.decode(data, type=_Version).format)
            snapshot = msgspec.msgpack.decode(data, type=Snapshot)
        except (zlib.error, msgspec.DecodeError) as error:
            raise ValueError(str(error)) from None
        require_revision("The snapshot", snapshot.revision)
        return snapshot


class Snapshots:
    """The snapshots of one kind of process. Surveillance apart has readers of its own."""

    def __init__(self, store: Store, lane: str = "server") -> None:
        self._store = store
        self._index = store.key(f"journal:snapshots:{lane}")

    async def numbers(self) -> list[int]:
        """The batches at which there are snapshots, newest first."""
        return sorted(map(int, await self._store.call("HKEYS", self._index)), reverse=True)

    async def fetch(self, number: int) -> bytes:
        """Raises ValueError if it is damaged, and LookupError if it has just been replaced."""
        key = f"{self._index}:{number}"
        chunks: list[bytes] = []
        while chunk := await self._store.call("LINDEX", key, len(chunks)):
            chunks.append(chunk)
        digest = await self._store.call("HGET", self._index, number)
        if digest is None:
            raise LookupError(number)
        packed = b"".join(chunks)
        if sha256(packed).digest() != digest:
            raise ValueError("its checksum does not match")
        return packed

    async def save(self, number: int, chunks: AsyncIterator[bytes]) -> None:
        """Upload under a passing name, and publish only when whole."""
        upload = f"{self._index}:upload:{secrets.token_hex(8)}"
        atomically, digest, count = self._store.atomically, sha256(), 0
        async for chunk in chunks:
            digest.update(chunk)
            count += 1
            length, _ = await atomically(
                ("RPUSH", upload, chunk), ("EXPIRE", upload, _UPLOAD_SECONDS)
            )
            if length != count:
                raise RedisError(_PART_LOST)
        keys = (3, upload, f"{self._index}:{number}", self._index)
        if not await self._store.call("EVAL", _PUBLISH, *keys, count, number, digest.digest()):
            raise RedisError(_PART_LOST)
        for old in (await self.numbers())[KEPT:]:
            await self.remove(old)

    async def remove(self, number: int) -> None:
        key = f"{self._index}:{number}"
        await self._store.atomically(("HDEL", self._index, number), ("UNLINK", key))


async def in_chunks(packed: bytes) -> AsyncIterator[bytes]:
    for start in range(0, len(packed), _CHUNK_BYTES):
        yield packed[start : start + _CHUNK_BYTES]


class Fork:
    """Runs `produce` in a child that has this instant's memory, so the loop goes on trading."""

    def __init__(self, produce: Callable[[], bytes]) -> None:
        reading, writing = os.pipe()
        self._pipe = os.fdopen(reading, "rb")
        try:
            with warnings.catch_warnings():
                # Forking beside threads is safe here: the child takes none of their locks.
                warnings.simplefilter("ignore", DeprecationWarning)
                self._pid = os.fork()
            if not self._pid:
                _be_child(produce, writing)
        finally:
            os.close(writing)

    async def chunks(self) -> AsyncIterator[bytes]:
        while chunk := await asyncio.to_thread(self._pipe.read, _CHUNK_BYTES):
            yield chunk
        pid, self._pid = self._pid, 0
        if (await asyncio.to_thread(os.waitpid, pid, 0))[1]:
            raise ChildProcessError("the forked process failed")

    def close(self) -> None:
        if self._pid:
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)
        self._pipe.close()


def _be_child(produce: Callable[[], bytes], pipe: int) -> NoReturn:
    status = 1
    try:
        gc.disable()
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_CHILD_SECONDS)
        # The parent's sockets and locks must close when the parent says so.
        os.dup2(pipe, 3)
        os.closerange(4, min(os.sysconf("SC_OPEN_MAX"), 1 << 20))
        os.nice(5)
        with os.fdopen(3, "wb") as output:
            output.write(produce())
        status = 0
    except BrokenPipeError:
        pass
    except BaseException:
        os.write(2, traceback.format_exc().encode())
    finally:
        os._exit(status)
