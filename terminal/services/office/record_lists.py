"""Listing the back office's records. Staff see all of a kind, and users those that are theirs."""

from collections.abc import Collection
from typing import Annotated, Any, Final, TypeVar

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from engine.office import records
from engine.office.parties import issuers
from engine.office.records import Deal, DirectRequest, Record, Transfer
from engine.values.terms import AccountName, CounterCode, Role
from engine.values.units import LARGEST
from terminal.storage.history.history import History
from terminal.web.access.rules import roles
from terminal.web.endpoint import Call, Routes
from terminal.web.paging import Page, Paging, page_of

R = TypeVar("R", bound=Record)

_KINDS: Final[dict[str, tuple[type[Record], tuple[Role, ...]]]] = {
    "deposits": (records.Deposit, ("trader",)),
    "withdrawals": (records.Withdrawal, ("trader",)),
    "reconciliations": (records.Reconciliation, ()),
    "declarations": (records.Declaration, ("trader",)),
    "transfers": (Transfer, ("trader", "analyst")),
    "direct-requests": (DirectRequest, ("trader", "issuer")),
    "certificates": (records.Certificate, ("trader",)),
    "deals": (Deal, ("trader", "analyst")),
    "error-reports": (records.ErrorReport, ("trader", "analyst")),
    "rulings": (records.Ruling, ("analyst",)),
    "conflicts": (records.Conflict, ("trader", "issuer", "analyst")),
    "complaints": (records.Complaint, ("trader", "issuer", "analyst")),
    "queries": (records.Query, ("trader", "issuer", "analyst")),
    "halt-requests": (records.HaltRequest, ("issuer",)),
}
"""Each route, with its kind of record and who may read it besides operators."""

routes = Routes("Back office")


class RecordFilter(Paging):
    status: Annotated[str, Meta(max_length=20)] | None = None
    counter: CounterCode | None = None
    account: AccountName | None = None


async def find_records(
    history: History,
    kind: type[R],
    paging: Paging,
    *,
    party: str | None = None,
    counters: Collection[str] | None = None,
    status: str | None = None,
) -> Page[R]:
    where = "kind = ? AND id < ?"
    values: list[object] = [kind.__name__, LARGEST if paging.before is None else paging.before]
    if party is not None:
        sells = "seller" in kind.__struct_fields__
        where += " AND (account = ? OR seller = ?)" if sells else " AND account = ?"
        values += [party] * (1 + sells)
    if counters is not None:
        where += f" AND counter IN ({','.join('?' * len(counters))})"
        values += counters
    if status is not None:
        where += " AND status = ?"
        values.append(status)
    await history.caught_up()
    rows = await history.query(
        f"SELECT data FROM office_records WHERE {where} ORDER BY id DESC LIMIT ?",
        [*values, paging.limit + 1],
    )
    found = [msgspec.msgpack.decode(row["data"], type=kind) for row in rows]
    return page_of(found, paging, lambda record: record.id)


def _own_side(record: R, account: str) -> R:
    """Users learn neither the other party's name and charges nor which operator decided."""
    hidden: dict[str, Any] = {} if record.closed_by == account else {"closed_by": ""}
    if isinstance(record, Transfer | Deal):
        if record.account != account:
            hidden |= {"account": "", "buyer_fee": 0, "buyer_costs": 0}
        elif record.seller != account:
            hidden |= {"seller": "", "proceeds": 0, "seller_fee": 0, "seller_costs": 0}
    return replace(record, **{k: v for k, v in hidden.items() if k in record.__struct_fields__})


def _declare(path: str, kind: type[Record], readers: tuple[Role, ...]) -> None:
    async def list_records(call: Call, query: RecordFilter) -> Page[Record]:
        caller = call.caller
        party = query.account if caller.is_staff else caller.account
        counters = None if query.counter is None else [query.counter]
        if caller.role == "issuer" and kind is DirectRequest:
            own = await call.exchange.read(
                lambda engine: issuers.counters_of_account(engine.market, caller.account)
            )
            party, counters = None, [code for code in own if query.counter in (None, code)]
        page = await find_records(
            call.history, kind, query, party=party, counters=counters, status=query.status
        )
        if not caller.is_staff:
            page.items = [_own_side(record, caller.account) for record in page.items]
        return page

    list_records.__name__ = f"list_{path.replace('-', '_')}"
    list_records.__doc__ = f"List {path.replace('-', ' ')}: all for staff, and a user's own."
    page: Any = Page
    routes.get(f"/api/v1/{path}", roles("operator", *readers), response=page[kind])(list_records)


for _path, (_kind, _readers) in _KINDS.items():
    _declare(_path, _kind, _readers)
