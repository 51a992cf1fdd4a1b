"""Time-based one-time codes (RFC 6238), as authenticator apps make them."""

import hmac
import time
from typing import Final

import pyotp
import segno
from msgspec import Struct

STEP_SECONDS: Final = 30


class Enrolment(Struct):
    """Scan `qr`, an SVG image as a data address, or type `secret` into the authenticator."""

    secret: str
    uri: str
    qr: str


def new_enrolment(account: str, venue: str) -> Enrolment:
    secret = pyotp.random_base32()
    uri = pyotp.TOTP(secret, name=account, issuer=venue).provisioning_uri()
    return Enrolment(secret, uri, segno.make(uri).svg_data_uri(scale=4, light="#fff"))


def matching_step(secret: str, code: str) -> int | None:
    """The time step whose code this is, allowing one step of drift either way."""
    typed = "".join(code.split()).encode()
    now = int(time.time()) // STEP_SECONDS
    for step in (now, now - 1, now + 1):
        if hmac.compare_digest(pyotp.HOTP(secret).at(step).encode(), typed):
            return step
    return None
