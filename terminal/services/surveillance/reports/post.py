"""Sends staff each day's and week's summary once it is over, as a notice that the mailer takes."""

import asyncio
import sqlite3
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Final

from engine.investigations import dispatch
from engine.investigations.dispatch import Period, SendSummary
from engine.investigations.staff import STAFF
from engine.values.terms import SYSTEM
from terminal.process.exchange import Exchange
from terminal.services.surveillance.reports import summary
from terminal.services.surveillance.reports.story import Wording
from terminal.storage.history.history import History

MOST_LATE: Final = 7
"""After a longer stop, the summaries of earlier periods are only in the dashboard."""
_POLL_SECONDS: Final = 1


async def post_summaries(
    exchange: Exchange, history: History, periods: Sequence[Period], url: str
) -> None:
    done: date | None = None
    while True:
        today = await exchange.read(lambda engine: engine.market.today)
        if today != done:
            await history.caught_up()
            for period in periods:
                await _post(exchange, history, period, today, url)
            done = today
        await asyncio.sleep(_POLL_SECONDS)


async def _post(
    exchange: Exchange, history: History, period: Period, today: date, url: str
) -> None:
    recipients, began = await history.run(_readers)
    if not recipients:
        return
    sent = await exchange.read(lambda e: dispatch.desk.state(e.market).summarised.get(period))
    calendar, words = exchange.engine.market.calendar, Wording(exchange.profile)
    earliest = summary.first_day(period, calendar.day_of(began))
    due = []
    for ago in range(1, MOST_LATE + 1):
        day = summary.first_day(period, today) - ago * summary.LENGTHS[period]
        if day < earliest or (sent is not None and day <= sent):
            break
        found = await history.run(
            partial(summary.summary, period=period, day=day, calendar=calendar)
        )
        if found.eventful or period == "week":
            due.append(found)
        # A market that has sent none yet does not start with a pile of old ones.
        if found.eventful and sent is None:
            break
    for found in reversed(due):
        message = found.first_day, recipients, summary.subject(found)
        text = summary.text(found, words, url)
        await exchange.submit([SendSummary(0, SYSTEM, period, *message, text)])


def _readers(db: sqlite3.Connection) -> tuple[tuple[str, ...], int]:
    """The staff who have a mail address, and when the market began."""
    rows = db.execute(
        "SELECT account FROM known_accounts JOIN mail_addresses USING (account) "
        f"WHERE role IN {STAFF}"
    )
    (began,) = db.execute("SELECT min(last_time) FROM journal").fetchone()
    return tuple(account for (account,) in rows), began
