"""Detector state of format 1, from before the ring search and the ramps were replaced."""

from typing import Any

from msgspec import Raw, convert
from msgspec.msgpack import decode, encode

from surveillance.context import Context
from surveillance.detector import Detector
from surveillance.detectors.pump.pumps import Pumps
from surveillance.detectors.wash.rings import Ring, Rings
from surveillance.detectors.wash.web import Leg
from surveillance.trade import Trade


def upgraded(scratch: Context, kind: type[Detector], state: Raw) -> Detector:
    """What has no counterpart is learnt again from the trades that the old state holds.

    Anything found on the way is reported to `scratch`, since it had its turn when it happened.
    """
    old = decode(state)
    if kind is Rings:
        return _rings(old)
    if kind.section == "close":
        old["marks"] = [(time, party, 0) for time, party in old["marks"]]
    detector = decode(encode(old), type=kind)
    if isinstance(detector, Pumps):
        again = Pumps(detector.counter)
        for take in detector.flow.takes:
            first = take.trade
            fields = (take.price, take.quantity, first.aggressor, first.buyer, first.seller)
            scratch.known.now = take.time
            again.on_trade(scratch, Trade(take.time, first.counter, *fields, first.trade_id))
        detector.ups, detector.downs, detector.price = again.ups, again.downs, again.price
        if detector.move and detector.move.pushers:
            detector.ramps, detector.move = [detector.move], None
    return detector


def _rings(old: dict[str, Any]) -> Rings:
    rings = Rings(old["counter"])
    legs = {leg[0]: leg for legs, *_ in old["web"]["accounts"].values() for leg in legs}
    legs |= {number: leg for ring in old["rings"] for number, leg in ring["legs"].items()}
    made = {}
    for number in sorted(legs):
        _, seller, buyer, quantity, _, first, later, fills = legs[number]
        trades = convert([first, *later], tuple[Trade, ...])
        # The legs between these are forgotten, but they did happen.
        rings.web.count = max(rings.web.count, number - 1)
        new, *records = rings.web.add(Trade(trades[0].time, "", 1.0, quantity, None, buyer, seller))
        leg = made[number] = Leg(new.number, seller, buyer, new.quantity, trades, fills)
        for record in records:
            record.legs[-1] = leg
        rings.web.add_size(leg)
    for ring in old["rings"]:
        own = [made[number] for number in sorted(ring["legs"])]
        rings.rings.append(Ring(ring["subject"], ring["members"], ring["expires"], own))
    return rings
