"""Putting an evidence export's fingerprint in the journal, where it cannot be changed unseen."""

from engine.commands import Command
from engine.events import Event
from engine.state.desk import Desk, NoState
from engine.state.market import Market

desk = Desk("seals", NoState)


class SealEvidence(Command):
    """Only the server gives it, for what it has itself exported to `recipient`."""

    recipient: str
    case_id: int | None
    alerts: tuple[int, ...]
    fingerprint: str


class EvidenceSealed(Event):
    recipient: str
    case_id: int | None
    alerts: tuple[int, ...]
    fingerprint: str


@desk.command
def seal_evidence(market: Market, command: SealEvidence) -> None:
    market.emit(
        EvidenceSealed(
            market.now, command.recipient, command.case_id, command.alerts, command.fingerprint
        )
    )
