"""The commands with their arguments and flags, as `--help` gives them."""

import re

from tests.formats.command import kaunter

_ROW = re.compile(r"^│ (\*)? {0,3}(\S.*?)(?: {2,}(.*?))? *│$", re.MULTILINE)


def describe():
    names = [row[2] for row in _ROW.finditer(kaunter("--help"))]
    commands = {name: _options(kaunter(name, "--help")) for name in names if name[0] != "-"}
    return {"": _options(kaunter("--help"))} | commands


def _options(text):
    """By flag, or by place for an argument."""
    options, place = {}, 0
    for required, head, about in _ROW.findall(text):
        flags = re.findall(r"(?<![\w-])--?[a-z][\w-]*", head)
        if not flags and head.isupper():
            flags = [f"argument {(place := place + 1)}"]
        listed = " ".join(re.findall(r"\[(?:choices|env var): (.*?)\]", about))
        takes = re.findall(r"\b[A-Z]+\b", head) if head[0] == "-" else []
        option = {
            "required": bool(required),
            "takes": takes,
            "words": re.findall(r"[^, ]+", listed),
        }
        options |= dict.fromkeys(flags, option)
    return options


def broken(then, now):
    for command, options in then.items():
        if command not in now:
            yield f"kaunter {command} is gone"
            continue
        for flag in options | now[command]:
            old, new, where = options.get(flag), now[command].get(flag), f"kaunter {command} {flag}"
            if new is None:
                yield f"{where} is gone"
            elif new["required"] and not (old and old["required"]):
                yield f"{where} is now required"
            elif old and old["takes"] != new["takes"]:
                yield f"{where} changed type"
            elif old:
                yield from (f"{where} lost {w}" for w in old["words"] if w not in new["words"])
