"""The `kaunter` command. Each subcommand is imported only when it is used."""

import os
import signal
import sys

from cyclopts import App

from engine.values.refusal import Refusal


def _version() -> str:
    from importlib import metadata  # Slow to import, and seldom asked for.

    try:
        return metadata.version("kaunter")
    except metadata.PackageNotFoundError:
        return "unknown: Kaunter is not installed"


app = App(name="kaunter", help="A complete small exchange.", version=_version)

_COMMANDS = (
    ("demo", "demo:demo", "Run a market with simulated traders."),
    ("serve", "serve:serve", "Run a market, or a standby for one."),
    ("replay", "replay:replay", "Match an order file and print its trades."),
    ("surveil", "surveil:surveil", "Look for manipulation in a file."),
    ("watch", "watch:watch", "Show a counter's live book."),
    ("import", "transfer:import_file", "Load counters, investors, holdings or deposits."),
    ("export", "transfer:export", "Save trades, orders, the register or statements."),
    ("gateway", "serve:gateway", "Serve the feeds from another server's journal."),
    ("surveillance", "surveillance:surveillance", "Run the detectors in their own process."),
    ("check-evidence", "surveillance:check_evidence", "Check an evidence export."),
    ("reset-password", "access:reset_password", "Print a link to set an account's password."),
    ("backup", "storage:backup", "Copy a market into one file."),
    ("restore", "storage:restore", "Make a data folder from a backup."),
    ("repair", "repair:repair", "Mend a market whose files or Redis are damaged or lost."),
    ("verify", "storage:verify", "Check the hash chain, the ledger and the snapshots."),
)
for position, (name, target, summary) in enumerate(_COMMANDS):
    # The summary is for the list of commands; a command's own help is its fuller docstring.
    shown = None if sys.argv[1:2] == [name] else summary
    app.command(f"terminal.cli.{target}", name=name, help=shown, sort_key=position)


def main() -> None:
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # End quietly under `head`, with nothing left to flush on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(128 + signal.SIGPIPE)
    except Refusal as refusal:
        sys.exit(f"kaunter: {refusal.message}")
