"""What headings, cells and whole columns mean."""

import io
from datetime import UTC

import openpyxl
import pytest

from engine.values.units import parse_time
from terminal.files.options import BadFile, FileOptions
from terminal.files.table import open_table
from terminal.files.trading_rows import ORDERS, ORDERS_OR_TAPE, is_tape, order_rows
from tests.engine.floor import profile_named
from tests.terminal.files.test_reader import TEN, one_order, read


def order(field, heading, cell, venue="pstx", **options):
    content = one_order(**{field: cell}).replace(field, f'"{heading}"', 1)
    rows, said = read(content, venue, **options)
    assert said == []
    return rows[0][{"time": 0, "price": 5, "quantity": 6}[field]]


@pytest.mark.parametrize(
    ("field", "heading", "cell", "value"),
    [
        ("price", "Price (RM'000)", "25", 2_500_000),
        ("price", "Price RM\u2019000", "2.5", 250_000),
        ("price", "Price (RM million)", "1", 100_000_000),
        ("price", "Price in thousands", "1", 100_000),
        ("price", "Price (sen)", "250", 250),
        ("price", "price_myr", "2.50", 250),
        ("price", "Limit Price (RM per share)", "2.50", 250),
        ("price", "price", "50 sen", 50),
        ("price", "price", "RM1.5k", 150_000),
        ("price", "price", "1,00,000.50", 10_000_050),
        ("quantity", "Qty ('000)", "1.5", 1_500),
        ("quantity", "Qty (x100)", "3", 300),
        ("quantity", "Volume (lots of 100)", "3", 300),
        ("quantity", "No. of Shares", "3", 3),
        ("quantity", "orderQty", "5k", 5_000),
        ("time", "Time (UTC+8)", "2025-07-16 18:00", TEN),
        ("time", "Time GMT+05:30", "2025-07-16 15:30", TEN),
        ("time", "time_myt", "2025-07-16 18:00", TEN),
        ("time", "Timestamp (ET)", "2025-07-16 06:00", TEN),
        ("time", "Time [Europe/London]", "2025-07-16 11:00", TEN),
        ("time", "Date(UTC-3)", "2025-07-16 07:00", TEN),
        ("time", "Time (UTC+8)", "2025-07-16T10:00Z", TEN),
        ("time", "Time (dd/mm/yyyy hh:mm:ss)", "16/07/2025 10:00", TEN),
    ],
)
def test_a_unit_is_honoured(field, heading, cell, value):
    assert order(field, heading, cell) == value


def test_riel_may_be_written_in_khmer():
    assert order("price", "price", "2100 រៀល", "csx") == 21_000


@pytest.mark.parametrize(
    ("field", "heading", "message"),
    [
        ("price", "Price (USD)", "is in USD, not this venue's currency, MYR"),
        ("price", "price_usd", "is in USD"),
        ("price", "Price S$", r"is in S\$"),
        ("price", "Price (per 100)", "a unit that is not known"),
        ("price", "Price (XAF)", "a unit that is not known"),
        ("price", "Price (%)", "is a percentage"),
        ("quantity", "Amount (RM)", "is a sum of money"),
        ("quantity", "volume_lots", "is in lots"),
        ("time", "Time (IST)", "may name a zone that is not known"),
    ],
)
def test_a_unit_that_cannot_be_honoured_is_the_cause_of_a_refusal(field, heading, message):
    for options in ({}, {"column": (f"{field}={heading}",)}):
        with pytest.raises(BadFile, match=message):
            order(field, heading, "2025-07-16" if field == "time" else "1", **options)


