"""Shares that go back to their seller, with the rights that they have carried since."""

from typing import NamedTuple

from engine.clearing import corporate_actions, resales
from engine.clearing.rights import RightsOffer, RightsTerms
from engine.state.market import Market


class Sale(NamedTuple):
    """A trade, or with no `trade_id` a deal."""

    security: str
    buyer: str
    seller: str
    quantity: int
    time: int
    trade_id: int | None
    rights: RightsTerms | None
    """The latest issue's terms according to history, for an offer that does not have its own."""


def _offers_since(market: Market, sale: Sale) -> list[tuple[RightsOffer, RightsTerms]]:
    state = corporate_actions.desk.state(market)
    offers = [*state.taken_up.get(sale.security, ()), state.offers.get(sale.security)]
    return [
        (offer, terms)
        for offer in offers
        if offer and (terms := offer.terms or sale.rights)
        if terms.follow(sale.time, sale.trade_id)
    ]


def rights_are_spent(market: Market, sale: Sale) -> bool:
    """Whether the buyer has taken up rights that it had only through this sale."""
    return any(
        offer.entitlements.get(sale.buyer, 0) + offer.gain(terms, sale.buyer, -sale.quantity) < 0
        for offer, terms in _offers_since(market, sale)
    )


def finish(market: Market, sale: Sale) -> None:
    """Follow the shares' return with all that depends on who holds them."""
    for offer, terms in _offers_since(market, sale):
        is_open = offer.last_day >= market.today
        for account, shares in ((sale.buyer, -sale.quantity), (sale.seller, sale.quantity)):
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
    if market.profile.settlement.days:
        resales.cover(market, sale.seller, sale.security)
    market.recheck(sale.seller)
