"""Archives, formats other than CSV, and publishers' layouts."""

import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile
from datetime import datetime

import pyarrow
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from terminal.files.options import BadFile
from tests.terminal.files.test_reader import TEN, read, workbook

NAMES = ["time", "symbol", "price", "qty", "side"]
ROWS = [[1752660000000, "A", 10.1, 3, "sell"], [1752660001000, "A", 1.205, 2, "buy"]]
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]
CSV = "\n".join(",".join(map(str, row)) for row in [NAMES, *ROWS]).encode()
TRADES = [(TEN, "A", 10.1, 3, "sell", "", ""), (TEN + 10**6, "A", 1.205, 2, "buy", "", "")]


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def xls():
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Trades"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm:ss")
    for n, row in enumerate([NAMES, *ROWS]):
        sheet.write(n, 0, datetime(2025, 7, 16, 10, 0, n - 1) if n else row[0], dated)  # noqa: DTZ001
        for column, value in enumerate(row[1:], 1):
            sheet.write(n, column, value)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def in_parquet(records):
    kinds = [pyarrow.timestamp("ms", "UTC"), "string", "float32", "int64", "string"]
    table = pyarrow.Table.from_pylist(records, pyarrow.schema(zip(NAMES, kinds, strict=True)))
    parquet.write_table(table, saved := io.BytesIO())
    return saved.getvalue()


FORMATS = {
    "zip": zipped({"README.txt": "x", "d/t.csv": CSV, "__MACOSX/._t.csv": "x"}),
    "gzip in zip": zipped({"t.csv.gz": gzip.compress(CSV)}),
    "xlsx in zip": zipped({"t.xlsx": workbook(Trades=[NAMES, *ROWS])}),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "xls": xls(),
    "parquet": in_parquet(RECORDS),
    "json": json.dumps(RECORDS).encode(),
    "json in utf-16": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "json in a reply": json.dumps({"error": [], "data": {"list": RECORDS}}).encode(),
    "json with columns": json.dumps({"columns": NAMES, "data": ROWS}).encode(),
    "json of lists": json.dumps([NAMES, *ROWS]).encode(),
    "json lines": "\n\n".join(map(json.dumps, RECORDS)).encode(),
    "a recorded feed": f'{{"op":"pong"}}\n{json.dumps({"data": RECORDS})}'.encode(),
}


@pytest.mark.parametrize("most_bytes", [None, 1 << 20])
@pytest.mark.parametrize("name", FORMATS)
def test_a_tape_reads_the_same_in_every_format(name, most_bytes):
    assert read(FORMATS[name], most_bytes=most_bytes)[0] == TRADES


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.sampled_from(sorted(FORMATS)), st.floats(0, 1), st.binary(max_size=4), st.booleans())
def test_a_damaged_file_gives_records_or_a_message(name, where, noise, is_cut):
    content = FORMATS[name]
    at = int(where * len(content))
    try:
        read(content[:at] + noise + (b"" if is_cut else content[at + len(noise) :]))
    except BadFile as error:
        assert error.message


def test_a_field_that_only_a_late_record_has_is_read():
    records = [RECORDS[0]] * 400 + [RECORDS[1] | {"reversed": True}]
    assert read("\n".join(map(json.dumps, records)))[0] == TRADES[:1] * 400


def test_one_of_several_members_or_lists_is_asked_for():
    archive = zipped({"a.csv": CSV, "b.csv": CSV.replace(b",A,", b",B,")})
    with pytest.raises(BadFile, match=r"'a.csv', 'b.csv'. Choose one with --member"):
        read(archive)
    assert read(archive, member="b.csv")[0][0][1] == "B"
    document = json.dumps({"july": RECORDS, "august": RECORDS[:1]})
    with pytest.raises(BadFile, match="--sheet"):
        read(document)
    assert read(document, sheet="august")[0] == TRADES[:1]


