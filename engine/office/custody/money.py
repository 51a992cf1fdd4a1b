"""Deposits, withdrawals and the trust account."""

from typing import Literal

from msgspec import Struct, field
from msgspec.structs import replace

from engine.commands import Action
from engine.office.custody import references
from engine.office.dates import business_days_ahead, redate
from engine.office.records import Deposit, Docket, Reconciliation, Withdrawal
from engine.office.vocabulary import (
    COSTS,
    Number,
    Reference,
    TraderCommand,
    check_amount,
    reference_key,
)
from engine.rules.schedule import Calendar
from engine.state.desk import Desk
from engine.state.market import Market
from engine.trading import accounts
from engine.values.refusal import Refusal
from engine.values.terms import FEES, OUTSIDE, AccountName, Line
from engine.values.units import Money


class Credit(Struct, array_like=True, frozen=True, gc=False):
    """The least that tells a repeated bank reference from a new one, and can undo it."""

    deposit_id: int
    account: str
    amount: Money
    time: int


class Treasury(Struct):
    deposits: Docket[Deposit] = field(default_factory=Docket)
    withdrawals: Docket[Withdrawal] = field(default_factory=Docket)
    reconciliations: Docket[Reconciliation] = field(default_factory=Docket)
    credited: dict[str, Credit] = {}
    """By bank reference, for good."""
    reversed: dict[str, list[Credit]] = {}
    """Likewise, so that importing a bank statement again does not repeat a mistake."""
    aliases: dict[str, str] = {}
    """For each other reference of a deposit, that under which it was credited."""


class AnnounceDeposit(TraderCommand):
    """Say that you have paid into the trust account. It is credited once the operator sees it."""

    amount: Money
    bank_reference: Reference


class ConfirmDeposit(Action):
    """Credit money that has arrived in the trust account. A bank reference is used once."""

    account: AccountName
    amount: Money
    bank_reference: Reference


class RejectDeposit(Action):
    """Close an announced deposit that never arrived."""

    deposit_id: Number


class ReverseDeposit(Action):
    """Take back a deposit that was credited by mistake. Its reference can then be used again."""

    bank_reference: Reference


class RequestWithdrawal(TraderCommand):
    """Ask for cash to be paid to your bank account. It is set aside until that is decided."""

    amount: Money
    bank_account: Line


class CancelWithdrawal(TraderCommand):
    """Take back a request for a withdrawal that has not been paid."""

    withdrawal_id: Number


class ApproveWithdrawal(Action):
    """Record that a requested withdrawal was paid from the trust account."""

    withdrawal_id: Number
    bank_reference: Reference


class RejectWithdrawal(Action):
    """Refuse a withdrawal and free its cash. The investor is told the reason."""

    withdrawal_id: Number


class ReturnFunds(Action):
    """Record a payment to an investor who cannot ask for it, such as a banned one."""

    account: AccountName
    amount: Money
    bank_account: Line
    bank_reference: Reference


class PayOutTakings(Action):
    """Record that collected fees, or costs such as stamp duty, left the trust account."""

    takings: Literal["fees", "costs"]
    amount: Money
    bank_reference: Reference


class PayInTakings(Action):
    """Record that the venue paid fees or costs back into the trust account, as for a refund."""

    takings: Literal["fees", "costs"]
    amount: Money
    bank_reference: Reference


class ChargeCost(Action):
    """Charge an investor a third party's cost, such as stamp duty. Any shortfall is a debt."""

    account: AccountName
    amount: Money
    description: Line


class ReconcileTrustAccount(Action):
    """Compare the balance on the trust account's bank statement with the ledger's."""

    bank_balance: Money


desk = Desk("money", Treasury)


def trust_balance(market: Market) -> int:
    """What the trust account should hold."""
    return -market.ledger.cash(OUTSIDE).total


def check_cash(market: Market, account: str, amount: int, purpose: str) -> None:
    cash = market.ledger.cash(account)
    if amount > cash.available:
        raise Refusal(
            "insufficient_cash",
            f"{purpose} needs {market.money(amount)}, and {account} has "
            f"{market.money(cash.available)} available: {market.money(cash.reserved)} is reserved "
            f"and {market.money(cash.pending)} is pending.",
        )


def check_new_reference(market: Market, reference: str, with_aliases: bool = True) -> None:
    """Whatever moves money under a bank reference, an import too, must pass this first."""
    state, key = desk.state(market), reference_key(reference)
    earlier = state.credited.get(key)
    if earlier is None and with_aliases and key in state.aliases:
        earlier = state.credited.get(state.aliases[key])
    if earlier is not None:
        time, amount, account = earlier.time, earlier.amount, earlier.account
        raise references.used(market, reference, "credited", time, amount, account)
    references.check_unpaid(market, reference)


