"""Reading the embedded Redis's append-only files, which may be torn or damaged."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Final, NamedTuple

from terminal.storage.folder import new_aside, sync

FOLDER: Final = "appendonlydir"
MANIFEST: Final = "appendonly.aof.manifest"

_COMMAND: Final = re.compile(rb"\*(\d{1,7})\r\n(?=\$\d\d?\r\n[A-Za-z]+\r\n)")
_WORD: Final = re.compile(rb"\$(\d{1,10})\r\n")


class Written(NamedTuple):
    """One command, and where it stands in its file."""

    start: int
    end: int
    words: list[bytes]

    @property
    def name(self) -> bytes:
        return self.words[0].upper()


def files(folder: Path, kind: str) -> list[Path]:
    """A Redis folder's `base` or `incr` files, oldest first."""
    found = (folder / FOLDER).glob(f"appendonly.aof.[0-9]*.{kind}.*")
    return sorted(found, key=lambda path: (len(path.name), path.name))


def commands(log: bytes) -> Iterator[Written]:
    """Every whole command, passing over whatever lies between them."""
    at = 0
    while header := _COMMAND.search(log, at):
        at, words = header.end(), list[bytes]()
        for _ in range(int(header[1])):
            word = _WORD.match(log, at)
            if word is None or not log.startswith(b"\r\n", end := word.end() + int(word[1])):
                at = header.end()
                break
            words.append(log[word.end() : end])
            at = end + 2
        else:
            if words:
                yield Written(header.start(), at, words)


def cut_torn_end(folder: Path) -> Path | None:
    """Cut off a last write that never reached the disk whole. Returns where it is kept.

    Redis had not answered that write. Damage with a whole command after it is left alone.
    """
    *_, path = None, *files(folder, "incr")
    if path is None:
        return None
    log = path.read_bytes()
    read = committed = 0
    in_transaction = False
    for command in commands(log):
        if command.start != read:
            return None
        read = command.end
        in_transaction = command.name == b"MULTI" or (in_transaction and command.name != b"EXEC")
        committed = committed if in_transaction else read
    if committed == len(log):
        return None
    kept = new_aside(folder.parent) / f"{path.name}.end"
    kept.write_bytes(log[committed:])
    with path.open("r+b") as file:
        file.truncate(committed)
    sync(path)
    return kept


def lacks_manifest(folder: Path) -> bool:
    """Redis would take the folder for a new one, and write over its files."""
    written = any(path.stat().st_size for path in files(folder, "incr"))
    return written and not (folder / FOLDER / MANIFEST).exists()


def write_salvaged(source: Path, target: Path, *, with_base: bool) -> None:
    """Fill a new Redis folder with every whole command of a damaged one."""
    folder = target / FOLDER
    folder.mkdir(parents=True)
    manifest = "file appendonly.aof.1.incr.aof seq 1 type i\n"
    for base in files(source, "base")[-1:] if with_base else ():
        (folder / "appendonly.aof.1.base.rdb").write_bytes(base.read_bytes())
        manifest = "file appendonly.aof.1.base.rdb seq 1 type b\n" + manifest
    (folder / MANIFEST).write_text(manifest)
    with (folder / "appendonly.aof.1.incr.aof").open("wb") as output:
        for log in map(Path.read_bytes, files(source, "incr")):
            for command in commands(log):
                if command.name not in (b"MULTI", b"EXEC"):
                    output.write(log[command.start : command.end])
