"""A correction leaves no trace but its record."""

import os
from datetime import date, timedelta
from random import Random

import pytest
from msgspec.structs import replace

from engine.clearing import corporate_actions as corporate
from engine.clearing.positions import position
from engine.commands import CreditShares, ListCounter
from engine.events import CashMoved, ClosesCorrected, FillCorrected, Traded, TradeReversed
from engine.office import deals, reviews
from engine.office.corrections import error_trades
from engine.office.corrections.error_trades import ResolveErrorTrade, ReverseTrade
from engine.office.custody.holdings import RegisterHolding
from engine.office.fee_changes import ChangeFee
from engine.office.hosting import dehosting
from engine.office.parties import holders, limits
from engine.office.records import Deal
from engine.rules.ticks import round_down
from tests.engine.clearing.test_settlement import bids, short_sale
from tests.engine.floor import cancellations, every, only, refusal
from tests.engine.office.venue import Venue, notices, order_id, past_trade, record

RIGHTS = (corporate.DeclareRights, "ACME", 1, 2)
SEEDS = 12 * int(os.environ.get("KAUNTER_SEEDS", "1"))
LAST_DAY = date(2025, 9, 30)


def reverse(venue, events, **terms):
    trade = venue.past(events)
    return venue.do(ReverseTrade, "A slip", trade.trade_id, "system_failure", trade=trade, **terms)


def closing_trade(venue, price):
    venue.go("16:46")
    venue.sell("maker", 100, price)
    venue.buy("taker", 100, price)
    return venue.go("16:50")


def entitlements(venue):
    offer = corporate.desk.state(venue.market).offers.get("ACME")
    return offer and {name: left for name, left in offer.entitlements.items() if left}


def test_trading_at_last_follows_a_reversal_of_the_closing_auction():
    venue = Venue("bursa", price="5.00")
    venue.trade("5.00")
    wrong = closing_trade(venue, "6.50")
    venue.go("16:52")
    reverse(venue, wrong)
    assert refusal(venue.buy("jo", 100, "6.50")) == "not_closing_price"
    venue.trade("5.00")
    venue.go("2025-07-17 09:00")
    assert (venue.listing.reference_price, venue.listing.upper) == (5_000, 6_500)


def test_a_past_close_and_the_limits_taken_from_it_are_corrected():
    venue = Venue("bursa", price="5.00")
    wrong = closing_trade(venue, "6.50")
    venue.go("2025-07-17 08:45")
    venue.buy("jo", 100, "8.00")
    venue.restart()
    events = reverse(venue, wrong)
    assert only(events, ClosesCorrected).previous_close == 5_000
    assert "on 2025-07-16 is corrected\nIt is RM5.00, not RM6.50" in notices(events)[0]
    assert cancellations(events) == [("jo", 100, "price_limit")]


def test_a_limit_is_not_held_over_for_a_trade_that_was_reversed():
    venue = Venue("bursa", price="5.00")
    closing_trade(venue, "6.50")
    venue.go("2025-07-17 10:00")
    wrong = closing_trade(venue, "8.45")
    venue.go("2025-07-18 10:00")
    assert venue.listing.fixed_upper == 8_450
    reverse(venue, wrong)
    assert (venue.listing.fixed_upper, venue.listing.reference_price) == (0, 6_500)


def test_a_new_listing_whose_first_trade_is_reversed_awaits_a_first_price_again():
    venue = Venue("csx", at="2025-07-16 08:30")
    venue.act(ListCounter, "NEW", "New", 100_000, new_issue=True)
    for name in ("ann", "bob"):
        venue.open(name)
    venue.act(CreditShares, "bob", "NEW", 10)
    venue.sell("bob", 10, "14000", counter="NEW")
    venue.buy("ann", 10, "14000", counter="NEW")
    reverse(venue, venue.go("09:00"))
    listing = venue.market.counters["NEW"].listing
    assert (listing.reference_price, listing.upper, listing.phase) == (
        100_000,
        150_000,
        "opening_call",
    )


def test_a_buying_in_bid_follows_the_corrected_close():
    venue = short_sale(Venue("bursa", price="5.00"))
    venue.go("2025-07-17 10:00")
    wrong = closing_trade(venue, "6.00")
    venue.go("2025-07-21 10:00")
    assert bids(venue) == [("6.75", 300)]
    reverse(venue, wrong)
    assert bids(venue) == [("5.75", 300)]


