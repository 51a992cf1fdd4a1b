"""A tape's rows as trades."""

from collections.abc import Iterator
from datetime import UTC, tzinfo
from typing import Any, Final

from engine.values.terms import Side
from surveillance.trade import Trade
from terminal.files import cells, numbers, units
from terminal.files.columns import is_nothing
from terminal.files.headings import key
from terminal.files.options import Ambiguous, BadValue, PassedOver, shown
from terminal.files.table import Parser, Table
from terminal.files.trading_rows import parsing, words
from terminal.files.trading_rows.clock import Clock
from terminal.files.trading_rows.parsing import quick
from terminal.files.trading_rows.sorting import Keyed, in_order

_SIDE_FIELDS: Final = ("aggressor", "side", "buyer_is_maker", "maker_side")
_OTHER_SIDE: Final[dict[Side | None, Side]] = {"buy": "sell", "sell": "buy"}
_LARGEST: Final = 1e30


def tape_trades(table: Table, zone: tzinfo = UTC) -> Iterator[Trade]:
    """A tape's rows, oldest first. Each has its line number as its id.

    Bad ones are reported to the table and left out.
    """
    parsing.check_unit_column(table)
    _find_sides_among_actions(table)
    clock = Clock(table, zone)
    tape = _Tape(table, clock)
    direction = clock.direction()
    if _has_both_legs(table):
        trades = in_order(_paired(table, tape, direction or 1))
    else:
        trades = tape.trades() if direction is None else in_order(_keyed(tape, direction))
    first = trade = next(trades, None)
    if first is not None:
        yield first
        for trade in trades:
            yield trade
        clock.note_span(first.time, (trade or first).time)


def _find_sides_among_actions(table: Table) -> None:
    """A broker's export has Buy, Sell and Dividend in one column."""
    if "action" not in table or any(field in table for field in _SIDE_FIELDS):
        return
    is_side, is_other = cells.among(*words.SIDES.values()), cells.among(words.TRADED)
    actions = [row[table.position("action")].strip() for row in table.sample]
    if any(map(is_side, actions)) and all(map(is_side, filter(is_other, actions))):
        table.positions["side"] = table.position("action")
        table.header.columns["side"] = [table.position("action")]


def _keyed(tape: "_Tape", direction: int) -> Iterator[Keyed[Trade]]:
    """Trades of one moment go by their numbers, if they have them, or else as the file runs."""
    for trade in tape.trades():
        number = tape.row[tape.id_at].strip()
        rank = int(number) if number.isdecimal() and len(number) < 30 else 0
        yield (trade.time, rank, direction * trade.trade_id), trade


def _has_both_legs(table: Table) -> bool:
    """Whether a trade has a row for its buyer and one for its seller, under one id."""
    if "trade_id" not in table or "side" not in table or "aggressor" in table:
        return False
    at = [table.position(field) for field in ("trade_id", "counter", "price", "quantity", "side")]
    legs = {tuple(row[n] for n in at) for row in table.sample if row[at[0]].strip("0- ")}
    return len(legs) - len({leg[:-1] for leg in legs}) > len(legs) / 10


def _paired(table: Table, tape: "_Tape", direction: int) -> Iterator[Keyed[Trade]]:
    table.note("legs", "a purchase and a sale with one trade_id are read as one trade")
    party = parsing.parties()
    waiting: dict[tuple[str, str, float, float], Keyed[Trade]] = {}
    pairs = 0
    for place, trade in _keyed(tape, direction):
        account = party(table.loose_text(tape.row[table.position("account")]))
        if trade.aggressor == "buy":
            trade.buyer = trade.buyer or account
        elif trade.aggressor == "sell":
            trade.seller = trade.seller or account
        name = tape.row[tape.id_at], trade.counter, trade.price, trade.quantity
        first = waiting.pop(name, None)
        if first and first[1].aggressor == _OTHER_SIDE.get(trade.aggressor):
            whole = first[1]
            whole.buyer, whole.seller = whole.buyer or trade.buyer, whole.seller or trade.seller
            whole.aggressor = None  # Each side is a party's, and does not say who came first.
            pairs += 1
        else:
            waiting[name] = place, trade
        if first:
            yield first
    yield from waiting.values()
    table.used -= pairs
    table.passed["other sides of trades"] += pairs


