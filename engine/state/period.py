"""A board's recent prices, kept so that they can be worked out again without a reversed trade.

A period runs to the end of a trading day, or to a corporate action. Prices of 0 mean none.
"""

from datetime import date

from msgspec import Struct

from engine.values.units import Price, Time


class Rebasing(Struct, array_like=True, gc=False):
    """A corporate action. A split or a stock dividend has no `issue_price`."""

    before: int
    after: int
    issue_price: Price
    cum_price: Price


class Ending(Struct, array_like=True):
    """What a period's last prices depended on besides its trades."""

    day: date
    close: Price | None
    """None unless the day had closed."""
    bid: Price
    ask: Price
    """The best of each at the close."""
    fixed_lower: Price
    fixed_upper: Price
    fixed_until: date | None
    rebasing: Rebasing | None = None
    traded: bool = True


class Period(Struct, array_like=True):
    """The prices with which it began, at `since` and after the venue's trade `last_trade_id`."""

    since: Time
    last_trade_id: int
    reference_price: Price
    last_price: Price | None
    previous_close: Price | None
    """Both are None where the period began before periods were kept."""
    new_issue: bool
    days_at_limit: int
    held_lower: Price
    held_upper: Price
    closing_bid: Price
    unmet_limit_bid: Price
    ending: Ending | None = None

    def precedes(self, time: int, trade_id: int) -> bool:
        """Whether a trade came after the period began."""
        return (time, trade_id) > (self.since, self.last_trade_id)
