"""Sending the outbox by SMTP.

The outbox is a table derived from the journal, and each delivery is journalled in turn, so it
survives a restart and a takeover. A crash between the two sends a message again, with the same
Message-ID.
"""

import asyncio
import hashlib
import re
import sqlite3
import ssl
import time
from collections import defaultdict
from email.header import Header
from email.mime.text import MIMEText
from email.utils import format_datetime, formataddr, parseaddr
from typing import Annotated, Final, Literal, NamedTuple
from uuid import uuid4

import aiosmtplib
import structlog
from msgspec import Meta, Struct

from engine.office.notices import RecordMail
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM
from engine.values.units import DAY, Time, to_datetime
from terminal.process.exchange import Exchange
from terminal.services.office.wording import plain
from terminal.storage.history.history import History
from terminal.web.access.rules import OPERATOR
from terminal.web.endpoint import Call, Routes

log = structlog.get_logger()

_PAGE: Final = 25
_POLL_SECONDS: Final = 0.5
_LONGEST_WAIT_SECONDS: Final = 300
_GIVE_UP_DAYS: Final = 5
_SECRET_SECONDS: Final = 10
_SIGN_IN_CODES: Final = frozenset({432, 530, 534, 535, 538})
"""RFC 4954. They concern the session, whichever command they answer."""
_OUR_FAULT: Final = re.compile(r"5\.(7\.\d+|1\.[78]|5\.3)\b|.*\b(relay|authenticat)", re.IGNORECASE)
"""RFC 3463's policy, sender and too many recipients, or a server's own words for not relaying."""

Key = tuple[int, str]
"""A notice, and the account that it is for."""


class MailSettings(Struct, frozen=True):
    """The `[mail]` section. Without a `host`, notices are only shown in the terminal."""

    host: str | None = None
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: str = ""
    username: str | None = None
    password: str | None = None
    ca_file: str | None = None
    retry_seconds: Annotated[float, Meta(gt=0)] = 5.0


class Letter(NamedTuple):
    to: str
    subject: str
    text: str


class MailFailure(Struct):
    time: Time
    notice_id: int
    account: str
    failure: str


class OutboxStatus(Struct):
    """`problem` is why mail waits, if it does. `failures` are the latest that were given up."""

    configured: bool
    waiting: int
    oldest: Time | None
    problem: str
    failures: list[MailFailure]


