"""How one process is set up: its command line, `kaunter.toml` and `KAUNTER_*` variables."""

import os
import re
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Any, Final, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct, inspect

from engine.values.refusal import Refusal
from engine.values.units import Time
from terminal.setup.toml import read_toml

S = TypeVar("S", bound=Struct)
ProcessRole = Literal["server", "gateway", "surveillance"]

DEFAULT_DATA: Final = Path("kaunter-data")
DEFAULT_VENUE: Final = "pstx"
SECTIONS: Final = ("server", "access", "sockets", "mail", "surveillance", "backup")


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

    def section(self, name: str, kind: type[S]) -> S:
        """Read `[name]` and `KAUNTER_<NAME>_<KEY>`. Raises Refusal that names the key at fault."""
        given = self.sections.get(name, {})
        values = self.tables().get(name, {}) | given
        for key in values:
            if key not in kind.__struct_fields__:
                known = ", ".join(kind.__struct_fields__)
                raise Refusal("invalid_setting", f"{name}.{key} is not a setting. Use {known}.")
        prefix = "KAUNTER_" if kind is ServerOptions else f"KAUNTER_{name.upper()}_"
        for field in msgspec.structs.fields(kind):
            source, variable = f"{name}.{field.name}", prefix + field.name.upper()
            info = inspect.type_info(field.type)
            if field.name not in given and (text := os.environ.get(variable)):
                listed = isinstance(info, inspect.CollectionType)
                values[field.name] = [item.strip() for item in text.split(",")] if listed else text
                source = variable
            if field.name in values:
                try:
                    msgspec.convert(values[field.name], field.type, strict=False)
                except msgspec.ValidationError:
                    problem = f"{source}: must be {_permitted(info)}."
                    raise Refusal("invalid_setting", problem) from None
        try:
            return msgspec.convert(values, kind, strict=False)
        except msgspec.ValidationError as error:
            # A section's own check starts its message with the key at fault.
            raise Refusal("invalid_setting", f"{name}.{error}.") from None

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
            if name not in SECTIONS:
                known = ", ".join(SECTIONS)
                raise Refusal("invalid_setting", f"{path}: [{name}] is not a section. Use {known}.")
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


def _permitted(info: inspect.Type) -> str:
    match info:
        case inspect.UnionType():
            return _permitted(info.types[0])
        case inspect.LiteralType():
            return f"one of {', '.join(map(str, info.values))}"
        case inspect.BoolType():
            return "true or false"
        case inspect.IntType() | inspect.FloatType():
            bounds = (("from", info.ge), ("above", info.gt), ("to", info.le))
            kind = "a whole number" if isinstance(info, inspect.IntType) else "a number"
            return " ".join([kind, *(f"{word} {n:,}" for word, n in bounds if n is not None)])
        case inspect.CollectionType():
            return "a list of strings"
        case inspect.StrType():
            return "a string, in quotes"
    return "a table of keys"
