"""Streaming detectors: events in, alerts out. Pure, on event time."""

from surveillance.alert import Alert
from surveillance.monitor import Monitor
from surveillance.settings import Settings
from surveillance.trade import Trade

__all__ = ["Alert", "Monitor", "Settings", "Trade"]
