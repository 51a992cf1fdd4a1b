"""One bank reference moves money once, whichever way it goes and whichever action names it."""

from msgspec import Struct

from engine.commands import Command
from engine.office.vocabulary import reference_key
from engine.state.desk import Desk
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import OUTSIDE
from engine.values.units import Money, Time


class Payment(Struct, array_like=True, frozen=True, gc=False):
    """Money that left the trust account, or that the venue paid in. `kind` is the ledger's."""

    reference: str
    kind: str
    account: str
    amount: Money
    time: Time


class Payments(Struct):
    made: dict[str, Payment] = {}
    """By bank reference, for good. Deposits, which can be reversed, are in the `Treasury`."""
    recalled: bool = False


class RecallPayments(Command):
    """Count the references of payments that were made before the engine kept them."""

    payments: tuple[Payment, ...]


desk = Desk("payments", Payments)


def check_unpaid(market: Market, reference: str) -> None:
    earlier = desk.state(market).made.get(reference_key(reference))
    if earlier is not None:
        way = "paid in" if earlier.kind == "pay_in" else "paid out"
        raise used(market, reference, way, earlier.time, earlier.amount, earlier.account)


def used(market: Market, reference: str, how: str, time: int, amount: int, account: str) -> Refusal:
    return Refusal(
        "duplicate_reference",
        f"bank_reference: {reference} was {how} on {market.calendar.local_text(time)}, as "
        f"{market.money(amount)} for {account.removeprefix('@')}.",
    )


def pay(market: Market, source: str, target: str, amount: int, kind: str, reference: str) -> None:
    """Move cash to or from outside under a reference that has been checked, and use it up."""
    account = target if source == OUTSIDE else source
    _note(market, Payment(reference, kind, account, amount, market.now))
    market.ledger.move_cash(source, target, amount, kind, reference)


def _note(market: Market, payment: Payment) -> None:
    desk.state(market).made.setdefault(reference_key(payment.reference), payment)


@desk.command
def recall_payments(market: Market, command: RecallPayments) -> None:
    for payment in command.payments:
        _note(market, payment)
    desk.state(market).recalled = True
