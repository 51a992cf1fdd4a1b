"""Prints the requirements of `make test-lowest`: each dependency at its lower bound."""

import re
import tomllib
from pathlib import Path

TOOLS = (
    "aiosmtpd",
    "hypothesis",
    "jsonschema",
    "openapi-spec-validator",
    "pytest",
    "pytest-asyncio",
    "pytest-timeout",
    "trustme",
    "xlwt",
)

if __name__ == "__main__":
    root = Path(__file__).parent.parent
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    for needed in (*project["dependencies"], *project["optional-dependencies"]["parquet"]):
        print(re.sub(r">=([^,;]+)[^;]*", r"==\1", needed))
    pins = (root / "constraints.txt").read_text().split()
    print(*(pin for pin in pins if pin.partition("==")[0] in TOOLS), sep="\n")
