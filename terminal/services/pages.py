"""One page at each of the terminal's addresses, and the files that it loads."""

import asyncio
import gzip
from functools import lru_cache
from pathlib import Path
from typing import Final, Literal

from starlette.responses import JSONResponse, Response

from engine.values.refusal import Refusal
from terminal.web.access.rules import PUBLIC
from terminal.web.endpoint import Call, Options, Routes

BUNDLE: Final = Path(__file__).parent.parent / "bundle"

SECTIONS: Final = (
    "trade",
    "markets",
    "account",
    "notices",
    "issuer",
    "surveillance",
    "console",
    "settings",
    "sign-in",
    "setup",
    "set-password",
    "terms",
    "verify",
)
"""As in `static/src/shell/sections.tsx`. The page holds no data, so anyone may load it."""

POLICY: Final = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'none'; base-uri 'none'; "
    "manifest-src 'self'; frame-ancestors 'none'"
)

_MEDIA_TYPES: Final = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
}
_UNLISTED: Final[Options] = {"listed": False, "limited": False}

routes = Routes("Pages")


def _read(name: str) -> bytes:
    try:
        return (BUNDLE / name).read_bytes()
    except FileNotFoundError:
        raise Refusal(
            "unavailable",
            "The browser pages have not been built. Install the package with pip, or in a "
            "checkout run `python static/bundle.py`.",
        ) from None


@routes.get("/", PUBLIC, **_UNLISTED)
async def page(call: Call) -> Response:
    headers = {"Content-Security-Policy": POLICY, "Cache-Control": "no-cache"}
    return Response(_read("index.html"), headers=headers, media_type="text/html")


async def inner_page(call: Call, rest: str) -> Response:
    return await page(call)


for _section in SECTIONS:
    routes.get(f"/{_section}", PUBLIC, **_UNLISTED)(page)
    routes.get(f"/{_section}/{{rest:path}}", PUBLIC, **_UNLISTED)(inner_page)


@routes.get("/licences.txt", PUBLIC, **_UNLISTED)
async def licences(call: Call) -> Response:
    return Response(_read("licences.txt"), media_type="text/plain")


@routes.get("/manifest.webmanifest", PUBLIC, **_UNLISTED)
async def manifest(call: Call) -> Response:
    """What lets a phone install the terminal."""
    icons = [
        {"src": f"/icon-{n}.png", "sizes": f"{n}x{n}", "type": "image/png", "purpose": purpose}
        for n in (192, 512)
        for purpose in ("any", "maskable")
    ]
    about = {
        "id": "/",
        "name": f"Kaunter: {call.exchange.profile.title}",
        "short_name": "Kaunter",
        "start_url": "/",
        "display": "standalone",
        "background_color": "#0a0d13",
        "theme_color": "#11151e",
        "icons": icons,
    }
    return JSONResponse(about, media_type="application/manifest+json")


@routes.get("/icon-{size}.png", PUBLIC, **_UNLISTED)
async def icon(call: Call, size: Literal["192", "512"]) -> Response:
    headers = {"Cache-Control": "public, max-age=86400"}
    return Response(_read(f"icon-{size}.png"), headers=headers, media_type="image/png")


@lru_cache(maxsize=16)
def _asset(name: str, compressed: bool) -> bytes:
    # Names are only compared with the folder's, so none can lead out of it.
    for path in (BUNDLE / "assets").glob("*"):
        if path.name == name:
            return gzip.compress(path.read_bytes()) if compressed else path.read_bytes()
    raise Refusal("not_found", "The terminal has no such file. Reload the page.")


@routes.get("/assets/{name}", PUBLIC, **_UNLISTED)
async def asset(call: Call, name: str) -> Response:
    compressed = "gzip" in call.request.headers.get("Accept-Encoding", "")
    body = await asyncio.to_thread(_asset, name, compressed)
    # A name includes the hash of its content, so it never has to be fetched twice.
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if compressed:
        headers["Content-Encoding"] = "gzip"
    return Response(body, headers=headers, media_type=_MEDIA_TYPES[Path(name).suffix])
