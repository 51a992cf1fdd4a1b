"""Seeing the thresholds, back-testing others, and checking those that an operator adopts."""

import asyncio
from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec.structs import replace

from engine.investigations.cases import Number
from engine.investigations.thresholds import AdoptThresholds
from engine.values.refusal import Refusal
from engine.values.units import LAST_TIME
from terminal.process.exchange import Exchange
from terminal.services.actions.routes import Suppliers
from terminal.services.surveillance.trading.periods import Period
from terminal.services.surveillance.tuning.backtests import Backtest, Backtests, Change
from terminal.services.surveillance.tuning.catalogue import Layers, Threshold
from terminal.services.surveillance.tuning.rerun import Job
from terminal.web.access.rules import STAFF
from terminal.web.endpoint import Call, Routes


class NewBacktest(Period, kw_only=True):
    """`thresholds` are the changes to try, as `adopt_thresholds` takes them."""

    thresholds: dict[str, Any]


class Tuning:
    def __init__(self, exchange: Exchange, settings_file: Mapping[str, Any]) -> None:
        self.backtests = Backtests()
        self._exchange = exchange
        self._settings_file = settings_file

    @property
    def suppliers(self) -> Suppliers:
        return {AdoptThresholds: self._with_change}

    async def layers(self) -> Layers:
        return await self._exchange.read(lambda e: Layers.of(e.market, self._settings_file))

    async def _with_change(self, command: AdoptThresholds) -> AdoptThresholds:
        layers = await self.layers()
        thresholds, tested = layers.checked(command.thresholds), "Not back-tested."
        if command.backtest_id is not None:
            test, job = self.backtests.find(command.backtest_id)
            thresholds, tested = thresholds or test.thresholds, _shown(test)
            if (job.before, job.after) != (layers.values(), layers.values(thresholds)):
                raise Refusal(
                    "other_thresholds",
                    f"Back-test {test.backtest_id} tried other thresholds than these, or those in "
                    "force have changed since. Run it again.",
                )
        changes = [
            f"{c.key}: {_text(c.before)} to {_text(c.after)}" for c in _changes(layers, thresholds)
        ]
        return replace(command, thresholds=thresholds, change=f"{'; '.join(changes)}. {tested}")


def _changes(layers: Layers, thresholds: dict[str, Any]) -> list[Change]:
    before, after = layers.values(), layers.values(thresholds)
    changes = [
        Change(key, before.get(key), after.get(key))
        for key, value in thresholds.items()
        if before.get(key) != after.get(key) or (value is None and key in layers.adopted)
    ]
    if not changes:
        raise Refusal("no_change", "thresholds: give at least one that differs from those in force")
    return changes


def _text(value: object) -> str:
    return (
        value if isinstance(value, str) else msgspec.json.encode(value).decode().removesuffix(".0")
    )


def _shown(test: Backtest) -> str:
    result = test.result
    if result is None:
        raise Refusal("backtest_unfinished", f"Back-test {test.backtest_id} is {test.status}.")
    lost = ", ".join(f"alert {alert.alert_id}" for alert in result.sanctions_lost) or "none"
    span = "all history" if test.start is None and test.end is None else "part of history"
    return (
        f"Back-tested on {span}: {result.before:,} alerts become {result.after:,}, as "
        f"{result.coming_total:,} come and {result.going_total:,} go. Lost of the "
        f"{result.sanctions:,} that led to a sanction: {lost}."
    )


def tuning_routes(tuning: Tuning) -> Routes:
    routes, backtests = Routes("Surveillance"), tuning.backtests

    @routes.get("/api/v1/surveillance/thresholds", STAFF)
    async def list_thresholds(call: Call) -> list[Threshold]:
        """Every threshold of the detectors, with the value in force and where it comes from."""
        return await asyncio.to_thread((await tuning.layers()).listed)

    @routes.post("/api/v1/surveillance/backtests", STAFF)
    async def start_backtest(call: Call, body: NewBacktest) -> Backtest:
        """Try other thresholds on the market's history. Ask for the back-test until it is done."""
        await call.history.caught_up()
        layers = await tuning.layers()
        thresholds = layers.checked(body.thresholds)
        changes, now = _changes(layers, thresholds), call.exchange.now()
        test = Backtest(
            backtests.last_id + 1, call.account, now, thresholds, changes, body.start, body.end
        )
        span = body.start or 0, LAST_TIME if body.end is None else body.end
        history = str(call.history.path.resolve()), call.history.position
        backtests.add(test, Job(*history, *span, layers.values(), layers.values(thresholds)))
        return test

    @routes.get("/api/v1/surveillance/backtests", STAFF)
    async def list_backtests(call: Call) -> list[Backtest]:
        """This server's recent back-tests, newest first and without their results."""
        return [replace(test, result=None) for test in backtests.newest()]

    @routes.get("/api/v1/surveillance/backtests/{backtest_id}", STAFF)
    async def get_backtest(call: Call, backtest_id: Number) -> Backtest:
        """A back-test's progress, and once it is done its result."""
        return backtests.find(backtest_id)[0]

    @routes.delete("/api/v1/surveillance/backtests/{backtest_id}", STAFF)
    async def cancel_backtest(call: Call, backtest_id: Number) -> Backtest:
        """Stop a back-test that is waiting or running."""
        test, _ = backtests.find(backtest_id)
        backtests.cancel(test)
        return test

    return routes
