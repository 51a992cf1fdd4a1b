"""The archives in which a release's data is kept."""

import io
import json
import tarfile
from pathlib import Path

HERE = Path(__file__).parent


def pack(archive, files):
    """`files` has bytes, or plain data for JSON, by name. No owner or time is kept with them."""
    archive.parent.mkdir(parents=True, exist_ok=True)
    with tarfile.open(archive, "x:xz") as tar:
        for name, content in files.items():
            if not isinstance(content, bytes):
                content = json.dumps(content, indent=1).encode() + b"\n"
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))


def read(archive):
    with tarfile.open(archive) as tar:
        files = {member.name: tar.extractfile(member).read() for member in tar}
    return {name: json.loads(raw) if name.endswith(".json") else raw for name, raw in files.items()}


def unpack(archive, folder):
    """Write out a market's files, and return what is expected of them."""
    files = read(archive)
    expected = files.pop("expected.json")
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return expected


def pinned(pattern):
    """The archives of every release that match."""
    found = sorted(HERE.glob(f"*/{pattern}.tar.xz"))
    assert found, pattern
    return found


def label(archive):
    return f"{archive.relative_to(HERE).parts[0]}-{archive.name.removesuffix('.tar.xz')}"
