import gzip
import io
from datetime import UTC, datetime, time

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.values.units import parse_time
from terminal.files.options import BadFile, FileOptions
from terminal.files.table import SAMPLE_ROWS, open_table
from terminal.files.trading_rows import ORDERS_OR_TAPE, is_tape, order_rows, sorting, tape_trades
from tests.engine.floor import profile_named

CLEAN = """\
time,counter,order_id,account,side,price,quantity
2025-07-16 10:00:00,ACME,S1,José,sell,1200.50,1500
2025-07-16 14:30:05,ACME,B1,Mei,buy,9.90,20
"""
TEN = parse_time("2025-07-16 10:00")
EXPECTED = [
    (TEN, "ACME", "S1", "José", "sell", 120050, 1500),
    (parse_time("2025-07-16 14:30:05"), "ACME", "B1", "Mei", "buy", 990, 20),
]


def read(content, venue="pstx", most_bytes=None, **options):
    """A file's records as tuples, and what the reader had to say."""
    data, said = content.encode() if isinstance(content, str) else content, []
    with open_table(data, ORDERS_OR_TAPE, FileOptions(**options), said.append, most_bytes) as table:
        if is_tape(table):
            rows = [
                (t.time, t.counter, t.price, t.quantity, t.aggressor, t.buyer, t.seller)
                for t in tape_trades(table)
            ]
        else:
            rows = [
                (o.time, o.counter, o.order_id, o.account, o.side, o.price, o.quantity)
                for o in order_rows(table, profile_named(venue), UTC)
            ]
    return rows, [str(problem) for problem in said]


