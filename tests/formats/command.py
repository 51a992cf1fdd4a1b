"""The `kaunter` command, run in this process because that is quicker."""

import io
import os
import pkgutil
import sys
import tomllib
import warnings
from contextlib import redirect_stdout
from unittest.mock import patch

from tests.harness import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def kaunter(*words):
    """What it prints. It must succeed."""
    main = pkgutil.resolve_name(PROJECT["project"]["scripts"]["kaunter"])
    with (
        patch.object(sys, "argv", ["kaunter", *map(str, words)]),
        patch.dict(os.environ, COLUMNS="1000", TERM="unknown"),
        redirect_stdout(io.StringIO()) as output,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Cyclopts application invoked without tokens")
        try:
            main()
        except SystemExit as end:
            assert not end.code, end.code
    return output.getvalue()
