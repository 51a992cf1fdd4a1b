"""Direct holdings, registration, certificates and deals (PSTX D7, D10, D11, D13.2)."""

import pytest

from engine.office import deals
from engine.office.corrections.error_trades import ResolveErrorTrade, ReverseTrade
from engine.office.custody import holdings, register
from engine.office.custody.holdings import IssueCertificate, is_current
from engine.office.custody.money import RequestWithdrawal
from engine.office.hosting import dehosting
from engine.office.parties import issuers
from engine.office.records import Certificate, CertificateRecorded, Deal, Transfer
from tests.engine.floor import every, refusal
from tests.engine.office.venue import Venue, notices, record


@pytest.fixture
def sale(venue):
    """Devi has 100 nominee and 900 direct shares, and sells 400 to Aisha."""
    venue.investor("devi", cash="0", shares=900, held="direct")
    venue.act(holdings.RegisterHolding, "devi", "ACME", 100)
    venue.investor("aisha")
    venue.declare("devi", 300)
    venue.sell("devi", 400, "10.00")
    return venue.buy("aisha", 400, "10.00")


def test_direct_shares_are_offered_only_once_declared(venue):
    venue.investor("devi", shares=900, held="direct")
    venue.act(holdings.RegisterHolding, "devi", "ACME", 100)
    assert not refusal(venue.sell("devi", 100, "11.00"))
    assert refusal(venue.sell("devi", 1, "11.00")) == "declaration_required"
    assert refusal(venue.declare("devi", 901)) == "insufficient_shares"
    venue.declare("devi", 300)
    assert not refusal(venue.sell("devi", 300, "11.00"))
    assert refusal(venue.sell("devi", 1, "11.00")) == "declaration_required"
    assert refusal(venue.sell("devi", 601, "11.00")) == "insufficient_shares"
    venue.go("2025-07-24 10:00")
    assert refusal(venue.sell("devi", 101, "11.00")) == "declaration_required"


def test_shares_and_proceeds_are_pending_until_registered(venue, sale):
    assert (venue.parts("devi"), venue.parts("aisha")) == ((0, 600, 0), (100, 0, 300))
    # Of RM4,000 less the fee of RM140, three quarters came from direct shares.
    assert (venue.cash("devi"), venue.available("devi")) == ("3860.00", "965.00")
    withdrawal = venue.do(RequestWithdrawal, 96_501, "Bank", actor="devi")
    assert refusal(withdrawal) == "insufficient_cash"
    assert refusal(venue.sell("aisha", 101, "10.00")) == "insufficient_shares"
    assert refusal(venue.sell("devi", 1, "10.00")) == "declaration_required"
    venue.restart()
    venue.act(register.ConfirmRegistration, record(sale, Transfer).id)
    assert (venue.available("devi"), venue.parts("aisha")) == ("3860.00", (400, 0, 0))
    assert venue.attempt(register.ConfirmRegistration, 1) == "unknown_transfer"


def test_both_parties_are_told_of_the_fourteen_working_days(sale):
    for party in ("devi", "aisha"):
        assert "at least 14 working days (to 2025-08-05)" in notices(sale, party)[-1]


def test_seller_buyer_and_issuer_get_a_confirmation(sale):
    assert notices(sale, "devi")[0] == (
        "Sold 400 ACME at RM10.00\nTrade 1. Value: RM4,000.00. Fee: RM140.00."
    )
    assert notices(sale, "aisha")[0].startswith("Bought 400 ACME at RM10.00")
    assert notices(sale, "kopi") == ["Traded 400 ACME at RM10.00\nTrade 1. Value: RM4,000.00."]


def test_a_refused_registration_undoes_the_trade_weeks_later(venue, sale):
    venue.go("2025-08-06 11:00")
    assert venue.attempt(register.RefuseRegistration, 1) == "sale_must_be_undone"
    venue.act(ReverseTrade, 1, "registration_refused", trade=venue.past(sale))
    assert (venue.parts("devi"), venue.parts("aisha")) == ((100, 900, 0), (0, 0, 0))
    assert (venue.cash("devi"), venue.cash("aisha")) == ("0.00", "1000000.00")


