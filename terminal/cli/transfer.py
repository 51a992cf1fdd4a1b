"""`kaunter import` and `kaunter export`, which work through a running server's API."""

import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import httpx
from cyclopts import Parameter
from rich.console import Console

from engine.values.refusal import Refusal
from terminal.files.options import FileOptions
from terminal.services.transfer.forms import Kind


@Parameter(name="*", group="The server")
@dataclass(frozen=True)
class Connection:
    url: Annotated[str, Parameter(env_var="KAUNTER_URL")] = "http://127.0.0.1:8000"
    """Its address."""
    key: Annotated[str | None, Parameter(env_var="KAUNTER_KEY")] = None
    """An API key, made on the terminal's settings page. The variable keeps it out of `ps`."""


def import_file(
    kind: Kind,
    file: Annotated[Path, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    dry_run: Annotated[bool, Parameter(negative="")] = False,
    reason: str | None = None,
    assign: Annotated[tuple[str, ...], Parameter(negative="", show_default=False)] = (),
    server: Connection = Connection(),
    options: FileOptions = FileOptions(),  # noqa: B008
) -> None:
    """Load a table or a bank statement into a running market: every row or none, and only once.

    Parameters
    ----------
    kind
        What the file lists. Import counters and investors before the rest.
    file
        "-" is standard input.
    dry_run
        Check the file, show its first rows and totals, and change nothing.
    reason
        For the audit trail; it names the file unless set.
    assign
        LINE=ACCOUNT, for a credit on a statement that matches no investor.
    """
    if options.kind or options.layout or options.date:
        raise Refusal("invalid_field", "--kind, --layout and --date are for replay and surveil.")
    try:
        content = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        raise Refusal("invalid_file", f"Cannot read {file}: {error.strerror}.") from None
    query = {
        "dry_run": "true" if dry_run else None,
        "reason": reason or f"Import of {file.name.encode(errors='replace').decode()}",
        "decimal": options.decimal,
        "dates": options.dates,
        "encoding": options.encoding,
        "sheet": options.sheet,
        "column": "|".join(options.column),
        "member": options.member,
        "counter": options.counter,
        "assign": "|".join(assign),
    }
    with _request(server, "POST", f"imports/{kind}", query, content) as response:
        result = json.loads(response.read())
    _explain(result, dry_run)
    if result["faulty"]:
        raise Refusal("invalid_rows", f"Faulty rows: {result['faulty']:,}. Nothing was imported.")
    added = "would be added" if dry_run else "added"
    print(f"{kind}: {result['added']:,} {added}, {result['unchanged']:,} already on record.")
    if result.get("unassigned") and not result["added"] + result["unchanged"]:
        raise Refusal("invalid_rows", "No credit matches an investor, so nothing was imported.")


def _explain(result: dict[str, Any], dry_run: bool) -> None:
    remarks = sorted(result["notes"] + result["faults"], key=lambda remark: remark["line"])
    said = [f"line {remark['line']}: {remark['message']}" for remark in remarks]
    said += result.get("understood", ())
    if totals := result.get("totals"):
        said.append(f"Totals: {'; '.join(f'{name} {total}' for name, total in totals.items())}.")
    if dry_run and result["preview"]:
        said += ["The first rows, as they were read:", *_aligned(result["preview"])]
    if unassigned := result.get("unassigned"):
        said += [
            "These credits match no investor, and are left out. Assign them in the console or with "
            "--assign LINE=ACCOUNT, or name the column of accounts with --column account=HEADING:",
            *_aligned(unassigned),
        ]
    print("\n".join(said), file=sys.stderr)


def _aligned(rows: list[dict[str, Any]]) -> list[str]:
    fields = [field for field in rows[0] if any(row[field] not in (None, "") for row in rows)]
    fields = [field for field in fields if field != "aliases"]
    # The file's text must not reach the terminal as control codes.
    cells = [fields, *([_printable(row[field]) for field in fields] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _printable(value: object) -> str:
    return "" if value is None else "".join(c if c.isprintable() else "?" for c in str(value)[:60])


def export(
    kind: Literal["trades", "orders", "order-flow", "register", "statements"],
    /,
    *,
    output: Annotated[Path | None, Parameter(alias="-o")] = None,
    counter: str | None = None,
    account: str | None = None,
    first_day: Annotated[str | None, Parameter(name="--from")] = None,
    last_day: Annotated[str | None, Parameter(name="--to")] = None,
    server: Connection = Connection(),
) -> None:
    """Write a running market's records as CSV.

    Parameters
    ----------
    kind
        What to export. Of the two lists of orders, order-flow is the one to replay.
    output
        The file to write; standard output unless set.
    counter
        Only this counter.
    account
        Only this account.
    first_day
        The first day, such as 2025-07-01, in the venue's time. The register is always today's.
    last_day
        The last day.
    """
    query = {
        "counter": counter and counter.upper(),
        "account": account,
        "first_day": first_day,
        "last_day": last_day,
    }
    with _request(server, "GET", f"exports/{kind}", query) as response:
        if output is None:
            sys.stdout.buffer.writelines(response.iter_bytes())
            return
        try:
            # An export that breaks off must not look like a whole one.
            with tempfile.TemporaryDirectory(dir=output.parent) as folder:
                with (draft := Path(folder, "export")).open("wb") as written:
                    written.writelines(response.iter_bytes())
                draft.replace(output)
        except OSError as error:
            raise Refusal("invalid_file", f"Cannot write {output}: {error.strerror}.") from None


@contextmanager
def _request(
    server: Connection, method: str, path: str, query: dict[str, Any], content: bytes | None = None
) -> Iterator[httpx.Response]:
    if not (server.key and server.key.isascii() and server.key.isprintable()):
        raise Refusal("unauthenticated", "Give an API key in KAUNTER_KEY, or with --key.")
    shares_screen = content is None and sys.stdout.isatty()
    waiting = Console(stderr=True).status("Working") if sys.stderr.isatty() else None
    try:
        with (
            nullcontext() if shares_screen else waiting or nullcontext(),
            httpx.stream(
                method,
                f"{server.url.rstrip('/')}/api/v1/{path}",
                params={name: value for name, value in query.items() if value},
                headers={"Authorization": f"Bearer {server.key}"},
                content=content,
                timeout=httpx.Timeout(600, connect=10),
            ) as response,
        ):
            if response.status_code != 200:
                raise _refusal(server, response)
            yield response
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Refusal(
            "unreachable", f"{server.url}: {error}. Is the server running? Name it with --url."
        ) from None


def _refusal(server: Connection, response: httpx.Response) -> Refusal:
    try:
        body = json.loads(response.read())
        return Refusal(body["code"], body["message"])
    except (ValueError, KeyError, TypeError):
        return Refusal(
            "unreachable", f"{server.url} answered {response.status_code}, not as Kaunter."
        )
