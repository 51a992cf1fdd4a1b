"""What the detectors share about the whole market."""

from msgspec import Struct, field

from surveillance.alert import Disclosure
from surveillance.episodes import Episodes


class Knowledge(Struct, gc=False):
    now: int = 0
    tape_trades: int = 0
    episodes: Episodes = field(default_factory=Episodes)
    owners: dict[str, str] = {}
    disclosures: dict[str, list[Disclosure]] = {}
    reversed: list[int] = []
    """The ids of the latest trades that were undone."""
