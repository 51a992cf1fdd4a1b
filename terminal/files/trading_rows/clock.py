"""When each row happened, and whether the rows come in that order."""

import re
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache
from itertools import islice, repeat
from typing import Final, Literal

from engine.values.units import DAY, LAST_TIME, SECOND, to_datetime
from terminal.files import cells
from terminal.files.formats.content import Rows
from terminal.files.options import Ambiguous, BadFile, BadValue, shown
from terminal.files.table import Parser, Table
from terminal.files.times import CLOCK_ONLY, read_moment
from terminal.files.trading_rows.parsing import from_name

_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_COUNTED: Final = re.compile(r"([0-9]{1,15})(?:[.,]([0-9]{1,20}))?")
_PACKED: Final = re.compile(r"([01][0-9]|2[0-3])([0-5][0-9])([0-5][0-9])([0-9]*)")
_COMPACT: Final = re.compile(r"20[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]([0-9]{6})?")
_MIDNIGHT: Final = re.compile(r"[T ]0?0:00(:00(\.0+)?)?$")
_DAY_SECONDS: Final = 86_400
_TICKS_BY_DIGITS: Final = {7: 10**3, 8: 10**3, 11: 10**6, 14: 10**9}
"""Of a count since midnight. No count since 1970 has so many digits after 1973."""
_ISO: Final = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:]{8}[-+.:0-9Z]*$")
_SERIAL: Final = re.compile(r"[2-9][0-9]{4}(?:[.,][0-9]{1,20})?")
_SERIAL_EPOCH: Final = datetime.combine(cells.SPREADSHEET_EPOCH, datetime.min.time())
_BLOCK: Final = 500
_STEPS: Final = 2_000
"""Enough, of a file that is out of order, to tell which way it runs."""


class Clock:
    """`field` is the column of times. In `rows`, each is joined to its date."""

    def __init__(self, table: Table, zone: tzinfo) -> None:
        self._table = table
        self.field = "time" if "time" in table else "date"
        self.dates = cells.Times(table, ("time", "date", "expires", "updated"), zone)
        self.parse = _time_parser(self.dates)
        self._day = _given_day(table)
        self._is_dated = self.field == "time" and bool(self._day or "date" in table)
        at = table.position(self.field)
        written = [cell for row in table.sample if (cell := row[at].strip())[:1].isdigit()]
        if not self._is_dated and _are_serials(written):
            table.note("serials", "the times are read as a spreadsheet's days since 1900")
            self.parse = _serial_parser(self.parse)
        self._to_clock = _counted_clock(written, table.heading(self.field).ticks, self._is_dated)
        is_clock = self._to_clock or (written and all(map(CLOCK_ONLY.match, written)))
        if is_clock and not self._is_dated:
            raise BadFile(
                f"{self.field}: {shown(written[0])} is a time of day with no date. Give the day "
                "with --date, such as --date 2025-07-16, and its zone with --timezone.",
                "ambiguous_file",
            )
        if self._is_dated and not is_clock:
            _check_one_time(table)
        if table.options.date and not is_clock:
            table.note("date", "the times have dates of their own, so --date is unused")

    def rows(self, quietly: bool = False) -> Rows:
        return (
            self._dated(self._table.rows(quietly)) if self._is_dated else self._table.rows(quietly)
        )

    def _dated(self, rows: Iterator[tuple[int, list[str]]]) -> Rows:
        table, to_clock = self._table, self._to_clock
        clocks = [table.position(field) for field in ("time", "updated") if field in table]
        day_at = table.position("date")
        for line, row in rows:
            day = _MIDNIGHT.sub("", row[day_at].strip()) or self._day
            if len(day) == 8 and day.isdecimal() and day[:2] in ("19", "20"):
                day = f"{day[:4]}-{day[4:6]}-{day[6:]}"
            for at in clocks:
                clock = row[at].strip()
                if to_clock and (counted := _COUNTED.fullmatch(clock)):
                    clock = to_clock(counted[1], counted[2] or "")
                if day and CLOCK_ONLY.match(clock):
                    row[at] = day if ":" in day else f"{day} {clock}"
            yield line, row

    def direction(self) -> Literal[1, -1] | None:
        """None if the rows are in order. Else whether rows of one moment come first to last."""
        latest = rises = falls = 0
        with closing(self._written_times()) as written:
            while (block := list(islice(written, _BLOCK))) and not (
                falls and rises + falls > _STEPS
            ):
                # Parsing every time would make reading a sorted tape take half as long again.
                times = self._readable([block[0], block[-1]]) if _is_plainly_sorted(block) else []
                if len(times) < 2:
                    times = self._readable(block)
                for time in times:
                    falls += time < latest
                    rises += 0 < latest < time
                    latest = time
        if not falls:
            return None
        how = "are not in order of time, so they were sorted"
        if not rises:
            how = "come newest first, so the file is read from its end"
        self._table.note("order", f"the rows {how}", self._table.header.line + 1)
        return -1 if falls > 2 * rises else 1

    def _written_times(self) -> Generator[str, None, None]:
        if not self._is_dated:
            return self._table.column(self.field)
        at = self._table.position(self.field)
        return (row[at] for _, row in self.rows(quietly=True))

    def _readable(self, block: list[str]) -> list[int]:
        times = []
        for cell in block:
            with suppress(ValueError, Ambiguous):
                times.append(self.parse(cell if cell.isprintable() else self._table.text(cell)))
        return times

    def note_span(self, first: int, last: int) -> None:
        start, end = (to_datetime(time, self.dates.zone).isoformat() for time in (first, last))
        self._table.span = start, end


