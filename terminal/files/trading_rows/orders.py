"""An order file's rows as orders, cancellations and amendments."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, tzinfo
from math import inf
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import replace

from engine.rules.profile import Profile
from engine.values.terms import Capacity, OrderType, Side, Validity
from terminal.files import cells
from terminal.files.columns import is_nothing, match
from terminal.files.headings import key
from terminal.files.options import Ambiguous, BadFile, PassedOver, shown
from terminal.files.table import Parser, Table
from terminal.files.trading_rows import parsing, words
from terminal.files.trading_rows.clock import Clock
from terminal.files.trading_rows.forms import TAPE
from terminal.files.trading_rows.sorting import Keyed, in_order
from terminal.files.trading_rows.words import RowAction, Status

_UNIQUE: Final = ("time", "date", "order_id", "updated")
_IS_TYPE: Final = cells.among(*words.TYPES.values())
_IS_CHANGE: Final = cells.among(words.ACTIONS["cancel"], words.ACTIONS["amend"])
_IS_CANCEL: Final = cells.among(words.ACTIONS["cancel"])
_NOT_ORDERS: Final = {
    "reports of trades": words.TRADES,
    "rejected orders": words.REJECTED,
    "notices": "notice heartbeat",
}


class OrderRow(Struct, gc=False):
    """Prices are in the venue's smallest unit. None is a blank cell."""

    line: int
    action: RowAction | None
    status: Status | None
    time: int
    counter: str | None
    order_id: str
    side: Side | None
    price: int | None
    quantity: int | None
    account: str | None
    order_type: OrderType | None
    validity: Validity | None
    stop_price: int | None
    expires: date | None
    capacity: Capacity | None
    post_only: bool | None
    display_quantity: int | None
    filled: int | None
    updated: int | None
    is_report: bool
    """It records what became of an order, which a replay may have brought about already."""
    currency: None
    """It is only checked."""
    taker: str | None = None
    """The id of the order that an execution was with."""
    is_implied: bool = False
    """It is no row of the file, but follows from one."""


def order_rows(table: Table, profile: Profile, zone: tzinfo) -> Iterator[OrderRow]:
    """An order file's rows, oldest first. Bad ones are reported to the table and left out."""
    _check_is_no_tape(table)
    parsing.check_unit_column(table)
    if "action" not in table and table.poll(["type"], lambda cell: _IS_CHANGE(cell) or None):
        table.positions["action"] = table.position("type")  # As in limit, market, cancel.
    if parsing.is_fix(table):
        table.note("fix", "the codes are read as FIX's, and so are the times: UTC, unless stated")
        zone = UTC
    clock = Clock(table, zone)
    parsers = _parsers(table, profile, clock)
    if field := _cancellations(table):
        table.positions["status"] = table.position(field)
        parsers["status"] = lambda text: "cancelled" if cells.is_set(text) else None
    rows = _read(table, clock, parsers)
    direction = clock.direction()
    if "status" in table and not _has_actions(table):
        rows = in_order(_with_endings(table, rows, direction or 1))
    elif direction is not None:
        rows = in_order(((row.time, direction * row.line), row) for row in rows)
    if table.header.layout:
        rows = _as_book_events(table, rows)
    first = row = None
    try:
        for row in rows:
            first = first or row
            yield row
    finally:
        if first and row:
            clock.note_span(first.time, row.time)


def _cancellations(table: Table) -> str | None:
    """The flag or time that alone says, in a list of orders, which were cancelled."""
    if "status" in table or _has_actions(table):
        return None
    if "cancelled" in table:
        return "cancelled"
    is_named = "updated" in table and any(map(_IS_CANCEL, table.heading("updated").words))
    return "updated" if is_named else None


def _check_is_no_tape(table: Table) -> None:
    if table.options.kind or "action" in table or "status" in table:
        return
    columns = match(TAPE, table.header.headings, table.sample, {})
    for field in sorted(
        {"buyer", "seller", "trade_id"} & columns.positions.keys() - columns.doubtful
    ):
        if (heading := table.header.headings[columns.positions[field][0]].text) in table.unused():
            raise BadFile(
                f"The column {shown(heading)} shows that these rows are trades, which have been "
                "matched already. If they are orders, say so with --kind orders.",
                "ambiguous_file",
            )


def _parsers(table: Table, profile: Profile, clock: Clock) -> dict[str, Parser[Any]]:
    """In the order of `OrderRow`'s fields."""
    optional = cells.optional
    kind = parsing.decoded(table, "type", optional(cells.keyword(words.TYPES)))
    side = "side" if "side" in table else "maker_side"
    code = None if "counter" in table else parsing.only_counter(table)
    return {
        "action": parsing.decoded(table, "action", optional(_action(table))),
        "status": optional(_status()),
        clock.field: clock.parse,
        "counter": lambda text: cells.counter_code(text) if text else code,
        "order_id": cells.identifier,
        side: parsing.side(table, side),
        "price": _price(cells.money(table, "price", profile, ["quantity", "stop_price"])),
        "quantity": optional(cells.shares(table, "quantity", ["price"])),
        "account": optional(parsing.parties()),
        "type": lambda text: None if _IS_CHANGE(text) else kind(text),
        "validity": parsing.decoded(table, "validity", optional(cells.keyword(words.VALIDITIES))),
        "stop_price": optional(cells.money(table, "stop_price", profile, ["price", "quantity"])),
        "expires": optional(clock.dates.day),
        "capacity": optional(cells.keyword(words.CAPACITIES)),
        "post_only": optional(cells.yes_or_no),
        "display_quantity": optional(
            cells.shares(table, "display_quantity", ["price", "quantity"])
        ),
        "filled": _if_readable(cells.shares(table, "filled", ["price", "quantity"])),
        "updated": _if_readable(clock.parse),
        "cause": lambda text: text not in ("", "requested"),
        "currency": cells.in_currency(profile),
        "taker_order_id": optional(cells.identifier),
    }


