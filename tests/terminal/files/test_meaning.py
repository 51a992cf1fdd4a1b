"""Titles, second header rows and odd columns that change what a tape's or order's row means."""

import io
import zipfile
from datetime import UTC

import openpyxl
import pytest

from terminal.files.options import BadFile, FileOptions
from terminal.files.table import open_table
from terminal.files.trading_rows import ORDERS, order_rows
from tests.engine.floor import profile_named
from tests.terminal.files.test_reader import TEN, read

AT = "2025-07-16 10:00:00"
ONE = (TEN, "A", 2.0, 3.0, None, "", "")


@pytest.mark.parametrize(
    "content",
    [
        "All times are in UTC+8\ntime,symbol,price,qty\n2025-07-16 18:00,A,2,3",
        "Time zone:,Asia/Tokyo\ntime,symbol,price,qty\n2025-07-16 19:00,A,2,3",
        f"Foo (M) Sdn Bhd\ntime,symbol,price,qty\n{AT},A,2,3",
        f"time/时间,symbol,price/价格,Kuantiti / Qty\n{AT},A,2,3",
        f"Masa,Kaunter,Harga,Kuantiti\nTime,Counter,Price,Quantity\n{AT},A,2,3",
        f"time,symbol,price,qty\n,,(sen),('000)\n{AT},A,200,0.003",
        f"time,symbol,price,qty,Note\n{AT},A,2,3,\n{AT},A,9,9,Cancelled",
        f"time,symbol,price,qty,is_valid\n{AT},A,2,3,true\n{AT},A,9,9,false",
        f"time,symbol,price,qty,Busted\n{AT},A,2,3,0.00\n{AT},A,9,9,1",
        f"time,symbol,price,qty,id,Flags\n{AT},A,2,3,1,ALGO\n{AT},A,9,9,2,\n{AT},A,9,9,2,CANC",
    ],
)
def test_the_one_trade_that_stands(content):
    assert read(content) == ([ONE], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Date,Price,Open,High,Low,Vol.\n2025-07-16,1,1,2,1,5", "price bars"),
        (f"time,is_snapshot,side,price,amount\n{AT},true,bid,1,1", "a book's price levels"),
        (f"time,price,Lot\n{AT},1,1", "is in lots"),
        (f"Volume in thousands\ntime,price,qty\n{AT},1,1", "A title says 'in thousands'"),
        (f"Times are in IST\ntime,price,qty\n{AT},1,1", "names no known zone"),
        (f"Date,Time,price,qty\n{AT},2025-07-16 10:00:09,1,1", "could each be the time"),
    ],
)
def test_what_would_be_misread_is_refused(content, message):
    with pytest.raises(BadFile, match=message):
        read(content)


def test_classes_of_one_root_are_counters_of_their_own():
    rows, _ = read(f"time,sym_root,sym_suffix,price,size\n{AT},XY,A,9,1\n{AT},XY,,1,1")
    assert [row[1] for row in rows] == ["XY.A", "XY"]


def test_a_row_for_each_party_is_one_trade():
    rows, _ = read(
        "trade_id,time,symbol,side,price,qty,account\n"
        f"1,{AT},A,sell,2,3,bo\n2,{AT},A,buy,4,5,cy\n1,{AT},A,buy,2,3,al"
    )
    assert rows == [(TEN, "A", 2, 3, None, "al", "bo"), (TEN, "A", 4, 5, "buy", "cy", "")]


@pytest.mark.parametrize(
    ("heading", "rows", "steps"),
    [
        ("cancel_time", ["1,2025-07-16 10:00:01", "2,"], ["place 1", "place 2", "cancel 1"]),
        ("is_cancelled", ["1,true", "2,false"], ["place 2"]),
        ("what", ["1,entry", "1,cancellation"], ["place 1", "cancel 1"]),
        ("outcome", ["1,rejected", "2,filled"], ["place 2"]),
    ],
)
def test_a_cancellation_is_obeyed_under_any_heading(heading, rows, steps):
    lines = [f"time,symbol,side,price,qty,order_id,{heading}"]
    content = "\n".join(lines + [f"{AT},A,buy,1,1,{row}" for row in rows]).encode()
    with open_table(content, [ORDERS], FileOptions(), lambda _: None) as table:
        orders = order_rows(table, profile_named("plain"), UTC)
        assert [f"{row.action or 'place'} {row.order_id}" for row in orders] == steps


def test_a_workbook_of_empty_cells_is_refused_before_it_is_parsed():
    saved, swollen = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(swollen, "w") as target:
        for name in source.namelist():
            # Not well formed, so that parsing it would give another message.
            target.writestr(name, source.read(name) + b"<c/>" * 3_000_001 * ("sheet1" in name))
    with pytest.raises(BadFile, match="3,000,000 cells"):
        read(swollen.getvalue(), most_bytes=64 << 20)