def test_a_direct_holding_needs_the_issuers_consent_and_registration(venue):
    venue.act(issuers.RegisterIssuer, "OTHER", "Other", "rival")
    venue.investor("aisha", shares=100)
    for _ in range(2):
        venue.do(register.RequestDirectHolding, "ACME", 60, actor="aisha")
    decide = register.DecideDirectHolding
    assert refusal(venue.do(decide, 1, True, "Fine", actor="rival")) == "forbidden"
    venue.do(decide, 1, True, "Fine", actor="kopi")
    assert venue.parts("aisha") == (40, 0, 60)
    assert refusal(venue.do(decide, 2, True, "Fine", actor="kopi")) == "insufficient_shares"
    venue.act(register.ConfirmRegistration, 1)
    assert venue.parts("aisha") == (40, 60, 0)


def test_a_certificate_covers_registered_shares_until_they_change(venue, sale):
    def issue(code):
        return record(venue.do(IssueCertificate, "ACME", code, actor="aisha"), Certificate)

    first = issue("A")
    assert (first.nominee, first.holder_name, first.issuer_name) == (100, "Aisha", "Acme Sdn Bhd")
    assert issue("B") == first
    venue.act(register.ConfirmRegistration, 1)
    assert not is_current(venue.market, first)
    second = issue("C")
    assert (second.code, second.nominee, is_current(venue.market, second)) == ("C", 400, True)
    venue.investor("nobody")
    assert refusal(venue.do(IssueCertificate, "ACME", "D", actor="nobody")) == "no_holding"


def certified(venue):
    """The certificates that the server would now have made."""
    events = venue.do(holdings.CertifyHoldings, ("A", "B", "C"))
    assert not holdings.uncertified(venue.market, 1)
    made = (event.record for event in every(events, CertificateRecorded))
    return [(c.account, c.nominee, c.direct) for c in made]


def test_a_certificate_follows_each_trade_and_registration(venue, sale):
    venue.restart()
    assert certified(venue) == [("aisha", 100, 0), ("devi", 0, 600)]
    venue.act(register.ConfirmRegistration, 1)
    assert certified(venue) == [("aisha", 400, 0)]
    venue.act(ReverseTrade, 1, trade=venue.past(sale))
    assert certified(venue) == [("devi", 400, 600)]
    outside(venue, 50)
    assert certified(venue) == [("aisha", 50, 0), ("devi", 350, 600)]


def test_a_refused_registration_is_undone_when_the_rest_has_moved_on(venue, sale):
    trade = venue.past(sale)
    venue.buy("taker", 100, "10.00")
    venue.sell("aisha", 100, "10.00")
    venue.act(dehosting.DehostCounter, "ACME")
    assert venue.attempt(ReverseTrade, 1, "registration_refused", trade=trade) == "cannot_reverse"
    venue.act(ResolveErrorTrade, 1, trade=trade, return_pending=True)
    assert (venue.parts("devi"), venue.parts("aisha")) == ((0, 900, 0), (0, 0, 0))
    # Each pays the RM50 minimum on what stands, and Aisha RM50 more for her own sale.
    assert (venue.available("devi"), venue.available("aisha")) == ("950.00", "999900.00")
    assert "ACME" not in venue.market.counters
    assert venue.attempt(ResolveErrorTrade, 1, trade=trade, return_pending=True)


def test_free_shares_can_be_taken_off_the_register(venue, sale):
    remove = holdings.RemoveHolding
    assert venue.attempt(remove, "aisha", "ACME", 101) == "insufficient_shares"
    venue.act(remove, "devi", "ACME", 200, "direct")
    assert (venue.parts("devi"), issuers.on_register(venue.market, "ACME")) == ((0, 400, 0), 800)