def _price(amount: Parser[int]) -> Parser[int | None]:
    is_market = cells.among(words.TYPES["market"])
    return lambda text: (
        None if is_nothing(text) or (text[0] in "Mm" and is_market(text)) else amount(text)
    )


def _if_readable(parser: Parser[int]) -> Parser[int | None]:
    """For a column that only a cancelled order needs, and which then says that it lacks it."""

    def parse(text: str) -> int | None:
        try:
            return parser(text) if text else None
        except ValueError:
            return None

    return parse


def _action(table: Table) -> Parser[RowAction]:
    word = cells.keyword(words.ACTIONS)
    kinds = {
        key(each): kind for kind, spellings in _NOT_ORDERS.items() for each in spellings.split()
    }

    def parse(text: str) -> RowAction:
        if text == "execution" and table.header.layout:
            return "execution"
        if _IS_TYPE(text) and table.position("action") == table.position("type"):
            return "place"
        if key(text) in kinds:
            raise PassedOver(kinds[key(text)])
        return word(text)

    return parse


def _status() -> Parser[Status]:
    word, is_rejected = cells.keyword(words.STATUSES), cells.among(words.REJECTED)

    def parse(text: str) -> Status:
        if is_rejected(text):
            raise PassedOver("rejected orders")
        return word(text)

    return parse


def _has_actions(table: Table) -> bool:
    return bool(table.poll(["action"], lambda cell: bool(cell.strip()) or None))


def _read(table: Table, clock: Clock, parsers: dict[str, Parser[Any]]) -> Iterator[OrderRow]:
    # The fields that the file lacks are the same in every row.
    blank = [None if field in table else parser("") for field, parser in parsers.items()]
    present = [
        (
            n,
            parsing.quick(table, parser, 0 if field in _UNIQUE else parsing.REMEMBERED),
            table.position(field),
        )
        for n, (field, parser) in enumerate(parsers.items())
        if field in table
    ]
    for line, row in clock.rows():
        values: list[Any] = blank.copy()
        try:
            for n, parser, position in present:
                values[n] = parser(row[position])
        except (ValueError, Ambiguous):
            values = table.read(line, row, parsers) or []
        if values:
            yield OrderRow(line, *values)


def _with_endings(
    table: Table, rows: Iterator[OrderRow], direction: int
) -> Iterator[Keyed[OrderRow]]:
    """Rows with a status are orders as they ended, or each a new status of an order."""
    id_at, counter_at = table.position("order_id"), table.position("counter")
    ids = [(row[counter_at], row[id_at]) for row in table.sample if row[id_at].strip()]
    if "updated" not in table and len(set(ids)) < len(ids):
        ordered = in_order(((row.time, direction * row.line), row) for row in rows)
        yield from (((n,), row) for n, row in enumerate(_as_changes(table, ordered)))
        return
    table.note(
        "status",
        "each order is as it ended, so any amendments are missing and the trades may differ. "
        "Kaunter's export order-flow has every step",
    )
    for row in rows:
        place = direction * row.line
        if row.status != "cancelled":
            yield (row.time, place), row
        elif row.updated is not None and row.updated >= row.time:
            yield (row.time, place), row
            # Of the orders that came at the moment of its end, one may have filled part of it.
            after = inf if row.filled else place if row.updated == row.time else -inf
            ending = replace(
                row, action="cancel", time=row.updated, is_report=True, is_implied=True
            )
            yield (row.updated, after, 1), ending
        elif row.filled:
            yield (row.time, place), replace(row, quantity=row.filled)
        else:
            table.passed["cancelled orders with no time of cancellation"] += 1


def _as_changes(table: Table, rows: Iterator[OrderRow]) -> Iterator[OrderRow]:
    known: set[tuple[str | None, str]] = set()
    for row in rows:
        order = row.counter, row.order_id
        if row.status == "cancelled":
            yield replace(row, action="cancel", is_report=True)
        elif order not in known:
            yield row
        elif row.status == "amended":
            yield replace(row, action="amend")
        else:
            table.passed["reports of trades"] += 1
        (known.discard if row.status in ("filled", "cancelled") else known.add)(order)


def _as_book_events(table: Table, rows: Iterator[OrderRow]) -> Iterator[OrderRow]:
    """A feed begins with orders already in the book, and may reduce an order after its fill."""
    repeats = bool(table.header.layout and table.header.layout.repeats_fills)
    filled: Counter[str] = Counter()
    moment = 0
    for row in rows:
        if filled and row.time != moment:
            filled.clear()
        moment, quantity = row.time, row.quantity or 0
        if row.action == "execution" and repeats:
            filled[row.order_id] += quantity
        elif row.action == "reduce" and filled[row.order_id] >= quantity:
            filled[row.order_id] -= quantity
            table.passed["reports of trades"] += 1
            continue
        elif row.action == "place" and row.price == 0:
            row.order_type = row.order_type or "market"
        row.is_report = row.action not in (None, "place")
        yield row
