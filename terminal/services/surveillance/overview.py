"""Where surveillance stands now: as a whole, and with one account."""

import sqlite3
from collections import defaultdict
from typing import Final, get_args

from msgspec import Struct, field

from engine.investigations import cases, holds, owners
from engine.investigations.holds import Hold
from engine.investigations.staff import STAFF
from engine.state.market import Market
from engine.state.order import Order
from engine.values.terms import Side
from engine.values.units import Price, Time
from surveillance.alert import HIGH_SCORE, DetectorName, Pattern
from terminal.services.surveillance.casework.outcomes import TITLES
from terminal.services.surveillance.casework.tables import decode_activity
from terminal.services.surveillance.detection import DetectorHealth
from terminal.services.surveillance.messages import Activity
from terminal.services.surveillance.trading.flows import Counterparty

RECENT_TRADES: Final = 1_000
_SHOWN: Final = 100
_COUNTERPARTIES: Final = 10


class Overview(Struct):
    """`new_high_alerts` score `high_score` or more. `owners` gives each one's linked accounts."""

    detectors: DetectorHealth
    open_cases: int
    hold_score: int | None
    holds: list[Hold]
    owners: dict[str, list[str]]
    staff: list[str]
    new_alerts: int = 0
    new_high_alerts: int = 0
    high_score: int = HIGH_SCORE
    detector_names: tuple[str, ...] = get_args(DetectorName)
    patterns: tuple[str, ...] = get_args(Pattern)
    pattern_titles: dict[str, str] = field(default_factory=TITLES.copy)


class HeldOrder(Struct):
    order_id: int
    time: Time
    counter: str
    side: Side
    price: Price | None
    quantity: int


class AccountFile(Struct):
    """`linked` are its owner's other accounts, and `activity` the last 100 steps, newest first.

    `counterparties` are the ten largest in its last 1,000 purchases and last 1,000 sales.
    """

    account: str
    name: str
    status: str
    hold: Hold | None
    exempt: bool
    owner: str | None
    linked: list[str]
    held_orders: list[HeldOrder]
    counterparties: list[Counterparty] = []
    activity: list[Activity] = []


def overview(market: Market, detectors: DetectorHealth) -> Overview:
    staff = [a for a in market.accounts.values() if a.role in STAFF and a.status == "active"]
    return Overview(
        detectors,
        len(cases.desk.state(market).open),
        market.profile.surveillance.hold_score,
        list(holds.desk.state(market).held.values()),
        owners.accounts_by_owner(market),
        [member.account for member in staff],
    )


def count_new_alerts(db: sqlite3.Connection, into: Overview) -> Overview:
    into.new_alerts, into.new_high_alerts = db.execute(
        "SELECT count(*), count(*) FILTER (WHERE score >= ?) FROM alerts WHERE status = 'new'",
        (HIGH_SCORE,),
    ).fetchone()
    return into


def account_file(market: Market, name: str) -> AccountFile:
    account, state = market.trader(name), holds.desk.state(market)
    owner_of = owners.desk.state(market).owners
    owner = owner_of.get(name)
    held = [order for order in market.orders_of[name].values() if order.state == "held"]
    return AccountFile(
        name,
        account.name,
        account.status,
        state.held.get(name),
        account.unrestricted or name in state.exempt,
        owner,
        [other for other, its_owner in owner_of.items() if its_owner == owner and other != name],
        [_held(order) for order in held[:_SHOWN]],
    )


def add_past(db: sqlite3.Connection, into: AccountFile) -> AccountFile:
    rows = db.execute(
        "SELECT activity FROM activities WHERE account = ? ORDER BY entry DESC LIMIT ?",
        (into.account, _SHOWN),
    )
    into.activity = [decode_activity(stored) for (stored,) in rows]
    totals: defaultdict[str, Counterparty] = defaultdict(lambda: Counterparty("", 0, 0, 0))
    for own, other in (("buyer", "seller"), ("seller", "buyer")):
        for name, value in db.execute(
            f"SELECT {other}, price * quantity FROM trades WHERE {own} = ? "
            "AND reversed_at IS NULL ORDER BY trade_id DESC LIMIT ?",
            (into.account, RECENT_TRADES),
        ):
            total = totals[name]
            total.account = name
            total.trades += 1
            if own == "buyer":
                total.bought += value
            else:
                total.sold += value
    ranked = sorted(totals.values(), key=lambda total: -total.bought - total.sold)
    into.counterparties = ranked[:_COUNTERPARTIES]
    return into


def _held(order: Order) -> HeldOrder:
    price = order.price or None
    return HeldOrder(order.id, order.entered, order.counter, order.side, price, order.remaining)
