import pytest

from tests.terminal.people import ok, refusal


def ids(page):
    return [order["order_id"] for order in page["items"]]


def test_an_order_rests_trades_and_shows_everywhere(people, counter):
    seller = people.trader(cash="", shares={counter: 100})
    buyer = people.trader(cash="2000")
    ask = seller.sell(40, "10.50", counter)
    bid = buyer.buy(100, "10.6", counter, client_order_id="a1")
    assert bid == {
        "order_id": ask["order_id"] + 1,
        "client_order_id": "a1",
        "counter": counter,
        "side": "buy",
        "price": "10.60",
        "quantity": 100,
        "filled": 40,
        "remaining": 60,
        "status": "open",
        "reason": None,
        "total_quantity": 100,
        "total_filled": 40,
        "total_value": "420.00",
        "total_fee": "0.00",
    }
    (live,) = ok(buyer.get("orders"))["items"]
    assert live.items() >= (bid | {"value": "420.00", "validity": "gtc"}).items()
    assert ok(buyer.get("orders", status="all"))["items"] == [live]
    assert ok(buyer.get(f"orders/{bid['order_id']}")) == live
    assert ok(seller.get(f"orders/{ask['order_id']}"))["status"] == "filled"

    (bought,), (sold,) = (ok(person.get("fills"))["items"] for person in (buyer, seller))
    assert (bought["side"], bought["order_id"]) == ("buy", bid["order_id"])
    own = {key: ask[key] for key in ("side", "order_id", "client_order_id")}
    assert sold == bought | own | {"liquidity": "maker"}
    assert (sold["price"], sold["quantity"], sold["value"]) == ("10.50", 40, "420.00")

    balances = ok(buyer.get("balances"))
    assert balances["cash"] == {
        "total": "1580.00",
        "reserved": "636.00",
        "pending": "0.00",
        "available": "944.00",
        "debt": "0.00",
    }
    assert [(h["total"], h["cost"], h["gain"]) for h in balances["holdings"]] == [
        (40, "420.00", "0.00")
    ]
    (holding,) = ok(seller.get("balances"))["holdings"]
    assert (holding["cost"], holding["value"], holding["gain"]) == ("600.00", "630.00", "30.00")
    entries = ok(buyer.get("ledger"))["items"]
    assert {(e["kind"], e["amount"], e["quantity"]) for e in entries} == {
        ("credit", "2000.00", None),
        ("trade", "-420.00", None),
        ("trade", None, 40),
    }


def test_orders_that_end_at_once_say_how(people, counter):
    seller, buyer = people.trader(shares={counter: 100}), people.trader()
    seller.sell(30, "10.00", counter)
    outcomes = [
        buyer.buy(31, "10.00", counter, validity="fok"),
        buyer.buy(10, None, counter),
        buyer.buy(25, "10.00", counter, validity="ioc"),
    ]
    assert [(o["status"], o["filled"], o["remaining"]) for o in outcomes] == [
        ("cancelled", 0, 0),
        ("filled", 10, 0),
        ("cancelled", 20, 0),
    ]
    past = ok(buyer.get("orders", status="past"))["items"]
    assert [{key: order[key] for key in outcomes[0]} for order in past] == outcomes[::-1]


def test_amending_and_cancelling(people, counter):
    trader, other = people.trader(), people.list_counter()
    first, second, third = (trader.buy(10, "9.00", counter)["order_id"] for _ in range(3))
    elsewhere = trader.buy(10, "9.00", other)["order_id"]
    named = trader.buy(10, "9.00", other, client_order_id="a/b c")["order_id"]

    amended = ok(trader.patch(f"orders/{first}", price="9.10", quantity=20))
    assert (amended["price"], amended["remaining"], amended["status"]) == ("9.10", 20, "open")
    cancelled = ok(trader.delete(f"orders/{first}"))
    assert (cancelled["status"], cancelled["quantity"]) == ("cancelled", 20)
    assert refusal(trader.delete(f"orders/{first}")) == (404, "unknown_order")
    # A slip of the hand must not cancel everything.
    for slip in ({"couner": counter}, {"counter": ""}, {"client_order_id": ""}):
        assert refusal(trader.delete("orders", **slip)) == (400, "invalid_field")
    assert refusal(trader.delete("orders/")) == (404, "not_found")
    assert ok(trader.delete("orders", client_order_id="a/b c")) == {"cancelled": [named]}
    assert ok(trader.delete("orders", counter=counter)) == {"cancelled": [second, third]}
    assert ok(trader.delete("orders")) == {"cancelled": [elsewhere]}
    assert ok(trader.get("balances"))["cash"]["reserved"] == "0.00"


@pytest.mark.parametrize("status", ["live", "all"])
def test_pages_cover_every_order_once(people, counter, status):
    trader = people.trader()
    placed = [trader.buy(1, "9.00", counter)["order_id"] for _ in range(6)]
    trader.buy(1, "9.00", people.list_counter())
    query = {"status": status, "counter": counter, "limit": 3}
    first = ok(trader.get("orders", **query))
    second = ok(trader.get("orders", **query, before=first["next"]))
    assert ids(first) + ids(second) == placed[::-1]
    assert second["next"] is None


