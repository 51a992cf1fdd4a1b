"""Reading the TOML files that people edit: profiles and settings."""

import tomllib
from importlib.resources.abc import Traversable
from typing import Any

from engine.values.refusal import Refusal


def read_toml(path: Traversable, code: str) -> dict[str, Any]:
    """Raises a `Refusal` with this code, which names the file and the line."""
    try:
        data = path.read_bytes()
        # Windows editors add a byte-order mark, and some save UTF-16.
        is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        return tomllib.loads(data.decode("utf-16" if is_wide else "utf-8-sig"))
    except OSError as error:
        message = f"{path}: {error.strerror}."
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        message = f"{path}: line {line} is not UTF-8 text. Save the file as UTF-8."
    except ValueError as error:
        message = f"{path} is not valid TOML: {error}"
    raise Refusal(code, message)
