"""Error trades: a trader's report, and the ruling on it (PSTX D8, D9.8.3)."""

from typing import ClassVar, Literal

from msgspec import Struct, field
from msgspec.structs import replace

from engine.commands import Action
from engine.office.corrections import committee, reversals
from engine.office.custody import money, register
from engine.office.hosting import dehosting
from engine.office.records import Docket, ErrorReport, Ruling
from engine.office.vocabulary import Details, Number, PastTrade, TraderCommand, known_trade
from engine.state.desk import Desk
from engine.state.market import Market, security_of
from engine.values.refusal import Refusal
from engine.values.terms import FEES
from engine.values.units import HOUR, Money

Party = Literal["buyer", "seller", "venue"]


class ErrorTrades(Struct):
    reports: Docket[ErrorReport] = field(default_factory=Docket)
    rulings: Docket[Ruling] = field(default_factory=Docket)
    resolved: dict[int, None] = {}


class ReportErrorTrade(TraderCommand):
    """Ask for one of your trades to be reversed. The venue's fee for a report is taken now."""

    supplied: ClassVar[tuple[str, ...]] = ("trade",)

    trade_id: Number
    mistake: Literal["quantity", "price", "counter", "system_failure", "other"]
    details: Details
    trade: PastTrade | None = None


class DismissErrorReport(Action):
    """Rule that a reported trade stands. The trader is told the reason."""

    report_id: Number
    refund_fee: bool = False


class ReverseTrade(Action):
    """Undo a trade and its fees by compensating entries, and close any reports of it.

    The venue's time limit does not apply to an open report, a system failure or a refused
    registration. If the shares or the cash have moved on, resolve the trade instead.
    """

    supplied: ClassVar[tuple[str, ...]] = ("trade",)

    trade_id: Number
    ground: Literal["error", "non_compliant", "system_failure", "registration_refused"] = "error"
    refund_report_fees: bool = False
    trade: PastTrade | None = None


class ResolveErrorTrade(Action):
    """Record a binding resolution of a trade that stays, with any payment that it orders.

    It is final. With `return_pending`, the shares that await registration go back at their price.
    """

    supplied: ClassVar[tuple[str, ...]] = ("trade",)

    trade_id: Number
    payer: Party | None = None
    payee: Literal["buyer", "seller"] | None = None
    amount: Money = 0
    refund_report_fees: bool = False
    trade: PastTrade | None = None
    return_pending: bool = False


desk = Desk("error_trades", ErrorTrades)


@desk.command
def report_error_trade(market: Market, command: ReportErrorTrade) -> None:
    account, docket = market.trader(command.actor).account, desk.state(market).reports
    trade, rules = known_trade(command.trade_id, command.trade, account), market.profile.office
    fee, hours = rules.error_trades.report_fee, rules.error_trades.report_hours
    _check_undecided(market, trade)
    if market.now > trade.time + hours * HOUR:
        raise Refusal(
            "report_too_late",
            f"An error trade must be reported within {hours} hours, and this one was on "
            f"{market.calendar.local_text(trade.time)}. You can still file a complaint.",
        )
    if any(report.account == account for report in _reports_of(market, trade)):
        raise Refusal("already_reported", f"Your report of trade {trade.trade_id} is still open.")
    docket.check_room("reports", account)
    money.check_cash(market, account, fee, "The fee for a report")
    report = ErrorReport(
        id=docket.next_id,
        opened=market.now,
        account=account,
        counter=trade.counter,
        trade_id=trade.trade_id,
        mistake=command.mistake,
        details=command.details,
        fee=fee,
        unwind_by=_unwind_by(market, trade),
    )
    docket.file(market, report)
    market.ledger.move_cash(account, FEES, fee, "report_fee", f"report {report.id}")


def _check_undecided(market: Market, trade: PastTrade, registry_refused: bool = False) -> None:
    """A ruling is final (PSTX D8.4.3), but the registry can still refuse the trade's transfer."""
    reversals.check_standing(market, trade)
    if registry_refused:
        if register.transfer_of(market, trade.trade_id) is None:
            raise Refusal("unknown_transfer", f"Trade {trade.trade_id} awaits no registration.")
    elif trade.trade_id in desk.state(market).resolved:
        raise Refusal(
            "already_resolved", f"Trade {trade.trade_id} has a resolution, which is final."
        )


def _unwind_by(market: Market, trade: PastTrade) -> int:
    return trade.time + market.profile.office.error_trades.unwind_hours * HOUR


def _reports_of(market: Market, trade: PastTrade) -> list[ErrorReport]:
    return [r for r in desk.state(market).reports.open.values() if r.trade_id == trade.trade_id]