def was_credited(market: Market, account: str, amount: int, reference: str) -> bool:
    """Whether this very deposit was ever credited, even if it has been reversed since."""
    state, key = desk.state(market), reference_key(reference)
    earlier = (state.credited.get(key), *state.reversed.get(key, ()))
    return any(c is not None and (c.account, c.amount) == (account, amount) for c in earlier)


def _announced(market: Market, account: str, reference: str) -> Deposit | None:
    key = reference_key(reference)
    for deposit in desk.state(market).deposits.open.values():
        if deposit.account == account and reference_key(deposit.bank_reference) == key:
            return deposit
    return None


def _new_deposit(market: Market, account: str, amount: int, reference: str) -> Deposit:
    number = desk.state(market).deposits.next_id
    return Deposit(
        id=number, opened=market.now, account=account, amount=amount, bank_reference=reference
    )


@desk.command
def announce_deposit(market: Market, command: AnnounceDeposit) -> None:
    account, state = market.trader(command.actor).account, desk.state(market)
    check_amount("amount", command.amount)
    # Only one's own references are checked, so that nobody can probe for other people's.
    earlier = state.credited.get(reference_key(command.bank_reference))
    if (earlier and earlier.account == account) or _announced(
        market, account, command.bank_reference
    ):
        raise Refusal("duplicate_reference", "bank_reference: you have a deposit with this one.")
    state.deposits.check_room("deposits", account)
    deposit = _new_deposit(market, account, command.amount, command.bank_reference)
    state.deposits.file(market, deposit)


@desk.command
def confirm_deposit(market: Market, command: ConfirmDeposit) -> None:
    account, state = market.trader(command.account).account, desk.state(market)
    amount, reference = command.amount, command.bank_reference
    accounts.check_new_cash(market, amount)
    check_new_reference(market, reference)
    deposit = _announced(market, account, reference)
    deposit = deposit or _new_deposit(market, account, amount, reference)
    state.credited[reference_key(reference)] = Credit(deposit.id, account, amount, market.now)
    state.deposits.close(market, replace(deposit, amount=amount), "credited", command.actor)
    market.ledger.move_cash(OUTSIDE, account, amount, "deposit", reference)
    subject = f"{market.money(amount)} is credited to your account"
    market.notify(account, None, "money", subject, f"Bank reference: {reference}")


@desk.command
def reject_deposit(market: Market, command: RejectDeposit) -> None:
    docket = desk.state(market).deposits
    deposit = docket.find("deposit", command.deposit_id)
    docket.close(market, deposit, "rejected", command.actor, command.reason)
    subject = f"Your deposit of {market.money(deposit.amount)} is not credited"
    market.notify(deposit.account, None, "money", subject, command.reason)


@desk.command
def reverse_deposit(market: Market, command: ReverseDeposit) -> None:
    state, reference = desk.state(market), command.bank_reference
    credit = state.credited.get(reference_key(reference))
    if credit is None:
        raise Refusal("unknown_deposit", f"No deposit is credited as {reference}.")
    check_cash(market, credit.account, credit.amount, "Reversing this deposit")
    del state.credited[reference_key(reference)]
    state.reversed.setdefault(reference_key(reference), []).append(credit)
    deposit = _new_deposit(market, credit.account, credit.amount, reference)
    deposit = replace(deposit, id=credit.deposit_id, opened=credit.time)
    state.deposits.close(market, deposit, "reversed", command.actor, command.reason)
    market.ledger.move_cash(credit.account, OUTSIDE, credit.amount, "deposit_reversal", reference)
    subject = f"A deposit of {market.money(credit.amount)} is reversed"
    market.notify(credit.account, None, "money", subject, command.reason)


def _new_withdrawal(market: Market, account: str, amount: int, bank_account: str) -> Withdrawal:
    check_amount("amount", amount)
    check_cash(market, account, amount, "This withdrawal")
    calendar, closing = market.calendar, market.profile.office.business_day_ends
    due = calendar.at(market.today, closing)
    if due <= market.now or not calendar.is_business_day(market.today):
        due = calendar.at(business_days_ahead(market, 1), closing)
    return Withdrawal(
        id=desk.state(market).withdrawals.next_id,
        opened=market.now,
        account=account,
        amount=amount,
        bank_account=bank_account,
        due=due,
    )


