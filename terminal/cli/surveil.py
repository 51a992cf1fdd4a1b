"""`kaunter surveil`: a tape or an order file in, its alerts out."""

import gc
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from engine.values.refusal import Refusal
from engine.values.units import parse_time, time_text
from surveillance.alert import Disclosure
from surveillance.settings import Settings, overridden, read_settings
from terminal.files.options import FileOptions
from terminal.files.summary import summarised
from terminal.files.table import open_table
from terminal.files.trading_rows import ORDERS_OR_TAPE
from terminal.offline.report import Report
from terminal.offline.surveil import Run, written
from terminal.setup.toml import read_toml

if TYPE_CHECKING:
    from engine.rules.profile import Profile

Repeated = Annotated[tuple[str, ...], Parameter(negative="")]


def surveil(
    file: Annotated[Path, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    venue: str | None = None,
    reference: Repeated = (),
    brokers: Annotated[bool, Parameter(negative="")] = False,
    report: Path | None = None,
    min_score: int = 0,
    settings: Path | None = None,
    link: Repeated = (),
    disclosure: Repeated = (),
    options: FileOptions = FileOptions(),  # noqa: B008
) -> None:
    """Run the live detectors over a file, and print one line of JSON for each episode.

    Parameters
    ----------
    file
        A tape with time, counter, price and quantity, and optionally side, buyer and seller; or an
        order file as for replay, which is matched first. "-" is standard input.
    venue
        plain, pstx, bursa, csx, or a profile file. Orders meet its rules and auctions, and its
        money, time zone and thresholds are used. Without it, orders are matched as on plain.
    reference
        COUNTER=PRICE, as for replay. Without it, the counter's first order gives the price.
    brokers
        The accounts are brokers, each with many clients.
    report
        Also write a stand-alone HTML report with charts to this file.
    min_score
        Leave out alerts that score less, on a scale of 0 to 100.
    settings
        A TOML file of thresholds.
    link
        Accounts that have one owner, as ALICE,BOB.
    disclosure
        An issuer's disclosure, as COUNTER,TIME,TITLE.
    """
    if not 0 <= min_score <= 100:
        raise Refusal("invalid_field", "--min-score: must be from 0 to 100.")
    if report:
        _check_target(report, file)
    page = Report(file.name) if report else None
    profile, references = _read_venue(venue, reference)
    run = Run(
        _read_settings(settings, profile, brokers),
        _read_links(link),
        [_read_disclosure(text) for text in disclosure],
        page.prices.add if page else None,
        profile,
        references,
    )
    gc.freeze()  # What is loaded by now is never garbage, so collections can skip it.
    gc.set_threshold(100_000)  # Nor is the detectors' state, which holds no cycles.
    with (
        open_table(file, ORDERS_OR_TAPE, options) as table,
        summarised(table, with_rejections=True),
    ):
        for alert in run.alerts(table):
            if alert.score >= min_score:
                print(json.dumps(written(alert)))
                if page:
                    page.add(alert)
    if report and page:
        try:
            report.write_text(
                page.html(table.skipped + table.rejected), encoding="utf-8", errors="replace"
            )
        except OSError as error:
            raise Refusal("invalid_field", f"--report {report}: {error.strerror}.") from None
    for failure in run.failures:
        print(
            f"{time_text(failure.time)}: the {failure.detector} detector failed on "
            f"{failure.counter} and started afresh: {failure.error}",
            file=sys.stderr,
        )
    if run.failures:
        raise Refusal("detector_failed", "A detector failed, so some alerts may be missing.")


def _check_target(report: Path, file: Path) -> None:
    """Refuse before a long run, not after it."""
    if report.is_dir() or not report.parent.is_dir():
        raise Refusal(
            "invalid_field", f"--report {report}: must be a file in a folder that exists."
        )
    if report.exists() and file.exists() and report.samefile(file):
        raise Refusal("invalid_field", f"--report {report}: this is the file to be read.")


def _read_venue(
    venue: str | None, references: tuple[str, ...]
) -> "tuple[Profile | None, dict[str, int]]":
    if venue is None:
        if references:
            raise Refusal("invalid_field", "--reference: needs --venue.")
        return None, {}
    # Loading the engine takes a third of the start-up, and a bare tape has no need of it.
    from terminal.cli.replay import read_reference
    from terminal.setup.profiles import load_profile

    profile = load_profile(venue)
    return profile, dict(read_reference(text, profile) for text in references)


def _read_settings(path: Path | None, profile: "Profile | None", brokers: bool) -> Settings:
    """The venue's thresholds, with the file's over them."""
    table = dict(profile.surveillance.detectors) if profile else {}
    if path:
        table = overridden(table, read_toml(path, "invalid_field"))
    if brokers:
        table = overridden(table, {"accounts": {"brokers": True}})
    try:
        return read_settings(table)
    except (ValueError, Refusal) as error:
        source = f"--settings {path}" if path else "--venue"
        raise Refusal("invalid_field", f"{source}: {str(error).rstrip('.')}.") from None


def _read_links(texts: tuple[str, ...]) -> list[list[str]]:
    """Groups that share an account have one owner."""
    groups: list[set[str]] = []
    for text in texts:
        group = {name.strip() for name in text.split(",")} - {""}
        if len(group) < 2:
            raise Refusal("invalid_field", f"--link {text}: name two or more accounts, as A,B.")
        apart = [other for other in groups if not other & group]
        groups = [*apart, group.union(*(other for other in groups if other & group))]
    return [sorted(group) for group in groups]


def _read_disclosure(text: str) -> tuple[str, Disclosure]:
    try:
        counter, time, title = (part.strip() for part in text.split(",", 2))
        return counter.upper(), Disclosure(parse_time(time), title)
    except ValueError:
        raise Refusal(
            "invalid_field",
            f"--disclosure {text}: write it as ACME,2025-07-16T10:00:00+08:00,Results.",
        ) from None
