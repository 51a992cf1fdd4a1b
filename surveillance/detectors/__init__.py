"""The detectors, in the order in which they see each event."""

from surveillance.detector import Detector
from surveillance.detectors.abnormal import Abnormal
from surveillance.detectors.close import Close
from surveillance.detectors.news import News
from surveillance.detectors.orders.cancellations import Cancellations
from surveillance.detectors.pump.pools import Pools
from surveillance.detectors.pump.pumps import Pumps
from surveillance.detectors.wash.rings import Rings
from surveillance.detectors.wash.self_trades import SelfTrades

DETECTORS: tuple[type[Detector], ...] = (
    Pumps,
    SelfTrades,
    Rings,
    Cancellations,
    Abnormal,
    Close,
    Pools,
    News,
)
