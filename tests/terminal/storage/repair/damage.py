"""Ways in which each store of a stopped market is lost or damaged."""

import shutil
import sqlite3
from contextlib import closing

from terminal.storage.folder import CREDENTIALS_FILE, HISTORY_FILE
from terminal.storage.redis import aof

PAGE = 4096


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def redis_log(data):
    return aof.files(data / "redis", "incr")[-1]


def lose_history(data):
    for file in data.glob(f"{HISTORY_FILE}*"):
        file.unlink()


def wipe_history_header(data):
    overwrite(data / HISTORY_FILE, 0, bytes(PAGE))


def wipe_a_journal_page(data):
    """The one with the first batches, which Redis has trimmed."""
    with closing(sqlite3.connect(data / HISTORY_FILE)) as db:
        (digest,) = db.execute("SELECT digest FROM journal WHERE number = 3").fetchone()
    at = (data / HISTORY_FILE).read_bytes().rindex(digest)
    overwrite(data / HISTORY_FILE, at - at % PAGE, bytes(PAGE))


def lose_redis(data):
    shutil.rmtree(data / "redis")


def tear_redis_log(data):
    with redis_log(data).open("ab") as file:
        file.write(bytes(512))


def shorten_redis_log(data):
    """It loses its last three batches, and loads with no complaint."""
    log = redis_log(data).read_bytes()
    redis_log(data).write_bytes(log.rsplit(b"*1\r\n$5\r\nMULTI\r\n*7\r\n$4\r\nXADD", 3)[0])


def shorten_history(data):
    """As when its write-ahead log is lost."""
    with closing(sqlite3.connect(data / HISTORY_FILE)) as db, db:
        db.execute("DELETE FROM journal WHERE number > (SELECT max(number) - 5 FROM journal)")
        db.execute("UPDATE projections SET version = 0")


def hole_redis_log(data):
    """Across the start of its first batch, so that Redis cannot load it."""
    at = redis_log(data).read_bytes().index(b"$4\r\nXADD")
    overwrite(redis_log(data), at, bytes(64))


def wipe_redis_base(data):
    [base] = aof.files(data / "redis", "base")
    overwrite(base, base.stat().st_size // 2, bytes(256))


def lose_redis_manifest(data):
    (data / "redis" / aof.FOLDER / aof.MANIFEST).unlink()


def lose_copy(data):
    (data / CREDENTIALS_FILE).unlink()


def wipe_copy(data):
    overwrite(data / CREDENTIALS_FILE, 0, bytes(PAGE))


HISTORY = (lose_history, wipe_history_header, wipe_a_journal_page)
REDIS = (lose_redis, tear_redis_log, hole_redis_log, wipe_redis_base, lose_redis_manifest)
COPY = (lose_copy, wipe_copy)
