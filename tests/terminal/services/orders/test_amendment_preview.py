from decimal import Decimal

from tests.terminal.people import ok, refusal


def test_it_counts_the_fee_paid_and_the_cash_reserved_so_far(bursa):
    counter = bursa.list_counter()
    seller, buyer = bursa.trader(shares={counter: 1000}), bursa.trader(cash="5200")
    order = f"orders/{buyer.buy(500, '10.00', counter)['order_id']}"
    seller.sell(100, "10.00", counter)
    seller.sell(400, "10.20", counter)
    paid = Decimal(ok(buyer.get(order))["fee"])

    told = ok(buyer.get(f"{order}/preview", price="10.20"))
    assert (told["quantity"], told["value"], told["refusal"]) == (400, "4080.00", None)
    ok(buyer.patch(order, price="10.20"))
    assert Decimal(told["fee"]) == Decimal(ok(buyer.get(order))["fee"]) - paid
    assert told["cash_left"] == ok(buyer.get("balances"))["cash"]["available"]


def test_it_gives_the_refusal_that_the_amendment_gets(bursa):
    counter = bursa.list_counter()
    buyer = bursa.trader(cash="5200")
    order = f"orders/{buyer.buy(500, '10.00', counter)['order_id']}"
    changes = [{"quantity": 50_000}, {"quantity": 150}, {"price": "10.01"}, {"price": "99.00"}]
    told = [ok(buyer.get(f"{order}/preview", **change))["refusal"] for change in changes]
    assert told == [buyer.patch(order, **change).json() for change in changes]
    assert refusal(bursa.trader().get(f"{order}/preview")) == (404, "unknown_order")
