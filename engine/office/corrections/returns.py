"""Shares that go back to their seller, with all that corporate actions have since made of them."""

from typing import NamedTuple

from engine.clearing import corporate_actions, resales, rescaling
from engine.clearing.rescaling import Rescaled
from engine.clearing.rights import RightsOffer, RightsTerms
from engine.office.parties import issuers, limits
from engine.state.market import Market
from engine.values.terms import OUTSIDE
from engine.values.units import LARGEST, LAST_TIME


class Sale(NamedTuple):
    """A trade, or with no `trade_id` a deal."""

    security: str
    buyer: str
    seller: str
    quantity: int
    value: int
    time: int
    trade_id: int | None
    reference: str
    rights: RightsTerms | None
    """The latest issue's terms according to history, for an offer that does not have its own."""
    rescaled: list[Rescaled]
    """The splits and stock dividends since."""

    def shares(self, time: int = LAST_TIME) -> tuple[int, int]:
        """How many fewer the buyer, and how many more the seller, had by `time` without it."""
        lost = gained = self.quantity
        for step in self.rescaled:
            if step.time <= time:
                lost, gained = step.undone(self.buyer, lost, self.seller, gained)
        return lost, gained


def rescalings(market: Market, security: str) -> list[Rescaled]:
    return corporate_actions.desk.state(market).rescaled.get(security, [])


def _offers_since(market: Market, sale: Sale) -> list[tuple[RightsOffer, RightsTerms]]:
    state = corporate_actions.desk.state(market)
    offers = [*state.taken_up.get(sale.security, ()), state.offers.get(sale.security)]
    return [
        (offer, terms)
        for offer in offers
        if offer and (terms := offer.terms or sale.rights)
        if terms.follow(sale.time, sale.trade_id)
    ]


def _overdrawn(offer: RightsOffer, terms: RightsTerms, sale: Sale) -> int:
    """The new shares that the buyer has taken up, and could only through this sale."""
    gain = offer.gain(terms, sale.buyer, -sale.shares(terms.since)[0])
    return max(-offer.entitlements.get(sale.buyer, 0) - gain, 0)


def rights_are_spent(market: Market, sale: Sale) -> bool:
    """Whether the buyer took up the sale's rights in an offer that the seller can no longer."""
    offers = _offers_since(market, sale)
    return any(_overdrawn(o, terms, sale) for o, terms in offers if o.last_day < market.today)


def taken_up(market: Market, sale: Sale) -> int:
    """The new shares that the buyer must give up as well."""
    return sum(_overdrawn(offer, terms, sale) for offer, terms in _offers_since(market, sale))


def resize(market: Market, sale: Sale, account: str, change: int) -> None:
    """Correct what splits and dividends gave one of the sale's parties."""
    if change:
        # An earlier correction can have taken a share off a sale that came after them all.
        kind = rescalings(market, sale.security)[-1].kind
        rescaling.resize(market, account, sale.security, change, kind, sale.reference)


def return_shares(market: Market, sale: Sale) -> None:
    """For a sale that has settled. The seller has the shares again at its own average cost."""
    ledger, (lost, gained) = market.ledger, sale.shares()
    taker = ledger.shares(sale.seller, sale.security)
    cost, held = taker.cost, taker.total
    # The ledger shows the shares that were traded going back, apart from what was made of them.
    resize(market, sale, sale.buyer, sale.quantity - lost)
    terms = (sale.security, sale.quantity, sale.value, sale.reference)
    ledger.return_shares(sale.buyer, sale.seller, *terms)
    resize(market, sale, sale.seller, gained - sale.quantity)
    if held:
        taker.cost = cost + min(cost * gained // held, LARGEST)


def finish(market: Market, sale: Sale) -> None:
    """Follow the shares' return with all that depends on who holds them."""
    for offer, terms in _offers_since(market, sale):
        _refund_new_shares(market, sale, offer, _overdrawn(offer, terms, sale))
        is_open, (lost, gained) = offer.last_day >= market.today, sale.shares(terms.since)
        for account, shares in ((sale.buyer, -lost), (sale.seller, gained)):
            if not is_open and account not in offer.owned:
                continue
            gain = offer.gain(terms, account, shares)
            left = offer.entitlements[account] = offer.entitlements.get(account, 0) + gain
            if offer.terms is not None:
                offer.owned[account] = offer.owned.get(account, 0) + shares
            if gain and is_open:
                subject = f"Your rights in {sale.security} have changed"
                text = f"A sale was undone. You may now take up {left:,} new shares."
                market.notify(account, sale.security, "corporate_action", subject, text)
    lost = gained = sale.quantity
    for step in sale.rescaled:
        lost, gained = step.undo(sale.buyer, lost, sale.seller, gained)
    if market.profile.settlement.days:
        resales.cover(market, sale.seller, sale.security)
    market.recheck(sale.seller)


def _refund_new_shares(market: Market, sale: Sale, offer: RightsOffer, quantity: int) -> None:
    if not quantity:
        return
    ledger, buyer, security = market.ledger, sale.buyer, sale.security
    holding, paid = ledger.shares(buyer, security), quantity * offer.issue_price
    cost = max(holding.cost - paid, 0)
    ledger.move_shares(buyer, OUTSIDE, security, quantity, "rights", sale.reference)
    ledger.move_cash(OUTSIDE, buyer, paid, "rights", security)
    holding.cost = cost if holding.total else 0
    for day, shares in offer.give_back(buyer, quantity):
        issuer = issuers.issuer_code(market, security)
        limits.count_purchase(market, buyer, issuer, -shares * offer.issue_price, day)
    subject = f"{quantity:,} new shares of {security} are refunded"
    text = f"Their rights came from a purchase that was undone. You get {market.money(paid)} back."
    market.notify(buyer, security, "corporate_action", subject, text)
