"""Trades, and attempts to trade, with the same owner on both sides."""

from engine.events import SelfTradePrevented
from engine.units import HOUR
from surveillance.alert import Evidence
from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.episodes import Finding


class SelfTrades(Detector):
    section = "self_trade"

    def on_self_trade(self, context: Context, event: SelfTradePrevented) -> None:
        price = context.price(event.price / context.unit)
        context.report(
            Finding(
                "wash_trading",
                "self_trade",
                self.counter,
                event.account,
                (event.account,),
                30,
                f"{event.account} tried to trade {event.quantity:,} with itself at {price}.",
                Evidence(event.time, event.time),
                HOUR,
            )
        )
