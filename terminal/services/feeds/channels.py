"""The hub with the market's channels and the private ones."""

import asyncio
from typing import Final

from feeds.catalogue import account_channels, market_channels
from feeds.hub import Hub
from feeds.state.accounts import AccountFeed
from feeds.state.market import MarketFeed
from terminal.process.exchange import Exchange

IDLE_ACCOUNT_SECONDS: Final = 300
"""The private channel can be resumed for at least this long after its last subscriber left."""


def new_hub(exchange: Exchange, market: MarketFeed, accounts: AccountFeed) -> Hub:
    hub = Hub(exchange.now, lambda: market.epoch)
    market.barrier = hub.fanout.flush
    for channel in market_channels(market, lambda: hub.available):
        hub.add(channel)
    for channel in account_channels(accounts, lambda: exchange.engine.market):
        hub.add(channel)
    exchange.on_status(lambda: hub.set_available(exchange.status != "unavailable"))
    return hub


async def forget_idle_accounts(accounts: AccountFeed) -> None:
    while True:
        await asyncio.sleep(IDLE_ACCOUNT_SECONDS)
        accounts.forget_idle()
