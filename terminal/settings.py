"""How one process is set up: its command line, `kaunter.toml` and `KAUNTER_*` variables."""

import os
import re
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Any, Final, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct, inspect

from engine.refusal import Refusal
from engine.units import Time
from terminal.toml import read_toml

S = TypeVar("S", bound=Struct)
ProcessRole = Literal["server", "gateway", "surveillance"]

DEFAULT_DATA: Final = Path("kaunter-data")
DEFAULT_VENUE: Final = "pstx"


class ServerOptions(Struct, frozen=True, kw_only=True):
    """The `[server]` section."""

    venue: str | None = None
    """A built-in name or a profile file. Without it an existing market keeps its profile."""
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 8000
    redis: str | None = None
    replicas: Annotated[int, Meta(ge=0)] = 0
    """How many Redis replicas must have a batch before it is acknowledged or published."""
    redis_timeout: Annotated[float, Meta(ge=1)] = 5.0
    rate_limit: bool = True
    trusted_proxies: tuple[str, ...] = ()
    public_url: str | None = None
    metrics_token: str | None = None
    accept_lost_history: bool = False
    """Lead even though trimmed batches are missing from this folder's history."""
    snapshot_commands: Annotated[int, Meta(ge=1)] = 100_000
    snapshot_seconds: Annotated[float, Meta(gt=0)] = 300.0
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    def __post_init__(self) -> None:
        for proxy in self.trusted_proxies:
            try:
                ip_network(proxy)
            except ValueError:
                raise ValueError(
                    f"trusted_proxies: {proxy!r} is not an address or a network such as 10.0.0.0/8"
                ) from None
        if self.public_url and not re.fullmatch(r"https?://[^/\s]+/?", self.public_url):
            raise ValueError("public_url: must be like https://market.example, with no path")


class Settings(ServerOptions, frozen=True, kw_only=True):
    data: Path = DEFAULT_DATA
    role: ProcessRole = "server"
    simulated: bool = False
    market_time: Time | None = None
    """Starts a new market's clock here, or moves an adjustable one forward to it."""
    config: Path | None = None
    sections: dict[str, dict[str, Any]] = {}
    """Values that override those of the file and the environment."""
    sections_read: set[str] = set()

    def section(self, name: str, kind: type[S]) -> S:
        """Read `[name]` and `KAUNTER_<NAME>_<KEY>`. Raises Refusal that names the key at fault."""
        self.sections_read.add(name)
        values = dict(self.tables().get(name, {}))
        info = inspect.type_info(kind)
        assert isinstance(info, inspect.StructType)
        prefix = "KAUNTER_" if kind is ServerOptions else f"KAUNTER_{name.upper()}_"
        for field in info.fields:
            text = os.environ.get(prefix + field.name.upper())
            if text:
                listed = isinstance(field.type, inspect.CollectionType)
                values[field.name] = [item.strip() for item in text.split(",")] if listed else text
        values |= self.sections.get(name, {})
        for key in values:
            if key not in kind.__struct_fields__:
                known = ", ".join(kind.__struct_fields__)
                raise Refusal("invalid_setting", f"{name}.{key} is not a setting. Use {known}.")
        for field in info.fields:
            choices = field.type.values if isinstance(field.type, inspect.LiteralType) else None
            if choices and values.get(field.name, choices[0]) not in choices:
                known = ", ".join(map(str, choices))
                raise Refusal("invalid_setting", f"{name}.{field.name}: must be one of {known}.")
        try:
            return msgspec.convert(values, kind, strict=False)
        except msgspec.ValidationError as error:
            message = str(error).replace("`$.", f"`{name}.")
            raise Refusal("invalid_setting", f"In the [{name}] settings: {message}.") from None

    def tables(self) -> dict[str, dict[str, Any]]:
        """The sections of the settings file, which need not exist unless it was named."""
        path = self.config or self.data / "kaunter.toml"
        if self.config is None and not path.is_file():
            return {}
        tables = read_toml(path, "invalid_setting")
        for name, table in tables.items():
            if not isinstance(table, dict):
                raise Refusal(
                    "invalid_setting", f"{path}: put {name} under a heading such as [server]."
                )
        return tables

    def completed(self, **given: object) -> "Settings":
        """Fill in `[server]` from the file and the environment, under the `given` that are set."""
        flags = {key: value for key, value in given.items() if value is not None}
        flagged = msgspec.structs.replace(self, sections={"server": flags})
        options, defaults = flagged.section("server", ServerOptions), ServerOptions()
        changes = {
            key: value
            for key, value in msgspec.structs.asdict(options).items()
            if key in flags or value != getattr(defaults, key)
        }
        return msgspec.structs.replace(self, **changes)
