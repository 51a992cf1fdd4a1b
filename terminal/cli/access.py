"""`kaunter reset-password`: the way back in when no operator can sign in."""

import asyncio
import tempfile
from pathlib import Path

from engine.values.refusal import Refusal
from terminal.cli.serve import Data
from terminal.services.signin.password_links import password_link
from terminal.setup.settings import DEFAULT_DATA, Settings
from terminal.storage.folder import HISTORY_FILE
from terminal.storage.redis.store import open_store
from terminal.web.access.credentials import Credentials
from terminal.web.access.settings import AccessSettings


def reset_password(
    account: str,
    /,
    *,
    data: Data = DEFAULT_DATA,
    redis: str | None = None,
    config: Path | None = None,
    port: int | None = None,
    remove_totp: bool = False,
    revoke: bool = False,
) -> None:
    """Print a one-time link that sets an account's password. The server may be running.

    Parameters
    ----------
    account
        An account that has had a password or a link before.
    data
        The market's data folder.
    redis
        The market's Redis address, unless it is the embedded one.
    config
        The settings file; kaunter.toml in the data folder unless set.
    port
        The server's port, for the link; 8000 unless set.
    remove_totp
        Also remove the account's authenticator.
    revoke
        Also end its present password, keys and sessions.
    """
    settings = Settings(data=data, config=config).completed(redis=redis, port=port)
    with tempfile.TemporaryDirectory() as spare:
        # With --redis alone there is no folder, and the servers copy the change into theirs.
        folder = data if (data / HISTORY_FILE).exists() else Path(spare)
        token = asyncio.run(_reset(settings, folder, account, remove_totp, revoke))
    print(password_link(settings.public_url or f"http://127.0.0.1:{settings.port}", token))


async def _reset(
    settings: Settings, folder: Path, account: str, remove_totp: bool, revoke: bool
) -> str:
    seconds = settings.section("access", AccessSettings).link_seconds
    async with open_store(settings) as store:
        credentials = Credentials(store, folder)
        await credentials.keeper.sync()
        if not (account and account.isascii() and await credentials.has_login(account)):
            raise Refusal(
                "unknown_account",
                f"No account named {account!r} has ever had a password or a link. Check the "
                "name and its letter case, or have an operator issue a first link.",
            )
        if revoke:
            await credentials.shut_out(account)
        if remove_totp:
            await credentials.update_login(account, totp="", pending_totp="")
        return await credentials.create_link(account, seconds)
