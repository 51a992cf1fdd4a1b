"""Telling a file's format by its content, and never by its name."""

import re
from typing import Final

from terminal.files.formats import banks, records, text, workbook
from terminal.files.formats.content import MOST_CELLS, MOST_LINES, Content, Source
from terminal.files.options import BadFile

_LINES: Final = {"lines": (b"\r\n", MOST_LINES)}
_CELLS: Final = {"cells": (b",;\t|", MOST_CELLS)}
_RECORDS: Final = {"records": (b"{[", MOST_LINES)}
_SAVE: Final = "Save it as CSV or xlsx."
_UNPACK: Final = "Unpack it first."
_FROM_BANK: Final = "Download the statement as CSV, MT940 or camt.053."
# How each format that is not read begins, its name, and the way on.
_OTHER_BYTES: Final = (
    (
        rb"%PDF",
        "a PDF document",
        "Ask its source for CSV or xlsx, or a bank for MT940 or camt.053.",
    ),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", "Unpack it first, with zstd -d."),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "an LZ4 archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"PK.{28}mimetype", "an OpenDocument file", _SAVE),
    (rb"DBN[\x01-\x09]", "Databento's binary encoding", "Convert it with dbn --csv."),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", "Save it as Parquet or CSV."),
    (rb"\x89HDF", "an HDF5 file", "Save it as Parquet or CSV."),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Save it as Parquet or CSV."),
    (rb"Obj\x01", "an Avro file", "Save it as Parquet or CSV."),
    (rb"SQLite format", "an SQLite database", "Export the table as CSV."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Ask its source for CSV or xlsx."),
)
_OTHER_TEXT: Final = (
    (r"OFXHEADER|.*<OFX>", "an OFX statement", _FROM_BANK),
    (r"!Type:", "a QIF statement", _FROM_BANK),
    (r"01,[^\n]*/\s*02,", "a BAI2 statement", _FROM_BANK),
    (r"[^\n]{0,60}8=FIXT?\.\d", "a log of FIX messages", "Convert its orders or fills to CSV."),
    (r"\{\\rtf", "an RTF document", _SAVE),
    (
        r"(?i:<.*<(html|table)|<(html|table|!doctype html))",
        "a web page",
        f"Open it in Excel. {_SAVE}",
    ),
    (r"<\?xml|<\w+[^>]*xmlns", "XML, but not a camt statement", _SAVE),
)


def find_source(content: Content, named_encoding: str | None) -> Source:
    head = content.head
    for magic, name, way_on in _OTHER_BYTES:
        if re.match(magic, head, re.DOTALL):
            raise BadFile(f"This is {name}, which is not read. {way_on}")
    if head.startswith(b"PK\x03\x04"):
        return workbook.Xlsx(content)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook.Xls(content)
    if head.startswith(b"PAR1"):
        return records.Parquet(content)
    encoding = text.find_encoding(head, named_encoding)
    start = head.decode(encoding, "ignore").lstrip()
    if start.startswith("<") and re.search(r"BkToCstmr|camt\.05[234]", start):
        return banks.Camt(content)
    if re.search(r"(^|[\r\n]|\{4:):20:", start) and re.search(r"[\r\n]:(25|6[01]F?):", start):
        content.check_counts(_LINES)
        return banks.Mt940(content, encoding)
    if re.match(r'\{\s*"|\[\s*[\[{\]"0-9]', start) and not re.match(r'\[[^\n",{]*\]\s*\w', start):
        content.check_counts(_RECORDS | _CELLS)
        kind = records.JsonLines if records.is_json_lines(content, encoding) else records.Json
        return kind(content, encoding)
    for pattern, name, way_on in _OTHER_TEXT:
        if re.match(pattern, start, re.DOTALL):
            raise BadFile(f"This is {name}, which is not read. {way_on}")
    content.check_counts(_LINES | _CELLS)
    return text.Separated(content, encoding)
