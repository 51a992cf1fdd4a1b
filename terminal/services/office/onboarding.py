"""The venue's terms, and how far a new venue is on the way to its first trade."""

from msgspec import Struct
from msgspec.structs import replace

from engine.office import notices
from engine.office.parties import onboarding
from engine.office.parties.onboarding import Terms
from engine.state.market import Market
from terminal.web.access.rules import OPERATOR, PUBLIC
from terminal.web.endpoint import Call, Routes

routes = Routes("Venue")


class FirstSteps(Struct):
    """`funded` says that some investor has cash, and `held` that some investor has shares."""

    deposit_instructions: str
    support_contact: str
    terms: str
    counters: int
    held: bool
    funded: bool
    traded: bool


@routes.get("/api/v1/terms", PUBLIC)
async def read_terms(call: Call) -> Terms:
    """The terms that an investor accepts on activating an account."""
    return await call.exchange.read(lambda engine: replace(onboarding.desk.state(engine.market)))


@routes.get("/api/v1/office/first-steps", OPERATOR)
async def first_steps(call: Call) -> FirstSteps:
    """What has been set up of all that a first trade needs."""

    def view(market: Market) -> FirstSteps:
        board, ledger = notices.desk.state(market), market.ledger
        return FirstSteps(
            board.deposit_instructions,
            board.support_contact,
            onboarding.desk.state(market).text,
            sum(counter.listing.board == "main" for counter in market.counters.values()),
            any(b.total > 0 for held in ledger.holdings.values() for b in held.values()),
            any(b.total > 0 for b in ledger.cash_balances.values()),
            market.venue.last_trade_id > 0,
        )

    return await call.exchange.read(lambda engine: view(engine.market))
