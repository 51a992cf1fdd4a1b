"""Order files and trade tapes: their columns, and their rows as records."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Any, Final, Literal

from msgspec import Struct

from engine.rules.profile import Profile
from engine.values.terms import Capacity, OrderType, Side, Validity
from engine.values.units import DAY, LAST_TIME, SECOND
from surveillance.trade import Trade
from terminal.files import cells, numbers
from terminal.files.backwards import backwards
from terminal.files.header import Column, Form
from terminal.files.options import Ambiguous, BadFile, BadValue, shown
from terminal.files.table import Parser, Table
from terminal.files.times import CLOCK_ONLY

RowAction = Literal["place", "cancel", "amend"]

COUNTER_NAMES: Final = (
    "symbol ticker stock_code counter_code",
    "stock security instrument pair code product product_id coin kaunter",
    "market asset",
)
QUANTITY_NAMES: Final = ("qty shares size units kuantiti", "amount volume vol")
_TIME: Final = Column(
    "time",
    (
        "datetime date_and_time",
        "timestamp trade_time order_time transact_time ts masa",
        "timestamp_ms time_ms timestamp_utc time_utc epoch unix unix_time created_at executed_at",
        "date trade_date order_date tarikh",
    ),
    required=True,
)
_DATE: Final = Column("date", ("trade_date order_date tarikh",))
_PRICE_NAMES: Final = ("px limit_price order_price trade_price unit_price harga", "rate last")
_QUANTITY: Final = Column("quantity", QUANTITY_NAMES, required=True)
_ORDER_ID_NAMES: Final = ("order_no order_number order_ref order", "client_order_id cl_ord_id")


def _order_form(id_names: tuple[str, ...], marks: tuple[str, ...]) -> Form:
    columns = (
        _TIME,
        _DATE,
        Column("counter", COUNTER_NAMES, required=True),
        Column("order_id", id_names, required=True),
        Column("side", ("buy_sell bs direction order_side",), required=True),
        Column("price", _PRICE_NAMES, required=True),
        _QUANTITY,
        Column("action", ("event operation op",)),
        Column("account", ("account_id account_no acct akaun", "trader client user investor")),
        Column("type", ("order_type ord_type",)),
        Column("validity", ("time_in_force tif",)),
        Column("stop_price", ("stop stop_px trigger trigger_price",)),
        Column("expires", ("expiry expiry_date expire_date good_till",)),
        Column("capacity", ("order_capacity",)),
    )
    return Form("orders", columns, marks)


ORDERS: Final = _order_form((*_ORDER_ID_NAMES, "id ref"), ())
TAPE: Final = Form(
    "trades",
    (
        _TIME,
        _DATE,
        Column("counter", COUNTER_NAMES),
        Column("price", _PRICE_NAMES, required=True),
        _QUANTITY,
        Column("side", ("aggressor aggressor_side taker_side direction buy_sell bs",)),
        Column("buyer_is_maker", ("is_buyer_maker",)),
        Column("buyer", ("buyer_id buyer_account buy_account pembeli",)),
        Column("seller", ("seller_id seller_account sell_account penjual",)),
    ),
)
ORDERS_OR_TAPE: Final = (
    _order_form(_ORDER_ID_NAMES, ()),
    _order_form((*_ORDER_ID_NAMES, "id ref"), ("action", "validity", "account")),
    TAPE,
)
"""A bare `id` can be a trade's, so it takes another column of orders to make it an order's."""

_SIDES: Final[dict[Side, str]] = {
    "buy": "buy b bid bought beli",
    "sell": "sell s ask offer sold jual",
}
_ACTIONS: Final[dict[RowAction, str]] = {
    "place": "place new add submit",
    "cancel": "cancel cancelled canceled delete cxl",
    "amend": "amend modify replace change",
}
_TYPES: Final[dict[OrderType, str]] = {
    "limit": "limit lmt",
    "market": "market mkt",
    "market_to_limit": "market_to_limit mtl",
    "stop": "stop stop_market stop_loss",
    "stop_limit": "stop_limit",
}
_VALIDITIES: Final[dict[Validity, str]] = {
    "day": "day gfd",
    "gtc": "gtc good_till_cancel good_till_cancelled",
    "gtd": "gtd good_till_date",
    "ioc": "ioc fak fill_and_kill immediate_or_cancel",
    "fok": "fok fill_or_kill",
    "on_open": "on_open opg ato at_open at_the_opening",
    "on_close": "on_close cls atc at_close at_the_close",
}
_CAPACITIES: Final[dict[Capacity, str]] = {
    "customer": "customer client agency",
    "own": "own own_account principal proprietary house",
}
_MOST_SPELLINGS: Final = 50_000
_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_UNIQUE: Final = ("time", "order_id")
_REMEMBERED: Final = 4_096


class OrderRow(Struct, gc=False):
    """Prices are in the venue's smallest unit. None is a blank cell."""

    line: int
    time: int
    counter: str | None
    order_id: str
    action: RowAction | None
    side: Side | None
    price: int | None
    quantity: int | None
    account: str | None
    order_type: OrderType | None
    validity: Validity | None
    stop_price: int | None
    expires: date | None
    capacity: Capacity | None