def test_a_base_price_is_corrected_however_long_the_counter_has_been_quiet():
    venue = Venue("bursa", price="5.00")
    wrong = venue.trade("5.35")
    venue.go("2025-07-23 10:00")
    venue.act(*RIGHTS, 2_000, LAST_DAY)
    venue.go("2025-09-10 10:00")
    reverse(venue, wrong)
    assert (venue.listing.reference_price, venue.listing.upper) == (4_000, 5_200)


def test_a_trade_from_before_the_periods_that_are_kept_still_gives_up_its_price():
    venue = Venue("bursa", price="5.00")
    venue.trade("5.10")
    wrong = venue.trade("5.30")
    venue.go("2025-08-20 10:00")
    del venue.listing.periods[0]
    assert only(reverse(venue, wrong), ClosesCorrected).previous_close == 5_100
    assert (venue.listing.reference_price, venue.listing.last_price) == (5_100, 5_100)


def sold_cum_rights(venue):
    venue.open("ann", shares=0)
    venue.open("bob", shares=1_000)
    venue.sell("bob", 1_000, "5.00")
    events = venue.buy("ann", 1_000, "5.00")
    venue.act(*RIGHTS, 2_000, date(2025, 7, 17))
    return events


def test_the_rights_go_back_with_the_shares():
    venue = Venue("bursa", price="5.00")
    events = reverse(venue, sold_cum_rights(venue))
    assert entitlements(venue) == {"bob": 500}
    assert "You may now take up 500" in notices(events, "bob")[0]


def test_rights_that_were_taken_up_go_back_while_the_offer_is_open():
    venue = Venue("bursa", price="5.00")
    bought = sold_cum_rights(venue)
    venue.do(corporate.TakeUpRights, "ACME", 200, actor="ann")
    venue.restart()
    assert "You get RM400.00 back" in notices(reverse(venue, bought), "ann")[0]
    assert (venue.shares("ann"), venue.cash("ann")) == (0, "1000000000.00")
    assert entitlements(venue) == {"bob": 500}


def test_a_correction_counts_the_new_shares_that_go_back_with_it():
    venue = Venue("bursa", price="5.00")
    bought = sold_cum_rights(venue)
    venue.do(corporate.TakeUpRights, "ACME", 200, actor="ann")
    told = [(e.account, e.quantity, e.value) for e in every(reverse(venue, bought), FillCorrected)]
    assert told == [("bob", 1_000, venue.units("5000")), ("ann", 1_200, venue.units("5400"))]


def test_a_position_counts_the_price_that_a_seller_still_owes_for_returned_shares(venue):
    venue.investor("ivan", cash="0")
    venue.investor("jo", cash="100")
    venue.market.ledger.charge("ivan", "jo", 5_000, "reversal", "1")
    assert [position(venue.market, name)[0] for name in ("ivan", "jo")] == [-5_000, 15_000]


def test_new_shares_that_are_refunded_stop_counting_against_a_limit(venue):
    venue.investor("ivan", "retail", shares=20)
    venue.sell("maker", 100, "10.00")
    bought = venue.buy("ivan", 100, "10.00")
    venue.act(*RIGHTS, 500, LAST_DAY)
    for day, quantity in ((17, 40), (18, 15)):
        venue.go(f"2025-07-{day} 11:00")
        venue.do(corporate.TakeUpRights, "ACME", quantity, actor="ivan")
    reverse(venue, bought)
    assert (venue.shares("ivan"), limits.bought(venue.market, "ivan")["ACME"]) == (30, 5_000)


def test_a_purchase_whose_rights_were_taken_up_is_not_reversed_once_the_offer_has_ended():
    venue = Venue("bursa", price="5.00")
    bought = sold_cum_rights(venue)
    venue.do(corporate.TakeUpRights, "ACME", 1, actor="ann")
    venue.go("2025-07-18 11:00")
    assert "has taken up" in reverse(venue, bought)[-1].message


def test_a_void_deal_returns_the_dividend_on_its_shares(venue):
    venue.investor("ivan", shares=105)
    venue.investor("jo")
    terms = ("ACME", "ivan", "jo", 96, 1_700, "Form 1")
    deal = record(venue.act(deals.RecordOutsideTrade, *terms), Deal)
    venue.act(corporate.DeclareStockDividend, "ACME", 1, 10)
    venue.act(deals.VoidDeal, deal.id, deal)
    assert (venue.shares("ivan"), venue.shares("jo")) == (115, 0)


