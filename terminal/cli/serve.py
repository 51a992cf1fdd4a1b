"""`kaunter serve` and `kaunter gateway`."""

import tempfile
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from engine.values.refusal import Refusal
from engine.values.units import parse_time
from terminal.cli import assembly
from terminal.process.server import run
from terminal.setup.settings import DEFAULT_DATA, Settings

Data = Annotated[Path, Parameter(env_var="KAUNTER_DATA")]


def serve(
    *,
    venue: str | None = None,
    host: str | None = None,
    port: int | None = None,
    data: Data = DEFAULT_DATA,
    redis: str | None = None,
    replicas: int | None = None,
    config: Path | None = None,
    market_time: str | None = None,
) -> None:
    """Run a market. A second server on the same Redis is a hot standby.

    Parameters
    ----------
    venue
        plain, pstx, bursa, csx or a profile file. An existing market keeps its own; a new one
        is pstx.
    host
        The address to listen on; 127.0.0.1 unless set.
    port
        8000 unless set.
    data
        The folder for history, and for the embedded Redis.
    redis
        A redis://, rediss://, unix:// or redis+sentinel:// address, instead of the embedded Redis.
    replicas
        Acknowledge only what this many Redis replicas have.
    config
        The settings file; kaunter.toml in the data folder unless set.
    market_time
        For a rehearsal: start the market's clock at this time, such as 2025-07-16T10:00+08:00.
    """
    try:
        start = None if market_time is None else parse_time(market_time)
    except ValueError as error:
        raise Refusal("invalid_setting", f"--market-time: {error}.") from None
    settings = Settings(data=data, config=config, market_time=start).completed(
        venue=venue, host=host, port=port, redis=redis, replicas=replicas
    )
    run(settings, assembly.market_server)


def gateway(
    *,
    redis: str | None = None,
    host: str | None = None,
    port: int | None = None,
    data: Annotated[Path | None, Parameter(env_var="KAUNTER_DATA")] = None,
    replicas: int | None = None,
    config: Path | None = None,
) -> None:
    """Serve a market's feeds from its Redis, with the leader's sequence numbers.

    Parameters
    ----------
    redis
        The market's Redis address.
    host
        The address to listen on; 127.0.0.1 unless set.
    port
        8000 unless set.
    data
        A folder of its own for history. Without one, history is copied anew at each start.
    replicas
        Publish only what this many Redis replicas have.
    config
        The settings file; kaunter.toml in the data folder unless set.
    """
    with tempfile.TemporaryDirectory(prefix="kaunter-gateway-") as passing:
        settings = Settings(role="gateway", data=data or Path(passing), config=config).completed(
            redis=redis, host=host, port=port, replicas=replicas
        )
        if not settings.redis:
            raise Refusal("invalid_setting", "A gateway needs the market's Redis: use --redis URL.")
        run(settings, assembly.gateway)