def outside(venue, quantity=1_000, reference="Form 1", **terms):
    fields = ("ACME", "devi", "aisha", quantity, venue.units("12.00"), reference)
    return venue.do(deals.RecordOutsideTrade, "test", *fields, **terms)


@pytest.mark.parametrize(
    ("seller_held", "buyer_holds", "seller_fee", "buyer_fee", "after"),
    [
        ("direct", "direct", "0.00", "0.00", (0, 0, 1_000)),
        ("direct", "nominee", "126.00", "0.00", (0, 0, 1_000)),
        ("nominee", "nominee", "210.00", "150.00", (1_000, 0, 0)),
        ("nominee", "direct", "210.00", "150.00", (0, 0, 1_000)),
    ],
)
def test_the_fees_of_an_outside_trade(
    venue, seller_held, buyer_holds, seller_fee, buyer_fee, after
):
    venue.investor("devi", shares=1_000, held=seller_held)
    venue.investor("aisha")
    deal = record(outside(venue, seller_held=seller_held, buyer_holds=buyer_holds), Deal)
    assert (venue.text(deal.seller_fee), venue.text(deal.buyer_fee)) == (seller_fee, buyer_fee)
    assert venue.market.ledger.cash("@fees").total == deal.seller_fee + deal.buyer_fee
    assert (venue.parts("devi"), venue.parts("aisha")) == ((0, 0, 0), after)
    assert (venue.listing.last_price, venue.listing.upper) == (0, 1_750)


def test_the_buyer_pays_price_fee_and_stamp_duty(venue):
    venue.investor("devi", cash="0", shares=1_000)
    venue.investor("aisha", cash="12186")
    outside(venue, paid_here=True, buyer_costs=3_600)
    assert [venue.cash(name) for name in ("aisha", "devi", "@costs")] == [
        "0.00",
        "11790.00",
        "36.00",
    ]


def test_an_outside_trade_is_not_restricted_but_is_checked_against_the_register(venue):
    venue.investor("devi", cash="0", shares=2_000, promoter=True)
    venue.investor("aisha", "retail", cash="0")
    assert refusal(outside(venue, 2_001)) == "insufficient_shares"
    assert refusal(outside(venue, seller_held="direct")) == "insufficient_shares"
    assert refusal(outside(venue, paid_here=True)) == "insufficient_cash"
    assert not refusal(outside(venue))
    assert venue.market.ledger.debt("aisha") == 15_000
    assert refusal(outside(venue, reference="form1")) == "duplicate_reference"


@pytest.mark.parametrize("held", ["nominee", "direct"])
def test_a_void_deal_leaves_no_trace_in_the_balances(venue, held):
    venue.investor("devi", cash="500", shares=1_000, held=held)
    venue.investor("aisha")
    before = venue.parts("devi")
    deal = record(outside(venue, seller_held=held, paid_here=True, buyer_costs=3_600), Deal)
    venue.act(deals.VoidDeal, 1, deal)
    assert (venue.parts("devi"), venue.parts("aisha")) == (before, (0, 0, 0))
    assert (venue.available("devi"), venue.available("aisha")) == ("500.00", "1000000.00")
    assert venue.attempt(deals.VoidDeal, 1, deal) == "unknown_deal"
    again = record(outside(venue, seller_held=held), Deal)
    if held == "direct":
        venue.act(register.ConfirmRegistration, 2)
        assert venue.attempt(deals.VoidDeal, 2, again) == "cannot_reverse"


def test_a_venue_without_a_register_has_no_direct_holdings():
    venue = Venue("plain")
    venue.investor("devi", shares=1_000)
    venue.investor("aisha")
    assert refusal(outside(venue, buyer_holds="direct")) == "invalid_field"
    assert refusal(venue.declare("devi", 1)) == "not_offered"
    assert record(outside(venue), Deal).seller_fee == 0
