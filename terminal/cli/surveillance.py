"""`kaunter surveillance` and `kaunter check-evidence`."""

import tempfile
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from engine.values.refusal import Refusal
from engine.values.units import time_text
from terminal.cli import assembly
from terminal.process.server import run
from terminal.services.surveillance.evidence import check
from terminal.setup.settings import Settings

DEFAULT_PORT = 8001


def surveillance(
    *,
    redis: str | None = None,
    host: str | None = None,
    port: int = DEFAULT_PORT,
    data: Path | None = None,
    replicas: int | None = None,
    config: Path | None = None,
) -> None:
    """Run a market's detectors in a process of their own.

    Start the servers with KAUNTER_SURVEILLANCE_EXTERNAL=true, so that they leave the work to it.

    Parameters
    ----------
    redis
        The market's Redis address. The detectors' state is kept there too.
    host
        The address for /healthz, /readyz and /metrics; 127.0.0.1 unless set.
    port
        Their port.
    data
        A folder of its own, not the server's. It needs none.
    replicas
        Read only what this many Redis replicas have.
    config
        The settings file; kaunter.toml in the data folder unless set.
    """
    with tempfile.TemporaryDirectory(prefix="kaunter-surveillance-") as passing:
        own = Settings(role="surveillance", data=data or Path(passing), config=config)
        settings = own.completed(redis=redis, host=host, port=port, replicas=replicas)
        if not settings.redis:
            raise Refusal("invalid_setting", "Surveillance needs the market's Redis: use --redis.")
        run(settings, assembly.surveillance)


def check_evidence(
    file: Path,
    /,
    *,
    data: Path | None = None,
    url: str | None = None,
    key: Annotated[str | None, Parameter(env_var="KAUNTER_KEY")] = None,
) -> None:
    """Check an evidence export against the journal's hash chain.

    Parameters
    ----------
    file
        The export of an alert or a case.
    data
        The market's data folder or history file, or a copy. It is only read.
    url
        Instead, a running server.
    key
        For --url: an analyst's or an operator's API key.
    """
    try:
        checked = check.check_file(file.read_bytes())
    except OSError as error:
        raise Refusal("no_file", f"{file}: {error.strerror}.") from None
    if data is not None:
        check.check_hashes(checked, check.hashes_in_folder(checked, data))
        source = f"the journal in {data}, whose chain is whole from batch 1 to the seal"
    elif url is not None and key:
        check.check_hashes(checked, check.hashes_on_server(checked, url, key))
        source = f"the hashes that {url} gives"
    else:
        raise Refusal(
            "no_journal",
            "The file agrees with itself, but only the journal can show that it is genuine. "
            "Give --data DIR, or --url URL and --key KEY.",
        )
    seal, link, facts = checked.seal, checked.file.seal, checked.file.statement.facts
    subjects = [] if seal.case_id is None else [f"case {seal.case_id}"]
    if seal.alerts:
        subjects.append(f"alert {', '.join(map(str, seal.alerts))}")
    print(f"Genuine: {', '.join(subjects)}.")
    print(f"Exported to {seal.recipient} at {time_text(seal.time)}.")
    print(f"{len(facts['trades'])} trade records and {len(facts['orders'])} order records.")
    print(f"All {len(checked.links)} batches match {source}.")
    print(f"Seal: batch {link.number}, hash {link.hash}")