def test_a_currency_in_a_title_or_a_column_counts():
    with pytest.raises(BadFile, match=r"A title says .*USD"):
        read("Currency: USD\n" + one_order())
    assert read(one_order(ccy="SGD"))[1] == [
        "line 2: currency: 'SGD' is not this venue's currency, MYR"
    ]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("stockSymbol,buyerMemberId,buyerBrokerName,sellerMemberId,contractQuantity,contractRate,"
         "contractAmount,tradeTime", "A,x,X Ltd,y,3,2,6,2025-07-16 10:00"),
        ("block_timestamp,token_symbol,buyer_address,seller_address,price_usd,token_amount,"
         "amount_usd", "1752660000,A,x,y,2,3,6"),
        ("TRADE_DATE,TRADE_TIME,SECURITY_CODE,BUY_BROKER,SELL_BROKER,TRADED_PRICE,TRADED_QTY",
         "20250716,100000,A,x,y,2,3"),
        ("Buyer,Seller,Scrip,Date & Time,Price,Change (%),Vol", "x,y,A,2025-07-16 10:00,2,9,3"),
    ],
)  # fmt: skip
def test_compound_headings(header, row):
    assert read(f"{header}\n{row}") == ([(TEN, "A", 2, 3, None, "x", "y")], [])


def test_columns_with_one_heading_are_chosen_by_number_and_copies_need_no_choice():
    tape = "time,counter,price,qty,qty\n2025-07-16,A,1,2,{}"
    with pytest.raises(BadFile, match="--column quantity=4, by its number"):
        read(tape.format(3))
    assert read(tape.format(3), column=("quantity=5",))[0][0][3] == 3
    assert read(tape.format(2))[0][0][3] == 2


@pytest.mark.parametrize(
    ("columns", "cells", "tape"),
    [
        ("order_id", "1", False),
        ("id", "1", True),
        ("id,action", "1,created", False),
        ("id,type", "1,cancel", False),
        ("id,account", "1,x", False),
        ("order_id,buyer,seller", "1,x,y", True),
        ("order_id,trade_id,account", "1,2,x", True),
        ("order_id,fee", "1,0.1", True),
        ("order_id,fee,status,tif", "1,0.1,open,gtc", False),
    ],
)
def test_a_tape_is_told_from_an_order_log_by_all_its_columns(columns, cells, tape):
    content = f"time,counter,side,price,qty,{columns}\n2025-07-16,A,buy,1,1,{cells}".encode()
    for kind, expected in ((None, tape), ("tape", True), ("orders", False)):
        with open_table(content, ORDERS_OR_TAPE, FileOptions(kind=kind)) as table:
            assert is_tape(table) == expected


def test_trades_are_not_replayed_as_orders():
    with open_table(one_order(buyer="x").encode(), [ORDERS], FileOptions()) as table:  # noqa: SIM117
        with pytest.raises(BadFile, match=r"'buyer' shows that these rows are trades.* --kind"):
            list(order_rows(table, profile_named("plain"), UTC))


@pytest.mark.parametrize(
    ("heading", "clocks"),
    [
        ("time", ["09:30:00.5", "10:00:00"]),
        ("time", ["093000500000000", "100000000000000"]),
        ("time", ["93000500", "100000000"]),
        ("time", ["93000.5", "100000"]),
        ("time", ["34200.5", "36000"]),
        ("time", ["34200500", "36000000"]),
        ("time (ns)", ["34200500000000", "36000000000000"]),
    ],
)
def test_clock_times_take_their_date_from_the_option(heading, clocks):
    tape = f"{heading},counter,price,qty\n" + "".join(f"{clock},A,1,1\n" for clock in clocks)
    rows, said = read(tape, date="2025-07-16")
    assert ([row[0] for row in rows], said) == ([parse_time("2025-07-16 09:30:00.5"), TEN], [])
    try:
        assert read(tape)[0] == []
    except BadFile as error:
        assert "--date" in error.message


def test_a_tapes_cells_may_name_their_assets():
    rows, _ = read(
        "Type,Datetime,Amount,Rate,Sub Type\nMarket,1752660000,0.5 BTC,100.00 USD,Buy\n"
        "Deposit,1752660001,9 USD,,\nMarket,1752660002,2 ETH,7 EUR,Sell"
    )
    assert [row[1:5] for row in rows] == [("BTC/USD", 100, 0.5, "buy"), ("ETH/EUR", 7, 2, "sell")]


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("qty,side", "2,A", "3,B"),
        ("qty,side", "2,-1", "3,1"),
        ("qty,maker_side", "2,buy", "3,sell"),
        ("qty,type", "2,sell", "3,buy"),
        ("qty,side", "-2,sell", "3,buy"),
        ("amount", "-2", "3"),
    ],
)
def test_the_aggressors_side_however_it_is_coded(columns, first, second):
    rows, _ = read(f"time,price,{columns}\n1752660000,1,{first}\n1752660001,1,{second}")
    assert [row[3:5] for row in rows] == [(2, "sell"), (3, "buy")]


