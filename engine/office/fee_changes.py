"""Changing a fee from a given day, for good or for a promotion (PSTX D13.2.4)."""

from collections.abc import Iterator
from datetime import date
from typing import Final, Literal

from msgspec.structs import replace

from engine.commands import Action
from engine.rules.fees import Charge, FeeTier
from engine.rules.schedule import ONE_DAY
from engine.state.desk import Desk, NoState
from engine.state.market import Market
from engine.values.refusal import Refusal
from engine.values.terms import Line
from engine.values.units import Money, Rate, rate_text

_PAYERS: Final = {"buy": "buyers", "sell": "sellers", "both": "buyers and sellers"}


class ChangeFee(Action):
    """Set a fee from `first_day`, and to `last_day` if it then goes back. Everyone is told.

    It replaces the fee of that name, or is added if there is none. From a value of `threshold`,
    `rate_above` applies instead of `rate`. Open orders keep the fees that they were entered under.
    """

    first_day: date
    rate: Rate
    name: Line = "Trading fee"
    payer: Literal["buy", "sell", "both"] = "both"
    minimum: Money = 0
    maximum: Money | None = None
    threshold: Money | None = None
    rate_above: Rate | None = None
    last_day: date | None = None


desk = Desk("fee_changes", NoState)


def schedule(market: Market) -> list[Charge]:
    """The charges that are in force or are yet to be."""
    charges = market.profile.fees if market.venue.fees is None else market.venue.fees
    return [charge for charge in charges if (charge.last_day or date.max) >= market.today]


@desk.command
def change_fee(market: Market, command: ChangeFee) -> None:
    if command.first_day < market.today:
        raise Refusal("invalid_field", f"first_day: must not be before today, {market.today}")
    if command.last_day is not None and command.last_day < command.first_day:
        raise Refusal("invalid_field", "last_day: must not be before first_day")
    if bool(command.threshold) != (command.rate_above is not None):
        raise Refusal("invalid_field", "threshold: must be above 0, and goes with rate_above")
    charges = schedule(market)
    new = _new_charge(command, next((c for c in charges if _same_fee(c, command.name)), None))
    market.venue.fees = (*(part for charge in charges for part in _outside(charge, new)), new)
    market.refresh_tariffs()
    period = f"from {new.first_day}" + (f" to {new.last_day}" if new.last_day else "")
    text = f"For {_PAYERS[new.payer]} it is {_terms(market, new)}.\n{command.reason}"
    market.notify(None, None, "fees", f"{new.name} changes {period}", text)


def _same_fee(charge: Charge, name: str) -> bool:
    return charge.name.casefold() == name.casefold()


def _new_charge(command: ChangeFee, old: Charge | None) -> Charge:
    try:
        tiers = [FeeTier(0, command.rate)]
        if command.threshold and command.rate_above is not None:
            tiers.append(FeeTier(command.threshold, command.rate_above))
        new = Charge(command.name, tuple(tiers), command.payer, command.minimum, command.maximum)
    except ValueError as error:
        raise Refusal("invalid_field", str(error)) from None
    if old is not None:
        new = replace(new, name=old.name, rounding=old.rounding, round_to=old.round_to, per=old.per)
    return replace(new, first_day=command.first_day, last_day=command.last_day)


def _outside(old: Charge, new: Charge) -> Iterator[Charge]:
    """The parts of a charge, by payer and by days, that a new one does not replace."""
    if not _same_fee(old, new.name) or {old.payer, new.payer} == {"buy", "sell"}:
        yield old
        return
    if old.payer == "both" and new.payer != "both":
        yield replace(old, payer="sell" if new.payer == "buy" else "buy")
        old = replace(old, payer=new.payer)
    first, last = old.first_day or date.min, old.last_day or date.max
    if new.first_day is not None and first < new.first_day:
        yield replace(old, last_day=min(last, new.first_day - ONE_DAY))
    if new.last_day is not None and last > new.last_day:
        yield replace(old, first_day=max(first, new.last_day + ONE_DAY))


def _terms(market: Market, charge: Charge) -> str:
    terms = [rate_text(charge.tiers[0].rate)]
    terms += (f"{rate_text(t.rate)} from {market.money(t.start)}" for t in charge.tiers[1:])
    if charge.minimum:
        terms.append(f"at least {market.money(charge.minimum)}")
    if charge.maximum is not None:
        terms.append(f"at most {market.money(charge.maximum)}")
    return ", ".join(terms)
