"""What a detector is."""

from typing import ClassVar

from mypy_extensions import mypyc_attr

from engine.events import (
    Amended,
    Cancelled,
    DayClosed,
    Indicated,
    LimitsChanged,
    PhaseChanged,
    Rested,
    SelfTradePrevented,
)
from surveillance.alert import Disclosure
from surveillance.context import Context
from surveillance.execution import Execution
from surveillance.state import State


@mypyc_attr(allow_interpreted_subclasses=True)
class Detector(State):
    """Watches one counter. Its attributes are its whole state, and go into snapshots.

    Only the hooks that a detector overrides are called.
    """

    section: ClassVar[str]
    """Its section of the settings, and its name in snapshots and failures."""
    follows_prices: ClassVar[bool] = False
    """Whether it must start afresh when a corporate action changes what a price means."""

    def __init__(self, counter: str) -> None:
        self.counter = counter

    def on_trade(self, context: Context, trade: Execution) -> None:
        pass

    def on_reversed(self, context: Context, trade: Execution) -> None:
        """Forget a trade that was undone. Its order ids and aggressor are not known."""

    def on_rested(self, context: Context, event: Rested) -> None:
        pass

    def on_amended(self, context: Context, event: Amended) -> None:
        pass

    def on_cancelled(self, context: Context, event: Cancelled) -> None:
        pass

    def on_self_trade(self, context: Context, event: SelfTradePrevented) -> None:
        pass

    def on_limits(self, context: Context, event: LimitsChanged) -> None:
        pass

    def on_close(self, context: Context, event: DayClosed) -> None:
        pass

    def on_phase(self, context: Context, event: PhaseChanged) -> None:
        pass

    def on_indicated(self, context: Context, event: Indicated) -> None:
        pass

    def on_disclosure(self, context: Context, disclosure: Disclosure) -> None:
        pass

    def on_finish(self, context: Context) -> None:
        """The input has ended, so judge whatever was waiting for more of it."""
