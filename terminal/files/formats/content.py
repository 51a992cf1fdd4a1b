"""A file's bytes, out of any archives, and what every format's reader has in common."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, Final

from terminal.files.options import BadFile, shown

Rows = Generator[tuple[int, list[str]], None, None]
"""Each row with the number of its last line. A format's own names for its fields are line 0."""
Advance = Callable[[float], None] | None
"""Is told now and then what fraction has been read."""

MOST_IN_MEMORY: Final = 64 << 20
"""For formats that cannot be streamed."""
MOST_COLUMNS: Final = 1_000
MOST_LINES: Final = 250_000
"""With `most_bytes`. Blank lines pack so well that a small archive can hold millions."""
MOST_CELLS: Final = 3_000_000
_MOST_LAYERS: Final = 3
_ZIP: Final = b"PK\x03\x04"
_COMPRESSIONS: Final[dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]]] = {
    "gzip": (rb"\x1f\x8b", lambda stream: gzip.GzipFile(fileobj=stream)),
    "bzip2": (rb"BZh[1-9]1AY", bz2.BZ2File),
    "xz": (rb"\xfd7zXZ", lzma.LZMAFile),
}
_OFFICE_PARTS: Final = {"[Content_Types].xml", "mimetype"}
_NOT_DATA: Final = re.compile(
    r"(?i)(^|/)(\.|__MACOSX)|readme|licen[cs]e|_orderbook_|(manifest|metadata|condition)\.json$"
    r"|\.(checksum|md|pdf)$|/$"
)


class StoredNumber(str):
    """A cell that the file holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class Content:
    """It can be read more than once, since a later row may settle an earlier one.

    `most_bytes` bounds what an archive may grow to.
    """

    def __init__(
        self, file: Path | bytes, member: str | None, stack: ExitStack, most_bytes: int | None
    ) -> None:
        self.name = file.name if isinstance(file, Path) and str(file) != "-" else ""
        self.most_bytes = most_bytes
        self.archives: list[str] = []
        self._file = file if isinstance(file, bytes) else _seekable(file, stack)
        self._layers: list[Callable[[IO[bytes]], Any]] = []
        self._look()
        while self._unwrap(member):
            if len(self.archives) > _MOST_LAYERS:
                raise BadFile("This is an archive within archives. Unpack it first.")
            if most_bytes is not None:
                self._file, self._layers = self.whole(most_bytes), []
            self._look()

    def _look(self) -> None:
        with self.open() as (stream, _):
            self.head = stream.read(4096)
        if not self.head:
            raise BadFile("The file is empty.")

    def _unwrap(self, wanted: str | None) -> bool:
        for name, (magic, layer) in _COMPRESSIONS.items():
            if re.match(magic, self.head):
                self.archives.append(name)
                self._layers.append(layer)
                return True
        if not self.head.startswith(_ZIP):
            return False
        with self.seekable() as stream:
            try:
                members = zipfile.ZipFile(stream).infolist()
            except (zipfile.BadZipFile, NotImplementedError, ValueError):
                raise BadFile(
                    "This is not an xlsx workbook or a zip archive that can be read: it is damaged."
                ) from None
        if any(member.filename in _OFFICE_PARTS for member in members):
            return False
        member = _choose(members, wanted)
        if member.flag_bits & 1:
            raise BadFile("This zip archive has a password. Unpack it first.")
        check_size(member.file_size, self.most_bytes)
        self.name = PurePosixPath(member.filename).name
        self.archives.append("zip")
        self._layers.append(partial(_unzipped, member.filename))
        return True

    @contextmanager
    def open(self) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
        """The bytes, and a function that gives the fraction read so far."""
        file = self._file
        try:
            with io.BytesIO(file) if isinstance(file, bytes) else file.open("rb") as raw:
                size = len(file) if isinstance(file, bytes) else file.stat().st_size
                stream: Any = raw
                for layer in self._layers:
                    stream = io.BufferedReader(layer(stream))
                yield stream, lambda: raw.tell() / size
        except NotImplementedError:
            raise BadFile("This zip archive's method is not read. Unpack it first.") from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            if isinstance(error, OSError) and (error.strerror or not self.archives):
                raise BadFile(f"The file cannot be read: {error.strerror}.") from None
            raise BadFile(f"The {self.archives[-1]} archive is damaged or cut short.") from None

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """For formats that are read out of order."""
        if self._layers:
            self._file, self._layers = self.whole(4 * MOST_IN_MEMORY), []
        with self.open() as (stream, _):
            yield stream

    def check_counts(self, most: Mapping[str, tuple[bytes, int]]) -> None:
        """Refuse at once what would be slow to parse. Each thing has bytes that mark it."""
        data = b"" if self.most_bytes is None else self.whole(self.most_bytes)
        for things, (marks, limit) in most.items():
            check_count(max(map(data.count, marks)), limit, things)

    def whole(self, most: int = MOST_IN_MEMORY) -> bytes:
        with self.open() as (stream, _):
            data = stream.read(most + 1)
        check_size(len(data), most)
        return data


class Source:
    """A file in one format. Its views are the ways to read it: separators, sheets or lists."""

    name: str
    is_text = False
    has_point = True
    """Whether a point is a decimal point, unless the file shows otherwise."""
    doubts: Sequence[str] = ()

    def views(self) -> list[str]:
        return [""]

    def rows(self, view: str, advance: Advance = None) -> Rows:
        raise NotImplementedError

    def describe(self, view: str) -> str:
        return f"{self.name}, at {shown(view)}" if view else self.name


def check_size(size: int, most: int | None) -> None:
    if most is not None and size > most:
        raise BadFile(f"The file holds more than {most:,} bytes. Split it.")


def check_count(count: int, most: int, things: str) -> None:
    if count > most:
        raise BadFile(f"The file has more than {most:,} {things}. Split it.")


def _unzipped(name: str, stream: IO[bytes]) -> IO[bytes]:
    return zipfile.ZipFile(stream).open(name)


def _choose(members: list[zipfile.ZipInfo], wanted: str | None) -> zipfile.ZipInfo:
    files = [m for m in members if not _NOT_DATA.search(m.filename)] or members
    named = [m for m in members if wanted in (m.filename, PurePosixPath(m.filename).name)]
    if len(named) == 1 or (len(files) == 1 and wanted is None):
        return (named or files)[0]
    names = ", ".join(repr(member.filename[-100:]) for member in files[:10]) or "nothing"
    raise BadFile(f"The zip archive holds {names}. Choose one with --member.", "ambiguous_file")


def _seekable(path: Path, stack: ExitStack) -> Path:
    """The file itself, or a temporary copy of a pipe. "-" is standard input."""
    if path.is_file():
        return path
    try:
        pipe = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="kaunter-"))  # noqa: SIM115
        shutil.copyfileobj(pipe, copy)
        copy.flush()
    except OSError as error:
        raise BadFile(f"Cannot read {path}: {error.strerror}.") from None
    return Path(copy.name)