class Mailer:
    def __init__(self, exchange: Exchange, history: History, settings: MailSettings) -> None:
        self._exchange = exchange
        self._history = history
        self.settings = settings
        self.problem = ""
        self._name, self._address = parseaddr(settings.sender)
        if settings.host and not ("@" in self._address and self._address.isascii()):
            raise Refusal("invalid_setting", "mail.sender must be an address such as a@b.example.")
        try:
            self._tls = (
                ssl.create_default_context(cafile=settings.ca_file) if settings.host else None
            )
        except OSError as error:
            raise Refusal("invalid_setting", f"mail.ca_file: {error}") from None
        self._done: dict[Key, str] = {}  # With any failure, until that is journalled.
        self._deferred: dict[Key, tuple[float, int]] = {}  # The next try, and those made.

    async def run(self) -> None:
        failures = 0
        while True:
            try:
                await self._send_waiting()
            except (aiosmtplib.SMTPException, OSError, Refusal) as error:
                if str(error) != self.problem:
                    log.warning("mail waits in the outbox", cause=str(error))
                self.problem, failures = str(error), failures + 1
                await asyncio.sleep(self._wait(failures))
            else:
                failures = 0
                await asyncio.sleep(_POLL_SECONDS)

    def _wait(self, failures: int) -> float:
        return min(
            self.settings.retry_seconds * (1 << min(failures - 1, 16)), _LONGEST_WAIT_SECONDS
        )

    async def _send_waiting(self) -> None:
        await self._record()
        await self._history.caught_up()
        smtp: aiosmtplib.SMTP | None = None
        after: Key = (0, "")
        deferred, self._deferred = self._deferred, {}
        try:
            while rows := await self._waiting(after):
                for row in rows:
                    after = (row["notice_id"], row["account"])
                    retry_at, tries = deferred.get(after, (0.0, 0))
                    if self._exchange.now() > row["queued"] + _GIVE_UP_DAYS * DAY:
                        self._done[after] = f"Not delivered within {_GIVE_UP_DAYS} days."
                    elif time.monotonic() < retry_at:
                        self._deferred[after] = retry_at, tries
                    else:
                        smtp = smtp or await self._connect()
                        await self._send(smtp, after, row, tries)
                await self._record()
            if smtp is not None:
                await smtp.quit()
        finally:
            if smtp is not None:
                smtp.close()
        if not self._deferred:
            self.problem = ""

    async def _waiting(self, after: Key) -> list[sqlite3.Row]:
        return await self._history.query(
            "SELECT o.notice_id, o.account, o.time AS queued, n.time, email, kind, subject, text "
            "FROM outbox o JOIN mail_addresses a ON a.account = o.account "
            "JOIN notices n USING (notice_id) "
            f"WHERE (o.notice_id, o.account) > (?, ?) ORDER BY 1, 2 LIMIT {_PAGE}",
            after,
        )

    async def _connect(self) -> aiosmtplib.SMTP:
        settings = self.settings
        smtp = aiosmtplib.SMTP(
            hostname=settings.host,
            port=settings.port,
            username=settings.username,
            password=settings.password,
            use_tls=settings.security == "tls",
            start_tls=settings.security == "starttls",
            tls_context=self._tls,
            local_hostname=self._address.rpartition("@")[2],
            timeout=30,
        )
        await smtp.connect()
        return smtp

    async def _send(self, smtp: aiosmtplib.SMTP, key: Key, row: sqlite3.Row, tries: int) -> None:
        """A refusal of this one message must not hold up the others."""
        try:
            await smtp.sendmail(self._address, [row["email"]], self._message(row))
        except aiosmtplib.SMTPRecipientsRefused as error:
            self._refused(key, error.recipients[0], tries + 1)
        except aiosmtplib.SMTPDataError as error:
            self._refused(key, error, tries + 1)
        else:
            self._done[key] = ""

    def _refused(self, key: Key, reply: aiosmtplib.SMTPResponseException, tries: int) -> None:
        problem = f"{reply.code} {reply.message}".encode(errors="replace").decode()[:200]
        if reply.code in _SIGN_IN_CODES:
            raise aiosmtplib.SMTPException(
                f"{problem}. Check mail.username, mail.password and mail.security."
            )
        self.problem = problem
        if reply.code >= 500 and not _OUR_FAULT.match(reply.message):
            self._done[key] = self.problem
        else:
            self._deferred[key] = time.monotonic() + self._wait(tries), tries

    def _message(self, row: sqlite3.Row) -> bytes:
        subject, text = plain(row["kind"], row["subject"], row["text"])
        text += f"\n\n-- \n{self._exchange.profile.title}, notice {row['notice_id']}\n"
        unique = hashlib.sha256(f"{row['time']} {row['account']}".encode()).hexdigest()[:16]
        letter = Letter(row["email"], subject, text)
        return self._encode(letter, row["time"], f"{row['notice_id']}.{unique}")

    def _encode(self, letter: Letter, when: int, identity: str) -> bytes:
        message, subject = MIMEText(letter.text, "plain", "utf-8"), " ".join(letter.subject.split())
        # Always encoded, so that nothing a user wrote can be read as another header.
        message["Subject"] = Header(subject, "utf-8", header_name="Subject").encode()
        message["From"] = formataddr((self._name, self._address))
        message["To"] = letter.to
        message["Date"] = format_datetime(to_datetime(when))
        message["Auto-Submitted"] = "auto-generated"
        message["Message-ID"] = f"<{identity}@{self._address.rpartition('@')[2]}>"
        return message.as_bytes()

    async def send_secret(self, letters: list[Letter]) -> list[str]:
        """Try once to send what the journal must not hold. Gives each one's failure, or ""."""
        failures: list[str] = []
        try:
            async with asyncio.timeout(_SECRET_SECONDS), await self._connect() as smtp:
                for letter in letters:
                    message = self._encode(letter, self._exchange.now(), uuid4().hex)
                    try:
                        await smtp.sendmail(self._address, [letter.to], message)
                    except aiosmtplib.SMTPRecipientsRefused as error:
                        failures.append(f"the mail server answered {error.recipients[0].code}.")
                    else:
                        failures.append("")
        except (aiosmtplib.SMTPException, OSError) as error:
            log.warning("mail was not sent", cause=str(error))
        return failures + ["the mail server did not take it."] * (len(letters) - len(failures))

    async def _record(self) -> None:
        groups: dict[tuple[int, str], list[str]] = defaultdict(list)
        for (notice_id, account), failure in self._done.items():
            groups[notice_id, failure].append(account)
        if groups:
            await self._exchange.submit(
                [RecordMail(0, SYSTEM, n, tuple(names), why) for (n, why), names in groups.items()]
            )
            self._done.clear()


def outbox_routes(mailer: Mailer) -> Routes:
    routes = Routes("Notices")

    @routes.get("/api/v1/office/outbox", OPERATOR)
    async def outbox_status(call: Call) -> OutboxStatus:
        """Whether notices are going out by mail."""
        history = call.history
        await history.caught_up()
        ((waiting, oldest),) = await history.query("SELECT count(*), min(time) FROM outbox")
        rows = await history.query("SELECT * FROM mail_failures ORDER BY rowid DESC LIMIT 100")
        failures = [MailFailure(*row) for row in rows]
        return OutboxStatus(bool(mailer.settings.host), waiting, oldest, mailer.problem, failures)

    return routes
