"""CSV for spreadsheets, in which no text can become a formula."""

import csv
import io
import re
from collections.abc import AsyncIterator, Iterable, Sequence
from decimal import Decimal
from typing import Final

from starlette.responses import StreamingResponse

Row = Sequence[str | int | Decimal | None]

# A spreadsheet set to another separator starts a new cell after a semicolon, tab or line end too.
_FORMULA: Final = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')


def inert(text: str) -> str:
    """Text with an apostrophe before anything that a spreadsheet would calculate."""
    return _FORMULA.sub("'", text)


def lines(rows: Iterable[Row]) -> bytes:
    output = io.StringIO()
    csv.writer(output).writerows(map(_cell, row) for row in rows)
    return output.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return inert(value) if isinstance(value, str) else value


def download(
    name: str, header: str, chunks: AsyncIterator[bytes], is_ascii: bool = False
) -> StreamingResponse:
    async def content() -> AsyncIterator[bytes]:
        # Without the mark, Excel reads the file in the computer's own code page. With it, many
        # programs misread the first column's name, so a file that has no need of it goes without.
        yield (b"" if is_ascii else "\ufeff".encode()) + lines([header.split()])
        async for chunk in chunks:
            yield chunk

    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(content(), headers=headers, media_type="text/csv")
