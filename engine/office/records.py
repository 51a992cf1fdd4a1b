"""The back office's paperwork: each kind of record, and the event that carries its new state."""

from datetime import date
from typing import Final, Generic, Literal, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from engine.events import Event
from engine.office.vocabulary import HeldAs
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.units import Money, Price, Time

MOST_OPEN: Final = 20
"""How many undecided records of one kind a user may have."""


class Record(Struct, frozen=True, kw_only=True):
    """It is open until `closed`, when `closed_by` gave it its last `status` and an `outcome`."""

    id: int
    opened: Time
    account: str
    counter: str | None = None
    status: str = "open"
    closed: Time | None = None
    closed_by: str = ""
    outcome: str = ""


class Deposit(Record, frozen=True, kw_only=True):
    """Open once announced; then credited, rejected or reversed."""

    amount: Money
    bank_reference: str


class Withdrawal(Record, frozen=True, kw_only=True):
    """Open, with its cash locked; then paid, rejected or cancelled."""

    amount: Money
    bank_account: str
    due: Time
    bank_reference: str = ""


class Reconciliation(Record, frozen=True, kw_only=True):
    """Balanced or unbalanced. `difference` is the bank's balance less the ledger's."""

    bank_balance: Money
    ledger_balance: Money
    difference: Money


class Declaration(Record, frozen=True, kw_only=True):
    """A direct shareholder's word that they own the shares that they will offer."""

    quantity: int
    details: str
    valid_until: date


class Transfer(Record, frozen=True, kw_only=True):
    """Shares that `account` gets once the registry has them; then registered, refused or cancelled.

    Until then they are pending, and so are the seller's `proceeds`.
    """

    seller: str
    quantity: int
    from_direct: int = 0
    to: HeldAs
    proceeds: Money = 0
    earliest: date
    trade_id: int | None = None
    deal_id: int | None = None


class DirectRequest(Record, frozen=True, kw_only=True):
    """A holder's wish to be registered directly; then agreed or declined by the issuer."""

    quantity: int


class Certificate(Record, frozen=True, kw_only=True):
    """What the register showed when it was issued. `code` lets anyone verify it."""

    code: str
    holder_name: str
    issuer_name: str
    share_class: str
    nominee: int
    direct: int


class Deal(Record, frozen=True, kw_only=True):
    """A trade away from the book, bought by `account`: recorded, and perhaps then void."""

    kind: Literal["outside", "manual"]
    seller: str
    quantity: int
    price: Price
    day: date
    paid_here: bool
    """Whether the price went through the venue's ledger."""
    buyer_fee: Money
    seller_fee: Money
    buyer_costs: Money = 0
    seller_costs: Money = 0
    reference: str = ""
    needs_registration: bool = False


class ErrorReport(Record, frozen=True, kw_only=True):
    """Open; then reversed, dismissed or resolved."""

    trade_id: int
    mistake: str
    details: str
    fee: Money
    unwind_by: Time


class Ruling(Record, frozen=True, kw_only=True):
    """What `account` decided about a trade: reversed, or resolved in another way."""

    trade_id: int
    ground: str
    payer: str = ""
    payee: str = ""
    amount: Money = 0


class Conflict(Record, frozen=True, kw_only=True):
    """A declared conflict of interest; open until an operator clears it."""

    details: str


class Complaint(Record, frozen=True, kw_only=True):
    """Open until answered."""

    subject: str
    details: str
    due: date
    trade_id: int | None = None


class Query(Record, frozen=True, kw_only=True):
    """The venue's request for information from `account`; then answered or withdrawn."""

    question: str
    due: date


class HaltRequest(Record, frozen=True, kw_only=True):
    """Open; then approved or declined."""

    trading_days: int
    details: str


class Disclosure(Record, frozen=True, kw_only=True):
    """An issuer's report or news, posted by `account`."""

    issuer: str
    kind: Literal["report", "news"]
    title: str
    text: str
    link: str
    late: bool


class Recorded(Event):
    """The whole of a record after a change. Only the subclasses are emitted."""

    record: Record

    @property
    def account(self) -> str:
        return self.record.account


class DepositRecorded(Recorded):
    record: Deposit


class WithdrawalRecorded(Recorded):
    record: Withdrawal


class ReconciliationRecorded(Recorded):
    record: Reconciliation


class DeclarationRecorded(Recorded):
    record: Declaration


class TransferRecorded(Recorded):
    record: Transfer


class DirectRequestRecorded(Recorded):
    record: DirectRequest


class CertificateRecorded(Recorded):
    record: Certificate


class DealRecorded(Recorded):
    record: Deal


class ErrorReportRecorded(Recorded):
    record: ErrorReport


class RulingRecorded(Recorded):
    record: Ruling


class ConflictRecorded(Recorded):
    record: Conflict


class ComplaintRecorded(Recorded):
    record: Complaint


class QueryRecorded(Recorded):
    record: Query


class HaltRequestRecorded(Recorded):
    record: HaltRequest


class DisclosureRecorded(Recorded):
    record: Disclosure


_EVENTS: Final[dict[type[Record], type[Recorded]]] = {
    event.__annotations__["record"]: event for event in Recorded.__subclasses__()
}

R = TypeVar("R", bound=Record)


class Docket(Struct, Generic[R]):
    """Numbers one kind of record and keeps the open ones. History has the rest."""

    last_id: int = 0
    open: dict[int, R] = {}

    @property
    def next_id(self) -> int:
        return self.last_id + 1

    def file(self, market: Market, record: R) -> R:
        self.last_id = max(self.last_id, record.id)
        if record.status == "open":
            self.open[record.id] = record
        else:
            self.open.pop(record.id, None)
        market.emit(_EVENTS[type(record)](market.now, record))
        return record

    def close(self, market: Market, record: R, status: str, actor: str, outcome: str = "") -> R:
        ended = replace(record, status=status, closed=market.now, closed_by=actor, outcome=outcome)
        return self.file(market, ended)

    def find(self, what: str, record_id: int, owner: str = "") -> R:
        """Raises `Refusal` unless it is open and, where `owner` is given, theirs."""
        record = self.open.get(record_id)
        if record is None or (owner and record.account != owner):
            raise Refusal(
                f"unknown_{what.replace(' ', '_')}",
                f"There is no open {what} {record_id}: it may have been dealt with.",
            )
        return record

    def check_room(self, what: str, account: str) -> None:
        if sum(record.account == account for record in self.open.values()) >= MOST_OPEN:
            raise Refusal("too_many_open", f"An account may have {MOST_OPEN} open {what} at most.")
