"""What a user can say about a file, and what the reader says back."""

from dataclasses import dataclass
from typing import Literal

from cyclopts import Parameter

from engine.values.refusal import Refusal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first"]


@Parameter(name="*", group="Reading the file", negative="", show_default=False)
@dataclass(frozen=True)
class FileOptions:
    """Each settles something that a file can leave open."""

    decimal: DecimalMark | None = None
    """The decimal mark, where 1,200 or 1.200 could be read both ways."""
    dates: DateOrder | None = None
    """The order in dates such as 01/02/2025."""
    timezone: str | None = None
    """The zone of times that name none, such as Asia/Kuala_Lumpur."""
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as cp1251 or gbk."""
    sheet: str | None = None
    """The sheet of a workbook, or the list in a JSON document."""
    column: tuple[str, ...] = ()
    """FIELD=HEADING or FIELD=NUMBER, to say which column holds a field. FIELD= says none does."""
    member: str | None = None
    """The file in a zip archive that holds several."""
    counter: str | None = None
    """The counter of a file that has no column for it."""
    date: str | None = None
    """The day of a tape or order file that has only clock times, such as 2025-07-16."""
    kind: Literal["tape", "orders"] | None = None
    """Whether the rows are trades or orders, if the columns mislead."""
    layout: Literal["binance", "kraken", "lobster"] | None = None
    """Whose tape or order file it is, if it has no header and is not recognised."""


class BadFile(Refusal):
    """Reading cannot go on. The message says where, why, and which option settles it."""

    def __init__(self, message: str, code: str = "invalid_file") -> None:
        super().__init__(code, message)


class BadHeader(BadFile):
    """It has the file's headings, and the fields that were found, for a user to choose from."""

    def __init__(
        self, message: str, headings: list[str], found: dict[str, int], code: str = "invalid_file"
    ) -> None:
        super().__init__(message, code)
        self.headings, self.found = headings, found


class BadValue(ValueError):
    """One cell cannot be read, so its row cannot."""


class PassedOver(ValueError):
    """A row is understood, and is not one to use. The message says what such rows are."""


class Ambiguous(Exception):
    """A cell can be read in two ways, and nothing else in the file says which."""


def shown(text: str) -> str:
    """A cell as a message quotes it: short, and with nothing that a terminal would obey."""
    return repr(text[:40] + "..." if len(text) > 40 else str(text))
