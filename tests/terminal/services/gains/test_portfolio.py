"""Gains after fees, against the cash that the account really ends with."""

import random
from decimal import Decimal

import pytest

from tests.harness import LocalServer
from tests.terminal.people import People, ok


def portfolio(trader):
    return ok(trader.get("portfolio"))


def position(trader, *names):
    (only,) = portfolio(trader)["positions"]
    return tuple(only[name] for name in names)


def trade(seller, buyer, counter, quantity, price):
    seller.sell(quantity, price, counter)
    assert buyer.buy(quantity, price, counter)["filled"] == quantity
    return ok(buyer.get("fills"))["items"][0]["trade_id"]


@pytest.mark.parametrize(("price", "gain"), [("10.63", "7.95"), ("10.62", "-1.70")])
def test_a_round_trip_breaks_even_where_it_said(pstx, price, gain):
    counter = pstx.list_counter()
    other, trader = pstx.trader(shares={counter: 1000}), pstx.trader(cash="20000")
    trade(other, trader, counter, 1000, "10.00")
    names = ("cost", "unrealised", "break_even", "realised")
    assert position(trader, *names) == ("10250.00", "-600.00", "10.63", "0.00")
    assert portfolio(trader)["total"] == "19750.00"

    trade(trader, other, counter, 1000, price)
    assert position(trader, "quantity", "cost", "realised") == (0, "0.00", gain)
    assert Decimal(ok(trader.get("balances"))["cash"]["total"]) == 20000 + Decimal(gain)


def test_a_reversal_after_a_split_and_a_rights_issue_leaves_no_gain(pstx):
    counter, act = pstx.list_counter(), pstx.operator.act
    seller, buyer = pstx.trader(shares={counter: 1000}), pstx.trader(shares={counter: 300})
    wrong = trade(seller, buyer, counter, 1000, "10.60")
    act("declare_split", counter=counter, before=1, after=2)
    terms = {"new_shares": 1, "held": 2, "issue_price": "1.00", "last_day": "2030-01-01"}
    act("declare_rights", counter=counter, **terms)
    for quantity in (500, 800):
        buyer.act("take_up_rights", counter=counter, quantity=quantity)
    act("reverse_trade", trade_id=wrong)
    names = ("quantity", "cost", "realised")
    assert position(buyer, *names) == (900, "3300.00", "0.00")
    assert position(seller, *names) == (2000, "10000.00", "0.00")


def test_shares_from_outside_keep_what_was_paid_and_a_fee_left_owing_counts(pstx):
    counter, trader = pstx.list_counter(price="4.40"), pstx.trader(cash="")
    for paid in ("100", "300"):
        pstx.operator.act(
            "register_holding", account=trader.account, counter=counter, quantity=100, paid=paid
        )
    trade(trader, pstx.trader(), counter, 5, "4.40")
    assert position(trader, "cost", "realised") == ("390.00", "-38.00")
    assert portfolio(trader)["cash"] == "-28.00"


def test_cash_is_that_of_the_positions_with_debts_on_both_sides(pstx):
    counter = pstx.list_counter()
    seller, buyer = pstx.trader(shares={counter: 1000}), pstx.trader(cash="10250")
    disputed = trade(seller, buyer, counter, 1000, "10.00")
    before = Decimal(portfolio(seller)["cash"])
    ruling = {"payer": "buyer", "payee": "seller", "amount": "70.00"}
    pstx.operator.act("resolve_error_trade", trade_id=disputed, **ruling)
    assert ok(buyer.get("balances"))["cash"]["debt"] == "70.00"
    for trader, cash in ((seller, before + 70), (buyer, -70)):
        for route in ("portfolio", "positions"):
            assert Decimal(ok(trader.get(route))["cash"]) == cash


def test_a_reversed_sale_leaves_no_trace(pstx):
    counter = pstx.list_counter()
    other, trader = pstx.trader(shares={counter: 1000}), pstx.trader()
    trade(other, trader, counter, 1000, "10.00")
    before = portfolio(trader)
    mistake = trade(trader, other, counter, 400, "15.00")
    assert portfolio(trader) != before
    pstx.operator.act("reverse_trade", trade_id=mistake)
    assert portfolio(trader) == before


def test_an_outside_trade_counts_at_its_price_wherever_it_was_paid(pstx):
    counter = pstx.list_counter()
    seller, buyer = pstx.trader(shares={counter: 1000}), pstx.trader()
    (deal,) = [
        event["record"]
        for event in pstx.operator.act(
            "record_outside_trade",
            counter=counter,
            seller=seller.account,
            buyer=buyer.account,
            quantity=100,
            price="12.00",
            paid_here=False,
            reference="Deed 1",
        )
        if event["event"] == "deal_recorded"
    ]
    assert Decimal(*position(buyer, "cost")) == 1200 + Decimal(deal["buyer_fee"])
    assert Decimal(*position(seller, "realised")) == 200 - Decimal(deal["seller_fee"])


