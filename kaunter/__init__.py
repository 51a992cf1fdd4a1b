"""Kaunter for programs: the client, its `messages`, and the detectors in `surveillance`."""

from kaunter._shadowing import own_packages

with own_packages():
    from feeds.client import (
        Balances,
        Book,
        Client,
        Fill,
        Fills,
        Order,
        Positions,
        Receipt,
        Refusal,
        Subscription,
    )
    from kaunter import messages, surveillance

__all__ = [
    "Balances",
    "Book",
    "Client",
    "Fill",
    "Fills",
    "Order",
    "Positions",
    "Receipt",
    "Refusal",
    "Subscription",
    "messages",
    "surveillance",
]
