"""Ends a market's process one way or another, and archives what it leaves."""

import re
import tempfile
from pathlib import Path

from tests.formats.archives import pack
from tests.formats.command import kaunter
from tests.formats.writing.views import expected
from tests.harness import ROOT, children, wait_until


def stopped(m, archive):
    views = expected(m)
    assert m.server.stop() == 0
    _keep(archive, _files(m.data), views, m.data, tail=False)


def killed(m, archive):
    views = expected(m)
    helpers = children(m.server.process.pid)
    m.server.kill()
    wait_until(lambda: not any(map(_alive, helpers)), what="its Redis and history writer to end")
    _keep(archive, _files(m.data), views, m.data, tail=True)


def backed_up(m, archive):
    views, file = expected(m), m.data.with_name("market.backup")
    printed = kaunter("backup", file, "--data", m.data)
    views["hash"] = re.search(r"[0-9a-f]{64}", printed)[0]
    _pack(archive, {file.name: file.read_bytes()}, views)


def _alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def _files(data):
    kept = [*data.glob("history.sqlite3"), *data.glob("*-wal"), *data.glob("redis/appendonlydir/*")]
    return {f"data/{path.relative_to(data)}": path.read_bytes() for path in sorted(kept)}


def _keep(archive, files, views, data, tail):
    report = kaunter("verify", "--data", data, "--full")
    last = int(re.search(r"up to batch ([\d,]+)", report)[1].replace(",", ""))
    snapshot = int(re.search(r"(\d+)\.\s*$", report)[1])
    assert (snapshot < last) == tail, report
    journal = {"hash": re.search(r"[0-9a-f]{64}", report)[0], "batch": last, "snapshot": snapshot}
    _pack(archive, files, views | journal)


def _pack(archive, files, views):
    for name, content in (files | {"views": repr(views).encode()}).items():
        for path in (ROOT, Path.home(), tempfile.gettempdir()):
            assert f"{path}/".encode() not in content, f"{name} mentions {path}"
    pack(archive, files | {"expected.json": views})
