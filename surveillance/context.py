"""What every detector may know and do, beside its own state."""

from collections.abc import Collection, Iterable, Sequence
from math import floor, log10
from typing import TypeVar

from engine.values.units import DAY, Scale
from surveillance.alert import (
    EVIDENCE_ROWS,
    GRAVE_SCORE,
    DetectorName,
    Disclosure,
    Pattern,
    TradeEvidence,
)
from surveillance.diary import Diary
from surveillance.episodes import Finding
from surveillance.execution import Execution, RoundTrip
from surveillance.knowledge import Knowledge
from surveillance.settings import Settings
from surveillance.wording import decimal_text

T = TypeVar("T")


class Context:
    def __init__(self, settings: Settings, scale: Scale, known: Knowledge, symbol: str) -> None:
        self.known = known
        self.diaries: dict[str, Diary] = {}
        self.round_trips: list[RoundTrip] = []
        self.configure(settings, scale, symbol)

    def configure(self, settings: Settings, scale: Scale, symbol: str) -> None:
        self.settings = settings
        self.scale = scale
        self.symbol = symbol
        self.unit = float(10**scale.decimals)
        self._shown_decimals = min(scale.shown_decimals, scale.decimals)

    def advance(self, time: int) -> int:
        """Returns the time now, which never runs backwards."""
        known = self.known
        if time > known.now:
            known.now = time
            if time >= known.episodes.due:
                known.episodes.sweep(time)
        return known.now

    def report(self, finding: Finding) -> None:
        if self.settings.accounts.brokers and finding.accounts:
            if finding.pattern == "self_trade":
                return
            finding.score = min(finding.score, GRAVE_SCORE - 1)
            finding.reason += " A broker may have acted for several clients."
        self.known.episodes.report(finding, self.known.now)

    def is_open(self, detector: DetectorName, counter: str, since: int) -> bool:
        """Whether that detector has an alert there that it has revised since then."""
        known = self.known
        return any(
            key[0] == detector and key[1] == counter and episode.alert.updated >= since
            for key, episode in known.episodes.open.items()
        )

    def subject_naming(self, pattern: Pattern, counter: str, accounts: Collection[str]) -> str:
        """The subject of an open alert of that pattern that names one of them, or else ""."""
        for (_, where, subject), episode in self.known.episodes.open.items():
            alert = episode.alert
            if (where, alert.pattern) == (counter, pattern) and {*accounts} & {*alert.accounts}:
                return subject
        return ""

    def diary(self, counter: str) -> Diary:
        """Trades that name no account are not in it."""
        return self.diaries.get(counter) or Diary()

    def party(self, account: str) -> str:
        """One name for all the accounts of one owner. No account's name can hold a line break."""
        owner = self.known.owners.get(account)
        return account if owner is None else "\n" + owner

    def disclosures(self, counter: str, start: int) -> tuple[Disclosure, ...]:
        """What the issuer has disclosed since three days before `start`."""
        return tuple(
            d for d in self.known.disclosures.get(counter, ()) if d.time >= start - 3 * DAY
        )

    def price(self, value: float, digits: int = 15) -> str:
        whole, _, fraction = decimal_text(value, digits).partition(".")
        fraction = fraction.ljust(self._shown_decimals, "0")
        return f"{whole}.{fraction}" if fraction else whole

    def average(self, value: float) -> str:
        """A price that was worked out, to the venue's decimals or else to four digits."""
        decimals = max(self.scale.decimals, 2 if value >= 1 else 3 - floor(log10(value)))
        return self.price(round(value, decimals))

    def quote(self, value: float) -> str:
        """A `price`, for a sentence."""
        return self._in_money(self.price(value))

    def about(self, value: float) -> str:
        """An `average`, for a sentence."""
        return self._in_money(self.average(value))

    def _in_money(self, price: str) -> str:
        whole, point, fraction = price.partition(".")
        return f"{self.symbol}{int(whole):,}{point}{fraction}"

    def money(self, value: float) -> str:
        if 0 < abs(value) < 0.01:
            return self.symbol + decimal_text(value, 3)
        return f"{self.symbol}{value:,.{0 if abs(value) >= 1_000 else 2}f}"

    def trades(self, trades: Iterable[Execution]) -> tuple[TradeEvidence, ...]:
        return tuple(
            TradeEvidence(
                t.time,
                t.trade_id,
                self.price(t.price),
                decimal_text(t.quantity),
                t.aggressor,
                t.buyer,
                t.seller,
                t.buy_order,
                t.sell_order,
                t.trade_id in self.known.reversed,
            )
            for t in spread(list(trades))
        )


def spread(rows: Sequence[T], count: int = EVIDENCE_ROWS) -> list[T]:
    """At most `count` rows, evenly spaced from the first to the last."""
    if len(rows) <= count:
        return list(rows)
    return [rows[step * (len(rows) - 1) // (count - 1)] for step in range(count)]


def keep_ends(rows: list[T], row: T) -> None:
    """Append to a list of evidence, which when full loses its middle row."""
    rows.append(row)
    if len(rows) > EVIDENCE_ROWS:
        del rows[EVIDENCE_ROWS // 2]
