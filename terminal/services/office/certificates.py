"""Share certificates: a page to print, which is also where anyone verifies one."""

import asyncio
import base64
import hashlib
import secrets
from contextlib import suppress
from html import escape
from importlib.resources import files
from string import Template
from typing import Annotated, Final

import msgspec
import segno
from msgspec import Meta, Struct
from msgspec.structs import replace
from starlette.responses import HTMLResponse, Response

from engine.office.custody import holdings
from engine.office.custody.holdings import CertifyHoldings, IssueCertificate
from engine.office.records import Certificate
from engine.values.refusal import Refusal
from engine.values.terms import SYSTEM
from engine.values.units import Time
from terminal.process.exchange import Exchange
from terminal.web.access.rules import PUBLIC
from terminal.web.endpoint import Call, Routes

Code = Annotated[str, Meta(max_length=64)]

_ALPHABET: Final = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
"""Crockford's, which leaves out the letters that are misread from paper."""
_MISREAD: Final = str.maketrans("OIL", "011", "- ")
_CODE_LENGTH: Final = 20
_BATCH: Final = 200
_POLL_SECONDS: Final = 0.5
_FOLDER: Final = files("terminal.services.office")
_PAGE: Final = Template((_FOLDER / "certificate.html").read_text("utf-8"))
_STYLE: Final = (_FOLDER / "certificate.css").read_text("utf-8")
_STYLE_HASH: Final = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
_HEADERS: Final = {
    "Content-Security-Policy": f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Robots-Tag": "noindex",
}


class Verification(Struct):
    """A certificate that is not `current` is genuine, but the holding has changed since."""

    number: int
    code: str
    issued: Time
    holder_name: str
    issuer_name: str
    counter: str
    share_class: str
    quantity: int
    nominee: int
    direct: int
    current: bool


def _new_code() -> str:
    return "".join(_ALPHABET[byte % len(_ALPHABET)] for byte in secrets.token_bytes(_CODE_LENGTH))


async def with_code(command: IssueCertificate) -> IssueCertificate:
    return replace(command, code=_new_code())


async def certify_changes(exchange: Exchange) -> None:
    """Give each holding that has changed hands its new certificate."""
    while True:
        waiting = holdings.uncertified(exchange.engine.market, _BATCH)
        if waiting:
            codes = tuple(_new_code() for _ in waiting)
            # While the journal is unavailable the holdings go on waiting.
            with suppress(Refusal):
                await exchange.submit([CertifyHoldings(0, SYSTEM, codes)])
        await asyncio.sleep(_POLL_SECONDS)


async def _verify(call: Call, code: str) -> Verification:
    await call.history.caught_up()
    rows = await call.history.query(
        "SELECT data FROM certificate_codes JOIN office_records USING (id) "
        "WHERE code = ? AND kind = 'Certificate'",
        [code.upper().translate(_MISREAD)],
    )
    if not rows:
        raise Refusal("unknown_certificate", "This venue has issued no certificate with that code.")
    c = msgspec.msgpack.decode(rows[0]["data"], type=Certificate)
    current = await call.exchange.read(lambda engine: holdings.is_current(engine.market, c))
    names = (c.holder_name, c.issuer_name, c.counter or "", c.share_class)
    shares = (c.nominee + c.direct, c.nominee, c.direct)
    return Verification(c.id, c.code, c.opened, *names, *shares, current)


def _page(title: str, body: str, status: int) -> Response:
    html = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style><main>{body}</main></html>"
    )
    return HTMLResponse(html, status, _HEADERS)


def _body(exchange: Exchange, simulated: bool, found: Verification, address: str) -> str:
    profile, calendar = exchange.profile, exchange.engine.market.calendar
    rules, ways = profile.office.register, []
    if rules and found.nominee:
        ways.append(f"{found.nominee:,} held for the holder by {rules.nominee}")
    if rules and found.direct:
        ways.append(f"{found.direct:,} registered in the holder's name with {rules.registry}")
    checked = calendar.local_text(exchange.now())
    words = {
        "venue": profile.title + (" (a simulated market)" if simulated else ""),
        "number": str(found.number),
        "issuer": found.issuer_name,
        "holder": found.holder_name,
        "shares": f"{found.quantity:,} {found.share_class} share{'s' * (found.quantity != 1)}",
        "counter": found.counter,
        "ways": "; ".join(ways) or "On the venue's register",
        "issued": f"{calendar.local_text(found.issued)} ({profile.schedule.timezone})",
        "code": "-".join(found.code[n : n + 4] for n in range(0, len(found.code), 4)),
        "address": address,
        "qr": segno.make(address, error="m").svg_data_uri(scale=4, border=2, light="#fff"),
        "state": "current" if found.current else "superseded",
        "verdict": f"Current: on {checked} the register showed this holding."
        if found.current
        else f"Superseded: it is genuine, but by {checked} the holding had changed.",
    }
    return _PAGE.substitute({key: escape(value) for key, value in words.items()})


def certificate_routes(simulated: bool) -> Routes:
    routes = Routes("Certificates")

    @routes.get("/api/v1/certificates/{code}", PUBLIC)
    async def verify_certificate(call: Call, code: Code) -> Verification:
        """Check a certificate by its code, and whether the register still shows what it says."""
        return await _verify(call, code)

    @routes.get("/certificates/{code}", PUBLIC, media_type="text/html", listed=False)
    async def certificate_page(call: Call, code: Code) -> Response:
        try:
            found = await _verify(call, code)
        except Refusal as refusal:
            if refusal.code != "unknown_certificate":
                raise
            body = f"<h1>Not a certificate</h1><p>{refusal.message} Check it, and try again.</p>"
            return _page("Not a certificate", body, 404)
        address = f"{call.base_url.rstrip('/')}/certificates/{found.code}"
        body = _body(call.exchange, simulated, found, address)
        return _page(f"Share certificate {found.number}", body, 200)

    return routes
