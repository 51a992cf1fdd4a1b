"""What a detector is."""

from typing import ClassVar

from msgspec import Struct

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
from surveillance.trade import Trade


class Detector(Struct, gc=False):
    """Watches one counter. Its fields are its whole state, and go into snapshots.

    Give a new field a default. Keep no sets, whose order differs between runs, and rely on no two
    fields holding the same object. Only the hooks that a detector overrides are called.

    State holds no cycles. So its structs say `gc=False`, which spares the collector.
    """

    section: ClassVar[str]
    """Its section of the settings, and its name in snapshots and failures."""
    follows_prices: ClassVar[bool] = False
    """Whether it must start afresh when a corporate action changes what a price means."""

    counter: str

    def on_trade(self, context: Context, trade: Trade) -> None: ...

    def on_reversed(self, context: Context, trade: Trade) -> None:
        """Forget a trade that was undone. Its order ids and aggressor are not known."""

    def on_rested(self, context: Context, event: Rested) -> None: ...

    def on_amended(self, context: Context, event: Amended) -> None: ...

    def on_cancelled(self, context: Context, event: Cancelled) -> None: ...

    def on_self_trade(self, context: Context, event: SelfTradePrevented) -> None: ...

    def on_limits(self, context: Context, event: LimitsChanged) -> None: ...

    def on_close(self, context: Context, event: DayClosed) -> None: ...

    def on_phase(self, context: Context, event: PhaseChanged) -> None: ...

    def on_indicated(self, context: Context, event: Indicated) -> None: ...

    def on_disclosure(self, context: Context, disclosure: Disclosure) -> None: ...

    def on_finish(self, context: Context) -> None:
        """The input has ended, so judge whatever was waiting for more of it."""
