"""All the simulated traders, a step at a time. They look at the market and never change it."""

import secrets
from collections.abc import Iterator
from random import Random
from typing import Final

from engine.commands import Command, CreditCash, CreditShares, OpenAccount
from engine.state.market import Market
from engine.values.terms import SYSTEM
from terminal.demo.cast import MANIPULATORS, REASON, SAMPLES, honest_traders, starting_price
from terminal.demo.pit import Move, Pit
from terminal.demo.schemes import SCHEMES, Scheme, Script
from terminal.services.orders.messages import CancelOrders

USUAL_BOTS: Final = 12
STEP_S: Final = 0.25
HISTORY_STEP_S: Final = 4
_FIRST_SCHEME_AFTER_TRADES: Final = 30
_NEXT_SCHEME_AFTER_TRADES: Final = 1200
_STOCK_IN_ORDERS: Final = 1000
"""A simulated trader is given enough for this many usual orders, whenever it is down to half."""


class Simulation:
    """`bots` honest traders, and if they are enough to make a market, the manipulators."""

    def __init__(self, bots: int, seed: int | None = None) -> None:
        traders = honest_traders(bots)
        random, run = Random(seed), secrets.token_hex(4)
        self._pace = max(bots / USUAL_BOTS, 1)
        self._pits = {sample.code: Pit(sample, traders, random, run) for sample in SAMPLES}
        self._plots = [_Plot(s, self._pits[s.counter]) for s in SCHEMES] if bots > 1 else []
        self._accounts = [*traders, *(MANIPULATORS if self._plots else ())]

    def funding(self, market: Market) -> list[Command]:
        """Opens the accounts, and makes good what fees and chance have taken from them."""
        commands: list[Command] = []
        samples = [sample for sample in SAMPLES if sample.code in market.counters]
        lot = market.profile.orders.lot
        stock = {sample.code: max(sample.size, lot) * _STOCK_IN_ORDERS for sample in samples}
        cash = sum(stock[s.code] * starting_price(market.profile, s) for s in samples)
        for account in self._accounts:
            if account not in market.accounts:
                name = "Simulated " + ("manipulator" if account in MANIPULATORS else "trader")
                commands.append(OpenAccount(0, SYSTEM, REASON, account, "trader", name, True))
            balance = market.ledger.cash_balances.get(account)
            if cash and (balance is None or balance.available < cash // 2):
                commands.append(CreditCash(0, SYSTEM, REASON, account, cash))
            for code, quantity in stock.items():
                balance = market.ledger.holdings.get(account, {}).get(code)
                if balance is None or balance.available < quantity // 2:
                    commands.append(CreditShares(0, SYSTEM, REASON, account, code, quantity))
        return commands

    def step(self, market: Market) -> list[Move]:
        """What happens in the next `STEP_S` seconds, in order."""
        honest = self.honest_step(market, STEP_S)
        return [move for plot in self._plots for move in plot.moves()] + honest

    def honest_step(self, market: Market, seconds: float) -> list[Move]:
        moves: list[Move] = []
        for code, pit in self._pits.items():
            pit.market = market
            if code in market.counters:
                moves += pit.moves(seconds, self._pace)
        return moves


class _Plot:
    """Runs a scheme now and then, and only during continuous trading."""

    def __init__(self, scheme: Scheme, pit: Pit) -> None:
        self._scheme = scheme
        self._pit = pit
        self._script: Script | None = None
        self._wait_s = 0.0
        self._due_at_trade = _FIRST_SCHEME_AFTER_TRADES

    def moves(self) -> Iterator[Move]:
        pit = self._pit
        is_trading = pit.code in pit.market.counters and pit.counter.mode == "continuous"
        if self._script is None:
            for account in self._scheme.accounts:  # What a scheme or a restart left behind.
                if pit.market.orders_of[account]:
                    yield account, CancelOrders()
            if is_trading and pit.trades >= self._due_at_trade:
                self._script = self._scheme.script(pit)
            return
        self._wait_s -= STEP_S
        if is_trading and self._wait_s > 0:
            return
        scene = next(self._script, None) if is_trading else None
        if scene is None:
            self._script, pit.is_led = None, False
            self._due_at_trade = pit.trades + _NEXT_SCHEME_AFTER_TRADES
        else:
            moves, self._wait_s = scene
            yield from moves
