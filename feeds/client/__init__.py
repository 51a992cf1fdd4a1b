"""A typed asyncio client for `/ws/v1`. See docs/client.md."""

from engine.values.refusal import Refusal
from feeds.client.book import Book
from feeds.client.client import Client
from feeds.client.fills import Fills
from feeds.client.records import Balances, Fill, Order, Positions, Receipt
from feeds.client.subscription import Subscription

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
]
