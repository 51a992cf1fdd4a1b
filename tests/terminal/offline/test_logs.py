"""Order logs as others write them, and what `replay` and `surveil` say of a file."""

import gzip
import json
import random

import pytest

from terminal.cli import app
from terminal.files.options import BadFile, FileOptions
from terminal.files.table import open_table
from terminal.files.trading_rows import ORDERS_OR_TAPE, tape_trades
from tests.shared_data import SHARED, needs_shared


@pytest.fixture
def kaunter(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("gc.set_threshold", lambda _: None)

    def run(command, text, *arguments, name="file.csv"):
        (path := tmp_path / name).write_text("\n".join(map(str.strip, text.strip().splitlines())))
        venue = ["--venue=plain"] if command == "replay" else []
        app([command, str(path), *venue, *arguments], result_action="return_value")
        return capsys.readouterr()

    return run


def trades(said):
    return [line.split(",", 2)[2] for line in said.out.splitlines()[1:]]


def test_it_says_what_was_understood(kaunter):
    tape = """
        Time (UTC+8),Stock,Price,Volume ('000),Status,Broker
        2025-07-16 10:00,A,1,1,done,x
        2025-07-16 10:01,A,1,1,cancelled,x
        2025-07-16 10:02,A,one,1,done,x
        2025-07-16 10:03,A,1,1,done,x
        """
    assert kaunter("surveil", tape).err.splitlines() == [
        "line 4: price: 'one' is not a number",
        "Read as a tape of trades, from CSV.",
        "Columns: time = 'Time (UTC+8)', counter = 'Stock', price = 'Price', "
        "quantity = \"Volume ('000)\" times 1,000, status = 'Status'.",
        "Not read: 'Broker'.",
        "Rows: 2 used, 1 passed over (reversed: 1), 1 unusable.",
        "Span: 2025-07-16T10:00:00+08:00 to 2025-07-16T10:03:00+08:00.",
    ]


@pytest.mark.parametrize("command", ["replay", "surveil"])
@pytest.mark.parametrize(("good", "bad", "fails"), [(1, 2, True), (80, 10, True), (100, 10, False)])
def test_a_file_of_which_much_is_unusable_is_a_failure(kaunter, command, good, bad, fails):
    rows = [f"2025-07-16,A,{n},buy,{'1' if n < good else 'x'},1" for n in range(good + bad)]
    text = "\n".join(["time,counter,order_id,side,price,quantity", *rows])
    if fails:
        with pytest.raises(BadFile, match=f"{bad} of {good + bad} rows were unusable"):
            kaunter(command, text)
    else:
        assert "Rows: 100 used, 0 passed over, 10 unusable." in kaunter(command, text).err


def test_orders_in_any_order_give_the_same_trades(kaunter):
    chance = random.Random(1)
    rows = [
        f"{1752660000 + n},A,{n},{chance.choice('BS')},{chance.randint(9, 11)},{n + 1}"
        for n in range(60)
    ]
    results = [
        kaunter("replay", "\n".join(["time,counter,order_id,side,price,quantity", *body])).out
        for body in (rows, rows[::-1], chance.sample(rows, len(rows)))
    ]
    assert results[0].count("\n") > 20 and results == results[:1] * 3


@needs_shared
def test_a_floorsheet_as_published_gives_the_alerts_of_a_sorted_one(kaunter):
    packed = (SHARED / "data/nepse/floorsheet.csv.gz").read_bytes()
    header, *rows = gzip.decompress(packed).decode().splitlines()
    by_time = sorted(rows, key=lambda row: row.rsplit(",2024-04-16T")[-1].partition(",")[0])
    published, ordered = (
        kaunter("surveil", "\n".join([header, *body])) for body in (rows, by_time)
    )
    assert "Rows: 18,189 used" in published.err and "sorted" not in ordered.err
    alerts = [
        [x.partition('"evidence"')[0] for x in s.out.splitlines()] for s in (published, ordered)
    ]
    assert alerts[0] and alerts[0] == alerts[1]


def test_an_order_that_was_cancelled_trades_only_until_then(kaunter):
    orders = """
        order_id,time,side,price,quantity,status,filled,updated
        1,1752660000,sell,10.00,500,cancelled,100,1752660002
        2,1752660001,sell,10.05,500,cancelled,0,1752660003
        3,1752660001,sell,9.00,500,rejected,0,1752660001
        4,1752660002,sell,10.10,300,filled,300,1752660003
        5,1752660002,buy,10.00,100,filled,100,1752660002
        6,1752660003,buy,10.10,300,filled,300,1752660003
        """
    said = kaunter("replay", orders)
    assert trades(said) == ["10.00,100,5,1", "10.10,300,6,4"]
    assert "Rows: 5 used, 1 passed over (rejected orders: 1)." in said.err


def test_a_row_for_each_new_status(kaunter):
    orders = """
        order_id,time,side,price,quantity,status
        1,1752660000,sell,10.00,500,New
        2,1752660001,sell,10.10,300,New
        1,1752660002,sell,10.00,500,Canceled
        2,1752660003,sell,10.05,300,Replaced
        3,1752660004,buy,10.10,400,New
        2,1752660004,sell,10.05,300,Filled
        3,1752660004,buy,10.10,400,Partially Filled
        """
    assert trades(kaunter("replay", orders)) == ["10.05,300,3,2"]


def test_lobster_messages(kaunter):
    messages = """
        34200.01,1,11,100,5853300,-1
        34200.02,3,5,100,5853300,1
        34200.03,2,11,30,5853300,-1
        34200.04,5,0,10,5853250,1
        34200.05,4,11,20,5853300,-1
        34200.06,1,12,90,5853300,1
        34200.07,7,0,0,-1,-1
        """
    said = kaunter("replay", messages, name="ZZZ_2012-06-21_34200000_57600000_message_1.csv")
    assert said.out.splitlines()[1:] == [
        "2012-06-21T13:30:00.050000+00:00,ZZZ,585.33,20,T5,11",
        "2012-06-21T13:30:00.060000+00:00,ZZZ,585.33,50,12,11",
    ]
    assert "Rows: 4 used, 3 passed over" in said.err


def test_databento_orders_are_filled_once(kaunter):
    records = """
        ts_event,rtype,publisher_id,action,side,price,size,order_id,symbol
        1752660000000000000,160,2,R,N,,0,0,A
        1752660001000000000,160,2,A,A,5.500000000,100,11,A
        1752660002000000000,160,2,T,B,5.500000000,30,0,A
        1752660002000000000,160,2,F,A,5.500000000,30,11,A
        1752660002000000000,160,2,C,A,5.500000000,30,11,A
        1752660003000000000,160,2,C,A,5.500000000,10,11,A
        1752660004000000000,160,2,A,B,5.500000000,100,12,A
        """
    assert trades(kaunter("replay", records)) == ["5.50,30,T5,11", "5.50,60,12,11"]
    assert "Rows: 1 used, 6 passed over" in kaunter("surveil", records, "--kind=tape").err


def test_surveil_takes_an_order_files_own_currency_and_tick(kaunter):
    orders = (
        "time,order_id,side,Price (RM),qty\n1752660000,1,sell,0.125,100\n1752660001,2,buy,0.13,100"
    )
    assert "Rows: 2 used, 0 passed over." in kaunter("surveil", orders).err


def test_one_column_may_hold_both_types_and_cancellations(kaunter):
    orders = """
        time,id,type,side,price,size
        1752660000,1,limit,ask,1,2
        1752660000,2,limit,ask,2,2
        1752660001,1,cancel,ask,1,2
        1752660002,3,market,bid,,2
        """
    assert trades(kaunter("replay", orders)) == ["2.00,2,3,2"]


def test_coinbases_full_channel_gives_its_own_matches(kaunter):
    def order(kind, name, side, **more):
        return {"type": kind, "order_id": name, "side": side, **more}

    def match(maker, taker, price, size):
        ids = {"maker_order_id": maker, "taker_order_id": taker, "trade_id": int(size)}
        return {"type": "match", **ids, "side": "sell", "price": price, "size": size}

    messages = [
        order("done", "old", "buy", reason="canceled", remaining_size="1"),
        order("received", "a", "sell", price="10.00", size="9", order_type="limit"),
        order("open", "a", "sell", price="10.00", remaining_size="9"),
        order("open", "b", "sell", price="9.90", remaining_size="5"),
        order("done", "b", "sell", price="9.90", remaining_size="5", reason="canceled"),
        {"type": "heartbeat"},
        order("received", "c", "buy", size="2", order_type="market"),
        match("older", "c", "9.95", "2"),
        order("done", "c", "buy", reason="filled"),
        order("change", "a", "sell", new_price="10.10", new_size="4", reason="modify_order"),
        order("received", "d", "buy", price="10.20", size="6", order_type="limit"),
        match("a", "d", "10.10", "4"),
        order("done", "a", "sell", price="10.10", remaining_size="0", reason="filled"),
        order("open", "d", "buy", price="10.20", remaining_size="2"),
    ]
    feed = "\n".join(
        json.dumps(each | {"product_id": "A-USD", "time": f"2025-07-16T10:00:{n:02}Z"})
        for n, each in enumerate(messages)
    )
    said = kaunter("replay", feed)
    assert trades(said) == ["10.10,4,d,a"] and "line" not in said.err
    assert "Rows: 2 used, 12 passed over" in kaunter("surveil", feed).err


def test_the_moscow_order_log(kaunter):
    log = """
        NO,SECCODE,BUYSELL,TIME,ORDERNO,ACTION,PRICE,VOLUME,TRADENO,TRADEPRICE
        1,AAA,S,100000001,1,1,7.10,5,,
        2,AAA,B,100000002,2,1,0,3,,
        3,AAA,B,100000002,2,2,0,3,91,7.10
        4,AAA,S,100000002,1,2,7.10,3,91,7.10
        5,AAA,S,100000003,1,0,7.10,2,,
        6,AAA,B,100000004,3,1,7.10,3,,
        """
    name = "OrderLog20250716.txt"
    said = kaunter("replay", log, name=name)
    assert said.out.splitlines()[1:] == ["2025-07-16T07:00:00.002000+00:00,AAA,7.10,3,2,1"]
    assert "Read as an order log" in kaunter("surveil", log, name=name).err
    assert "Rows: 1 used, 5 passed over" in kaunter("surveil", log, "--kind=tape", name=name).err


def test_numbers_are_sides_only_under_fixs_headings(kaunter):
    orders = """
        TransactTime,ClOrdID,Symbol,Side,OrdType,Price,OrderQty,TimeInForce
        20250716-02:00:00,A,A,2,2,4.00,100,3
        20250716-02:00:01,B,A,2,2,5.00,100,1
        20250716-02:00:02,C,A,1,1,,100,3
        """
    assert trades(kaunter("replay", orders)) == ["5.00,100,C,B"]
    with pytest.raises(BadFile, match="No row could be used"):
        kaunter("replay", orders.replace("ClOrdID", "id").replace("OrderQty", "qty"))


def test_a_spreadsheets_days_are_told_from_seconds_since_midnight(kaunter):
    tape = "time,counter,price,qty\n45854.4166666667,A,1,1\n45854.5,A,1,1"
    span = "Span: 2025-07-16T10:00:00+00:00 to 2025-07-16T12:00:00+00:00."
    assert span in kaunter("surveil", tape).err
    with pytest.raises(BadFile, match="No row could be used"):
        kaunter("surveil", tape.replace("4166666667", "004241176"))


@pytest.mark.parametrize(
    "text",
    [
        """Action,Time,Ticker,No. of shares,Price / share
        Market buy,2025-07-16 09:00:00,A,10,1.50
        Dividend (Ordinary),2025-07-16 09:00:01,A,10,0.10
        Limit sell,2025-07-16 09:00:02,A,4,1.60""",
        """Activity Date,Settle Date,Instrument,Trans Code,Quantity,Price,Amount
        7/16/2025,7/17/2025,A,Buy,10,$1.50,($15.00)
        7/17/2025,7/18/2025,A,Sell,4,$1.60,$6.40""",
        """Date,Symbol,Security Name,Buy/Sell,Quantity Traded,Trade Price / Wght. Avg. Price
        16-JUL-2025,A,A Ltd,BUY,10,1.50
        16-JUL-2025,A,A Ltd,SELL,4,1.60""",
        "\n".join(
            json.dumps({"event": "trade", "channel": "a", "data": ids | terms})
            for ids in [{"microtimestamp": "1752660000000001", "buy_order_id": 1}]
            for terms in (
                {"type": 0, "price": 1.5, "amount": 10, "sell_order_id": 2},
                {"type": 1, "price": 1.6, "amount": 4, "sell_order_id": 3},
            )
        ),
    ],
    ids=["trading212", "robinhood", "nse", "bitstamp"],
)
def test_published_tapes_keep_their_sides(text):
    with open_table(text.encode(), ORDERS_OR_TAPE, FileOptions()) as table:
        read = [(t.counter, t.aggressor, t.price, t.quantity) for t in tape_trades(table)]
    assert read == [("A", "buy", 1.5, 10), ("A", "sell", 1.6, 4)]
