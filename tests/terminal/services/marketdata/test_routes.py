"""Market data over HTTP."""

import csv

from tests.feeds.wires import open_venue
from tests.terminal.people import ok, refusal


def test_counters_and_books(venue):
    code = venue.counter(price="10.00")
    venue.trade(code, "10.50", 4)
    for price in ("9.00", "10.00", "10.00"):
        venue.buyer.buy(5, price, code)
    (row,) = (row for row in ok(venue.visitor.get("counters")) if row["counter"] == code)
    assert (row["phase"], row["reference_price"], row["last_price"]) == (
        "continuous",
        "10.00",
        "10.50",
    )
    assert ok(venue.visitor.get(f"counters/{code}")) == row
    book = ok(venue.visitor.get(f"counters/{code}/book"))
    assert (book["seq"], book["bids"], book["asks"]) == (5, [["10.00", 10], ["9.00", 5]], [])
    assert ok(venue.visitor.get(f"counters/{code}/book", levels=1))["bids"] == [["10.00", 10]]


def test_bad_requests_name_the_cause(venue):
    code = venue.counter()
    for path in ("", "/book", "/trades", "/candles"):
        assert refusal(venue.visitor.get(f"counters/NONE{path}")) == (404, "unknown_counter")
    for path, query in (
        ("book", {"levels": 0}),
        ("trades", {"after": 1, "before": 2}),
        ("trades", {"limit": 1001}),
        ("candles", {"interval": "2m"}),
        ("candles", {"before": "noon"}),
    ):
        response = venue.visitor.get(f"counters/{code}/{path}", **query)
        assert refusal(response) == (400, "invalid_field")
        assert response.json()["message"].startswith(next(iter(query)))


def test_trades_are_paged_both_ways_and_match_the_feed(venue):
    code, other = venue.counter(), venue.counter()
    for _ in range(3):
        venue.trade_many(code, 9)
        venue.trade_many(other, 2)
    with venue.wire() as wire:
        sent = wire.subscribe("trades", code)["trades"]

    def walk(direction, cursor):
        while cursor is not None:
            page = ok(venue.visitor.get(f"counters/{code}/trades", limit=9, **{direction: cursor}))
            yield from page["trades"]
            cursor = page["next"]

    assert len(sent) == 27
    assert list(walk("after", 0)) == sent
    assert list(walk("before", 10**9)) == sent[::-1]


def test_candles_leave_out_reversed_trades(venue):
    code = venue.counter()

    def candles(interval, **query):
        found = ok(venue.visitor.get(f"counters/{code}/candles", interval=interval, **query))
        fields = ("open", "high", "low", "close", "volume")
        return [(c["start"][11:16], *(c[name] for name in fields)) for c in found["candles"]]

    for minute, prices in (("11:00", "10 12 11"), ("11:03", "20"), ("11:05", "9")):
        venue.server.go(f"2025-07-16 {minute}")
        for price in prices.split():
            venue.trade(code, price, 2)
    assert candles("5m") == [
        ("11:00", "10.00", "20.00", "10.00", "20.00", 8),
        ("11:05", "9.00", "9.00", "9.00", "9.00", 2),
    ]
    assert [c[0] for c in candles("1m", before="2025-07-16T11:05:00Z", limit=1)] == ["11:03"]

    _, mistake, *_ = ok(venue.visitor.get(f"counters/{code}/trades"))["trades"]
    with venue.wire() as wire:
        wire.subscribe("candles", code, interval="1m")
        venue.operator.act("reverse_trade", trade_id=mistake["trade_id"])
        assert wire.take(type="revised")["start"] == "2025-07-16T11:03:00.000000Z"
    assert [candle[0] for candle in candles("1m")] == ["11:00", "11:05"]
    assert candles("5m")[0] == ("11:00", "10.00", "12.00", "10.00", "11.00", 6)
    assert candles("1d") == [("00:00", "10.00", "12.00", "9.00", "9.00", 8)]
    assert ok(venue.visitor.get(f"counters/{code}/trades"))["trades"][1]["reversed"]

    venue.server.go("2025-07-17 00:01")
    ticker = ok(venue.visitor.get(f"counters/{code}"))
    assert (ticker["previous_close"], ticker["change"], ticker["volume"]) == ("9.00", "0.00", 0)


def test_trades_and_candles_by_period_and_as_files(tmp_path):
    with open_venue(tmp_path) as venue:
        code = venue.counter()
        for minute, price in ((31, "10.00"), (32, "10.10"), (33, "10.20"), (34, "10.30")):
            venue.server.go(f"2025-07-16 10:{minute}")
            venue.trade(code, price, minute)
        venue.server.go("2025-07-16 10:35")
        venue.trade_many(code, 1200)
        venue.operator.act("reverse_trade", trade_id=5)
        period = {"start": "2025-07-16T10:32:00Z", "end": "2025-07-16T18:34:00+08:00"}

        def get(path, **query):
            return venue.visitor.get(f"counters/{code}/{path}", **query)

        def rows(path, **query):
            return list(csv.DictReader(get(path, **query).content.decode("ascii").splitlines()))

        first = ok(get("trades", limit=1, **period))
        rest = ok(get("trades", after=first["next"], **period))
        assert [t["quantity"] for t in first["trades"] + rest["trades"]] == [32, 33]
        assert rest["next"] is None
        typed = f"counters/{code}/trades?start=2025-07-16 10:32&end={period['end']}"
        assert ok(venue.visitor.get(typed))["trades"] == first["trades"] + rest["trades"]
        assert ok(get("trades", end=period["start"]))["trades"][0]["quantity"] == 31
        assert ok(get("trades", start="2030-01-01T00:00:00Z"))["trades"] == []
        first = ok(get("candles", limit=1, **period))
        rest = ok(get("candles", **period | {"start": first["next"]}))
        assert [c["close"] for c in first["candles"] + rest["candles"]] == ["10.10", "10.20"]
        for path in ("trades", "candles", "trades.csv", "candles.csv"):
            assert get(path, start=period["end"], end=period["start"]).status_code == 400

        assert [row["price"] for row in rows("trades.csv", **period)] == ["10.10", "10.20"]
        assert [int(row["trade_id"]) for row in rows("trades.csv")] == [1, 2, 3, 4, *range(6, 1205)]
        assert venue.buyer.account not in get("trades.csv").text
        assert [row["volume"] for row in rows("candles.csv", interval="5m")] == ["130", "1199"]
