"""The venue for an order file that names none."""

from contextlib import suppress
from typing import Final

from msgspec.structs import replace

from engine.rules.profile import Profile
from engine.values.units import Scale
from terminal.files import cells, numbers, units
from terminal.files.options import Ambiguous, BadValue
from terminal.files.table import Table
from terminal.setup.profiles import load_profile

_MOST_DECIMALS: Final = 8


def fitting_venue(table: Table) -> Profile:
    """Plain, in the file's own currency and with a tick as fine as its first rows need."""
    plain = load_profile("plain")
    prices = cells.Numbers(table, "price", ["quantity"], False, "")
    decimals, named = plain.money.decimals, [table.heading("price").currency]
    for row in table.sample:
        with suppress(BadValue, Ambiguous):
            text = table.text(row[table.position("price")])
            named += (row[table.position("currency")].strip(), *numbers.units_of(text))
            exponent = int(prices.value(text).normalize().as_tuple().exponent)
            decimals = max(decimals, -exponent) if -exponent <= _MOST_DECIMALS else decimals
    stated = next((codes[0] for name in named if (codes := units.currencies(name))), None)
    most = plain.orders.max_price * 10 ** (decimals - plain.money.decimals)
    return replace(
        plain,
        currency=stated or plain.currency,
        symbol=plain.symbol if stated in (None, plain.currency) else "",
        money=Scale(decimals, plain.money.shown_decimals),
        orders=replace(plain.orders, max_price=most),
    )