def test_pages_of_fills_merge_purchases_and_sales(people, counter):
    one, two = (people.trader(shares={counter: 100}) for _ in range(2))
    for quantity in range(1, 6):
        buyer, seller = (one, two) if quantity % 2 else (two, one)
        seller.sell(quantity, "10.00", counter)
        buyer.buy(quantity, "10.00", counter)
    first = ok(one.get("fills", limit=3))
    second = ok(one.get("fills", limit=3, before=first["next"]))
    assert [(fill["quantity"], fill["side"]) for fill in first["items"] + second["items"]] == [
        (5, "buy"),
        (4, "sell"),
        (3, "buy"),
        (2, "sell"),
        (1, "buy"),
    ]


def test_no_trader_can_read_or_touch_anothers_orders(people, counter):
    owner, other = people.trader(), people.trader()
    order = owner.buy(10, "9.00", counter, client_order_id="mine")
    path = f"orders/{order['order_id']}"
    for response in (
        other.get(path),
        other.delete(path),
        other.patch(path, quantity=1),
        other.delete("orders", client_order_id="mine"),
    ):
        assert refusal(response) == (404, "unknown_order")
    assert ok(other.delete("orders")) == {"cancelled": []}
    assert ok(other.get("orders", status="all"))["items"] == []
    assert other.buy(10, "9.00", counter, client_order_id="mine")["order_id"] != order["order_id"]
    assert ok(owner.get(path))["remaining"] == 10
    assert ids(ok(people.analyst.get(f"accounts/{owner.account}/orders"))) == [order["order_id"]]


@pytest.fixture(scope="module")
def desk(people):
    return people.trader(cash="1000"), people.list_counter()


@pytest.mark.parametrize(
    ("change", "status", "code", "says"),
    [
        ({"price": 10.5}, 400, "invalid_field", "price"),
        ({"price": "10.505"}, 400, "invalid_field", "price: 10.505 has more than 2 decimals"),
        ({"price": "-1"}, 400, "invalid_field", "price"),
        ({"price": "NaN"}, 400, "invalid_field", "price"),
        ({"price": "1e3"}, 400, "invalid_field", "price"),
        ({"price": "0"}, 422, "invalid_price", "price"),
        ({"price": None}, 422, "invalid_price", "needs a price"),
        ({"quantity": 0}, 400, "invalid_field", "quantity"),
        ({"quantity": 1.5}, 400, "invalid_field", "quantity"),
        ({"quantity": True}, 400, "invalid_field", "quantity"),
        ({"quantity": 10**30}, 400, "invalid_field", "quantity"),
        ({"side": "hold"}, 400, "invalid_field", "side: must be one of buy, sell"),
        ({"validty": "ioc"}, 400, "invalid_field", "did you mean validity"),
        ({"client_order_id": ""}, 400, "invalid_field", "client_order_id"),
        ({"client_order_id": "a\0b"}, 400, "invalid_field", "control characters"),
        ({"counter": "NONE"}, 404, "unknown_counter", "NONE"),
        ({"validity": "day"}, 422, "validity_not_allowed", "gtc, ioc, fok"),
        ({"quantity": 101}, 422, "insufficient_cash", "$1,010.00"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(desk, change, status, code, says):
    trader, counter = desk
    order = {"client_order_id": repr(change), "counter": counter, "side": "buy", "price": "10"}
    response = trader.post("orders", **order | {"quantity": 1} | change)
    assert refusal(response) == (status, code)
    assert says in response.json()["message"]
    assert ok(trader.get("orders"))["items"] == []


def test_bursa_takes_stops_dates_and_odd_lots(bursa):
    counter, trader = bursa.list_counter(), bursa.trader()
    stop = trader.buy(100, "10.50", counter, type="stop_limit", stop_price="10.20")
    dated = trader.buy(100, "9.90", counter, validity="gtd", expires="2025-07-18")
    odd = trader.buy(7, "9.90", counter)
    assert (stop["status"], dated["status"], odd["counter"]) == (
        "waiting",
        "open",
        f"{counter}.ODD",
    )
    assert ok(trader.patch(f"orders/{stop['order_id']}", quantity=100))["status"] == "waiting"
    live = ok(trader.get("orders"))["items"]
    assert [order["expires"] for order in live] == [None, "2025-07-18", None]
    assert ok(trader.get("orders", status="all"))["items"] == live


def test_a_held_order_is_listed_and_can_be_cancelled(pstx):
    counter, trader = pstx.list_counter(), pstx.trader(unrestricted=False)
    resting = trader.buy(10, "9.00", counter)
    pstx.analyst.act("hold_account", account=trader.account, reason="Suspected ring")
    held = trader.buy(10, "9.00", counter)
    assert held["status"] == "held" and "ring" not in held["reason"]
    assert ids(ok(trader.get("orders", status="held"))) == [held["order_id"]]
    assert ids(ok(trader.get("orders", status="open"))) == [resting["order_id"]]
    assert ok(trader.get("orders", status="all")) == ok(trader.get("orders"))
    assert ok(trader.delete(f"orders/{held['order_id']}"))["status"] == "cancelled"
