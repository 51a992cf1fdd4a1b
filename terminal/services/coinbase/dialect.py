"""Kaunter's messages as Coinbase Exchange would write them.

A product has one `sequence` on every channel and route: that of its latest match.
"""

from typing import Any
from uuid import UUID

from msgspec import json

from engine.values.refusal import Refusal
from feeds.framing import TEXT, frame
from feeds.state.counter import CounterFeed
from feeds.state.market import MarketFeed
from feeds.wire.market import Trade
from terminal.process.exchange import Exchange

Plain = dict[str, Any]


def asset_id(counter: str) -> str:
    """Clients split a product's id at "-", so a code's own becomes "~", which no code has."""
    return counter.replace("-", "~")


def _sized(levels: list[Any]) -> list[list[str]]:
    return [[price, str(quantity)] for price, quantity in levels]


def maker_side(aggressor: str | None) -> str:
    """The dialect names the resting order's side. In an auction the seller stands for it."""
    return "buy" if aggressor == "sell" else "sell"


def last_trade(feed: CounterFeed) -> Trade | None:
    return next((trade for trade in reversed(feed.recent) if not trade.reversed), None)


class Dialect:
    def __init__(self, exchange: Exchange, market: MarketFeed) -> None:
        self._exchange = exchange
        self.market = market

    def product_id(self, counter: str) -> str:
        return f"{asset_id(counter)}-{self._exchange.profile.currency}"

    def counter(self, product_id: str) -> CounterFeed:
        """ccxt names a product by its own symbol, with a "/", when it cancels."""
        product_id = product_id.replace("/", "-")
        feed = self.market.counters.get(product_id.partition("-")[0].replace("~", "-"))
        if feed is None or feed.facts.delisted or self.product_id(feed.code) != product_id:
            raise Refusal("unknown_product", f"{product_id[:64]!r} is not a valid product")
        return feed

    def frames(self, messages: list[bytes]) -> bytes:
        """An `Encoding`. The dialect has one message in each frame."""
        translated = (self._translate(json.decode(message)) for message in messages)
        return b"".join(frame(TEXT, json.encode(item)) for item in translated if item is not None)

    def _translate(self, message: Plain) -> Plain | None:
        """None for what the dialect cannot say. What is in the dialect already passes through."""
        match message:
            case {"type": "error", "code": code}:
                return {"type": "error", "message": code, "reason": message["message"]}
            case {"channel": "depth", "type": "snapshot"}:
                kind = "snapshot"
                fields = {"bids": _sized(message["bids"]), "asks": _sized(message["asks"])}
            case {"channel": "depth"}:
                sides = (("buy", message["bids"]), ("sell", message["asks"]))
                changes = [[side, *level] for side, levels in sides for level in _sized(levels)]
                kind, fields = "l2update", {"time": message["time"], "changes": changes}
            case {"channel": "trades", "type": "update"}:
                kind, fields = "match", _match(message, message["seq"])
            case {"channel": "trades", "prev_seq": _}:
                return None  # Coinbase has no message for a correction.
            case {"channel": "trades", "trades": [*_, last]} if not last["reversed"]:
                kind, fields = "last_match", _match(last, message["seq"])
            case {"channel": "ticker"}:
                kind, fields = "ticker", _ticker(self.market.counters[message["counter"]])
            case {"channel": _}:
                return None
            case _:
                return message
        return {"type": kind, "product_id": self.product_id(message["counter"]), **fields}


def _match(trade: Plain, seq: int) -> Plain:
    # Clients need both order ids to read the side. These are made up, and name no real order.
    maker, taker = (str(UUID(int=2 * trade["trade_id"] + offset)) for offset in (0, 1))
    return {
        "trade_id": trade["trade_id"],
        "sequence": seq,
        "maker_order_id": maker,
        "taker_order_id": taker,
        "time": trade["time"],
        "price": trade["price"],
        "size": str(trade["quantity"]),
        "side": maker_side(trade["side"]),
    }


def _ticker(feed: CounterFeed) -> Plain:
    """As of now, so that its figures, its trade and its sequence agree. `side` is the taker's."""
    ticker, last = feed.ticker_snapshot(), last_trade(feed)
    return {
        "sequence": feed.trades.seq,
        "time": ticker.time,
        "price": ticker.last_price,
        "open_24h": ticker.open,
        "high_24h": ticker.high,
        "low_24h": ticker.low,
        "volume_24h": str(ticker.volume),
        "best_bid": ticker.best_bid,
        "best_bid_size": str(ticker.best_bid_quantity),
        "best_ask": ticker.best_ask,
        "best_ask_size": str(ticker.best_ask_quantity),
        "trade_id": last.trade_id if last else 0,
        "side": (last.side or "buy") if last else None,
        "last_size": str(last.quantity if last else 0),
    }