@pytest.mark.parametrize(("size", "direct", "fees"), [(100, 50, (50, 50)), (600, 200, (100, 140))])
def test_what_stands_of_a_partly_returned_trade_pays_its_own_fee(venue, size, direct, fees):
    venue.investor("ivan", cash="0", shares=size - direct)
    venue.act(RegisterHolding, "ivan", "ACME", direct, "direct")
    venue.investor("jo", cash="10000")
    venue.declare("ivan", direct)
    venue.sell("ivan", size, "10.00")
    trade = venue.past(venue.buy("jo", size, "10.00"))
    venue.act(ResolveErrorTrade, trade.trade_id, trade=trade, return_pending=True)
    stands = (size - direct) * 10
    assert venue.cash("jo") == f"{10_000 - stands - fees[0]}.00"
    assert venue.cash("ivan") == f"{stands - fees[1]}.00"


def test_a_trade_that_is_returned_whole_leaves_the_tape(venue):
    venue.investor("ivan", cash="0", shares=100, held="direct")
    venue.declare("ivan", 100)
    venue.sell("ivan", 100, "17.00")
    trade = venue.past(venue.buy("jo", 100, "17.00"))
    events = venue.act(ResolveErrorTrade, trade.trade_id, trade=trade, return_pending=True)
    assert (only(events, TradeReversed).last_price, venue.listing.upper) == (None, 1_750)


def test_a_void_deal_is_paid_for_by_its_own_refunds(venue):
    venue.investor("ivan", cash="0", shares=100)
    venue.investor("jo", cash="2000")
    terms = ("ACME", "ivan", "jo", 100, 1_700, "Form 1")
    deal = record(
        venue.act(deals.RecordOutsideTrade, *terms, paid_here=True, seller_costs=300), Deal
    )
    venue.act(*RIGHTS, 100, LAST_DAY)
    venue.act(deals.VoidDeal, deal.id, deal)
    assert (venue.cash("ivan"), venue.cash("jo")) == ("0.00", "2000.00")
    assert entitlements(venue) == {"ivan": 50}


def test_what_stands_of_an_order_traded_by_hand_pays_its_own_fee(venue):
    venue.investor("ivan", cash="100", shares=100)
    venue.investor("jo")
    number = order_id(venue.sell("ivan", 100, "10.00"))
    venue.act(reviews.HoldOrder, number)
    venue.act(reviews.ProcessManually, number, 1)
    made = [record(venue.act(deals.RecordManualTrade, number, "jo", 50), Deal) for _ in range(2)]
    venue.act(deals.VoidDeal, made[0].id, made[0])
    assert venue.cash("ivan") == "550.00"
    venue.act(deals.VoidDeal, made[1].id, made[1])
    assert venue.cash("ivan") == "100.00"


def test_a_seller_with_no_other_cash_has_each_fill_and_its_report_refunded(venue):
    venue.investor("ivan", cash="0", shares=200)
    venue.sell("ivan", 200, "10.00")
    first, second = (venue.buy("jo", 100, "10.00") for _ in range(2))
    assert not refusal(reverse(venue, first))
    trade = venue.past(second)
    venue.do(error_trades.ReportErrorTrade, trade.trade_id, "price", "x", trade, actor="ivan")
    assert not refusal(reverse(venue, second, refund_report_fees=True))
    assert venue.cash("ivan") == "0.00"


def test_an_order_keeps_its_own_fees_in_a_reversal_after_they_have_changed(venue):
    venue.investor("jo", cash="1000")
    venue.buy("jo", 20, "10.00")
    first, _ = (venue.sell("maker", 10, "10.00") for _ in range(2))
    venue.act(ChangeFee, venue.market.today, 0)
    venue.restart()
    reverse(venue, first)
    assert venue.cash("jo") == "850.00"


def test_an_unsettled_order_pays_its_corrected_fee_on_settlement_day():
    venue = Venue("bursa", price="5.00")
    venue.open("jo", cash="2000")
    venue.buy("jo", 200, "5.00")
    first, _ = (venue.sell("maker", 100, "5.00") for _ in range(2))
    assert not every(reverse(venue, first), CashMoved)
    venue.go("2025-07-18 09:00")
    assert venue.cash("jo") == "1498.85"


