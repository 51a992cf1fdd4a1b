"""A desk adds one subject to the engine: its commands, its state and its say in trading.

    desk = Desk("lockups", Lockups)

    @desk.command
    def lock_up(market: Market, command: LockUp) -> None:
        desk.state(market).until[command.account] = command.until

A handler checks first and raises `Refusal` before it changes anything. Whatever it iterates over
must come back in the same order from a snapshot: dicts and lists do, sets do not.
"""

from collections.abc import Callable
from datetime import date
from typing import Any, Generic, TypeVar, get_type_hints

from msgspec import Struct

from engine.commands import Command
from engine.events import Traded
from engine.rules.profile import Profile
from engine.rules.schedule import Calendar
from engine.state.counter import Counter
from engine.state.market import Hooks, Market
from engine.state.order import Order

State = TypeVar("State", bound=Struct)
Handler = Callable[[Market, Any], None]
H = TypeVar("H", bound=Handler)


class NoState(Struct):
    pass


class Desk(Generic[State]):
    """`state` is a struct whose fields all have defaults; it is saved in snapshots under `name`.

    Where `active` is false for the profile, the desk's hooks do not run and its commands are
    refused.
    """

    def __init__(
        self, name: str, state: type[State], active: Callable[[Profile], bool] = lambda _: True
    ) -> None:
        self.name = name
        self.state_type = state
        self.active = active
        self.handlers: dict[type[Command], Handler] = {}
        self.hooks = Hooks()

    def state(self, market: Market) -> State:
        state: State = market.desk_states[self.name]
        return state

    def command(self, handler: H) -> H:
        """Handle the command that the `command` parameter is annotated with."""
        self.handlers[get_type_hints(handler)["command"]] = handler
        return handler

    def screen(self, hook: Callable[[Market, Counter, Order], str | None]) -> None:
        """Judge an order when it is placed, amended or released, changing no state.

        Raise `Refusal`, return a reason to hold it, or return None. The account's open orders may
        include one with the same id, which it replaces. A market bid can be capped by `max_value`.
        """
        self.hooks.screens.append(hook)

    def on_trade(self, hook: Callable[[Market, Counter, Traded], None]) -> None:
        """Run after each trade has been settled, or booked for settlement."""
        self.hooks.trade.append(hook)

    def on_day(self, hook: Callable[[Market, date], None]) -> None:
        """Run at each midnight at the venue, and on the market's first command."""
        self.hooks.day.append(hook)

    def on_calendar(self, hook: Callable[[Market, Calendar], None]) -> None:
        """Run when the trading days may have changed. The last argument is the old calendar."""
        self.hooks.calendar.append(hook)

    def on_recheck(self, hook: Callable[[Market, str], None]) -> None:
        """Run at the end of a command, for each account that it named to `Market.recheck`."""
        self.hooks.recheck.append(hook)

    def before_delisting(self, hook: Callable[[Market, str], None]) -> None:
        """Raise `Refusal` while the desk has unfinished business in the security."""
        self.hooks.delisting.append(hook)

    def on_rescale(self, hook: Callable[[Market, str, int, int], None]) -> None:
        """Run after every holding of a security was multiplied by `after` / `before`.

        The arguments are the market, the security, `before` and `after`.
        """
        self.hooks.rescale.append(hook)