def is_tape(table: Table) -> bool:
    return table.form is TAPE


def tape_trades(table: Table, zone: tzinfo = UTC) -> Iterator[Trade]:
    """A tape's rows, oldest first. Each has its line number as its id.

    Bad ones are reported to the table and left out.
    """
    prices = cells.Numbers(table, "price", ["quantity"], whole=False)
    quantities = cells.Numbers(table, "quantity", ["price"], whole=False)
    side_field = "side" if "side" in table else "buyer_is_maker"
    maker: Parser[Side] = lambda text: "sell" if cells.yes_or_no(text) else "buy"  # noqa: E731
    aggressor = cells.keyword(_SIDES) if "side" in table else maker
    account = _parties()
    name = table.name.partition(".")[0].upper() or "TAPE"
    if "counter" not in table:
        table.note("counter", f"there is no counter column, so all trades are in {shown(name)}")
    parsers: dict[str, Parser[Any]] = {
        "time": _clock(table, cells.Times(table, ("time", "date"), zone)),
        "counter": cells.counter_code if "counter" in table else lambda _: name,
        "price": _positive(prices, ""),
        "quantity": _positive(quantities, None),
        side_field: cells.optional(aggressor),
        "buyer": account,
        "seller": account,
    }
    when = parsers["time"]
    code, side = _quick(table, parsers["counter"]), _quick(table, parsers[side_field])
    party = _quick(table, account, _MOST_SPELLINGS)
    price, quantity = (
        float if column.has_point else _quick(table, parsers[field])
        for column, field in ((prices, "price"), (quantities, "quantity"))
    )
    t, c, p, q, s, b, v = map(table.position, parsers)
    rows = _dated_rows(table)
    if _falling_times(table, when) > 1:
        table.note("reversed", "the newest trade is first, so the tape is read from its end")
        rows = backwards(rows)
    latest = 0
    for line, row in rows:
        try:
            trade = Trade(
                when(row[t]),
                code(row[c]),
                price(row[p]),
                quantity(row[q]),
                side(row[s]),
                row[b] and party(row[b]),
                row[v] and party(row[v]),
                line,
            )
            if not (0.0 < trade.price < 1e30 and 0.0 < trade.quantity < 1e30):
                raise ValueError
        except (ValueError, Ambiguous):
            values = table.read(line, row, parsers)
            if values is None:
                continue
            trade = Trade(*values)
            trade.trade_id = line
        if trade.time >= latest:
            latest = trade.time
        elif trade.time < latest - SECOND:
            table.note("order", "time runs backwards here; rows are taken as they come", line)
        yield trade


def order_rows(table: Table, profile: Profile, zone: tzinfo) -> Iterator[OrderRow]:
    """An order file's rows. Bad ones are reported to the table and left out."""
    dates = cells.Times(table, ("time", "date", "expires"), zone)
    optional = cells.optional
    parsers: dict[str, Parser[Any]] = {
        "time": _clock(table, dates),
        "counter": lambda text: cells.counter_code(text) if text else None,
        "order_id": cells.identifier,
        "action": optional(cells.keyword(_ACTIONS)),
        "side": optional(cells.keyword(_SIDES)),
        "price": optional(cells.money(table, "price", profile, ["quantity", "stop_price"])),
        "quantity": optional(cells.shares(table, "quantity", ["price"])),
        "account": optional(_parties()),
        "type": optional(cells.keyword(_TYPES)),
        "validity": optional(cells.keyword(_VALIDITIES)),
        "stop_price": optional(cells.money(table, "stop_price", profile, ["price", "quantity"])),
        "expires": optional(dates.day),
        "capacity": optional(cells.keyword(_CAPACITIES)),
    }
    # Which of two orders of one moment came first decides who trades, so that is not guessed.
    if _falling_times(table, parsers["time"]) > 2:
        raise BadFile(f"line {table.header.line + 1}: the newest row is first. Sort oldest first.")
    quick = [
        (_quick(table, parser, 0 if field in _UNIQUE else _REMEMBERED), table.position(field))
        for field, parser in parsers.items()
    ]
    latest = 0
    for line, row in _dated_rows(table):
        try:
            values: list[Any] | None = [parser(row[position]) for parser, position in quick]
        except (ValueError, Ambiguous):
            values = table.read(line, row, parsers)
        if values is not None:
            if values[0] < latest:
                table.note("order", "time runs backwards here; the clock stays where it was", line)
            latest = values[0]
            yield OrderRow(line, *values)


