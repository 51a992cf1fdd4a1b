"""Publishers' files that need more than their headings say, or that have no header at all."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Final, NamedTuple


class Layout(NamedTuple):
    title: str
    option: str
    """Its name for --layout."""
    order: str = ""
    """For a file with no header, each column's field or "-"."""
    shape: str = ""
    """What such a file's rows look like, with commas between their cells."""
    headings: str = ""
    """For a file with a header, those that it is known by. `heading=field` also names a field."""
    optional: str = ""
    """More of `heading=field`, which a file may lack."""
    stand_ins: Mapping[str, str] = {}
    """By heading, the others under which some kinds of row have that value."""
    words: Mapping[str, Mapping[str, str]] = {}
    """By field, its codes as the words that the reader knows."""
    whole_price: Decimal | None = None
    """What 1 is worth where prices are written as whole numbers."""
    zone: str | None = None
    repeats_fills: bool = False
    """A trade is recorded three times: as such, as an execution, and as a reduction."""
    file_name: str = ""
    """A pattern that finds the counter, and perhaps the date, in the file's name."""

    def positions(self, texts: list[str]) -> dict[str, list[int]]:
        if self.order:
            return {field: [n] for n, field in enumerate(self.order.split()) if field != "-"}
        pairs = (each.partition("=") for each in f"{self.headings} {self.optional}".split())
        return {field: [texts.index(name)] for name, _, field in pairs if field and name in texts}

    def moves(self, texts: list[str]) -> list[tuple[int, int]]:
        """Each stand-in's position, and that of the column which it stands in for."""
        return [
            (texts.index(other), texts.index(own))
            for own, others in self.stand_ins.items()
            for other in others.split()
            if own in texts and other in texts
        ]


_ID: Final = r"\d+"
_NUMBER: Final = r"\d*\.?\d+(?:e-?\d+)?"
_MILLIS: Final = r"1\d{12}(?:\d{3})?"
_SECONDS: Final = r"1\d{9}(?:\.\d+)?"
_FLAG: Final = "(?:true|false)"
_BINANCE_NAME: Final = r"(?P<counter>\w+)-(?:aggT|t)rades-"
_DATABENTO_ACTIONS: Final = {"A": "place", "C": "reduce", "M": "amend", "F": "execution"}
_LOBSTER_ACTIONS: Final = {"1": "place", "2": "reduce", "3": "cancel", "4": "execution"}
# An order is entered when it opens, and not when it is received: on arriving it may have met
# orders from before the file.
_COINBASE_ACTIONS: Final = {
    **{"open": "place", "match": "execution", "change": "amend", "done": "cancel"},
    **dict.fromkeys(("received", "activate", "subscriptions", "ticker", "l2update"), "notice"),
}

LAYOUTS: Final = (
    Layout(
        "Binance trades",
        "binance",
        "trade_id price quantity - time buyer_is_maker",
        f"{_ID},{_NUMBER},{_NUMBER},{_NUMBER},{_MILLIS},{_FLAG}(?:,{_FLAG})?",
        file_name=_BINANCE_NAME,
    ),
    Layout(
        "Binance aggregate trades",
        "binance",
        "trade_id price quantity - - time buyer_is_maker",
        f"{_ID},{_NUMBER},{_NUMBER},-?{_ID},-?{_ID},{_MILLIS},{_FLAG}(?:,{_FLAG})?",
        file_name=_BINANCE_NAME,
    ),
    Layout(
        "Binance's stream of trades",
        "binance",
        headings="s=counter p=price q=quantity T=time m=buyer_is_maker",
    ),
    Layout(
        "Binance aggregate trades",
        "binance",
        headings="a=trade_id p=price q=quantity T=time m=buyer_is_maker",
    ),
    Layout("Kraken trades", "kraken", "time price quantity", f"{_SECONDS},{_NUMBER},{_NUMBER}"),
    Layout(
        "Kraken trades",
        "kraken",
        "time price quantity side",
        f"{_SECONDS},{_NUMBER},{_NUMBER},[bs],[lm](?:,.*)?",
    ),
    Layout(
        "Kraken trades",
        "kraken",
        "price quantity time side",
        f"{_NUMBER},{_NUMBER},{_SECONDS},[bs],[lm](?:,.*)?",
    ),
    Layout(
        "LOBSTER messages",
        "lobster",
        "time action order_id quantity price maker_side",
        rf"\d{{4,5}}(?:\.\d+)?,[1-7],-?{_ID},{_ID},-?{_ID},-?1(?:,[^,]*)?",
        words={
            "action": {**_LOBSTER_ACTIONS, "5": "trade", "6": "trade", "7": "notice"},
            "maker_side": {"1": "buy", "-1": "sell"},
        },
        whole_price=Decimal("1e-4"),
        zone="America/New_York",
        file_name=r"(?P<counter>[A-Za-z.]+)_(?P<date>\d{4}-\d\d-\d\d)_",
    ),
    Layout(
        "Databento records",
        "databento",
        headings="ts_event=time rtype publisher_id action side size",
        words={"action": {**_DATABENTO_ACTIONS, "T": "trade", "R": "notice", "N": "notice"}},
        whole_price=Decimal("1e-9"),
        repeats_fills=True,
    ),
    Layout("Alpaca trades", "alpaca", headings="t=time x p=price s=quantity i=trade_id"),
    Layout(
        "Coinbase's full channel",
        "coinbase",
        headings="type=action order_id=order_id product_id side=maker_side size remaining_size",
        optional="reason=cause",
        stand_ins={
            "order_id": "maker_order_id",
            "size": "remaining_size new_size",
            "price": "new_price",
        },
        words={"action": _COINBASE_ACTIONS},
    ),
    Layout(
        "Bitstamp's stream of trades",
        "bitstamp",
        headings="microtimestamp=time type=side buy_order_id sell_order_id",
        optional="channel=counter",
        words={
            "side": {"0": "buy", "1": "sell"},
            "action": {"bts:subscription_succeeded": "notice", "bts:heartbeat": "notice"},
        },
    ),
    Layout(
        "the Moscow Exchange's order log",
        "moex",
        headings="BUYSELL ORDERNO ACTION=action TRADENO PRICE=price",
        stand_ins={"PRICE": "TRADEPRICE"},
        words={"action": {"0": "cancel", "1": "place", "2": "trade"}},
        zone="Europe/Moscow",
        file_name=r"OrderLog(?P<date>\d{8})",
    ),
    Layout("Coinbase matches", "coinbase", headings="maker_order_id product_id side=maker_side"),
)


def layout_of(row: list[str], option: str | None) -> Layout | None:
    """The layout whose header or record this row is. A named one need only have its width."""
    layouts = [layout for layout in LAYOUTS if option in (None, layout.option)]
    joined = ",".join(cell.strip() for cell in row[:12]).lower().rstrip(",")
    for layout in layouts:
        known = {each.partition("=")[0] for each in layout.headings.split()}
        if known.issubset(row) if known else re.fullmatch(layout.shape, joined[:300]):
            return layout
    if option is not None and re.match(r"\d.*\d", joined):
        return next((x for x in layouts if len(x.order.split()) == len(row)), None)
    return None
