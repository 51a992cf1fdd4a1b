"""The commands that set up a new demo market, and give its back office something to do."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Final

from engine.commands import Command, CreditCash, OpenAccount, Place
from engine.investigations.holds import ExemptFromHolds, HoldAccount
from engine.office.complaints import FileComplaint
from engine.office.custody.holdings import RegisterHolding
from engine.office.custody.money import AnnounceDeposit, ConfirmDeposit, RequestWithdrawal
from engine.office.hosting.disclosures import PostNews, PostReport, RequestReport
from engine.office.notices import PublishNotice, SetContactDetails
from engine.office.parties.investors import RegisterInvestor
from engine.office.parties.issuers import HostCounter, RegisterIssuer
from engine.rules.ticks import round_up
from engine.state.market import Market
from engine.values.terms import SYSTEM
from engine.values.units import LARGEST
from terminal.demo.cast import ISSUER, REASON, SAMPLES, USERS, starting_price

_HEAD: Final = (0, SYSTEM, REASON)
_ISSUED_SHARES: Final = 250_000_000
_INVESTORS: Final = ("sim-investor-1", "sim-investor-2", "sim-investor-3")


def seed(market: Market) -> list[Command]:
    """The counters, and the accounts that people sign in to."""
    profile = market.profile
    prices = {sample.code: starting_price(profile, sample) for sample in SAMPLES}
    allotted = market.today - timedelta(days=31 * profile.office.seasoning_months + 400)
    commands: list[Command] = []
    for code, name, *_ in SAMPLES:
        commands += [
            RegisterIssuer(*_HEAD, code, name, ISSUER if code == SAMPLES[0].code else None),
            HostCounter(
                *_HEAD,
                code,
                code,
                name,
                prices[code],
                "ecf_price",
                "Ordinary",
                _ISSUED_SHARES,
                allotted,
            ),
        ]
    # A venue without fees is the one for load tests, which need deep pockets.
    shares = 1_000_000 if profile.fees else 10_000_000
    cash = min(10 ** len(str(shares * sum(prices.values()))), LARGEST)
    for account, (role, name) in USERS.items():
        commands.append(OpenAccount(*_HEAD, account, role, name, role == "trader"))
        if role == "trader":
            commands += [ExemptFromHolds(*_HEAD, account), CreditCash(*_HEAD, account, cash)]
            commands += [RegisterHolding(*_HEAD, account, code, shares) for code in prices]
    commands.append(
        SetContactDetails(
            *_HEAD,
            "None: this is a demo.",
            "Pay nothing: this is a demo. Announce any amount with a made-up reference, then sign "
            "in as the operator to confirm it.",
        )
    )
    return commands


def office_work(market: Market) -> list[Command]:
    """Disclosures and a notice to read, and some paperwork that waits for the operator."""
    return [*_publications(market), *_paperwork(market)]


def _publications(market: Market) -> Iterator[Command]:
    made_up = "This is made up for the demo."
    yield PublishNotice(
        *_HEAD,
        "Welcome to the demo",
        "Every counter, account and amount here is simulated. Some of the simulated traders "
        "manipulate NUSA, RIMBA and SURIA, so that surveillance has something to find.",
    )
    for sample in SAMPLES:
        text = f"Revenue rose on the half year before, and the cash lasts two years. {made_up}"
        yield PostReport(0, SYSTEM, sample.code, "Business update (simulated)", text)
    text = f"The company has signed a three-year contract to supply warehouse robots. {made_up}"
    yield PostNews(0, ISSUER, SAMPLES[0].code, "New supply contract (simulated)", text)
    due = market.today + timedelta(days=1)
    yield RequestReport(*_HEAD, SAMPLES[0].code, "Use of the funds raised (simulated)", due)


def _paperwork(market: Market) -> Iterator[Command]:
    profile, sample = market.profile, SAMPLES[0]
    price = starting_price(profile, sample)
    quantity = (
        max(min(500, profile.orders.max_quantity) // profile.orders.lot, 1) * profile.orders.lot
    )
    for number, account in enumerate(_INVESTORS, 1):
        yield RegisterInvestor(*_HEAD, account, f"Simulated investor {number}", activated=True)
        yield ConfirmDeposit(*_HEAD, account, 800 * price, f"SIM-{number:04}")
        yield RegisterHolding(*_HEAD, account, sample.code, 4 * quantity)
    first, second, third = _INVESTORS
    yield AnnounceDeposit(0, first, 250 * price, "SIM-0101")
    yield RequestWithdrawal(0, second, 120 * price, "Simulated Bank 0000-0002")
    yield FileComplaint(
        0, second, "Slow withdrawal (simulated)", "When will my withdrawal be paid?"
    )
    yield HoldAccount(0, "analyst", REASON, third)
    asked = round_up(profile.orders.ticks, price + price // 50)
    yield Place(0, third, "demo", sample.code, "sell", asked, quantity)