def one_order(separator=",", **cells):
    row = {"time": "2025-07-16 10:00", "counter": "A", "order_id": "1", "side": "buy"}
    row |= {"price": "1", "quantity": "1"} | cells
    return separator.join(row) + "\n" + separator.join(f'"{cell}"' for cell in row.values()) + "\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SHEET = [
    ["Orders for July"],
    [],
    ["Date", "Time", "Stock", "Order No.", "Account", "Side", "Price (RM)", "Qty"],
    [datetime(2025, 7, 16), time(10), "acme", "S1", "José", "Sell", 1200.5, 1500],  # noqa: DTZ001
    ["16/07/2025", "2:30:05 PM", "ACME", "B1", "Mei", "B", 3.3 * 3, 20.0],
]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac": CLEAN.replace("\n", "\r"),
    "separate accents": CLEAN.replace("é", "e\u0301"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "decimal commas": CLEAN.replace(",", ";")
    .replace("1200.50", "1.200,50")
    .replace("9.90", "9,9")
    .replace("1500", "1.500"),
    "ringgit": CLEAN.replace("1200.50,1500", '"RM 1,200.50","1,500"').replace("9.90", "rm9.90"),
    "binary fractions": CLEAN.replace("9.90", "9.900000000000002"),
    "padding": CLEAN.replace(",", " , ").replace("\n", ",,\n , \n"),
    "titles": "sep=,\nAcme's orders, July\n\n" + CLEAN + ",,,,,,\n" + CLEAN.split("\n")[0],
    "headings": CLEAN.replace(
        CLEAN.split("\n")[0], "Timestamp,SYMBOL,Order ID,Trader,Buy/Sell,Price (RM),Qty"
    ).replace("sell,", "SELL,"),
    "day first": CLEAN.replace("2025-07-16", "16/07/2025"),
    "month first": CLEAN.replace("2025-07-16", "7/16/25").replace("14:30:05", "2:30:05 pm"),
    "month names": CLEAN.replace("2025-07-16", "16-Jul-2025"),
    "offsets": CLEAN.replace("10:00:00", "18:00:00+0800").replace("14:30:05", "14:30:05 UTC"),
    "full width": CLEAN.replace("1500", "\uff11\uff15\uff10\uff10").replace(",20", ",2e1"),
    "xlsx": workbook(Notes=[["Nothing here"]], Orders=SHEET),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(way):
    assert read(SAVED[way]) == (EXPECTED, [])


def test_windows_1252_is_read_with_a_word_and_other_code_pages_are_asked_for():
    rows, said = read(CLEAN.encode("cp1252"))
    assert rows == EXPECTED
    assert said[0].startswith("line 2: not UTF-8, so read as Windows-1252: 'José'")
    for name, encoding in (("Иван", "cp1251"), ("陈美", "gbk"), ("田中", "cp932"), ("김", "cp949")):
        data = CLEAN.replace("José", name).encode(encoding)
        with pytest.raises(BadFile, match=r"line 2: account: .* --encoding"):
            read(data)
        assert read(data, encoding=encoding)[0][0][3] == name


@pytest.mark.parametrize(
    ("content", "message", "option", "column", "value"),
    [
        (one_order(price="1,200"), "line 2: price: '1,200' could be 1200 or 1.2. .* --decimal",
         {"decimal": "point"}, 5, 120000),
        (one_order(";", quantity="2.000"), "line 2: quantity: '2.000' could be 2 or 2000",
         {"decimal": "comma"}, 6, 2000),
        (one_order(time="01/02/2025 10:00"), "line 2: time: '01/02/2025 10:00' .* --dates",
         {"dates": "day-first"}, 0, parse_time("2025-02-01 10:00")),
        ("time,pair,price,amount,volume\n2025-07-16,A,1,2,3", "line 1: .*'amount' and 'volume'",
         {"column": ("quantity=Volume",)}, 3, 3),
        (workbook(July=SHEET, August=SHEET[:4]), "'July' and 'August' .* --sheet",
         {"sheet": "august"}, 6, 1500),
    ],
    ids=["comma", "point", "date", "column", "sheet"],
)  # fmt: skip
def test_what_is_ambiguous_stops_until_an_option_settles_it(
    content, message, option, column, value
):
    with pytest.raises(BadFile, match=message):
        read(content)
    assert read(content, **option)[0][0][column] == value


def test_a_row_far_below_settles_the_first():
    header, row = one_order(";", time="01/02/2025", price="1.200").splitlines(keepends=True)
    proof = "13/02/2025;A;2;buy;1,5;1\n"
    rows, said = read(header + row * (SAMPLE_ROWS + 1) + proof)
    assert (rows[0][0], rows[0][5], said) == (parse_time("2025-02-01"), 120000, [])


def test_whole_riel_need_no_option():
    assert read(one_order(price="3,820", quantity="1,000"), "csx")[0][0][5:] == (38200, 1000)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"price": "USD 10"}, "price: 'USD 10' is not in this venue's currency, MYR"),
        ({"price": "50 pence"}, "price: '50 pence' is not in this venue's currency"),
        ({"price": "1,20,0"}, "price: '1,20,0' is not a number"),
        ({"price": "-1"}, "price: '-1' must not be negative"),
        ({"price": "1e999"}, "price: '1e999' is above the largest amount"),
        ({"price": "#REF!"}, "price: '#REF!' is not a number"),
        ({"quantity": "RM5"}, "quantity: 'RM5' is a sum of money"),
        ({"quantity": "5 lots"}, "quantity: '5 lots' is in lots"),
        ({"quantity": "1.5"}, "quantity: '1.5' must be a whole number"),
        ({"time": "31/02/2025"}, "time: '31/02/2025' is not a real date or time"),
        ({"time": "45854.5"}, "time: '45854.5' could count a spreadsheet's days"),
        ({"time": "1.60347E+12"}, "time: '1.60347E+12' has lost digits"),
        ({"time": "0001-01-01T00:00+08:00"}, "time: '0001-01-01T00:00+08:00' is outside the years"),
        ({"order_id": "a\x07"}, "order_id: 'a\\x07' contains a control character"),
    ],
)
def test_a_bad_cell_is_named_with_its_line_and_field(cells, message):
    rows, said = read(one_order(**cells))
    assert rows == []
    assert len(said) == 1 and said[0].startswith(f"line 2: {message}")


def test_rows_out_of_shape_are_never_shifted_into_place():
    rows, said = read(CLEAN.replace("1200.50", "1,200.50") + "Total,,,,,,1520\n")
    assert rows == EXPECTED[1:]
    assert said[0].startswith("line 2: 8 cells, but the header has 7")
    assert said[1] == "line 4: a row of totals was left out"
    rows, said = read(CLEAN.replace("José", '"José'))
    assert (rows, said) == ([], ["line 2: a quotation mark runs on to line 3, swallowing its rows"])


