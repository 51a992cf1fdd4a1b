import csv
import io
import os
import pty
import subprocess
import sys
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine.events import Accepted, SelfTradePrevented, Traded
from terminal.cli import app
from terminal.files.options import BadFile, FileOptions
from terminal.files.table import open_table
from terminal.files.trading_rows import ORDERS
from terminal.offline.replay import Replay
from tests.engine.floor import every, profile_named
from tests.shared_data import ROOT, SHARED, needs_shared

COMMAND = [sys.executable, "-m", "terminal", "replay"]
HEADER = "time,counter,action,order_id,account,side,type,price,quantity,validity,stop_price,expires"


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True, **options
    )


def trades(output):
    return [row[2:] for row in csv.reader(io.StringIO(output))][1:]


def complaints(errors):
    """What standard error has before the summary."""
    before, found, _ = errors.partition("Read as an order log")
    assert found
    return before.splitlines()


@pytest.fixture
def replay(tmp_path, capsys):
    """Runs rows of `HEADER` in this process. Gives the trades without times, and the errors."""

    def run(rows, *arguments):
        lines = (f"2025-07-16 {row}" if row[2] == ":" else row for row in rows.split())
        path = tmp_path / "orders.csv"
        path.write_text("\n".join([HEADER, *lines]))
        app(["replay", str(path), *arguments], result_action="return_value")
        out, err = capsys.readouterr()
        return [line.partition(",")[2] for line in out.splitlines()[1:]], complaints(err)

    return run


@needs_shared
def test_every_matching_case(tmp_path):
    def check(case):
        until = ["--until", case["until"]] if "until" in case else []
        reference = ["--reference", f"ACME={case['reference']}"]
        done = command("-", "--venue", case["venue"], *reference, *until, input=case["orders"])
        assert (done.returncode, complaints(done.stderr)) == (0, []), case["name"]
        found = trades(done.stdout)
        if "trades" in case:
            assert found == [[str(cell) for cell in row] for row in case["trades"]], case["name"]
            return
        filled = Counter()
        for _, quantity, buy_order, sell_order in found:
            filled.update({buy_order: int(quantity), sell_order: int(quantity)})
        assert {row[0] for row in found} == {case["price"]}, case["name"]
        assert filled == case["filled"], case["name"]

    cases = tomllib.loads((SHARED / "cases/matching.toml").read_text())["case"]
    with ThreadPoolExecutor(2) as pool:
        assert len(list(pool.map(check, cases))) >= 6


@needs_shared
def test_nasdaq_orders_give_nasdaq_trades():
    folder = SHARED / "data/nasdaq"
    done = command(folder / "aapl-orders.csv", "--venue", "plain")
    expected = list(csv.reader(io.StringIO((folder / "aapl-trades.csv").read_text())))[1:]
    assert len(expected) == 2043
    assert (trades(done.stdout), complaints(done.stderr)) == (expected, [])


def test_output_is_csv_in_the_venues_time():
    orders = (
        "time,counter,order_id,side,price,quantity\n"
        '2025-07-16 11:00:00,ACME,"S,1",sell,10.00,10\n'
        "2025-07-16T03:00:01Z,ACME,B1,buy,10.00,4\n"
    )
    done = command("-", "--venue", "pstx", "--reference", "acme=RM10", input=orders)
    assert done.stdout == (
        "time,counter,price,quantity,buy_order,sell_order\n"
        '2025-07-16T11:00:01+08:00,ACME,10.00,4,B1,"S,1"\n'
    )


def test_bad_rows_and_rejections_are_reported_and_it_goes_on(replay):
    found, errors = replay(
        """
        10:00:00,ACME,,S1,,sell,,10.00,100
        10:00:01,ACME,,S1,,sell,,10.00,100
        10:00:02,ACME,,B1,,buy,,ten,100
        10:00:03,ACME,,B2,,hold,,10.00,100
        10:00:04,ACME,,B3,,buy,,,100
        10:00:05,ACME,,B4,,buy,,10.005,100
        10:00:06,ACME,,B5,,buy,,10.00,0
        10:00:07,ACME,cancel,B9
        10:00:08,ACME,,B6,,buy,market_to_limit,,100
        10:00:09,ACME,,B7,,buy,,10.00,60
        """,
        "--venue=plain",
    )
    assert found == ["ACME,10.00,60,B7,S1"]
    assert errors == [
        "line 3: order S1 rejected (duplicate_order): order_id: an open order already has this id.",
        "line 4: price: 'ten' is not a number",
        "line 5: side: 'hold' must be one of buy, sell",
        "line 6: order B3 rejected (invalid_price): price: is empty. A market order needs the "
        "type market.",
        "line 7: price: '10.005' must have at most 2 decimals",
        "line 8: order B5 rejected (invalid_quantity): quantity: must be from 1 to 1,000,000,000 "
        "shares.",
        "line 9: cancel of order B9 rejected (unknown_order): order_id: no open order has this id.",
        "line 10: order B6 rejected (order_type_not_allowed): This venue has no market_to_limit "
        "orders. Permitted: limit, market, stop, stop_limit.",
    ]


def test_amendment_cancellation_and_market_orders(replay):
    found, errors = replay(
        """
        10:00:00,ACME,,S1,,sell,,10.00,100
        10:00:01,ACME,,S2,,sell,,10.00,100
        10:00:02,ACME,,S3,,sell,,9.00,100
        10:00:03,ACME,amend,S1,,,,,900000000
        10:00:04,,cancel,S3
        10:00:05,ACME,,B1,,buy,market,,900000100
        10:00:06,ACME,,S1,,sell,,9000000,1000000000
        10:00:07,ACME,,B2,,buy,market,0,1000000000,fok
        """,
        "--venue=plain",
    )
    assert errors == []
    assert found == [
        "ACME,10.00,100,B1,S2",
        "ACME,10.00,900000000,B1,S1",
        "ACME,9000000.00,1000000000,B2,S1",
    ]