def _quick(table: Table, parser: Parser[Any], remember: int = _REMEMBERED) -> Parser[Any]:
    """A parser for a raw cell. Any cell that needs a word to the user is left to `Table.read`."""

    def parse(cell: str) -> Any:
        if not cell.isprintable():
            raise ValueError
        return parser(table.text(cell))

    # In a workbook, equal texts can differ in being stored as numbers.
    return _Memo(parse, remember).__getitem__ if remember and not table.is_workbook else parse


class _Memo(dict[str, Any]):
    """Quicker than `lru_cache`, which reorders its entries at every use."""

    def __init__(self, parse: Parser[Any], size: int) -> None:
        self._parse, self._size = parse, size

    def __missing__(self, cell: str) -> Any:
        if len(self) >= self._size:
            self.clear()
        value = self[cell] = self._parse(cell)
        return value


def _clock(table: Table, dates: cells.Times) -> Parser[int]:
    def parse(text: str) -> int:
        if text[4:5] == "-":
            try:
                moment = datetime.fromisoformat(text)
            except ValueError:
                return dates.time(text)
            if moment.tzinfo is not None:
                span = moment - _EPOCH
            elif dates.zone is UTC:
                span = moment - local_epoch
            elif (offset := offset_at(text[:13])) is not None:
                span = moment - local_epoch - offset
            else:
                return dates.time(text)
            time = span.days * DAY + span.seconds * SECOND + span.microseconds
            if 0 <= time < LAST_TIME:
                return time
        elif len(text) == 13 and text.isdecimal() and text[0] == "1":
            return int(text) * 1000
        elif len(text) == 10 and text.isdecimal() and text[0] == "1":
            return int(text) * SECOND
        return dates.time(text)

    @lru_cache(64)
    def offset_at(hour: str) -> timedelta | None:
        """The zone's offset, unless it changes near this hour."""
        start = datetime.fromisoformat(hour[:10]).replace(tzinfo=dates.zone)
        offsets = {(start + timedelta(days=days)).utcoffset() for days in (-1, 2)}
        return offsets.pop() if len(offsets) == 1 else None

    local_epoch = _EPOCH.replace(tzinfo=None)
    return parse


def _falling_times(table: Table, parse: Parser[int]) -> int:
    """How many different times the first rows have, or 0 if any is later than the one above."""
    times = []
    for row in table.sample:
        try:
            times.append(parse(table.text(_with_date(table, [*row, *[""] * 1000]))))
        except (ValueError, Ambiguous):
            continue
    return len(set(times)) if times == sorted(times, reverse=True) else 0


def _dated_rows(table: Table) -> Iterator[tuple[int, list[str]]]:
    position = table.position("time")
    if "date" not in table or table.position("date") == position:
        return table.rows()
    return (
        (line, [*row[:position], _with_date(table, row), *row[position + 1 :]])
        for line, row in table.rows()
    )


def _with_date(table: Table, row: list[str]) -> str:
    """A row's time, joined to its date if that has a column of its own."""
    clock, day = row[table.position("time")].strip(), row[table.position("date")].strip()
    if day and day != clock and CLOCK_ONLY.match(clock):
        return f"{day.removesuffix('T00:00:00')} {clock}"
    return clock


def _positive(column: cells.Numbers, currency: str | None) -> Parser[float]:
    def parse(text: str) -> float:
        numbers.check_unit(cells.plain(text), currency)
        value = float(column.read(text))
        if not 0 < value < 1e30:
            raise BadValue(f"{shown(text)} must be above 0 and below 1e30")
        return value

    return parse


def _parties() -> Parser[str]:
    """Reads accounts, giving each the letter case that it first had, and "" for none."""
    spellings: dict[str, str] = {}

    def parse(text: str) -> str:
        name = "" if cells.is_nothing(text) else cells.identifier(text)
        if len(spellings) < _MOST_SPELLINGS:
            return spellings.setdefault(name.casefold(), name)
        return spellings.get(name.casefold(), name)

    return parse
