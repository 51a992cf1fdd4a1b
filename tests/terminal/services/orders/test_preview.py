from decimal import Decimal
from itertools import product

from engine.commands import Place
from terminal.services.orders.preview import preview as work_out
from tests.terminal.people import ok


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


def test_a_preview_leaves_no_trace(pstx):
    counter = pstx.list_counter()
    accounts = [pstx.trader(cash=cash, unrestricted=False).account for cash in ("", "5000")]

    def unchanged(engine):
        before = engine.snapshot()
        for account, side in product(accounts, ("buy", "sell")):
            work_out(engine.market, Place(0, account, "", counter, side, 1000, 100))
        return engine.snapshot() == before

    assert pstx.server.read(unchanged)


def test_a_preview_gives_the_refusal_that_the_order_gets(pstx):
    counter, trader = pstx.list_counter(), pstx.trader(cash="")
    orders = [("buy", "10.00"), ("sell", "10.00"), ("buy", "99.00")]
    told = [preview(trader, counter, side, 100, price=price)["refusal"] for side, price in orders]
    assert told == [trader.order(side, 100, price, counter).json() for side, price in orders]
    assert len({refusal["code"] for refusal in told}) == 3


def test_a_preview_shows_what_is_left_of_the_investor_limit(pstx):
    counter, retail = pstx.list_counter(), pstx.trader(unrestricted=False)
    retail.buy(100, "10.00", counter)
    within, beyond = (preview(retail, counter, "buy", n, price="10.00") for n in (400, 401))
    assert (within["limit_left"], within["refusal"]) == ("0.00", None)
    assert beyond["limit_left"] == "-10.00"
    assert beyond["refusal"] == retail.order("buy", 401, "10.00", counter).json()
    assert preview(pstx.trader(), counter, "buy", 1, price="10.00")["limit_left"] is None
