"""Where alerts go, and how a request is signed: as the Standard Webhooks specification has it."""

import hmac
import ssl
from base64 import b64decode, b64encode
from typing import Annotated, Final

import httpx
from msgspec import Meta, Struct

from engine.values.notation import Notation
from engine.values.refusal import Refusal
from engine.values.units import Scale

_ENCODED: Final = "whsec_"
_LEAST_KEY_BYTES: Final = 16


class Receiver(Struct, frozen=True):
    """One `[[surveillance.webhooks]]` table. The journal knows it only by its name."""

    name: Annotated[
        str,
        Meta(pattern=r"^[A-Za-z0-9_.-]{1,40}$", description="up to 40 letters, digits and _ . -"),
    ]
    url: str
    secret: str
    min_score: Annotated[int, Meta(ge=0, le=100)] = 0
    ca_file: str | None = None
    retry_seconds: Annotated[float, Meta(gt=0)] = 5.0

    def __post_init__(self) -> None:
        try:
            url = httpx.URL(self.url)
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host or not 0 < (url.port or 1) < 65536:
            raise ValueError("url: must be an address such as https://siem.example/kaunter")
        if len(self.key) < _LEAST_KEY_BYTES:
            raise ValueError(f"secret: must have {_LEAST_KEY_BYTES} bytes or more")
        if self.retry_seconds <= 0:
            raise ValueError("retry_seconds: must be above 0")

    @property
    def key(self) -> bytes:
        if not self.secret.startswith(_ENCODED):
            return self.secret.encode()
        encoded = self.secret.removeprefix(_ENCODED).rstrip("=")
        try:
            return b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except ValueError:
            raise ValueError(f"secret: what follows {_ENCODED} must be in base 64") from None

    @property
    def host(self) -> str:
        """All of the address that is shown or logged, since the rest may hold a token."""
        return httpx.URL(self.url).netloc.decode()

    def tls(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise Refusal("invalid_setting", f"surveillance.webhooks: ca_file: {error}") from None

    def headers(self, message_id: str, seconds: int, body: bytes) -> dict[str, str]:
        signature = hmac.digest(self.key, f"{message_id}.{seconds}.".encode() + body, "sha256")
        return {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(seconds),
            "webhook-signature": f"v1,{b64encode(signature).decode()}",
        }


class _Section(Struct):
    webhooks: list[Receiver]


def read_receivers(tables: object) -> list[Receiver]:
    """Raises Refusal that names the key at fault."""
    if not isinstance(tables, list | tuple):
        raise Refusal(
            "invalid_setting",
            "surveillance.webhooks: give each one a [[surveillance.webhooks]] table "
            "in the settings file.",
        )
    try:
        receivers = Notation(Scale()).read(_Section, {"webhooks": tables}).webhooks
    except Refusal as refusal:
        raise Refusal("invalid_setting", f"surveillance.{refusal.message}") from None
    if len({receiver.name for receiver in receivers}) < len(receivers):
        raise Refusal("invalid_setting", "surveillance.webhooks: each needs a name of its own.")
    return receivers