@pytest.mark.parametrize(
    ("heading", "stands", "undone"),
    [
        ("reversed_at", "", "2025-07-17"),
        ("isCancelled", "false", "true"),
        ("Status", "ok", "Busted"),
    ],
)
def test_reversed_trades_do_not_count(heading, stands, undone):
    rows = [
        f"1,1752660000,1,1,{stands}",
        f"2,1752660000,1,2,{stands}",
        f"2,1752660009,1,2,{undone}",
    ]
    trades, _ = read("\n".join([f"trade_id,time,price,qty,{heading}", *rows]))
    assert [trade[3] for trade in trades] == [1]


def test_a_status_that_is_not_known_is_not_ignored_unless_asked():
    tape = "time,counter,price,qty,status\n1752660000,A,1,1,X"
    assert "use --column status=" in read(tape)[1][0]
    assert len(read(tape, column=("status=",))[0]) == 1


@pytest.mark.parametrize(
    ("style", "shown"),
    [
        ("00000", "00123"),
        ("000\\-000", "000-123"),
        ('"A"0000', "A0123"),
        ("0", "123"),
        ("0.00", "123"),
    ],
)
def test_a_workbooks_id_is_read_as_the_cell_shows_it(style, shown):
    book = openpyxl.Workbook()
    book.active.append(["time", "counter", "order_id", "side", "price", "quantity"])
    book.active.append(["2025-07-16", "A", 123, "buy", 1.5, 10])
    book.active["C2"].number_format = style
    book.active["E2"].number_format = '"RM"#,##0.00'
    book.save(saved := io.BytesIO())
    assert read(saved.getvalue())[0][0][2::3] == (shown, 150)
    assert "not in this venue's currency" in read(saved.getvalue(), "csx")[1][0]


def test_columns_that_change_what_the_others_mean():
    tape = "date,time,counter,price,qty,{}\n20250716,9:00:00,A,1,1,{}"
    assert read(tape.format("tz", "UTC-1"))[0][0][0] == TEN
    assert read(tape.format("CORR", "8"))[0] == []
    for heading, cell, message in (("tz", "IST", "--timezone"), ("unit", "Lots", "in lots")):
        with pytest.raises(BadFile, match=message):
            read(tape.format(heading, cell))


def test_a_trades_value_is_not_its_quantity():
    assert read("time,counter,price,amount,volume\n1752660000,A,10,2000,200")[0][0][3] == 200


def test_a_blotters_parties_are_told_apart_by_its_side():
    rows = [f"1752660000,A,{side},1,1,x,y" for side in ("buy", "sell", "")]
    trades, _ = read("\n".join(["time,counter,side,price,qty,trader_id,counterparty_id", *rows]))
    assert [trade[5:] for trade in trades] == [("x", "y"), ("y", "x"), ("", "")]


@pytest.mark.parametrize("late", ["2025-07-16T10:30:00+01:00", "2025-07-16T10:00:00Z"])
def test_times_that_are_only_sorted_as_text_are_sorted(late):
    times = ["2025-07-16T10:00:00.5Z", late, "2025-07-16T11:00:00Z"]
    rows, _ = read("time,price,qty\n" + "".join(f"{t},1,{n}\n" for n, t in enumerate(times, 1)))
    assert [row[3] for row in rows] == [2, 1, 3]


def test_an_order_log_that_lacks_a_column_is_not_taken_for_a_tape():
    with pytest.raises(BadFile, match="no column for side"):
        read("time,order_id,action,price,qty\n1752660000,1,place,1,1")
