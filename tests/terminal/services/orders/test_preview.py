from decimal import Decimal
from itertools import product
from random import Random

import pytest

from engine.commands import Place
from engine.rules.ticks import round_up
from terminal.services.orders.preview import preview as work_out
from terminal.services.orders.receipts import reply_to
from tests.engine.floor import Floor, refusal
from tests.engine.test_simulation import REFERENCE, mixed_profile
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
    assert len({problem["code"] for problem in told}) == 3


def test_a_preview_shows_what_is_left_of_the_investor_limit(pstx):
    counter, retail = pstx.list_counter(), pstx.trader(unrestricted=False)
    retail.buy(100, "10.00", counter)
    within, beyond = (preview(retail, counter, "buy", n, price="10.00") for n in (400, 401))
    assert (within["limit_left"], within["refusal"]) == ("0.00", None)
    assert beyond["limit_left"] == "-10.00"
    assert beyond["refusal"] == retail.order("buy", 401, "10.00", counter).json()
    assert preview(pstx.trader(), counter, "buy", 1, price="10.00")["limit_left"] is None


def random_order(random, floor, account):
    rules, lot = floor.market.profile.orders, floor.market.profile.orders.lot
    kind = random.choice([kind for kind in rules.types if "stop" not in kind] + ["limit"])
    centre = floor.listing.reference_price
    price = round_up(rules.ticks, int(centre * random.uniform(0.9, 1.1)))
    return Place(
        floor.now,
        account,
        f"r{random.random()}",
        "ACME",
        random.choice(["buy", "sell"]),
        price if kind == "limit" else None,
        lot * random.choice([1, 3, 20, 70]),
        kind,
        random.choice([None, *(v for v in rules.validities if v in ("ioc", "fok"))]),
    )


@pytest.mark.parametrize("venue", REFERENCE)
def test_a_preview_equals_what_the_order_then_does(venue):
    random, causes = Random(16), set()
    for _ in range(40):
        floor = Floor(mixed_profile() if venue == "mixed" else venue, reference=REFERENCE[venue])
        market = floor.market
        lots = market.profile.orders.lot * floor.listing.reference_price
        for name, cash in (("rich", 9000), ("poor", 25), ("poorer", 4)):
            floor.open(name, cash=floor.text(cash * lots), unrestricted=random.random() < 0.7)
        for _ in range(25):
            command = random_order(random, floor, random.choice(["rich", "rich", "poor", "poorer"]))
            told = work_out(market, command)
            events = floor.engine.apply(command)
            assert (told.refusal and told.refusal.code) == refusal(events)
            if told.refusal:
                assert command.price or command.side == "sell" or told.cash_left >= 0
                continue
            receipt = reply_to(command, events, str)
            causes.add(receipt.reason)
            assert (told.filled, told.reason) == (receipt.filled, receipt.reason)
            assert told.quantity == receipt.filled + receipt.remaining
            assert told.cash_left >= 0
            left = market.orders.get(receipt.order_id)
            to_come = left.remaining * left.price if left else 0
            if receipt.status != "held":
                assert told.value == int(receipt.total_value) + to_come
            if not left:
                assert told.fee == int(receipt.total_fee)
            if not left and venue == "plain":
                assert told.cash_left == market.ledger.cash(command.actor).available
    assert venue not in ("plain", "bursa") or {"insufficient_cash", "self_trade"} & causes


def test_a_market_buy_is_previewed_up_to_the_cash(people, counter):
    people.trader(shares={counter: 100}).sell(100, "10.00", counter)
    told = preview(people.trader(cash="255"), counter, "buy", 100, type="market")
    assert (told["quantity"], told["cash_left"]) == (25, "5.00")
    assert told["reason"] == "insufficient_cash"


def test_a_preview_gives_no_hidden_shares_away(people, counter):
    people.trader(shares={counter: 100}).sell(100, "10.00", counter, display_quantity=10)
    assert preview(people.trader(), counter, "buy", 100, type="market")["quantity"] == 10
