"""Post-only, iceberg and stop orders in `replay`, and in the export that feeds it."""

import csv

from terminal.cli.replay import replay
from tests.feeds.wires import open_venue
from tests.terminal.people import ok


def replayed(path, capsys):
    capsys.readouterr()
    replay(path, venue="plain")
    output = capsys.readouterr()
    rows = csv.DictReader(output.out.splitlines())
    return [(row["price"], int(row["quantity"]), row["sell_order"]) for row in rows], output.err


def test_a_file_may_have_the_options(tmp_path, capsys):
    path = tmp_path / "orders.csv"
    path.write_text(
        "time,counter,order_id,side,price,quantity,post_only,display_quantity\n"
        "2025-07-16 10:00:00,ACME,ICE,sell,10.00,25,,10\n"
        "2025-07-16 10:00:01,ACME,S2,sell,10.00,7,true,0\n"
        "2025-07-16 10:00:02,ACME,B1,buy,10.00,5,TRUE,\n"
        "2025-07-16 10:00:03,ACME,B2,buy,10.00,30,false,\n"
    )
    trades, errors = replayed(path, capsys)
    assert [trade[1:] for trade in trades] == [(10, "ICE"), (7, "S2"), (10, "ICE"), (3, "ICE")]
    assert "order B1 rejected (post_only_would_trade)" in errors


def test_the_exported_flow_replays_to_the_same_trades(tmp_path, capsys):
    with open_venue(tmp_path) as venue:
        code = venue.counter()
        venue.seller.sell(25, "10.50", code, display_quantity=10, post_only=True)
        venue.seller.sell(7, "10.50", code)
        stop = venue.buyer.buy(4, None, code, type="stop", stop_price="12.00")
        ok(venue.buyer.patch(f"orders/{stop['order_id']}", stop_price="10.50"))
        venue.buyer.buy(20, "10.50", code)
        (path := tmp_path / "flow.csv").write_bytes(
            venue.operator.get("exports/order-flow").content
        )
    sizes = [(10, "1"), (7, "2"), (3, "1"), (4, "1")]
    assert replayed(path, capsys)[0] == [("10.50", *size) for size in sizes]
