"""The detectors, in the order in which they see each event."""

from surveillance.detector import Detector
from surveillance.detectors.self_trades import SelfTrades

DETECTORS: tuple[type[Detector], ...] = (SelfTrades,)