def test_a_number_with_the_other_decimal_mark_is_not_guessed():
    _, said = read(CLEAN + '2025-07-16 15:00,ACME,B2,Mei,buy,"9,90",20\n')
    assert said == ["line 4: price: '9,90' does not fit the decimal point of this file"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0 and so on", "Save it as CSV or xlsx"),
        (b"PK\x03\x04 and so on", "not an xlsx workbook"),
        (gzip.compress(CLEAN.encode())[:-12], "gzip archive is damaged"),
        (gzip.compress(CLEAN.encode() * 999), "more than 50,000 bytes"),
        ("1,2,3\n4,5,6", "no header row"),
        (CLEAN.replace("price", "cost"), "line 1: the header has no column for price"),
        (CLEAN.replace("quantity", "Quantity (lots)"), "quantity: .* is in lots"),
        (one_order(time="10:00:00"), "'10:00:00' is a time of day with no date.* --date"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_read_says_why(content, message):
    with pytest.raises(BadFile, match=message):
        read(content, most_bytes=50_000)


@pytest.mark.parametrize(
    "moment",
    ["1752660000", "1752660000.000", "1752660000000", "1752660000000000", "1752660000000000000",
     "1.752660000e12", "20250716100000", "20250716-10:00:00", "Wed 16 Julai 2025 6:00 PM MYT"],
)  # fmt: skip
def test_a_tape_has_epoch_times_exponents_and_fractions(moment):
    tape = f"symbol,timestamp,side,price,amount,btc_volume\nAPPC/BTC,{moment},sell,2.46e-06,0.5,9"
    assert read(tape) == ([(TEN, "APPC/BTC", 2.46e-06, 0.5, "sell", "", "")], [])


def test_a_tape_with_accounts_decimal_commas_and_a_bad_row():
    tape = "id;time;counter;price;qty;buyer;seller\n1;2025-07-16 10:00;a;1,5;1.000;Ali;Mei\n"
    rows, said = read(tape + "2;2025-07-16 10:00;a;nan;1;;\n3;2025-07-16 10:00;a;2;1;MEI;n/a")
    assert rows == [(TEN, "A", 1.5, 1000, None, "Ali", "Mei"), (TEN, "A", 2, 1, None, "Mei", "")]
    assert said == ["line 3: price: 'nan' is not a number"]


def test_local_times_follow_the_zone_and_its_changes_of_clock():
    tape = "time,counter,price,quantity\n2025-07-16 11:00,A,1,1\n2025-10-26 01:30,A,1,1"
    rows, said = read(tape, timezone="Europe/London")
    assert [row[0] for row in rows] == [TEN]
    assert said == [
        "line 3: time: '2025-10-26 01:30' falls in a change of clocks: add its UTC offset"
    ]


CELLS = st.text('0123456789.,-+eE:/ TZRM$"\n\0²٣é', max_size=24) | st.text(max_size=8)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.sampled_from(
        [CLEAN, "time,counter,side,buyer,seller,price,amount\n2025-07-16,A,b,x,y,1,1\n"]
    ),
    st.integers(0, 6),
    CELLS,
    st.binary(max_size=12),
)
def test_any_cell_or_bytes_give_a_record_or_a_message(table, position, cell, tail):
    row = table.splitlines()[1].split(",")
    row[position] = f'"{cell}"'
    try:
        rows, said = read((table.splitlines()[0] + "\n" + ",".join(row) + "\n").encode() + tail)
    except BadFile as error:
        assert error.message
    else:
        assert rows or said


@pytest.mark.parametrize("count", [4, 500, 1_001])
def test_a_newest_first_tape_is_read_from_its_end(count, monkeypatch):
    monkeypatch.setattr(sorting, "RUN_ROWS", 500)
    lines = [f"{1752660000 + n // 2},1.5,{n + 1}" for n in range(count)]
    trades, said = read("\n".join(["time,price,qty", *reversed(lines)]))
    assert trades == read("\n".join(["time,price,qty", *lines]))[0]
    assert [trade[3] for trade in trades] == list(range(1, count + 1))
    assert "read from its end" in said[-1]


def test_a_tape_that_creeps_backwards_is_sorted():
    seconds = [0, 9, 8, 7]
    rows, said = read(
        "\n".join(["time,price,qty", *(f"{1752660000 + n},1,{n + 1}" for n in seconds)])
    )
    assert [row[3] for row in rows] == [1, 8, 9, 10]
    assert said[-1] == "line 2: the rows are not in order of time, so they were sorted"


@pytest.mark.parametrize("last", ["2025-07-16,A,2,7", '2025-07-16,"A",2,7', "\n2025-07-16, A,2,7"])
def test_a_long_plain_file_may_turn_to_quotes_or_padding_and_keeps_its_line_numbers(last):
    rows, said = read("time,counter,price,quantity\n" + "2025-07-16,A,1,1\n" * 5_000 + last + "\nx")
    assert len(rows) == 5_001
    assert rows[-1][1:4] == ("A", 2.0, 7.0)
    assert [text.partition(":")[0] for text in said] == [f"line {5_003 + last.count(chr(10))}"]
