"""The detectors' thresholds.

A "surprise" is minus the natural log of the chance that honest trading on this counter gives the
same pattern, after allowing for the number of accounts: each unit makes it 2.7 times rarer.
"""

from collections.abc import Mapping
from typing import Annotated, Any

from msgspec import Meta, Struct

from engine.values.notation import Notation
from engine.values.units import WHOLE, Rate, Scale

Count = Annotated[int, Meta(ge=1, le=1_000_000)]
PERCENT = WHOLE // 100


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    enabled: bool = True

    def __post_init__(self) -> None:
        for name in self.__struct_fields__:
            if name != "enabled" and not getattr(self, name) > 0:
                raise ValueError(f"{name}: must be above 0")


class PumpSettings(Section, frozen=True):
    burst_probability: Rate = 20 * PERCENT
    """How likely the fitted model must find it that a burst of buying is a pump."""
    burst_rise: Rate = 2 * PERCENT
    """The least rise within a minute at which a burst of buying is examined."""
    ramp_steps: Count = 6
    """The fewest orders in which an account walks the price."""
    ramp_rise: Rate = 4 * PERCENT
    """Up or down, by a few accounts. A rise with nobody to name needs twice this or more."""
    quiet_minutes: Count = 60
    """An episode ends after this long without a finding."""
    painting_orders: Count = 12
    """Minimum lots that each print a better price, among the counter's last 500 orders."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.burst_probability >= WHOLE:
            raise ValueError("burst_probability: must be below 100%")


class GroupPumpSettings(Section, frozen=True):
    accounts: Annotated[int, Meta(ge=3, le=1_000)] = 3
    """The fewest that make a group."""
    rise: Rate = 10 * PERCENT
    """Of a session's average price, from when they began to buy."""
    share: Rate = 15 * PERCENT
    """Their part of the volume while they bought."""


class NewsSettings(Section, frozen=True):
    price_move: Rate = 5 * PERCENT
    """A disclosure that moves the price less is not looked into."""
    sessions: Annotated[int, Meta(ge=1, le=15)] = 5
    """How many are looked at before a disclosure, and after it."""
    share: Rate = 5 * PERCENT
    """An account's part of the volume while it traded."""


class SelfTradeSettings(Section, frozen=True):
    surprise: float = 5.0
    """How unlikely it must be that an account meets itself by chance. 1 more is 2.7 times rarer."""
    quiet_days: Count = 30
    """An episode ends after this long without a finding."""


class RingSettings(Section, frozen=True):
    surprise: float = 6.0
    """How unlikely a group's circles must be in honest trading. 1 more is 2.7 times rarer."""
    tolerance: Rate = 10 * PERCENT
    """How far a pair may be from flat, as a share of its trading. Each other member adds to it."""
    memory: Annotated[int, Meta(ge=3_000, le=10_000_000)] = 30_000
    """About how many trades are remembered for a counter."""
    quiet_days: Count = 30
    """An episode ends after this long without a finding."""
    counters: Annotated[int, Meta(ge=2, le=1_000)] = 3
    """Round trips by the same accounts in this many counters are reported."""


class CancellationSettings(Section, frozen=True):
    surprise: float = 7.5
    """How unlikely a run of cancellations must be in honest trading. 1 more is 2.7 times rarer."""
    min_cancellations: Count = 8
    """The shortest run of cancellations that is examined."""
    spoof_surprise: float = 4.0
    """How unlikely the withdrawals around fills must be by chance. 1 more is 2.7 times rarer."""
    spoof_size: float = 4.0
    """The withdrawn orders together, as a multiple of the usual order."""
    spoof_seconds: Count = 60
    """How soon after the fill they go. It stretches on a counter with few orders."""
    quiet_days: Count = 8
    """An episode ends after this long without a finding."""


class AbnormalSettings(Section, frozen=True):
    price_move: Rate = 10 * PERCENT
    """The least move in a minute that is reported, however quiet the counter is."""
    price_multiple: float = 5.0
    """Of the largest recent move in a minute."""
    volume_multiple: float = 25.0
    """Of the largest recent volume in a minute."""
    quiet_minutes: Count = 60
    """An episode ends after this long without a finding."""


class CloseSettings(Section, frozen=True):
    window_minutes: Count = 15
    """How long before the close a move counts as late."""
    price_move: Rate = 2 * PERCENT
    """The least late move that counts. One close alone needs more."""
    share: Rate = 60 * PERCENT
    """One party's part of the orders that moved the price."""
    repeats: Count = 3
    """A party that moves this many recent closes is reported, however lively the counter is."""


class AccountSettings(Struct, frozen=True, forbid_unknown_fields=True):
    brokers: bool = False
    """Each account stands for many clients, so meeting itself means nothing, and none is held."""


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """One section for each detector, and one that says what the accounts are."""

    pump: PumpSettings = PumpSettings()
    self_trade: SelfTradeSettings = SelfTradeSettings()
    ring: RingSettings = RingSettings()
    cancellation: CancellationSettings = CancellationSettings()
    abnormal: AbnormalSettings = AbnormalSettings()
    close: CloseSettings = CloseSettings()
    accounts: AccountSettings = AccountSettings()
    group_pump: GroupPumpSettings = GroupPumpSettings()
    news: NewsSettings = NewsSettings()


def overridden(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Two tables of settings as one, key by key."""
    merged = dict(table)
    for name, section in overrides.items():
        both = isinstance(section, dict) and isinstance(merged.get(name), dict)
        merged[name] = merged[name] | section if both else section
    return merged


def read_settings(table: object) -> Settings:
    """Settings from plain data, such as a TOML table. Raises a Refusal that names the key."""
    return Notation(Scale()).read(Settings, table)