@desk.on_calendar
def _redate(market: Market, before: Calendar) -> None:
    calendar, docket = market.calendar, desk.state(market).withdrawals
    for withdrawal in list(docket.open.values()):
        planned = calendar.day_of(withdrawal.due)
        if (day := redate(market, planned, before)) != planned:
            due = calendar.at(day, market.profile.office.business_day_ends)
            docket.file(market, replace(withdrawal, due=due))


@desk.command
def request_withdrawal(market: Market, command: RequestWithdrawal) -> None:
    account, docket = market.trader(command.actor), desk.state(market).withdrawals
    if account.status in ("suspended", "banned"):
        raise Refusal("account_not_active", f"This account is {account.status}: ask the operator.")
    docket.check_room("withdrawals", account.account)
    withdrawal = _new_withdrawal(market, account.account, command.amount, command.bank_account)
    docket.file(market, withdrawal)
    market.ledger.lock(market.ledger.cash(account.account), command.amount)


def _take(market: Market, withdrawal_id: int, owner: str = "") -> Withdrawal:
    """Find an open withdrawal and free its cash."""
    withdrawal = desk.state(market).withdrawals.find("withdrawal", withdrawal_id, owner)
    market.ledger.lock(market.ledger.cash(withdrawal.account), -withdrawal.amount)
    return withdrawal


@desk.command
def cancel_withdrawal(market: Market, command: CancelWithdrawal) -> None:
    withdrawal = _take(market, command.withdrawal_id, command.actor)
    desk.state(market).withdrawals.close(market, withdrawal, "cancelled", command.actor)


@desk.command
def reject_withdrawal(market: Market, command: RejectWithdrawal) -> None:
    withdrawal = _take(market, command.withdrawal_id)
    docket = desk.state(market).withdrawals
    docket.close(market, withdrawal, "rejected", command.actor, command.reason)
    subject = f"Your withdrawal of {market.money(withdrawal.amount)} is rejected"
    market.notify(withdrawal.account, None, "money", subject, command.reason)


@desk.command
def approve_withdrawal(market: Market, command: ApproveWithdrawal) -> None:
    desk.state(market).withdrawals.find("withdrawal", command.withdrawal_id)
    check_new_reference(market, command.bank_reference)
    _pay(market, _take(market, command.withdrawal_id), command)


@desk.command
def return_funds(market: Market, command: ReturnFunds) -> None:
    account = market.trader(command.account).account
    withdrawal = _new_withdrawal(market, account, command.amount, command.bank_account)
    check_new_reference(market, command.bank_reference)
    _pay(market, withdrawal, command)


def _pay(market: Market, withdrawal: Withdrawal, command: ApproveWithdrawal | ReturnFunds) -> None:
    account, amount, reference = withdrawal.account, withdrawal.amount, command.bank_reference
    paid = replace(withdrawal, bank_reference=reference)
    desk.state(market).withdrawals.close(market, paid, "paid", command.actor)
    references.pay(market, account, OUTSIDE, amount, "withdrawal", reference)
    text = f"Paid to {withdrawal.bank_account}. Bank reference: {reference}"
    market.notify(
        account, None, "money", f"Your withdrawal of {market.money(amount)} is paid", text
    )


@desk.command
def pay_out_takings(market: Market, command: PayOutTakings) -> None:
    source = FEES if command.takings == "fees" else COSTS
    check_amount("amount", command.amount)
    check_cash(market, source, command.amount, "This payment")
    check_new_reference(market, command.bank_reference)
    references.pay(market, source, OUTSIDE, command.amount, "pay_out", command.bank_reference)


@desk.command
def pay_in_takings(market: Market, command: PayInTakings) -> None:
    target, amount = FEES if command.takings == "fees" else COSTS, command.amount
    accounts.check_new_cash(market, amount)
    check_new_reference(market, command.bank_reference)
    references.pay(market, OUTSIDE, target, amount, "pay_in", command.bank_reference)


@desk.command
def charge_cost(market: Market, command: ChargeCost) -> None:
    account = market.trader(command.account).account
    accounts.check_new_cash(market, command.amount)
    market.ledger.charge(account, COSTS, command.amount, "cost", command.description)
    subject = f"{market.money(command.amount)} is charged to your account"
    market.notify(account, None, "money", subject, command.description)


@desk.command
def reconcile_trust_account(market: Market, command: ReconcileTrustAccount) -> None:
    docket, difference = desk.state(market).reconciliations, command.bank_balance
    difference -= trust_balance(market)
    record = Reconciliation(
        id=docket.next_id,
        opened=market.now,
        account=command.actor,
        bank_balance=command.bank_balance,
        ledger_balance=trust_balance(market),
        difference=difference,
    )
    status = "unbalanced" if difference else "balanced"
    docket.close(market, record, status, command.actor, command.reason)