def test_a_report_in_time_can_be_granted_when_the_committee_next_sits(venue):
    trade = venue.past(venue.trade("10.00"))
    venue.do(error_trades.ReportErrorTrade, trade.trade_id, "price", "x", trade, actor="taker")
    venue.go("2025-07-21 10:00")
    assert venue.attempt(ReverseTrade, trade.trade_id, trade=trade) is None


def test_a_system_failure_is_reversed_after_dehosting(venue):
    traded = venue.trade("10.00")
    venue.act(dehosting.DehostCounter, "ACME")
    venue.go("2025-07-23 10:00")
    assert only(reverse(venue, traded), TradeReversed).last_price is None
    assert (venue.shares("taker"), venue.cash("taker")) == (10_000, "1000000000.00")


def test_a_lock_up_starts_again_when_the_first_trade_is_reversed(venue):
    venue.investor("gan", shares=1_000, promoter=True)
    first = venue.trade("10.00")
    venue.go("2026-01-21 11:00")
    venue.trade("10.00")
    venue.sell("gan", 10, "11.00")
    assert cancellations(reverse(venue, first)) == [("gan", 10, "removed")]
    assert "from 2026-07-21" in venue.sell("gan", 10, "11.00")[-1].message


def figures(venue):
    market, listing = venue.market, venue.listing
    close = listing.closing_price if market.venue.day_closed else 0
    prices = replace(listing, last_trade_id=0, periods=[], closing_price=close)
    present = listing.periods[-1]
    cash = [market.ledger.cash(name) for name in ("ann", "bob")]
    shares = [market.ledger.shares(name, "ACME") for name in ("ann", "bob")]
    return (
        prices,
        present.previous_close or 0,
        entitlements(venue),
        [(b.total, b.reserved) for b in (*cash, *shares)],
        limits.bought(market, "ann"),
        {
            code: list(days)
            for code, days in holders.desk.state(market).early_trades.items()
            if days
        },
    )


def history(name, seed, skipped):
    """Days of fills for one bid each, with quotes at the close and perhaps a rights issue."""
    random, venue = Random(seed), Venue(name, price="1000" if name == "csx" else "10.00")
    base, ticks = venue.listing.reference_price, venue.market.profile.orders.ticks
    venue.investor("ann", "angel" if name == "pstx" else "", cash="400000000")
    venue.investor("bob", cash="1000", shares=9_001)
    venue.open("cat")
    number, ex_day = 0, random.randrange(7)

    def near():
        return venue.text(round_down(ticks, int(base * random.uniform(0.98, 1.02))))

    for index, day in enumerate((16, 17, 23, 24)):
        venue.go(f"2025-07-{day} 10:30")
        for _ in range(random.choice([0, 1, 1, 3])):
            price, size = near(), random.choice([100, 300])
            if (number := number + 1) not in skipped:
                venue.sell("bob", size, price)
                assert venue.trades(venue.buy("ann", size, price))
        if name == "csx":
            venue.place("cat", random.choice(["buy", "sell"]), 1, near())
        venue.go(random.choice(["10:45", "16:55", "18:00"]))
        if index == ex_day:
            venue.act(*RIGHTS, base, LAST_DAY)
    return venue


@pytest.mark.parametrize("name", ["plain", "pstx", "bursa", "csx"])
def test_every_figure_is_what_the_standing_trades_would_give(name):
    for seed in range(14):
        venue, random = history(name, seed, ()), Random(seed)
        trades = every(venue.events, Traded)
        undone = random.sample(trades, random.randint(0, len(trades)))
        for trade in undone:
            venue.act(
                ReverseTrade, trade.trade_id, "system_failure", trade=past_trade(trade, trades)
            )
            venue.restart()
        twin = history(name, seed, {trade.trade_id for trade in undone})
        assert figures(venue) == figures(twin), seed
        for market in (venue, twin):
            market.go("2025-07-30 10:30")
        assert figures(venue) == figures(twin), seed


