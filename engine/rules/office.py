"""The back office's section of a profile. A part that is left out does not apply."""

from datetime import time
from typing import Annotated, Literal

from msgspec import Meta, Struct

from engine.values.terms import Line
from engine.values.units import WHOLE, Money, Rate

_Months = Annotated[int, Meta(ge=0, le=120)]
_Days = Annotated[int, Meta(ge=0, le=366)]
_Hours = Annotated[int, Meta(ge=0, le=8_784)]


class Category(Struct, frozen=True):
    """The most that such an investor may buy in the period. One left out is no limit."""

    total: Money | None = None
    per_issuer: Money | None = None


class InvestorLimits(Struct, frozen=True):
    categories: dict[str, Category]
    default: str
    """The category of a trader who was given none."""
    months: Annotated[int, Meta(ge=1, le=120)] = 12
    clause: str = ""

    def __post_init__(self) -> None:
        if self.default not in self.categories:
            raise ValueError(f"default: must be one of {', '.join(self.categories)}")


class LargeHolders(Struct, frozen=True):
    """Promoters and substantial shareholders, and bids that would make one."""

    substantial: Rate
    """Holding this much of an issuer's equity is substantial."""
    free_to_sell: Rate
    """How much of their starting equity such holders may sell without review."""
    promoter_lock_months: _Months = 0

    def __post_init__(self) -> None:
        if not 0 < self.substantial <= WHOLE:
            raise ValueError("substantial: must be above 0% and at most 100%")


class Register(Struct, frozen=True):
    """Shares are held through a nominee, or directly at the company registry."""

    nominee: Line
    registry: Line
    registration_days: _Days
    """The business days that users are told a registration takes at least."""
    declaration_days: _Days = 7
    """How long a direct holder's declaration of ownership lets them enter asks."""


class Resumption(Struct, frozen=True):
    """How trading comes back after a halt."""

    method: Literal["at_once", "call", "next_day"] = "at_once"
    call_minutes: Annotated[int, Meta(ge=1, le=1_440)] = 10
    """For "call": how long orders are collected for the reopening auction."""
    entry_hours: _Hours = 24
    """For "next_day": how long before that day's opening orders are taken again."""


class ErrorTrades(Struct, frozen=True):
    report_hours: _Hours = 24
    report_fee: Money = 0
    unwind_hours: _Hours = 48


class Complaints(Struct, frozen=True):
    answer_business_days: _Days = 7
    trade_days: _Days = 30
    """A concern about a trade must be raised within this many days of it."""


class FeeShares(Struct, frozen=True):
    """The part of the usual fee that each side pays."""

    seller: Rate = 0
    buyer: Rate = 0


class OutsideFees(Struct, frozen=True):
    direct_to_direct: FeeShares = FeeShares()
    direct_to_nominee: FeeShares = FeeShares()
    from_nominee: FeeShares = FeeShares()


class PeriodicReport(Struct, frozen=True):
    """A report that each issuer owes every year, `due_months` and `due_days` after it ends."""

    title: Line
    month: Annotated[int, Meta(ge=1, le=12)] | None = None
    """The period's last month. Left out, it is that of the issuer's financial year."""
    day: Annotated[int, Meta(ge=1, le=31)] = 31
    """The period's last day, or the month's if that comes first."""
    due_months: _Months = 0
    due_days: _Days = 0


class Disclosures(Struct, frozen=True):
    reports: tuple[PeriodicReport, ...] = ()
    news_days: _Days = 1
    """Material news is late if it is posted more than this long after the issuer knew."""


class Notices(Struct, frozen=True):
    confirm_trades: bool = False
    holiday_days: _Days = 7
    """How far ahead a holiday that closes a trading day is announced. 0 is never."""
    downtime_hours: _Hours = 0
    hours_business_days: _Days = 0
    """The least notice of new trading hours."""


class OfficeRules(Struct, frozen=True):
    activation: bool = False
    """A registered investor cannot trade before accepting the terms."""
    minimum_age: Annotated[int, Meta(ge=0, le=100)] = 0
    seasoning_months: _Months = 0
    """Shares trade only from this long after their allotment."""
    issuer_halt_days: Annotated[int, Meta(ge=1, le=100)] = 2
    """The most trading days for which an issuer may ask to be halted."""
    business_day_ends: time = time(18)
    """A withdrawal is due by this time on the business day that it is asked for, or the next."""
    investor_limits: InvestorLimits | None = None
    large_holders: LargeHolders | None = None
    register: Register | None = None
    resumption: Resumption = Resumption()
    error_trades: ErrorTrades = ErrorTrades()
    complaints: Complaints = Complaints()
    outside_fees: OutsideFees = OutsideFees()
    disclosures: Disclosures = Disclosures()
    notices: Notices = Notices()
