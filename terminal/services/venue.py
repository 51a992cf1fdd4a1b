"""The venue's rules and clock, from which a client builds its order ticket."""

from contextlib import suppress

from msgspec import Struct

from engine.core import Engine
from engine.rules.fees import Charge
from engine.rules.office import OfficeRules
from engine.rules.profile import AuctionRules, OrderRules, Prices
from engine.rules.schedule import Schedule
from engine.rules.settlement import Settlement
from engine.values.refusal import Refusal
from engine.values.units import Scale, Time
from terminal.services.signin.password_links import setup_pending
from terminal.web.access.rules import PUBLIC
from terminal.web.endpoint import Call, Routes


class VenueView(Struct):
    """The profile in force, without surveillance's thresholds. `time` is the market's clock.

    In a `rehearsal`, as in a demo, that clock is not the real one.
    """

    name: str
    title: str
    currency: str
    symbol: str
    timezone: str
    time: Time
    simulated: bool
    private_market_data: bool
    setup_pending: bool
    money: Scale
    schedule: Schedule
    orders: OrderRules
    prices: Prices
    auction: AuctionRules
    fees: list[Charge]
    settlement: Settlement
    office: OfficeRules
    rehearsal: bool


def venue_routes(simulated: bool) -> Routes:
    routes = Routes("Venue")

    @routes.get("/api/v1/venue", PUBLIC)
    async def read_venue(call: Call) -> VenueView:
        """Order types, validities, ticks, lots, today's fees, phases, currency and the time."""
        pending = False
        with suppress(Refusal):
            pending = await setup_pending(call.exchange, call.gate)

        def view(engine: Engine) -> VenueView:
            market = engine.market
            profile = market.profile
            fees = profile.fees if market.venue.fees is None else market.venue.fees
            return VenueView(
                profile.name,
                profile.title,
                profile.currency,
                profile.symbol,
                profile.schedule.timezone,
                call.exchange.now(),
                simulated,
                call.gate.settings.private_market_data,
                pending,
                profile.money,
                profile.schedule,
                profile.orders,
                profile.prices,
                profile.auction,
                [charge for charge in fees if charge.in_force(market.today)],
                profile.settlement,
                profile.office,
                call.exchange.clock.adjustable,
            )

        return await call.exchange.read(view)

    return routes