class _Tape:
    def __init__(self, table: Table, clock: Clock) -> None:
        self._table, self._clock = table, clock
        self.id_at = table.position("trade_id")
        self.row: list[str] = []
        """That of the latest trade."""
        self._prices = cells.Numbers(table, "price", ["quantity"], False, "")
        self._quantities = cells.Numbers(table, "quantity", ["price"], False, "")
        self._side = next((field for field in _SIDE_FIELDS if field in table), "side")
        self._is_signed = bool(table.poll(["quantity"], _is_negative)) and self._signs_are_sides()
        self._has_assets = bool(table.poll(["price", "quantity"], lambda c: _asset(c) or None))
        self._currencies: dict[str, str] = {}
        self._sifters = _sifters(table)
        # A blotter names the two parties by their roles, and its side is the first one's.
        by_role = "account" in table and "counterparty" in table and self._side in table
        self._by_role = by_role and "buyer" not in table and "seller" not in table
        self._parties = ("account", "counterparty") if self._by_role else ("buyer", "seller")
        self._parsers: dict[str, Parser[Any]] = {
            clock.field: clock.parse,
            "counter": self._counter(),
            "price": _positive(self._prices, False),
            "quantity": _positive(self._quantities, self._is_signed),
            self._side: _aggressor(table, self._side),
            **dict.fromkeys(self._parties, parsing.parties()),
        }

    def _signs_are_sides(self) -> bool:
        table = self._table
        if self._side not in table:
            table.note(
                "signs", "a negative quantity is read as a sale, and any other as a purchase"
            )
            return True
        is_sale, at = cells.among(words.SIDES["sell"]), table.position("quantity")
        sides = (row[table.position(self._side)] for row in table.sample if _is_negative(row[at]))
        return all(map(is_sale, sides))

    def _counter(self) -> Parser[str]:
        table = self._table
        if "counter" in table:
            return cells.counter_code
        if (
            table.poll(["quantity"], lambda cell: _asset(cell) or None)
            and not table.options.counter
        ):
            table.note("counter", "there is no counter column, so each quantity's unit names it")
            return lambda _: ""
        code = parsing.only_counter(table)
        return lambda _: code

    def trades(self) -> Iterator[Trade]:
        table, parsers = self._table, self._parsers
        when = self._clock.parse
        code, side = quick(table, parsers["counter"]), quick(table, parsers[self._side])
        party = quick(table, parsers[self._parties[0]], parsing.MOST_SPELLINGS)
        price, quantity = (
            float if column.has_point and column.factor == 1 else quick(table, parsers[field])
            for column, field in ((self._prices, "price"), (self._quantities, "quantity"))
        )
        t, c, p, q, s, b, v = map(table.position, parsers)
        is_plain = not (self._is_signed or self._has_assets or self._by_role)
        is_plain = is_plain and "currency" not in table and "suffix" not in table
        rows = self._sifted() if self._sifters else self._clock.rows()
        used = 0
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
                if not (0.0 < trade.price < _LARGEST and 0.0 < trade.quantity < _LARGEST):
                    raise ValueError
            except (ValueError, Ambiguous):
                values = table.read(line, row, parsers)
                if values is None:
                    continue
                trade = Trade(*values)
                trade.trade_id = line
                is_plain = is_plain and not _asset(row[p])
            if not is_plain:
                self._complete(trade, row, row[p], row[q])
            used += 1
            self.row = row
            yield trade
        table.used = used

    def _complete(self, trade: Trade, row: list[str], price: str, quantity: str) -> None:
        table = self._table
        if self._is_signed and self._side not in table:
            trade.aggressor = "sell" if _is_negative(quantity) else "buy"
        if self._by_role and trade.aggressor != "buy":
            parties = (trade.seller, trade.buyer) if trade.aggressor else ("", "")
            trade.buyer, trade.seller = parties
        if suffix := table.text(row[table.position("suffix")]):
            trade.counter += f".{suffix.upper()}"
        currency = _asset(price) or table.text(row[table.position("currency")]).upper()
        if not trade.counter:
            trade.counter = "/".join(filter(None, (_asset(quantity) or "TAPE", currency)))
        elif currency and not _is_same(
            self._currencies.setdefault(trade.counter, currency), currency
        ):
            note = "prices in another currency than a counter's first are a counter of their own"
            table.note("currency", note, trade.trade_id)
            trade.counter += f"/{currency}"

    def _sifted(self) -> Iterator[tuple[int, list[str]]]:
        """The rows that are trades and stand. A reversal may be a later row with the same id."""
        table, undone = self._table, set()
        counter_at, id_at = table.position("counter"), self.id_at
        for _, row in table.rows(quietly=True) if "trade_id" in table else ():
            if row[id_at].strip("0 ") and self._verdict(row) == "reversed":
                undone.add((row[counter_at], row[id_at]))
        for line, row in self._clock.rows():
            verdict = "reversed" if (row[counter_at], row[id_at]) in undone else self._verdict(row)
            if not verdict:
                yield line, row
            elif table.is_filler(line, row):
                continue
            elif isinstance(verdict, BadValue):
                table.skip(line, str(verdict))
            else:
                table.passed[verdict] += 1

    def _verdict(self, row: list[str]) -> str | BadValue:
        """Why a row is passed over, if it is."""
        for field, at, parser in self._sifters:
            try:
                parser(row[at].strip())
            except PassedOver as kind:
                return str(kind)
            except BadValue as error:
                return BadValue(f"{field}: {error}")
        return ""


