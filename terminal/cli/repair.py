"""`kaunter repair`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Final

from cyclopts import Parameter

from engine.events import Accepted
from engine.values.refusal import Refusal
from engine.values.units import time_text
from terminal.cli.storage import Config, Data, Redis, run_on_storage
from terminal.process.backups import scheduled_backups
from terminal.setup.settings import DEFAULT_DATA, Settings
from terminal.storage.chain import decode
from terminal.storage.journal.replica import UPGRADE_STEP
from terminal.storage.reached import Reached
from terminal.storage.repair.line import Hole
from terminal.storage.repair.plan import CredentialsSource, Plan, examine
from terminal.storage.repair.pool import Place, Run
from terminal.storage.repair.replacement import LEFT_OUT_FILE, carry_out
from terminal.web.access.keeper import Keeper

_REVIEW: Final = "A key or password that was revoked may work again: review them."
_RENEW: Final = (
    "If no operator can sign in, the next start prints a link that creates one, who can then "
    "issue links to the others."
)
_CREDENTIALS: Final[dict[CredentialsSource, str]] = {
    "redis": "whole, in Redis.",
    "copy": "every password, authenticator and key, from this folder's copy. Sessions may end.",
    "damaged redis": f"only those that the damaged Redis still has. {_REVIEW}",
    "backup": f"as of the backup; later ones are lost. {_REVIEW}",
    "part of copy": f"some are lost with Redis and part of this folder's copy. {_RENEW}",
    "none": f"no source has any, so every password and key is lost. {_RENEW}",
}


def repair(
    *,
    data: Data = DEFAULT_DATA,
    redis: Redis = None,
    backup: Path | None = None,
    config: Config = None,
    yes: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Examine every store, say what can be saved, and build the most complete market they allow.

    The server must be stopped. Damaged files are kept, in a new folder inside the data folder.

    Parameters
    ----------
    backup
        A backup to draw on as well; the newest sound scheduled one unless set.
    yes
        Go ahead without asking.
    """
    settings = Settings(data=data, config=config).completed(redis=redis)
    backups = [backup] if backup else scheduled_backups(settings)[::-1]
    if not (data.is_dir() or backups or settings.redis):
        raise Refusal("no_market", f"{data} holds no market. Name its folder with --data.")
    run_on_storage(_repair(settings, backups, yes))


async def _repair(settings: Settings, backups: list[Path], yes: bool) -> None:
    async with examine(settings, backups) as plan:
        lines = [*_findings(plan), *(() if plan.obstacle else _prospects(plan))]
        report = "".join(f"{heading + ':':13}{text}\n" for heading, text in lines)
        print(report, end="", flush=True)
        if plan.obstacle:
            raise plan.obstacle
        if not plan.needed:
            print("Nothing needs repair.")
            return
        if not (yes or _agreed()):
            raise Refusal(
                "not_confirmed", "Nothing was changed. To repair, run it again with --yes."
            )
        aside = await carry_out(plan, lambda store: Keeper(store, settings.data).sync())
        (aside / "report.txt").write_text(report)
    print(f"Repaired. What was replaced is in {aside}, with this report. Start the server.")


def _agreed() -> bool:
    try:
        return sys.stdin.isatty() and input("Repair it so? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _findings(plan: Plan) -> Iterator[tuple[str, str]]:
    def state(faults: list[str], places: Place) -> str:
        runs = plan.pool.runs_of(places, "kept", "left")
        noun = "Batch" if len(runs) == 1 and runs[0][0] == runs[0][1] else "Batches"
        held = f"{noun} {_runs(runs)} can be read." if runs else "No batch can be read."
        return f"{'; '.join(faults) or ('sound' if runs else 'it is empty')}. {held}"

    yield "History", state(plan.history.faults, Place.HISTORY)
    yield "Redis", state(plan.redis.faults, Place.REDIS | Place.LOG)
    if not (plan.settings.redis or plan.redis.tip.number):
        yield "Note", "this is the embedded Redis. If the market has its own, name it with --redis."
    if not plan.copy_is_whole:
        yield (
            "Copy",
            f"of the credentials is damaged. {plan.copied_accounts:,} accounts can be read.",
        )
    if plan.backups:
        *newer, (path, last) = plan.backups.items()
        yield from (("Backup", f"{each}: {'; '.join(file.faults)}.") for each, file in newer)
        yield "Backup", f"{path}: {state(last.faults, Place.BACKUP)}"


def _prospects(plan: Plan) -> Iterator[tuple[str, str]]:
    if plan.led:
        yield "Market", "another server leads it. This folder copies what it lacks from that one."
    else:
        summary = plan.summary
        counts = f"{summary.orders:,} orders and {summary.trades:,} trades"
        yield (
            "Market",
            f"batches {_runs(plan.pool.runs)}, to {time_text(summary.last_time)}: {counts}.",
        )
        yield "Credentials", _CREDENTIALS[plan.credentials]
    losses = list(_losses(plan))
    yield from (("Lost", loss) for loss in losses)
    # A standby may have gone on after this server stopped.
    stopped_there = plan.led or (not plan.settings.redis and plan.reached == Reached(plan.end))
    if not losses and not stopped_there and plan.redis.tip.number < plan.end:
        yield (
            "Lost",
            (
                "no batch that history was given. If the server was killed as well, or another "
                "led after it, Redis may have had later ones."
            ),
        )
    elif not losses:
        yield "Lost", "no batch."
    if plan.corrected:
        yield (
            "Upgrade",
            f"batch {plan.corrected:,} met a rule that has been corrected. {UPGRADE_STEP}",
        )


def _losses(plan: Plan) -> Iterator[str]:
    yield from map(_hole, plan.summary.holes)
    if not plan.end_is_certain:
        since = f"after {time_text(plan.summary.last_time)}"
        what = f"whatever followed batch {plan.end:,}, {since}, if anything did; no source can tell"
        if plan.known_end > plan.end:
            what = f"batches {plan.end + 1:,} to {plan.known_end:,}, {since}, and any later ones"
        yield f"{what}. The market goes on as if that had not happened, and statements say so."
    if left := plan.pool.runs_of(~Place(0), "left"):
        where = f"A repair writes them out in {LEFT_OUT_FILE}, for reconciling."
        batches = (decode(record.payload) for record in plan.pool.records("left"))
        orders = sum(type(event) is Accepted for batch in batches for event in batch.events)
        yield (
            f"batches {_runs(left)}, with {orders:,} orders, are sound but do not follow from the "
            f"market's. {where if plan.needed else 'They stay where they are.'}"
        )


def _hole(hole: Hole) -> str:
    def ids(what: str, bounds: list[int]) -> str:
        if len(bounds) == 1:
            return f"any {what} after number {bounds[0]:,}"
        first, last = bounds[0] + 1, bounds[1] - 1
        return f"{what} {first:,} to {last:,}" if first <= last else f"no {what}"

    since = "the beginning" if hole.after is None else time_text(hole.after)
    return (
        f"the records of batches {hole.first:,} to {hole.last:,}, from {since} to "
        f"{time_text(hole.before)}: {ids('orders', hole.orders)} and {ids('trades', hole.trades)}. "
        "Balances and open orders are whole, and statements show the gap."
    )


def _runs(runs: list[Run]) -> str:
    return ", ".join(f"{a:,}" if a == b else f"{a:,} to {b:,}" for a, b in runs)
