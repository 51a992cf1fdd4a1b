"""`kaunter replay`: an order file in, its trades out."""

import csv
import io
import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from engine.core import Engine
from engine.events import Traded
from engine.rules.profile import Profile
from engine.trading.listings import check_listing
from engine.values.refusal import Refusal
from engine.values.units import to_datetime
from terminal.files import cells, numbers, times
from terminal.files.options import Ambiguous, BadValue, FileOptions
from terminal.files.summary import summarised
from terminal.files.table import open_table
from terminal.files.trading_rows import ORDERS
from terminal.offline.replay import Replay
from terminal.setup.profiles import load_profile

Repeated = Annotated[tuple[str, ...], Parameter(negative="", show_default=False)]


def replay(
    orders: Annotated[Path, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    venue: str,
    reference: Repeated = (),
    new_listing: Repeated = (),
    until: str | None = None,
    options: FileOptions = FileOptions(),  # noqa: B008
) -> None:
    """Run an order file through a venue's rules, and print the trades as CSV.

    Every account is funded and unrestricted. Rejected orders go to standard error.

    Parameters
    ----------
    orders
        A table with time, counter, order_id, side, price and quantity; optionally action,
        account, type, validity, stop_price, expires, capacity, post_only and display_quantity.
        "-" is standard input.
    venue
        plain, pstx, bursa, csx, or a profile file.
    reference
        COUNTER=PRICE, from which the venue sets price limits. A bare PRICE is for all the others.
    new_listing
        A counter whose first day in the file is its listing day.
    until
        Run the clock to this time, as for an auction after the last row.
    """
    profile = load_profile(venue)
    references = dict(read_reference(text, profile) for text in reference)
    run = Replay(profile, references, {cells.plain(code).upper() for code in new_listing})
    try:
        end = None if until is None else times.read_time(until.strip(), run.zone, options.dates)
    except (BadValue, Ambiguous) as error:
        raise Refusal("invalid_field", f"--until: {error}.") from None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    with open_table(orders, [ORDERS], options) as table, summarised(table):
        _print_row("time", "counter", "price", "quantity", "buy_order", "sell_order")
        for event in run.run(table, end):
            if type(event) is Traded:
                _print_row(
                    to_datetime(event.time, run.zone).isoformat(),
                    run.security(event.counter),
                    profile.money.text(event.price),
                    event.quantity,
                    str(event.buy_order),
                    str(event.sell_order),
                )


def _print_row(*values: object) -> None:
    # Standard output is looked up each time, since a progress bar takes it over on a terminal.
    csv.writer(sys.stdout, lineterminator="\n").writerow(values)


def read_reference(text: str, profile: Profile) -> tuple[str, int]:
    code, _, written = text.rpartition("=")
    try:
        written = cells.plain(written)
        factor = numbers.unit_factor(written, profile.currency.upper(), profile.symbol.strip())
        value = numbers.read_number(written, numbers.mark_shown(written) or "point")
        price = profile.money.parse(f"{value * factor:f}")
        check_listing(Engine(profile).market, "", price)
    except (ValueError, Refusal) as error:
        raise Refusal(
            "invalid_field",
            f"--reference {text}: {str(error).rstrip('.')}. Write it as ACME=10.50.",
        ) from None
    return cells.plain(code).upper(), price