def _sifters(table: Table) -> list[tuple[str, int, Parser[None]]]:
    layout, passed = table.header.layout, dict(words.NOT_TRADES)
    if layout or "orderid" in map(key, table.unused()):  # Then a cancellation is an order's.
        passed["order events"] += f" {words.ACTIONS['cancel']}"
    if layout and layout.repeats_fills:
        passed["order events"] += " execution"
    parsers = {
        "action": cells.sifter("action", words.TRADED, passed),
        "status": cells.sifter("status", f"{words.TRADED} new", words.NOT_TRADES),
        "reversed": cells.unless_reversed,
        "correction": _unless_corrected,
        "valid": cells.only_if("reversed"),
        "flags": _unless_flagged,
    }
    return [
        (field, at, parsing.remembered(parsing.decoded(table, field, parser)))
        for field, parser in parsers.items()
        for at in table.header.columns.get(field, ())
    ]


def _unless_corrected(text: str) -> None:
    if text in words.CORRECTED:
        raise PassedOver("cancelled or corrected")


def _unless_flagged(text: str) -> None:
    """MiFID's reports repeat a cancelled trade, with CANC among its flags."""
    if "CANC" in text.upper():
        raise PassedOver("reversed")


def _aggressor(table: Table, field: str) -> Parser[Side | None]:
    if field == "buyer_is_maker":
        return lambda text: None if is_nothing(text) else "sell" if cells.yes_or_no(text) else "buy"
    side = parsing.side(table, field)
    return (lambda text: _OTHER_SIDE.get(side(text))) if field == "maker_side" else side


def _positive(column: cells.Numbers, is_signed: bool) -> Parser[float]:
    def parse(text: str) -> float:
        value = float(column.value(text))
        if not 0 < (abs(value) if is_signed else value) < _LARGEST:
            raise BadValue(f"{shown(text)} must be above 0 and below 1e30")
        return abs(value)

    return parse


def _is_negative(cell: str) -> bool | None:
    return (cell.lstrip()[:1] == "-" and bool(key(cell))) or None


def _asset(cell: str) -> str:
    """What a number counts, as in "0.5 BTC"."""
    named = (unit.upper() for unit in numbers.units_of(cells.plain(cell)))
    return next((u for u in named if not units.multiple(u) and u.lower() not in units.SHARES), "")


def _is_same(currency: str, other: str) -> bool:
    return currency == other or not set(units.currencies(currency)).isdisjoint(
        units.currencies(other)
    )
