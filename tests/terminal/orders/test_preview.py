from decimal import Decimal

from tests.terminal.api.people import ok


def preview(trader, counter, side, quantity, **terms):
    return ok(trader.post("orders/preview", counter=counter, side=side, quantity=quantity, **terms))


def test_a_preview_foretells_what_each_side_pays(pstx):
    counter = pstx.list_counter()
    seller, buyer = pstx.trader(cash="100", shares={counter: 500}), pstx.trader(cash="5000")
    sale = preview(seller, counter, "sell", 200, price="10.50")
    purchase = preview(buyer, counter, "buy", 200, price="10.50")
    seller.sell(200, "10.50", counter)
    buyer.buy(200, "10.50", counter)
    assert Decimal(sale["fee"]) + Decimal(purchase["fee"]) > 0
    for trader, told in ((seller, sale), (buyer, purchase)):
        (fill,) = ok(trader.get("fills"))["items"]
        assert (told["value"], told["fee"], told["refusal"]) == ("2100.00", fill["fee"], None)
        assert sum(Decimal(fee["amount"]) for fee in told["fees"]) == Decimal(told["fee"])
        balances = ok(trader.get("balances"))
        assert told["cash_left"] == balances["cash"]["available"]
        assert told["shares_left"] == balances["holdings"][0]["available"]


def test_a_market_order_is_estimated_from_the_book(people, counter):
    seller = people.trader(shares={counter: 100})
    seller.sell(10, "10.00", counter)
    seller.sell(10, "11.00", counter)
    buyer = people.trader()
    some, too_many = (preview(buyer, counter, "buy", n, type="market") for n in (15, 50))
    assert (some["quantity"], some["value"], some["estimated"]) == (15, "155.00", True)
    assert (too_many["quantity"], too_many["value"]) == (20, "210.00")


def test_a_preview_gives_the_refusal_and_leaves_no_trace(pstx):
    counter, trader = pstx.list_counter(), pstx.trader(cash="")
    before = pstx.server.read(lambda engine: engine.snapshot())
    orders = [("buy", "10.00"), ("sell", "10.00"), ("buy", "99.00")]
    told = [preview(trader, counter, side, 100, price=price)["refusal"] for side, price in orders]
    ok(trader.get("balances"))
    assert pstx.server.read(lambda engine: engine.snapshot()) == before
    assert told == [trader.order(side, 100, price, counter).json() for side, price in orders]
    assert len({refusal["code"] for refusal in told}) == 3