@pytest.mark.parametrize(
    "content",
    [
        zipped({"t.csv": CSV * 2_000}),
        zipped({"t.gz": gzip.compress(CSV * 2_000)}),
        bz2.compress(CSV * 2_000),
        lzma.compress(json.dumps(RECORDS * 2_000).encode()),
        in_parquet([RECORDS[0] | {"symbol": "A" * 9_000}] * 20),
        in_parquet(RECORDS * 20_000),
    ],
    ids=range(6),
)
def test_nothing_unpacks_beyond_the_limit(content):
    assert len(content) < 50_000
    with pytest.raises(BadFile, match="more than 50,000 bytes"):
        read(content, most_bytes=50_000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7", "a PDF document.* CSV"),
        (b"\x28\xb5\x2f\xfd\0", "a Zstandard archive.* zstd -d"),
        (zipped({"mimetype": "application/vnd.oasis"}), "an OpenDocument file"),
        (b"<html><table><tr>", "a web page"),
        (b"OFXHEADER:100", "an OFX statement.* MT940"),
        (b"8=FIX.4.4\x019=1", "FIX messages"),
        (b'{"price": {"0": 1},\n"qty": {"0": 1}}', 'orient="records"'),
        (b"date,open,high,low,close,volume\n2025-07-16,1,1,1,1,1", "price bars"),
    ],
    ids=range(8),
)
def test_a_format_that_is_not_read_is_named(content, message):
    with pytest.raises(BadFile, match=message):
        read(content)


def test_parquet_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(BadFile, match=r"pip install 'kaunter\[parquet\]'"):
        read(FORMATS["parquet"])


DATABENTO = {
    "hd": {"ts_event": "1752660000000000000", "rtype": 0, "publisher_id": 2},
    "action": "T",
}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("7,10.5,3,31.5,1752660000000,True,True", {}),
        ("7,10.5,3,31.5,1752660000000000,true", {"layout": "binance"}),
        ("7,10.5,3,8,9,1752660000000,True,True", {}),
        ('[{"a":7,"p":"10.5","q":"3","f":8,"l":9,"T":1752660000000,"m":true,"M":false}]', {}),
        ("1752660000.0,10.5,3,s,l,,7", {}),
        ('{"error":[],"result":{"XBT":[["10.5","3",1752660000.0,"s","m","",7]],"last":"1"}}', {}),
        (json.dumps(DATABENTO | {"side": "A", "price": "10500000000", "size": 3}), {}),
        ("maker_order_id,product_id,side,price,size,time\nx,A,buy,10.5,3,1752660000", {}),
        ("36000.0,4,11,3,105000,1\n36001.0,1,12,3,105000,1",
         {"kind": "tape", "date": "2025-07-16", "timezone": "UTC"}),
        ("3;S;10,5;16/07/2025 10:00", {"column": ("quantity=1", "side=2", "price=3", "time=#4")}),
        ("a,b,c,d\n3,S,10.5,1752660000", {"column": ("quantity=1", "side=2", "price=3", "time=4")}),
    ],
)  # fmt: skip
def test_layouts_and_positions(content, options):
    rows, said = read(content, **options)
    assert [(row[0], *row[2:5]) for row in rows] == [(TEN, 10.5, 3, "sell")]
    assert all("no counter column" in text for text in said)


def test_a_layout_that_does_not_fit_says_what_it_has():
    assert read("1752660000,10.5,3", counter="xbt") == ([(TEN, "XBT", 10.5, 3, None, "", "")], [])
    with pytest.raises(BadFile, match="columns of binance: trade_id price quantity"):
        read("1752660000,10.5,3", layout="binance")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + b"\n" * 300_000, "250,000 lines"),
        (CSV + (b"\n" + b"," * 900_000) * 4, "3,000,000 cells"),
        (b"[" + b"{}," * 300_000 + b"{}]", "250,000 records"),
        (b":20:A\n:25:1\n" + b":86:x\n" * 300_000, "250,000 lines"),
        (b"[" * 100_000, "too intricate"),
        (b"<BkToCstmrStmt>" + b"<Ntry/>" * 50_001, "50,000 entries"),
    ],
    ids=range(6),
)
def test_what_is_small_but_slow_to_parse_is_refused_first(content, message):
    with pytest.raises(BadFile, match=message):
        read(gzip.compress(content), most_bytes=64 << 20)
