"""Removing a counter for good, once its settlement has ended (PSTX D12.4)."""

from datetime import date
from typing import Literal

from msgspec import Struct

from engine.commands import Action
from engine.office.hosting import halts
from engine.office.parties import issuers
from engine.state.desk import Desk
from engine.state.market import Market
from engine.state.venue import Restriction, dehosting_key
from engine.trading import entry, listings, phases
from engine.values.refusal import Refusal
from engine.values.terms import CLEARING, CounterCode


class Dehosting(Struct):
    leaving: dict[str, str] = {}
    """The reason for each de-hosting that waits for settlement."""


class DehostCounter(Action):
    """Stop trading in a counter for good. It is removed once its settlement has ended."""

    counter: CounterCode
    ordered_by: Literal["operator", "regulator"] = "operator"


desk = Desk("dehosting", Dehosting)


@desk.command
def dehost_counter(market: Market, command: DehostCounter) -> None:
    security, state = market.counter(command.counter).security, desk.state(market)
    if security in state.leaving:
        raise Refusal("already_dehosting", f"{security} only waits for its settlement to end.")
    reason = f"By order of the {command.ordered_by}: {command.reason}"
    state.leaving[security] = reason
    unfinished = _try_dehosting(market, security)
    if not unfinished:
        return
    _mark(market, security, "dehosting")
    phases.restrict(market, dehosting_key(security), Restriction(security, reason))
    for counter in market.boards(security):
        for order in counter.orders():
            if order.account != CLEARING:
                entry.remove(market, order, "delisted")
    text = f"{reason}\nTrading has stopped. {unfinished} It is removed after that."
    market.notify(None, security, "listing", f"{security} is being de-hosted", text)


def finish_dehosting(market: Market) -> None:
    for security in list(desk.state(market).leaving):
        _try_dehosting(market, security)


def _try_dehosting(market: Market, security: str) -> str:
    """Returns what is unfinished, if anything is."""
    try:
        listings.close_counter(market, security)
    except Refusal as refusal:
        return refusal.message
    _mark(market, security, "dehosted")
    halts.forget(market, security)
    text = f"{desk.state(market).leaving.pop(security)}\nYour shares stay on the register."
    market.notify(None, security, "listing", f"{security} is de-hosted", text)
    return ""


@desk.on_day
def _retry_dehosting(market: Market, day: date) -> None:
    finish_dehosting(market)


def _mark(market: Market, security: str, status: Literal["dehosting", "dehosted"]) -> None:
    if hosted := issuers.desk.state(market).classes.get(security):
        hosted.status = status
