"""Back-tests, run one at a time in a child process so that matching never waits for one."""

import asyncio
import os
import sys
from contextlib import suppress
from typing import Any, Final, Literal

import msgspec
from msgspec import Struct

from engine.values.refusal import Refusal
from engine.values.units import Time
from terminal.services.surveillance.tuning import rerun
from terminal.services.surveillance.tuning.comparison import Comparison
from terminal.services.surveillance.tuning.rerun import Job, Step

KEPT: Final = 20
MOST_WAITING: Final = 5
_LONGEST_LINE_BYTES: Final = 64 << 20


class Change(Struct):
    key: str
    before: Any
    after: Any


class Backtest(Struct):
    """`progress` runs from 0 to 1. `problem` says why it failed, if it did."""

    backtest_id: int
    actor: str
    asked: Time
    thresholds: dict[str, Any]
    changes: list[Change]
    start: Time | None
    end: Time | None
    status: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    progress: float = 0
    problem: str = ""
    result: Comparison | None = None

    @property
    def unfinished(self) -> bool:
        return self.status in ("waiting", "running")


class Backtests:
    """The last twenty are kept until the server stops."""

    def __init__(self) -> None:
        self._tests: dict[int, tuple[Backtest, Job]] = {}
        self._waiting: asyncio.Queue[tuple[Backtest, Job]] = asyncio.Queue()
        self._child: asyncio.subprocess.Process | None = None
        self.last_id = 0

    def add(self, test: Backtest, job: Job) -> None:
        if sum(each.unfinished for each in self.newest()) >= MOST_WAITING:
            raise Refusal(
                "too_many_backtests",
                f"{MOST_WAITING} back-tests are already under way. Wait for one, or cancel it.",
            )
        self.last_id = test.backtest_id
        self._tests[test.backtest_id] = test, job
        self._waiting.put_nowait((test, job))
        for old in self.newest()[KEPT:]:
            if not old.unfinished:
                del self._tests[old.backtest_id]

    def newest(self) -> list[Backtest]:
        return [test for test, _ in reversed(self._tests.values())]

    def find(self, backtest_id: int) -> tuple[Backtest, Job]:
        if backtest_id not in self._tests:
            raise Refusal(
                "unknown_backtest",
                f"There is no back-test {backtest_id}. The last {KEPT} are kept, until a restart.",
            )
        return self._tests[backtest_id]

    def cancel(self, test: Backtest) -> None:
        if test.status == "running":
            self._end_child()
        if test.unfinished:
            test.status = "cancelled"

    async def run(self) -> None:
        while True:
            test, job = await self._waiting.get()
            if test.status == "waiting":
                test.status = "running"
                try:
                    await self._follow(test, job)
                finally:
                    if test.unfinished:
                        test.status = "failed"
                        test.problem = "Its process stopped early. The server's log has the cause."

    async def _follow(self, test: Backtest, job: Job) -> None:
        child = self._child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", rerun.__name__),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            preexec_fn=os.setpgrp,  # Ctrl-C is for the server, which then ends this.
            limit=_LONGEST_LINE_BYTES,
        )
        assert child.stdin and child.stdout
        try:
            child.stdin.write(msgspec.json.encode(job))
            child.stdin.close()
            while test.unfinished and (line := await child.stdout.readline()).endswith(b"\n"):
                step = msgspec.json.decode(line, type=Step)
                test.progress = round(step.progress, 3)
                if step.result is not None and test.unfinished:
                    test.status, test.result = "done", step.result
        finally:
            self._end_child()
            await child.wait()

    def _end_child(self) -> None:
        if self._child is not None:
            with suppress(ProcessLookupError):
                self._child.kill()
            self._child = None
