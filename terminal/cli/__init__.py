"""The `kaunter` command. Each subcommand is imported only when it is used."""

import os
import signal
import sys

from cyclopts import App

from engine.refusal import Refusal

app = App(name="kaunter", help="A complete small exchange.")

for name, target in {
    "demo": "demo:demo",
    "serve": "serve:serve",
    "replay": "replay:replay",
    "surveil": "surveil:surveil",
    "watch": "watch:watch",
    "import": "transfer:import_file",
    "export": "transfer:export",
    "gateway": "serve:gateway",
    "surveillance": "surveillance:surveillance",
    "check-evidence": "surveillance:check_evidence",
    "reset-password": "access:reset_password",
    "backup": "storage:backup",
    "restore": "storage:restore",
    "verify": "storage:verify",
}.items():
    app.command(f"terminal.cli.{target}", name=name)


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