def _close(market: Market, report: ErrorReport, status: str, command: Action) -> None:
    desk.state(market).reports.close(market, report, status, command.actor, command.reason)


def _refund(market: Market, report: ErrorReport) -> None:
    market.ledger.move_cash(FEES, report.account, report.fee, "fee_refund", f"report {report.id}")


@desk.command
def dismiss_error_report(market: Market, command: DismissErrorReport) -> None:
    report = desk.state(market).reports.find("report", command.report_id)
    committee.check_may_rule(market, command.actor, security_of(report.counter or ""))
    _close(market, report, "dismissed", command)
    if command.refund_fee:
        _refund(market, report)
    subject = f"Trade {report.trade_id} stands"
    market.notify(report.account, report.counter, "error_trade", subject, command.reason)


@desk.command
def reverse_trade(market: Market, command: ReverseTrade) -> None:
    trade = known_trade(command.trade_id, command.trade)
    committee.check_may_rule(market, command.actor, security_of(trade.counter))
    _check_undecided(market, trade, command.ground == "registration_refused")
    reports = _reports_of(market, trade)
    is_late = market.now > _unwind_by(market, trade) and not reports
    if is_late and command.ground in ("error", "non_compliant"):
        raise Refusal(
            "reversal_too_late",
            f"A trade can be unwound for {market.profile.office.error_trades.unwind_hours} hours, "
            f"which ended on {market.calendar.local_text(_unwind_by(market, trade))}. "
            "Record a resolution instead.",
        )
    refunded = reports if command.refund_report_fees else []
    credit = sum(report.fee for report in refunded if report.account == trade.seller)
    reversals.check_possible(market, trade, credit)
    for report in refunded:
        _refund(market, report)
    reversals.reverse(market, trade, command)
    _rule(market, trade, command, _new_ruling(market, trade, command, command.ground), "reversed")
    summary = f"{trade.quantity:,} shares at {market.money(trade.price)}"
    subject = f"A trade in {trade.counter} is reversed"
    text = f"Trade {trade.trade_id}, of {summary}, is undone."
    market.notify(None, trade.counter, "error_trade", subject, text)
    dehosting.finish_dehosting(market)


@desk.command
def resolve_error_trade(market: Market, command: ResolveErrorTrade) -> None:
    trade = known_trade(command.trade_id, command.trade)
    committee.check_may_rule(market, command.actor, security_of(trade.counter))
    _check_undecided(market, trade, command.return_pending)
    parties = {"buyer": trade.buyer, "seller": trade.seller, "venue": FEES, None: ""}
    payer, payee, amount = parties[command.payer], parties[command.payee], command.amount
    if (payer or payee or amount) and (not (payer and payee and amount) or payer == payee):
        raise Refusal("invalid_field", "amount: a payment needs it, a payer and another payee")
    if payer == FEES:
        money.check_cash(market, FEES, amount, "This payment")
    desk.state(market).resolved[trade.trade_id] = None
    for report in _reports_of(market, trade) if command.refund_report_fees else ():
        _refund(market, report)
    if command.return_pending and (transfer := register.transfer_of(market, trade.trade_id)):
        reversals.return_pending(market, trade, transfer, command)
    if amount:
        market.ledger.charge(payer, payee, amount, "resolution", str(trade.trade_id))
    ground = "registration_refused" if command.return_pending else "error"
    ruling = _new_ruling(market, trade, command, ground)
    ruling = replace(ruling, payer=payer, payee=payee, amount=amount)
    _rule(market, trade, command, ruling, "resolved")
    dehosting.finish_dehosting(market)


def _new_ruling(market: Market, trade: PastTrade, command: Action, ground: str) -> Ruling:
    return Ruling(
        id=desk.state(market).rulings.next_id,
        opened=market.now,
        account=command.actor,
        counter=trade.counter,
        trade_id=trade.trade_id,
        ground=ground,
    )


def _rule(
    market: Market,
    trade: PastTrade,
    command: ReverseTrade | ResolveErrorTrade,
    ruling: Ruling,
    status: str,
) -> None:
    desk.state(market).rulings.close(market, ruling, status, command.actor, command.reason)
    for report in _reports_of(market, trade):
        _close(market, report, status, command)
    for party in (trade.buyer, trade.seller):
        text = command.reason
        if party in (ruling.payer, ruling.payee):
            verb = "pay" if party == ruling.payer else "receive"
            text += f"\nYou {verb} {market.money(ruling.amount)}."
        subject = f"Your trade {trade.trade_id} in {trade.counter} is {status}"
        if party in market.accounts:
            market.notify(party, trade.counter, "error_trade", subject, text)
