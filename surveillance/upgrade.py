"""Detector state of format 1: maps and arrays of fields, with other rings and ramps."""

from collections.abc import Callable
from typing import Any, TypeVar

from msgspec import Raw
from msgspec.msgpack import decode

from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors.abnormal import Abnormal
from surveillance.detectors.close import Close, MovedClose
from surveillance.detectors.orders.cancellations import Cancellations
from surveillance.detectors.orders.traders import (
    CancelRun,
    Fill,
    Norm,
    Order,
    Stance,
    Trader,
    Trap,
    Vote,
)
from surveillance.detectors.pump.climb import Climb, Step
from surveillance.detectors.pump.flow import Flow, Mark, Take
from surveillance.detectors.pump.move import Move, Seller
from surveillance.detectors.pump.pumps import Pumps
from surveillance.detectors.wash.rings import Ring, Rings
from surveillance.detectors.wash.self_trades import Attempt, Conduct, SelfTrades
from surveillance.detectors.wash.web import Leg
from surveillance.execution import Execution
from surveillance.norms import Mean, Tally
from surveillance.state import State

S = TypeVar("S", bound=State)
_Reader = Callable[[Any], Any]


def upgraded(scratch: Context, section: str, state: Raw) -> Detector:
    """What has no counterpart is learnt again from the trades that the old state holds.

    Anything found on the way is reported to `scratch`, since it had its turn when it happened.
    """
    detector = _DETECTORS[section](decode(state))
    if isinstance(detector, Pumps):
        again = Pumps(detector.counter)
        for take in detector.flow.takes:
            first = take.trade
            fields = (take.price, take.quantity, first.aggressor, first.buyer, first.seller)
            scratch.known.now = take.time
            again.on_trade(scratch, Execution(take.time, first.counter, *fields, first.trade_id))
        detector.ups, detector.downs, detector.price = again.ups, again.downs, again.price
        for move in filter(None, (detector.move, detector.rally)):
            move.top_volume = sum(seller.quantity for seller in move.sellers.values())
        if detector.move and detector.move.pushers:
            detector.ramps, detector.move = [detector.move], None
    return detector


def _reader(
    kind: Callable[..., S], given: str = "", names: str = "", **parts: _Reader
) -> Callable[[Any], S]:
    """It builds `kind` from the fields that are `given`, and sets any others that it still has.

    An array's fields are those, and then `names`. `parts` read the fields that hold other state.
    """

    def read(old: Any) -> S:
        if isinstance(old, list):
            old = dict(zip(f"{given} {names}".split(), old, strict=True))
        new = {k: parts[k](v) if k in parts and v is not None else v for k, v in old.items()}
        state = kind(*(new.pop(name) for name in given.split()))
        for name, value in new.items():
            if hasattr(state, name):
                setattr(state, name, value)
        return state

    return read


def _list(read: _Reader) -> _Reader:
    return lambda old: [read(each) for each in old]


def _dict(read: _Reader) -> _Reader:
    return lambda old: {key: read(each) for key, each in old.items()}


def _array(kind: Callable[..., S]) -> Callable[[Any], S]:
    return lambda old: kind(*old)


def _rings(old: dict[str, Any]) -> Rings:
    rings = Rings(old["counter"])
    legs = {leg[0]: leg for legs, *_ in old["web"]["accounts"].values() for leg in legs}
    legs |= {number: leg for ring in old["rings"] for number, leg in ring["legs"].items()}
    made = {}
    for number in sorted(legs):
        _, seller, buyer, quantity, _, first, later, fills = legs[number]
        trades = _trades([first, *later])
        # The legs between these are forgotten, but they did happen.
        rings.web.count = max(rings.web.count, number - 1)
        whole = Execution(trades[0].time, "", 1.0, quantity, None, buyer, seller)
        new, *records = rings.web.add(whole)
        leg = made[number] = Leg(new.number, seller, buyer, new.quantity, trades, fills)
        for record in records:
            record.legs[-1] = leg
        rings.web.add_size(leg)
    sizes = old["web"]["usual_sizes"] or sorted(leg.quantity for leg in made.values())
    rings.web.usual_sizes, rings.web.new_sizes = sizes, old["web"]["new_sizes"]
    for each in old["rings"]:
        ring = Ring(each["subject"], each["members"])
        ring.expires, ring.legs = each["expires"], [made[number] for number in sorted(each["legs"])]
        rings.rings.append(ring)
    return rings


_trade, _mean, _tally = _array(Execution), _array(Mean), _reader(Tally)
_trades = _list(_trade)
_take = _reader(Take, "time is_buy price quantity trade buys volume", "fills", trade=_trade)
_move = _reader(
    Move,
    "start base usual_size peak peak_time low",
    rising=_trades,
    falling=_trades,
    sales=_trades,
    sellers=_dict(_reader(Seller, "gathered")),
)
_order = _reader(Order, "id account side price size time faced", "filled ended")
_stance = _reader(
    Stance,
    orders=_dict(_order),
    fill=_reader(Fill, "trade order_id size", "gone largest_gone", trade=_trade),
)
_trap = _reader(Trap, "trade bait usual_size interest", trade=_trade, pulled=_list(_order))
_trader = _reader(
    Trader,
    buying=_stance,
    selling=_stance,
    last_cancel=_order,
    trap=_trap,
    traps=_list(_trap),
    run=_reader(CancelRun, "start end", orders=_list(_order)),
)
_vote = _reader(Vote, "", "sizes log_sizes endings cancellations placed withdrawn")
_attempt = _reader(Attempt, "time order_id account price quantity")
_DETECTORS: dict[str, Callable[[Any], Detector]] = {
    "pump": _reader(
        Pumps,
        "counter",
        flow=_reader(Flow, takes=_list(_take), marks=_list(_array(Mark))),
        climb=_reader(Climb, steps=_list(lambda s: Step(_trade(s[0]), *s[1:])), variance=_mean),
        move=_move,
        rally=_move,
    ),
    "self_trade": _reader(
        SelfTrades,
        "counter",
        sides=_tally,
        meetings=_tally,
        records=_dict(_reader(Conduct, "start end", trades=_trades, orders=_list(_attempt))),
    ),
    "ring": _rings,
    "cancellation": _reader(
        Cancellations,
        "counter",
        traders=_dict(_trader),
        norm=_reader(Norm, votes=_dict(_vote), total=_vote),
        order_gap=_mean,
    ),
    "abnormal": _reader(Abnormal, "counter", trades=_trades, usual_volume=_mean),
    "close": _reader(
        Close,
        "counter",
        trades=_trades,
        usual_move=_mean,
        marks=_list(lambda mark: MovedClose(mark[0], mark[1], 0)),
    ),
}
