"""What a program needs to know where it stands: totals, fills and orders by its own id."""

from tests.terminal.people import ok, refusal

TOTALS = ("filled", "remaining", "total_quantity", "total_filled", "total_value")


def totals(receipt):
    return tuple(receipt[field] for field in TOTALS)


def test_every_receipt_has_the_totals_of_its_order(people, counter):
    buyer, seller = people.trader(), people.trader(shares={counter: 500})
    placed = buyer.buy(100, "10.00", counter)
    path = f"orders/{placed['order_id']}"
    assert totals(placed) == (0, 100, 100, 0, "0.00")
    assert totals(seller.sell(60, "10.00", counter)) == (60, 0, 60, 60, "600.00")
    assert totals(ok(buyer.patch(path, total_quantity=80))) == (0, 20, 80, 60, "600.00")
    assert refusal(buyer.patch(path, total_quantity=80, quantity=5)) == (400, "invalid_field")
    seller.sell(5, "11.00", counter)
    assert totals(ok(buyer.patch(path, price="11.00"))) == (5, 15, 80, 65, "655.00")
    assert totals(ok(buyer.delete(path))) == (0, 0, 80, 65, "655.00")


def test_a_total_that_is_already_filled_cancels_the_rest(people, counter):
    buyer = people.trader()
    path = f"orders/{buyer.buy(100, '10.00', counter)['order_id']}"
    people.trader(shares={counter: 60}).sell(60, "10.00", counter)
    receipt = ok(buyer.patch(path, total_quantity=50))
    assert (receipt["status"], receipt["total_filled"]) == ("cancelled", 60)


def test_a_field_that_is_given_twice_is_refused(people, counter):
    buyer = people.trader()
    path = f"orders/{buyer.buy(100, '10.00', counter, client_order_id='a:b')['order_id']}"
    for body in ('{"quantity": 5, "quantity": 500}', '{"quantity" : 5, "quantit\\u0079": 500}'):
        answer = buyer.request("PATCH", path, content=body)
        assert answer.json()["message"] == "quantity: may be given only once"
    assert ok(buyer.get(path))["remaining"] == 100


def test_options_and_a_new_stop_price_stay_with_a_past_order(people, counter):
    trader = people.trader(shares={counter: 100})
    trader.sell(100, "12.00", counter, post_only=True, display_quantity=10, client_order_id="ice")
    stop = trader.buy(1, None, counter, type="stop", stop_price="11.00", client_order_id="stop")
    assert ok(trader.patch(f"orders/{stop['order_id']}", stop_price="11.50"))["status"] == "waiting"
    assert ok(trader.delete("orders", side="buy")) == {"cancelled": [stop["order_id"]]}
    assert ok(trader.get("orders", client_order_id="stop"))["items"][0]["stop_price"] == "11.50"
    for status in ("open", "cancelled"):
        (order,) = ok(trader.get("orders", client_order_id="ice"))["items"]
        assert (order["status"], order["post_only"], order["display_quantity"]) == (
            status,
            True,
            10,
        )
        ok(trader.delete("orders"))
    assert ok(trader.get("orders", client_order_id="ice", status="live"))["items"] == []
    assert ok(people.trader().get("orders", client_order_id="ice"))["items"] == []


def test_fills_are_found_by_order_and_read_forwards(people, counter):
    trader, other = (people.trader(shares={counter: 100}) for _ in range(2))
    made = trader.buy(10, "10.00", counter, client_order_id="made")
    other.sell(4, "10.00", counter)
    other.buy(1, "10.50", counter)
    trader.sell(1, "10.50", counter, client_order_id="taken")
    other.sell(6, "10.00", counter)

    def fills(**query):
        page = ok(trader.get("fills", **query))
        return [(f["client_order_id"], f["liquidity"], f["quantity"]) for f in page["items"]]

    first, second, third = ("made", "maker", 4), ("taken", "taker", 1), ("made", "maker", 6)
    assert fills() == [third, second, first]
    page = ok(trader.get("fills", after=0, limit=1))
    assert fills(after=page["next"]) == [second, third]
    assert fills(order_id=made["order_id"]) == fills(client_order_id="made") == [third, first]
    assert fills(client_order_id="never") == fills(reversed=True) == []
    assert ok(other.get("fills", order_id=made["order_id"]))["items"] == []
    assert ok(trader.get("balances"))["last_trade_id"] == page["next"] + 2


def test_no_public_feed_tells_an_iceberg_from_an_order_of_its_slice(people):
    seller, seen = people.trader(), []
    for quantity, terms in ((10, {}), (1000, {"display_quantity": 10})):
        counter = people.list_counter()
        people.operator.act("credit_shares", account=seller.account, counter=counter, quantity=1000)
        order_id = seller.sell(quantity, "10.00", counter, **terms)["order_id"]
        if terms:
            ok(seller.patch(f"orders/{order_id}", quantity=500))
        people.trader().buy(4, "10.00", counter)
        with people.visitor.socket() as socket:
            level3 = socket.ask(op="subscribe", channel="level3", counter=counter, id=None)
        book = ok(people.visitor.get(f"counters/{counter}/book"))
        seen.append((level3["seq"], level3["asks"][0][1:], book["seq"], book["asks"]))
    assert seen[0] == seen[1] == (2, ["10.00", 6], 2, [["10.00", 6]])
    people.trader().buy(9, "10.00", counter)
    assert ok(people.visitor.get(f"counters/{counter}/book"))["asks"] == [["10.00", 7]]
