"""Reading the market's clock, and moving that of a demo or rehearsal."""

from itertools import islice

from msgspec import Struct

from engine.state.market import Market
from engine.trading.next_trading import next_trading
from engine.values.refusal import Refusal
from engine.values.terms import CounterCode, Mode
from engine.values.units import SECOND, Time
from terminal.web.access.rules import MARKET_DATA, OPERATOR
from terminal.web.endpoint import Call, Routes

routes = Routes("Clock")


class PhaseStart(Struct):
    time: Time
    phase: str
    label: str
    mode: Mode


class ClockView(Struct):
    """`phase` is the schedule's, and `coming` has its next changes.

    `orders_from` and `matching_from` say when orders are next taken and matched, halts included.
    Each is `time` if that is now, and null during a halt with no end.
    """

    time: Time
    adjustable: bool
    phase: str
    label: str
    coming: list[PhaseStart]
    orders_from: Time | None
    matching_from: Time | None


class ClockQuery(Struct):
    """Without a `counter`, the times are the whole market's."""

    counter: CounterCode | None = None


class Advance(Struct):
    """Give either a time, or a number of seconds from now."""

    to: Time | None = None
    seconds: int | None = None


def _view(market: Market, now: int, adjustable: bool, code: str | None) -> ClockView:
    calendar = market.calendar
    phases, phase = calendar.phases, calendar.phase_at(now)
    coming = [
        PhaseStart(time, name, phases[name].label or name, phases[name].mode)
        for time, name in islice(calendar.steps_after(now), 10)
    ]
    times = next_trading(market, None if code is None else market.counter(code), now)
    return ClockView(now, adjustable, phase, phases[phase].label or phase, coming, *times)


@routes.get("/api/v1/clock", MARKET_DATA)
async def read_clock(call: Call, query: ClockQuery) -> ClockView:
    """The market's time, the next changes of phase, and when orders are next taken and matched."""
    exchange = call.exchange
    return _view(exchange.engine.market, exchange.now(), exchange.clock.adjustable, query.counter)


@routes.post("/api/v1/clock", OPERATOR)
async def advance_clock(call: Call, body: Advance) -> ClockView:
    """Move a demo's or rehearsal's clock forward. All that falls due on the way happens."""
    exchange = call.exchange
    if call.resumed:
        return await read_clock(call, ClockQuery())
    if body.to is not None and body.seconds is None:
        await exchange.advance_clock(body.to)
    elif body.to is None and body.seconds is not None and body.seconds > 0:
        await exchange.advance_clock(exchange.now() + body.seconds * SECOND)
    else:
        raise Refusal("invalid_field", "to: give either it, or seconds above 0")
    return await read_clock(call, ClockQuery())