def test_a_share_that_only_a_reversed_trade_gave_comes_off_a_later_purchase():
    venue = Venue("csx", price="1000")
    for name, shares in (("ann", 5), ("bob", 50), ("cat", 50)):
        venue.open(name, shares=shares)
    venue.sell("bob", 5, "1000")
    first = venue.buy("ann", 5, "1000")
    venue.act(corporate.DeclareStockDividend, "ACME", 1, 10)
    venue.sell("cat", 10, "900")
    later = venue.buy("ann", 10, "900")
    venue.sell("ann", 6, "910")
    assert not refusal(reverse(venue, first))
    venue.act(reviews.RemoveOrders, account="ann")
    assert not refusal(reverse(venue, later))
    venue.go("2025-07-21 10:00")
    assert [venue.shares(name) for name in ("ann", "bob", "cat")] == [5, 55, 55]


def reshaped(name, seed, skipped):
    """Orders of several fills among three traders, and a corporate action on most days."""
    random, venue = Random(seed), Venue(name, price="1000" if name == "csx" else "10.00")
    ticks, lot = venue.market.profile.orders.ticks, venue.market.profile.orders.lot
    names, price, number = ["ann", "bob", "cat"], venue.listing.reference_price, 0
    for account in names:
        venue.open(account, shares=random.randrange(9_000, 9_100))
    for day in (16, 17, 23, 24)[: random.randint(1, 4)]:
        venue.go(f"2025-07-{day} 10:30")
        for _ in range(random.randint(0, 2)):
            buyer, seller = random.sample(names, 2)
            at = venue.text(round_down(ticks, int(price * random.uniform(0.995, 1.005))))
            sizes = [random.randint(1, 9) * lot for _ in range(random.randint(1, 3))]
            sizes = [size for size in sizes if (number := number + 1) not in skipped]
            if sizes:
                venue.buy(buyer, sum(sizes), at)
            for size in sizes:
                assert venue.trades(venue.sell(seller, size, at))
        venue.go(random.choice(["10:45", "18:00"]))
        if random.random() < 0.7:
            before, after = random.choice([(10, 11), (3, 2), (3, 7)])
            venue.act(corporate.DeclareSplit, "ACME", before, after)
            price = price * before // after
    if random.random() < 0.5:
        venue.act(*RIGHTS, price, LAST_DAY)
    venue.go(random.choice(["19:00", "2025-07-25 10:00", "2025-08-27 10:30"]))
    return venue


@pytest.mark.parametrize("name", ["plain", "pstx", "bursa", "csx"])
def test_splits_and_dividends_come_out_as_without_the_reversed_trades(name):
    for seed in range(SEEDS):
        venue, random = reshaped(name, seed, ()), Random(seed)
        trades = every(venue.events, Traded)
        undone = random.sample(trades, random.randint(0, len(trades)))
        for trade in undone:
            past = past_trade(trade, trades)
            before = {name: position(venue.market, name) for name in ("ann", "bob", "cat")}
            events = venue.act(ReverseTrade, trade.trade_id, "system_failure", trade=past)
            told = {event.account: event for event in every(events, FillCorrected)}
            assert {event.value for event in told.values()} == {trade.price * trade.quantity}
            for account, (cash, shares) in before.items():
                if event := told.get(account):
                    sign = 1 if event.side == "buy" else -1
                    cash += sign * event.value + event.fee
                    shares["ACME"] -= sign * event.quantity
                assert position(venue.market, account) == (cash, shares), seed
        venue.restart()
        twin = reshaped(name, seed, {trade.trade_id for trade in undone})
        for floor in (venue, twin):
            floor.go(f"{floor.market.today + timedelta(days=7)} 10:30")
        assert figures(venue) == figures(twin), seed


def test_a_reversal_restores_what_each_holding_cost(venue):
    venue.investor("ivan", shares=100, paid=40_000)
    venue.investor("jo", shares=100, paid=70_000)
    venue.sell("ivan", 100, "17.00")
    bought = venue.buy("jo", 100, "17.00")
    venue.restart()
    reverse(venue, bought)
    assert [venue.market.ledger.shares(n, "ACME").cost for n in ("ivan", "jo")] == [40_000, 70_000]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_an_unsettled_order_whose_fills_are_all_reversed_pays_and_gets_nothing(order):
    venue = Venue("bursa", price="5.00")
    venue.open("jo", cash="2000")
    venue.buy("jo", 200, "5.00")
    fills = [venue.sell("maker", 100, "5.00") for _ in range(2)]
    for index in order:
        reverse(venue, fills[index])
    venue.go("2025-07-18 09:00")
    assert venue.cash("jo") == "2000.00"
