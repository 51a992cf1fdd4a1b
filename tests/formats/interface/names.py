"""The public Python names, with their fields and signatures."""

import ast
import importlib
import inspect
import pkgutil
import re

import msgspec

from tests.formats.interface import schemas

DETECTION = ["surveillance.monitor:Monitor", "surveillance.trade:Trade", "surveillance.alert:Alert"]
_PROTOCOLS = ("__init__", "__aenter__", "__aexit__", "__aiter__", "__anext__")


def public():
    names = [f"feeds.client:{name}" for name in importlib.import_module("feeds.client").__all__]
    for found in pkgutil.iter_modules(
        importlib.import_module("feeds.wire").__path__, "feeds.wire."
    ):
        for node in ast.parse(inspect.getsource(importlib.import_module(found.name))).body:
            targets = getattr(node, "targets", None) or [getattr(node, "target", node)]
            name = getattr(targets[0], "id", None) or getattr(node, "name", "_")
            names += [] if name.startswith("_") else [f"{found.name}:{name}"]
    return names + DETECTION


def describe(names):
    """Each name that can be imported, and each member of one that is a class."""
    described = {}
    for name in names:
        try:
            thing = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        described[name] = _shape(thing)
        if inspect.isclass(thing):
            described |= {f"{name}.{member}": shape for member, shape in _members(thing).items()}
    return described


def _shape(thing):
    if isinstance(thing, int | str):
        return {"value": thing}
    if inspect.isclass(thing) and issubclass(thing, msgspec.Struct):
        return _struct(thing)
    if inspect.isfunction(thing):
        return _signature(thing)
    return {}


def _struct(kind):
    fields = msgspec.structs.fields(kind)
    types = {field.name: schemas.inlined(msgspec.json.schema(field.type)) for field in fields}
    config = kind.__struct_config__
    # Only what a program builds is held to its required fields. The rest it reads.
    built = config.tag_field == "op" or config.array_like
    return {
        "value": config.tag,
        "places": list(kind.__match_args__),
        "required": [field.name for field in fields if field.required] if built else None,
        "fields": {"type": "object", "properties": types},
    }


def _signature(function):
    signature = inspect.signature(function)
    given = signature.parameters.values()
    named = [p for p in given if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    types = {p.name: p.annotation for p in given} | {"return": signature.return_annotation}
    return {
        "value": "async" if inspect.iscoroutinefunction(function) else "plain",
        "places": [p.name for p in named if p.kind is not p.KEYWORD_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
        "types": {name: _type_words(annotation) for name, annotation in types.items()},
    }


def _type_words(annotation):
    """Without modules, which are internal, and in a form to which a wider type only adds."""
    if annotation is inspect.Parameter.empty:
        return []
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"msgspec\.Meta\(.*?\)(?=[,\]])", "", text).replace("Optional", "None")
    words = {word.split(".")[-1] for word in re.findall(r"\w[\w.]*", text)}
    return sorted(words - {"Union", "Annotated", "ForwardRef"})


def _members(kind):
    members = {}
    for base in reversed(kind.__mro__):
        if base.__module__.partition(".")[0] in ("builtins", "msgspec", "typing"):
            continue
        if not issubclass(base, msgspec.Struct):
            members |= {
                name: {} for name in re.findall(r"self\.([a-z]\w*)", inspect.getsource(base))
            }
        for name, member in vars(base).items():
            if (name[0] != "_" or name in _PROTOCOLS) and not inspect.ismemberdescriptor(member):
                members[name] = _shape(member)
    return members


def broken(then, now):
    for name, old in then.items():
        if (new := now.get(name)) is None:
            yield f"{name} is gone"
            continue
        if old.get("value") != new.get("value"):
            yield f"{name} is no longer {old.get('value')}"
        if (places := old.get("places", [])) != new.get("places", [])[: len(places)]:
            yield f"{name} no longer starts with {', '.join(places)}"
        if (built := old.get("required")) is not None:
            yield from (
                f"{name} now requires {p}" for p in new.get("required") or () if p not in built
            )
        if "fields" in old:
            yield from schemas.broken(old["fields"], new.get("fields", {}), name, built is not None)
        for parameter, words in old.get("types", {}).items():
            if parameter not in new.get("types", {}):
                yield f"{name} lost {parameter}"
            elif not set(words) <= set(new["types"][parameter]):
                yield f"{name} changed the type of {parameter}"