def test_settling_changes_no_figure_and_gains_explain_the_whole_change_in_value(tmp_path):
    with LocalServer(tmp_path, "bursa") as server:
        people, chance = People(server), random.Random(7)
        people.list_counter("ACME")
        traders = [people.trader(shares={"ACME": 20_000}) for _ in range(2)]
        for _ in range(12):
            chance.shuffle(traders)
            price = f"{10 + chance.randrange(10) / 50:.2f}"
            trade(*traders, "ACME", 100 * chance.randint(1, 9), price)
        before = [portfolio(trader) for trader in traders]
        assert before[0]["positions"][0]["unsettled"][0]["due"] == "2025-07-18"
        server.go("2025-07-18 16:00")
        for trader, told in zip(traders, before, strict=True):
            (held,) = told["positions"]
            held["unsettled"] = []
            assert portfolio(trader) == told
            gains = (told["realised"], told["unrealised"], held["selling_fee"])
            assert Decimal(told["total"]) == 1_200_000 + sum(map(Decimal, gains))

        people.operator.act("declare_split", counter="ACME", before=1, after=2)
        (held,) = before[0]["positions"]
        assert position(traders[0], "quantity", "cost") == (2 * held["quantity"], held["cost"])


def test_a_failed_delivery_stays_the_buyers_at_the_price_agreed(tmp_path):
    with LocalServer(tmp_path, "bursa") as server:
        people = People(server)
        people.list_counter("ACME")
        short, buyer, holder = people.trader(), people.trader(), people.trader(shares={"ACME": 100})
        people.operator.act("allow_uncovered_sales", account=short.account)
        trade(short, buyer, "ACME", 100, "10.00")
        assert position(buyer, "cost", "sellable") == ("1001.30", 100)
        server.go("2025-07-18 14:35")
        assert position(buyer, "unsettled") == ([{"due": None, "quantity": 100}],)
        holder.sell(100, "11.00", "ACME.BI")
        assert position(buyer, "quantity", "unsettled") == (100, [])
        # The fee was paid when no shares came, so it is realised and no part of their cost.
        assert position(buyer, "cost", "realised") == ("1000.00", "-1.30")
        quantity, realised = position(short, "quantity", "realised")
        assert (quantity, Decimal(realised)) == (0, Decimal(portfolio(short)["cash"]) - 1_000_000)


def test_a_reseller_keeps_its_gain_while_an_earlier_seller_fails(tmp_path):
    with LocalServer(tmp_path, "bursa") as server:
        people = People(server)
        people.list_counter("ACME")
        short, reseller, holder = (
            people.trader(),
            people.trader(),
            people.trader(shares={"ACME": 100}),
        )
        people.operator.act("allow_uncovered_sales", account=short.account)
        trade(short, reseller, "ACME", 100, "10.00")
        trade(reseller, people.trader(), "ACME", 100, "10.20")

        def figures():
            return *position(reseller, "quantity", "realised"), portfolio(reseller)["total"]

        before = figures()
        assert before == (0, "16.39", "1000016.39")
        server.go("2025-07-18 14:35")
        assert figures() == before
        holder.sell(100, "11.00", "ACME.BI")
        assert figures() == before


@pytest.mark.parametrize(
    ("ending", "cash", "last_day"),
    [("bought in", 1000, "07-22"), ("bought in", 10, "07-18"), ("settled in cash", 10, "08-04")],
)
def test_gains_count_what_a_failure_costs_or_brings_even_as_a_debt(
    tmp_path, ending, cash, last_day
):
    with LocalServer(tmp_path, "bursa") as server:
        people = People(server)
        people.list_counter("ACME")
        short, reseller, buyer = people.trader(cash=str(cash)), people.trader(), people.trader()
        holder = people.trader(shares={"ACME": 200})
        people.operator.act("allow_uncovered_sales", account=short.account)
        trade(short, reseller, "ACME", 100, "10.00")
        trade(reseller, buyer, "ACME", 100, "10.20")
        trade(holder, people.trader(), "ACME", 100, "10.60")
        server.go("2025-07-18 14:35")
        if ending == "bought in":
            holder.sell(100, "11.00", "ACME.BI")
        server.go(f"2025-{last_day} 16:00")
        assert (Decimal(ok(short.get("balances"))["cash"]["debt"]) > 0) == (cash == 10)
        for trader, start in ((short, cash), (reseller, 1_000_000), (buyer, 1_000_000)):
            told = portfolio(trader)
            (held,) = told["positions"]
            assert held["unsettled"] == []
            gains = (told["realised"], told["unrealised"], held["selling_fee"])
            assert Decimal(told["total"]) == start + sum(map(Decimal, gains))
