"""Every command that a role may give, other than an order, as a route of its own."""

import inspect
from collections.abc import Awaitable, Callable, Container, Mapping
from typing import Any, Final

from msgspec import Struct

from engine.catalogue import COMMANDS, DESKS, tag
from engine.commands import Command, RecordAccessChange
from engine.events import Event
from engine.office.parties.onboarding import InviteUser
from engine.values.notation import schema
from engine.values.terms import Role
from terminal.services.actions.trail import ORDER_COMMANDS
from terminal.web.access.rules import SIGNED_IN, Access
from terminal.web.endpoint import Call, Routes, filled_by_server

ACTIONS: Final = {
    name: kind
    for name, kind in COMMANDS.items()
    if kind.roles and kind not in (*ORDER_COMMANDS, RecordAccessChange, InviteUser)
}
_SUBJECTS: Final = {kind: desk.name for desk in DESKS for kind in desk.handlers}
_PARTIES: Final = ("account", "source", "target", "buyer", "seller", "payer", "payee")

Suppliers = Mapping[type[Command], Callable[[Any], Awaitable[Command]]]
"""By kind of command, what fills its `supplied` fields."""


class Offer(Struct):
    """`schema` is the JSON Schema of the body of POST /api/v1/actions/{action}."""

    action: str
    subject: str
    summary: str
    roles: tuple[Role, ...]
    schema: dict[str, Any]


class Done(Struct):
    """Each event has its kind as `event`. Only staff get those that name other accounts."""

    events: list[dict[str, Any]]


def _description(kind: type[Command]) -> str:
    return inspect.cleandoc(kind.__doc__ or tag(kind).replace("_", " ").capitalize() + ".")


_OFFERS: Final = {
    kind: Offer(
        name,
        _SUBJECTS.get(kind, "venue"),
        " ".join(_description(kind).split()),
        kind.roles,
        schema(kind, omit=filled_by_server(kind)),
    )
    for name, kind in ACTIONS.items()
}


def action_routes(suppliers: Suppliers) -> Routes:
    routes = Routes("Actions")
    routes.get("/api/v1/actions", SIGNED_IN)(list_actions)
    for name, kind in ACTIONS.items():
        _declare(routes, name, kind, suppliers)
    return routes


async def list_actions(call: Call) -> list[Offer]:
    """The actions that the caller may take on this venue."""
    offers = call.exchange.engine.offers
    return [o for kind, o in _OFFERS.items() if call.caller.role in o.roles and offers(kind)]


def _declare(routes: Routes, name: str, kind: type[Command], suppliers: Suppliers) -> None:
    async def act(call: Call, body: Command) -> Done:
        # A repeat gets the first events, and a supplier would judge it by what those changed.
        supplier = None if call.resumed else suppliers.get(kind)
        events = await call.submit(await supplier(body) if supplier else body)
        if not call.caller.is_staff:
            accounts = call.exchange.engine.market.accounts
            events = [event for event in events if not _names_other(event, call.account, accounts)]
        write = call.exchange.notation.write
        return Done([{"event": tag(type(event)), **write(event)} for event in events])

    act.__name__, act.__doc__ = f"action_{name}", _description(kind)
    routes.post(f"/api/v1/actions/{name}", Access(kind.roles), body=kind)(act)


def _names_other(event: Event, own: str, accounts: Container[str]) -> bool:
    parts = (event, getattr(event, "record", None))
    names = (getattr(part, field, None) for part in parts for field in _PARTIES)
    return any(isinstance(name, str) and name != own and name in accounts for name in names)
