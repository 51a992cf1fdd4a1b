"""Looking into an account or a counter that raised no alert."""

import csv
from types import SimpleNamespace

import pytest

from engine.values.units import time_text
from terminal.services.surveillance.trading import export, norms
from terminal.services.surveillance.trading.periods import exact_sum, summed
from tests.harness import LocalServer
from tests.terminal.people import People, ok, refusal
from tests.terminal.services.surveillance.scenes import trade


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Ali buys 300 ACME at 10, and in the afternoon sells 200 at 12. ACME ends at 11."""
    with LocalServer(tmp_path_factory.mktemp("trading") / "data", "plain") as server:
        people = People(server)
        shares = {people.list_counter(code): 1_000 for code in ("ACME", "BETA")}
        ali, ben, cai = (people.trader(name, shares=shares) for name in ("ali", "ben", "cai"))
        trade(ben, ali, 100, "10.00", "ACME")
        trade(cai, ali, 200, "10.00", "ACME")
        ok(ali.delete(f"orders/{ali.buy(50, '9.00')['order_id']}"))
        server.go("2025-07-16 13:00")
        noon = time_text(server.exchange.now())
        trade(ali, ben, 200, "12.00", "ACME")
        trade(ben, cai, 10, "11.00", "ACME")
        trade(ali, ben, 5, "20.00", "BETA")
        end = time_text(server.exchange.now())
        yield SimpleNamespace(people=people, analyst=people.analyst, noon=noon, end=end)


def sheet(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(response.content.decode("utf-8-sig").splitlines()))


def test_an_account_across_its_counters_beside_the_norm(market):
    found = ok(market.analyst.get("surveillance/accounts/ali/trading", end=market.end))
    acme, beta = found["positions"]
    assert acme == {
        "counter": "ACME",
        "held_before": 0,
        "held_after": 1_100,
        "bought": 300,
        "bought_value": "3000.00",
        "sold": 200,
        "sold_value": "2400.00",
        "fees": "0.00",
        "last_price": "11.00",
        "realised": "400.00",
        "gain": "500.00",
        "orders": 4,
        "cancelled": 1,
        "trades": 3,
        "orders_per_trade": 1.33,
        "market_orders_per_trade": 1.12,
        "share_of_volume": 0.9804,
    }
    assert (beta["sold"], beta["gain"], found["gain"]) == (5, "0.00", "500.00")
    assert found["counterparties"] == [
        {"account": "ben", "trades": 3, "bought": "1000.00", "sold": "2500.00"},
        {"account": "cai", "trades": 1, "bought": "2000.00", "sold": "0.00"},
    ]
    measures = {m["measure"]: (m["value"], m["median"], m["above"]) for m in found["measures"]}
    assert measures["orders"] == (5, 4, 0.6667)
    assert measures["orders_per_trade"] == (1.25, 1, 0.6667)
    assert measures["share_with_main_counterparty"] == (0.6364, 0.9479, 0)


def test_a_period_and_a_counter_narrow_it_and_it_exports(market):
    query = {"start": market.noon, "end": market.end, "counter": "ACME"}
    (acme,) = ok(market.analyst.get("surveillance/accounts/ali/trading", **query))["positions"]
    assert (acme["held_before"], acme["held_after"], acme["orders"]) == (1_300, 1_100, 1)
    assert (acme["realised"], acme["gain"]) == ("0.00", "200.00")
    (row,) = sheet(market.analyst.get("surveillance/accounts/ali/trading.csv", **query))
    assert (row["counter"], row["gain"], row["last_price"]) == ("ACME", "200.00", "11.00")
    quiet = ok(market.analyst.get("surveillance/accounts/ali/trading", end="2020-01-01"))
    assert (quiet["positions"], quiet["measures"][0]["median"]) == ([], None)


def test_the_norm_of_a_long_period_ends_with_the_accounts_last_order(market, monkeypatch):
    monkeypatch.setattr(norms, "MOST_ORDERS", 4)
    found = ok(market.analyst.get("surveillance/accounts/cai/trading", end=market.end))
    assert market.noon <= found["measured"]["start"] < found["measured"]["end"] < market.end
    assert (found["measures"][0]["value"], found["positions"][0]["orders"]) == (1, 2)


def test_a_split_makes_no_gain(market):
    people = market.people
    shares = {people.list_counter("SPLIT"): 1_000}
    dee, eve = (people.trader(name, shares=shares) for name in ("dee", "eve"))
    trade(eve, dee, 100, "10.00", "SPLIT")
    people.operator.act("declare_split", counter="SPLIT", before=1, after=2)

    def position():
        (found,) = ok(market.analyst.get("surveillance/accounts/dee/trading"))["positions"]
        return found["last_price"], found["realised"], found["gain"]

    assert position() == ("5.00", "0.00", "0.00")
    trade(dee, eve, 200, "5.50", "SPLIT")
    assert position() == ("5.50", "100.00", "100.00")


def test_who_bought_and_sold_a_counter_and_from_whom(market):
    found = ok(market.analyst.get("surveillance/counters/ACME/trading"))
    totals = [found[name] for name in ("trades", "volume", "turnover", "low", "high", "accounts")]
    assert totals == [4, 510, "5510.00", "10.00", "12.00", 3]
    assert [(b["account"], b["quantity"], b["net"]) for b in found["buyers"]] == [
        ("ali", 300, 100),
        ("ben", 200, 90),
        ("cai", 10, -190),
    ]
    assert [(p["account"], p["quantity"]) for p in found["buyers"][0]["partners"]] == [
        ("cai", 200),
        ("ben", 100),
    ]
    assert [(s["account"], s["net"]) for s in found["sellers"]] == [
        ("ali", 100),
        ("cai", -190),
        ("ben", 90),
    ]
    rows = sheet(market.analyst.get("surveillance/counters/ACME/trading.csv", start=market.noon))
    assert [list(row.values()) for row in rows] == [
        ["ali", "ben", "1", "200", "2400.00"],
        ["ben", "cai", "1", "10", "110.00"],
    ]
    assert len(found["flows"]) == 4


def test_orders_and_trades_are_filtered_paged_and_exported(market, monkeypatch):
    monkeypatch.setattr(export, "_ROWS_AT_ONCE", 2)

    def sizes(kind, **query):
        query, found, more = query | {"end": market.end}, [], {}
        while more is not None:
            page = ok(market.analyst.get(f"surveillance/{kind}", limit=2, **query, **more))
            found += [row["quantity"] for row in page["items"]]
            more = page["next"] and {"before": page["next"]}
        exported = sheet(market.analyst.get(f"surveillance/{kind}.csv", **query))
        assert [int(row["quantity"]) for row in exported] == found
        return found

    assert sizes("trades") == [5, 10, 200, 200, 100]
    assert sizes("trades", account="ali", counter="ACME") == [200, 200, 100]
    assert sizes("trades", account="ali", side="buy", counterparty="ben") == [100]
    assert sizes("trades", start=market.noon, min_quantity=10) == [10, 200]
    assert sizes("orders", account="ali", status="cancelled") == [50]
    assert sizes("orders", start=market.noon, side="sell") == [5, 10, 200]


def test_search_finds_parts_of_names_in_any_case_and_delisted_counters(market):
    operator = market.people.operator
    operator.act("open_account", account="z9", name="Émile 100% Tan")
    operator.act("dehost_counter", counter=market.people.list_counter("GONE", name="Tan Mines"))

    def found(text):
        hits = ok(market.analyst.get("surveillance/search", q=text))
        return [a["account"] for a in hits["accounts"]] + [c["counter"] for c in hits["counters"]]

    assert found("tan ÉMILE") == found("%") == ["z9"]
    assert found("TAN") == ["z9", "GONE"]
    assert found("analyst") == found("_") == []
    assert ok(market.analyst.get("surveillance/counters/GONE/trading"))["delisted"]
    assert ok(market.analyst.get("surveillance/books/GONE"))["bids"] == []


def test_turnover_is_exact_beyond_64_bits(market):
    big = 2**62 + 1
    sql = f"SELECT {exact_sum('value')} FROM json_each(?)"
    ((parts,),) = market.people.server.query(sql, str([big, big, big, -7]))
    assert summed(parts) == 3 * big - 7


@pytest.mark.parametrize(
    ("path", "status", "named"),
    [
        ("accounts/nobody/trading", 404, "nobody"),
        ("accounts/ali/trading?counter=NONE", 404, "NONE"),
        ("counters/NONE/trading.csv", 404, "NONE"),
        ("counters/ACME/trading?start=2025-07-17&end=2025-07-16", 400, "end"),
        ("trades?counterparty=ali", 400, "needs account"),
        ("search", 400, "q"),
    ],
)
def test_a_bad_request_is_told_why(market, path, status, named):
    response = market.analyst.request("GET", f"surveillance/{path}")
    assert refusal(response)[0] == status
    assert named in response.json()["message"]


@pytest.mark.parametrize(
    ("path", "query", "code"),
    [
        ("trades", {"account": "nobody"}, "unknown_account"),
        ("trades.csv", {"account": "operator", "counterparty": "nobody"}, "unknown_account"),
        ("orders.csv", {"counter": "NONE"}, "unknown_counter"),
        ("orders", {"status": "canceled"}, "invalid_field"),
    ],
)
def test_a_misspelt_filter_is_refused_and_not_an_empty_list(people, path, query, code):
    assert refusal(people.analyst.get(f"surveillance/{path}", **query))[1] == code
