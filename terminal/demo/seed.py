"""The commands that set up a new demo market."""

from engine.commands import Command, CreditCash, CreditShares, ListCounter, OpenAccount
from engine.market import Market
from engine.oversight.holds import ExemptFromHolds
from engine.terms import SYSTEM
from engine.units import LARGEST
from terminal.demo.cast import REASON, SAMPLES, USERS, starting_price


def seed(market: Market) -> list[Command]:
    profile = market.profile
    prices = {sample.code: starting_price(profile, sample) for sample in SAMPLES}
    # A venue without fees is the one for load tests, which need deep pockets.
    shares = 1_000_000 if profile.fees else 10_000_000
    cash = min(10 ** len(str(2 * shares * sum(prices.values()))), LARGEST)
    commands: list[Command] = [
        ListCounter(0, SYSTEM, REASON, sample.code, sample.name, prices[sample.code])
        for sample in SAMPLES
    ]
    for account, (role, name) in USERS.items():
        commands.append(OpenAccount(0, SYSTEM, REASON, account, role, name, role == "trader"))
        if role == "trader":
            commands.append(ExemptFromHolds(0, SYSTEM, REASON, account))
            commands.append(CreditCash(0, SYSTEM, REASON, account, cash))
            commands += [CreditShares(0, SYSTEM, REASON, account, code, shares) for code in prices]
    return commands