def test_an_account_never_trades_with_itself_in_any_letter_case(replay):
    rows = """
        10:00:00,ACME,,S1,ali,sell,,10.00,100
        10:00:01,ACME,,B1,ALI,buy,,10.00,100
        10:00:02,ACME,cancel,S1,mei
        10:00:03,ACME,,B2,mei,buy,,10.00,100
        """
    found, errors = replay(rows, "--venue=plain")
    assert found == ["ACME,10.00,100,B2,S1"]
    assert errors == [
        "line 4: cancel of order S1 rejected (unknown_order): account: this order belongs to 'ali'."
    ]


def test_bursa_odd_lots_stops_and_expiry(replay):
    rows = """
        10:00:00,ACME,,S1,,sell,,5.00,40
        10:00:01,ACME,,B1,,buy,,5.00,40
        10:00:02,ACME,,B2,,buy,stop,,100,,5.05
        10:00:03,ACME,,S2,,sell,,5.10,300,gtd,,17/07/2025
        10:00:04,ACME,,B3,,buy,,5.10,100
        2025-07-17T10:00:00,ACME,,B4,,buy,,5.10,100
        """
    found, errors = replay(rows, "--venue=bursa", "--reference=5.00")
    assert errors == []
    assert found == [
        "ACME,5.00,40,B1,S1",
        "ACME,5.10,100,B3,S2",
        "ACME,5.10,100,B2,S2",
        "ACME,5.10,100,B4,S2",
    ]


def test_a_new_listing_has_its_first_days_range(replay):
    rows = "08:10:00,ACME,,S1,,sell,,7000,10 08:10:01,ACME,,B1,,buy,,7000,10"
    arguments = ("--venue=csx", "--reference=ACME=5120", "--until=2025-07-16 09:00")
    assert replay(rows, *arguments, "--new-listing=ACME") == (["ACME,7000,10,B1,S1"], [])
    found, errors = replay(rows, *arguments)
    assert found == []
    assert all("outside_price_limits" in error for error in errors) and len(errors) == 2


def test_the_clock_stops_at_until(replay):
    rows = "10:00:00,ACME,,S1,,sell,,10,1 10:00:05,ACME,,B1,,buy,,10,1"
    found, errors = replay(rows, "--venue=plain", "--until=16/07/2025 10:00:04")
    assert (found, errors) == ([], ["line 3: this row and those after it are later than --until"])


def test_a_venue_with_limits_needs_a_reference(replay):
    with pytest.raises(BadFile, match=r"line 2: pstx .* --reference ACME=PRICE"):
        replay("11:00:00,ACME,,S1,,sell,,10,1", "--venue=pstx")
    _, errors = replay("11:00:00,ACNE,,S1,,sell,,10,1", "--venue=pstx", "--reference=ACME=10")
    assert "--reference ACNE=PRICE" in errors[0]


def test_events_use_the_files_names_and_accounts_do_not_pile_up():
    rows = ["time,counter,order_id,account,side,price,quantity"]
    for n in range(500):
        rows += [f"2025-07-16,ACME,S{n},,sell,10,1", f"2025-07-16,ACME,B{n},@mei,buy,10,1"]
    rows += ["2025-07-16,ACME,X,@mei,sell,10,1", "2025-07-16,ACME,Y,@mei,buy,10,1"]
    run = Replay(profile_named("plain"))
    with open_table("\n".join(rows).encode(), [ORDERS], FileOptions()) as table:
        events = list(run.run(table))
    last = every(events, Traded)[-1]
    assert (str(last.buy_order), str(last.sell_order)) == ("B499", "S499")
    assert (last.buyer, last.seller) == ("@mei", "")
    assert every(events, Accepted)[0].client_order_id == "S0"
    assert str(every(events, SelfTradePrevented)[0].resting_order) == "X"
    assert len(run._market.accounts) == 2


def test_a_long_file_shows_progress_on_a_terminal_only(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text(
        "time,counter,order_id,side,price,quantity\n"
        "2025-07-16,ACME,S,sell,10,1\n2025-07-16,ACME,B,buy,10,1\n"
    )
    impatient = (
        "import terminal.files.progress as p, terminal.cli as c; p._PATIENCE_S = -1; c.main()"
    )
    arguments = [sys.executable, "-c", impatient, "replay", str(path), "--venue=plain"]
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    shown = subprocess.run(
        arguments, cwd=ROOT, stdout=subprocess.PIPE, stderr=terminal, env=environment
    )
    os.close(terminal)
    assert b"long.csv" in os.read(screen, 65536)
    os.close(screen)
    piped = subprocess.run(arguments, cwd=ROOT, capture_output=True)
    assert (piped.stdout, complaints(piped.stderr.decode())) == (shown.stdout, [])
    assert piped.stdout.endswith(b"ACME,10.00,1,B,S\n")


def test_it_ends_quietly_when_its_reader_goes_away(tmp_path):
    path = tmp_path / "orders.csv"
    rows = (f"2025-07-16 10:00,A,{n},{'buy' if n % 2 else 'sell'},1.00,1" for n in range(9000))
    path.write_text("\n".join(["time,counter,order_id,side,price,quantity", *rows]))
    command = [sys.executable, "-m", "terminal", "replay", str(path), "--venue", "plain"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        assert run.stdout.readline().startswith(b"time,")
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 141)