def _check_one_time(table: Table) -> None:
    """A "date" with a time of its own may be when an order came, and the "time" when it ended."""
    if "time" in table.header.chosen or "date" not in table:
        return
    for row in table.sample:
        time, day = (row[table.position(field)].strip() for field in ("time", "date"))
        is_alike = ":" in day and len(day) == len(time) and not _MIDNIGHT.search(day)
        if is_alike and day != time and table.heading("time").zone is None:
            raise table.bad_heading(
                "time",
                f"and {shown(table.heading('date').text)} could each be the time. Choose with "
                "--column time=HEADING",
            )


def _is_plainly_sorted(block: list[str]) -> bool:
    """Whether the texts are in order, and of one shape in which that is the order of time."""
    first = block[0]
    if not (_ISO.match(first) and _ISO.match(block[-1])):
        is_even = len(set(map(len, block))) == 1
        return is_even and "".join(block).isdecimal() and block == sorted(block)
    zone = first[19:].lstrip(".0123456789")
    local = list(map(str.removesuffix, block, repeat(zone)))
    has_others = (
        "+" in (joined := "".join(local)) or "Z" in joined or joined.count("-") != 2 * len(local)
    )
    return not has_others and local == sorted(local)


def _given_day(table: Table) -> str:
    text = table.options.date or from_name(table, "date")
    try:
        return read_moment(text.strip(), table.options.dates).date().isoformat() if text else ""
    except (BadValue, Ambiguous):
        raise BadFile("--date: must be a day such as 2025-07-16.") from None


def _are_serials(written: list[str]) -> bool:
    """Whether long fractions are whole seconds of a day, as no count of seconds would have."""
    if not all(map(_SERIAL.fullmatch, written)):
        return False
    seconds = [float(cell.replace(",", ".")) * _DAY_SECONDS for cell in written]
    is_long = any(len(cell.rstrip("0")) >= len("45854.41666667") for cell in written)
    return is_long and all(abs(count - round(count)) < 0.001 for count in seconds)


def _serial_parser(parse: Parser[int]) -> Parser[int]:
    def written_out(text: str) -> str:
        millis = round(float(text.replace(",", ".")) * _DAY_SECONDS * 1000)
        return (_SERIAL_EPOCH + timedelta(milliseconds=millis)).isoformat()

    return lambda text: parse(written_out(text) if _SERIAL.fullmatch(text) else text)


def _counted_clock(
    written: list[str], ticks: int | None, is_dated: bool
) -> Callable[[str, str], str] | None:
    """How to read times of day that are bare numbers: 093000123, or 34200.5 since midnight."""
    wholes = [found[1] for cell in written if (found := _COUNTED.fullmatch(cell))]
    if len(wholes) <= len(written) / 2:
        return None
    digits = max(map(len, wholes))
    is_date = all(map(_COMPACT.fullmatch, wholes)) and (digits == 14 or not is_dated)
    if is_date or (digits <= 5 and not is_dated):  # The second could be a spreadsheet's days.
        return None
    width, is_counted = max(digits + -digits % 3, 6), ticks is not None
    ticks = ticks or (1 if digits <= 5 else _TICKS_BY_DIGITS.get(digits))
    if ticks and max(map(int, wholes)) >= _DAY_SECONDS * ticks:
        ticks = None
    # Few counts since midnight have no minute or second above 59, so many are no chance.
    may_be_packed = ticks is None or (not is_counted and (digits == width or len(set(wholes)) > 20))
    is_packed = digits >= width - 1 and all(_PACKED.fullmatch(x.zfill(width)) for x in wholes)
    if may_be_packed and is_packed:
        return lambda whole, fraction: _unpacked(whole.zfill(width) + fraction)
    if ticks is None:
        return None
    unit = Decimal(DAY if set(wholes) == {"0"} else SECOND) / ticks  # 0.5 is a spreadsheet's noon.
    return lambda whole, fraction: _since_midnight(round(Decimal(f"{whole}.{fraction}") * unit))


def _unpacked(digits: str) -> str:
    return f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}.{digits[6:12] or 0}"


def _since_midnight(time: int) -> str:
    seconds, micros = divmod(time, SECOND)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{micros:06}"


def _time_parser(dates: cells.Times) -> Parser[int]:
    def parse(text: str) -> int:
        if text[4:5] == "-":
            try:
                moment = datetime.fromisoformat(text)
            except ValueError:
                return dates.time(text)
            if moment.tzinfo is not None:
                span = moment - _EPOCH
            elif dates.zone is UTC:
                span = moment - local_epoch
            elif (offset := offset_at(text[:13])) is not None:
                span = moment - local_epoch - offset
            else:
                return dates.time(text)
            time = span.days * DAY + span.seconds * SECOND + span.microseconds
            if 0 <= time < LAST_TIME:
                return time
        elif len(text) == 13 and text.isdecimal() and text[0] == "1":
            return int(text) * 1000
        elif len(text) == 10 and text.isdecimal() and text[0] == "1":
            return int(text) * SECOND
        return dates.time(text)

    @lru_cache(64)
    def offset_at(hour: str) -> timedelta | None:
        """The zone's offset, unless it changes near this hour."""
        start = datetime.fromisoformat(hour[:10]).replace(tzinfo=dates.zone)
        offsets = {(start + timedelta(days=days)).utcoffset() for days in (-1, 2)}
        return offsets.pop() if len(offsets) == 1 else None

    local_epoch = _EPOCH.replace(tzinfo=None)
    return parse
