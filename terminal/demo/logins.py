"""The demo's random keys and passwords, kept in its folder so that a restart keeps them."""

import asyncio
import json
import secrets
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Final

import msgspec

from terminal.web.access.credentials import Credentials

KEYS_FILE: Final = "demo-keys.json"
PASSWORDS_FILE: Final = "demo-passwords.json"
_PLAIN_LETTERS: Final = "abcdefghjkmnpqrstuvwxyz23456789"


async def issue_keys(credentials: Credentials, folder: Path, accounts: Sequence[str]) -> None:
    """Write a working key for each account, keeping those that still work."""
    old, keys = _read(folder / KEYS_FILE), {}
    for account in accounts:
        works = account in old and await credentials.key_works(old[account])
        keys[account] = (
            old[account] if works else (await credentials.create_key(account, "demo")).key
        )
    _write(folder / KEYS_FILE, keys)


async def issue_passwords(
    credentials: Credentials, folder: Path, accounts: Sequence[str], *, replace: bool
) -> dict[str, str]:
    """Each account's first password. One that the file lacks is replaced, or else left out."""
    old = _read(folder / PASSWORDS_FILE)
    logins = dict(zip(accounts, await credentials.logins(accounts), strict=True))
    fresh = {
        a: _password() for a in accounts if (replace and a not in old) or not logins[a].password
    }
    await asyncio.gather(*(credentials.set_password(a, word) for a, word in fresh.items()))
    known = old | fresh
    passwords = {account: known[account] for account in accounts if account in known}
    _write(folder / PASSWORDS_FILE, passwords)
    return passwords


def _password() -> str:
    return "-".join("".join(secrets.choice(_PLAIN_LETTERS) for _ in range(4)) for _ in range(4))


def _read(path: Path) -> dict[str, str]:
    try:
        return msgspec.json.decode(path.read_bytes(), type=dict[str, str])
    except (OSError, ValueError, msgspec.DecodeError):
        return {}


def _write(path: Path, values: dict[str, str]) -> None:
    # Only its owner can read a temporary file, and nobody sees it half written.
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        file.write(json.dumps(values, indent=2) + "\n")
    Path(file.name).replace(path)
