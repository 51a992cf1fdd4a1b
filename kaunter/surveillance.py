"""The detectors: give a `Monitor` trades, and take its alerts. See docs/detectors.md."""

from surveillance import Alert, Monitor, Settings, Trade

__all__ = ["Alert", "Monitor", "Settings", "Trade"]
