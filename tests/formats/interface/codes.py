"""The refusal codes. No document lists them all, so they are read from the source."""

import ast
import re

from tests.formats.command import PROJECT
from tests.harness import ROOT

_REFUSES = re.compile(
    r"Refusal|Refused|Rejection|JournalError|Unavailable|Problem|Error|_?refuse|__init__"
)


def _nodes():
    for package in PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        for path in (ROOT / package).rglob("*.py"):
            yield from ast.walk(ast.parse(path.read_text()))


def _words(nodes):
    texts = (node.value for node in nodes if isinstance(node, ast.Constant))
    return {text for text in texts if isinstance(text, str) and re.fullmatch(r"[a-z_]+", text)}


def describe():
    """The words that are written out as the code of a refusal."""
    found = set()
    for node in _nodes():
        if isinstance(node, ast.Call) and _REFUSES.fullmatch(ast.unparse(node.func).split(".")[-1]):
            for given in [*node.args, *(k.value for k in node.keywords if k.arg == "code")]:
                found |= _words([given.body, given.orelse] if type(given) is ast.IfExp else [given])
    return sorted(found)


def broken(then):
    """A code counts as kept while the source has it as a string, however that is raised."""
    return [f"{code} is gone" for code in sorted(set(then) - _words(_nodes()))]
