"""What a JSON Schema promised and a later one does not."""

_TYPES = {str: "string", int: "integer", bool: "boolean", float: "number", type(None): "null"}


def inlined(node, root=None):
    """A document with each `$ref` replaced by what it names."""
    root = root or node
    if isinstance(node, list):
        return [inlined(item, root) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        target = root
        for key in node["$ref"].split("/")[1:]:
            target = target[key]
        return inlined(target, root)
    return {key: inlined(value, root) for key, value in node.items()}


def broken(then, now, where, request):
    """A request may come to take more types, and a reply may not."""
    old, new = _forms(then), _forms(now)
    for form in old:
        attempts = [
            list(_broken_form(form, other, where, request))
            for other in new
            if other["type"] == form["type"] or (request and other["type"] is None)
        ]
        yield from min(attempts, key=len, default=[f"{where} is no longer {form['type']}"])
    types = {form["type"] for form in old}
    if not request and None not in types:
        for added in {form["type"] for form in new} - types:
            yield f"{where} may now be {added}"


def _forms(schema):
    """Its alternatives, each with one `type`, or None for any."""
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [form for member in members for form in _forms(member)]
    if values := schema.get("enum") or ("const" in schema and [schema["const"]]):
        kinds = dict.fromkeys(map(type, values))
        return [{"type": _TYPES[k], "enum": [v for v in values if type(v) is k]} for k in kinds]
    kinds = schema.get("type")
    return [schema | {"type": kind} for kind in (kinds if isinstance(kinds, list) else [kinds])]


def _broken_form(then, now, where, request):
    if now["type"] is None:
        return
    if "format" in then and now.get("format") != then["format"]:
        yield f"{where} is no longer {then['format']}"
    if "enum" in now:
        yield from (f"{where} lost {v!r}" for v in then.get("enum", ()) if v not in now["enum"])
        if request and "enum" not in then:
            yield f"{where} now takes only {now['enum']}"
    if request:
        for name in set(now.get("required", ())) - set(then.get("required", ())):
            yield f"{where}.{name} is now required"
    parts = _parts(now)
    for name, part in _parts(then).items():
        if name in parts:
            yield from broken(part, parts[name], where + name, request)
        else:
            yield f"{where}{name} is gone"


def _parts(form):
    parts = {f".{name}": field for name, field in form.get("properties", {}).items()}
    for key, name in (("items", "[]"), ("prefixItems", "[]"), ("additionalProperties", ".*")):
        if isinstance(inner := form.get(key), list):
            parts |= {f"[{place}]": member for place, member in enumerate(inner)}
        elif isinstance(inner, dict):
            parts[name] = inner
    return parts
