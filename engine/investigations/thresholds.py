"""Thresholds that an operator has adopted. The detectors check them; the engine only keeps them."""

from typing import Any, ClassVar

from msgspec import Struct, field

from engine.commands import Action
from engine.events import Event
from engine.investigations.cases import Number
from engine.investigations.staff import stated_reason
from engine.state.desk import Desk
from engine.state.market import Market


class Thresholds(Struct):
    adopted: dict[str, Any] = {}
    """By dotted key, written as in the settings file."""


desk = Desk("thresholds", Thresholds)


class AdoptThresholds(Action):
    """Put detector thresholds in force at once, over those of the profile and the settings file.

    `thresholds` is like {"close.price_move": "3%"}; null gives a key back to those files. With
    `backtest_id`, they are the ones that it tested, and its result is recorded with the change.
    """

    supplied: ClassVar[tuple[str, ...]] = ("change",)

    thresholds: dict[str, Any] = field(default_factory=dict)
    backtest_id: Number | None = None
    change: str = ""


class ThresholdsAdopted(Event):
    """`change` gives each value before and after, and what a back-test showed."""

    actor: str
    reason: str
    thresholds: dict[str, Any]
    change: str


@desk.command
def adopt_thresholds(market: Market, command: AdoptThresholds) -> None:
    state, reason = desk.state(market), stated_reason(command)
    state.adopted = changed(state.adopted, command.thresholds)
    market.emit(
        ThresholdsAdopted(market.now, command.actor, reason, command.thresholds, command.change)
    )


def changed(adopted: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in (adopted | changes).items() if value is not None}
