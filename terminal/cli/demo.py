"""`kaunter demo`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Final

from cyclopts import Parameter, validators

from terminal.cli import assembly
from terminal.demo.director import HISTORY
from terminal.demo.logins import KEYS_FILE
from terminal.demo.opening import start_time
from terminal.demo.simulation import USUAL_BOTS
from terminal.process.server import run
from terminal.setup.clock import wall_time
from terminal.setup.profiles import load_profile
from terminal.setup.settings import DEFAULT_VENUE, Settings
from terminal.storage.folder import HISTORY_FILE

MOST_BOTS: Final = 200


def demo(
    *,
    venue: str | None = None,
    port: int | None = None,
    data: Path | None = None,
    bots: Annotated[int, Parameter(validator=validators.Number(gte=0, lte=MOST_BOTS))] = USUAL_BOTS,
    rate_limit: bool = True,
    host: str | None = None,
    redis: str | None = None,
) -> None:
    """Run the real server with sample counters and simulated traders.

    Parameters
    ----------
    venue
        plain, pstx, bursa, csx or a profile file. A new demo is pstx unless set.
    port
        8000 unless set.
    data
        The demo's folder; the same one resumes the same market. kaunter-demo/VENUE unless set.
    bots
        How many honest simulated traders there are. With 0 the books start empty.
    rate_limit
        --no-rate-limit lifts the limits on request rate and open orders, for load tests.
    host
        The address to listen on; 127.0.0.1 unless set.
    redis
        A Redis address, instead of the embedded Redis.
    """
    profile = load_profile(venue or DEFAULT_VENUE)
    folder = data or Path("kaunter-demo", Path(venue or DEFAULT_VENUE).stem)
    resumes = (folder / KEYS_FILE).exists() and (folder / HISTORY_FILE).exists()
    # The clock only ever moves forward, so 0 leaves it where it is.
    start = 0 if resumes else start_time(profile, wall_time() - (HISTORY if bots else 0))
    settings = Settings(data=folder, simulated=True, market_time=start).completed(
        venue=venue, host=host, port=port, redis=redis, rate_limit=None if rate_limit else False
    )
    run(settings, partial(assembly.demo, bots=bots))
