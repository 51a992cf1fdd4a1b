"""A typed asyncio client for `/ws/v1`. See docs/client.md."""

from engine.values.refusal import Refusal
from feeds.client.book import Book
from feeds.client.client import Client, Receipt
from feeds.client.subscription import Subscription

__all__ = ["Book", "Client", "Receipt", "Refusal", "Subscription"]
