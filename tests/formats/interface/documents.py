"""What a server's own descriptions promised and later ones do not."""

from tests.formats.interface import schemas
from tests.terminal.people import Person, ok

ROLES = {"operator": "operator", "analyst": "analyst", "issuer": "issuer", "trader": "aisha"}


def offered(server, people):
    """The schema of each action, by role. `people` is that of a folder's `expected.json`."""
    callers = {role: Person(server, name, people[name]["key"]) for role, name in ROLES.items()}
    return {
        role: {offer["action"]: offer["schema"] for offer in ok(caller.get("actions"))}
        for role, caller in callers.items()
    }


def broken_actions(then, now):
    for role, actions in then.items():
        for name, old, new in _pairs(actions, now[role]):
            where = f"{role}'s {name}"
            yield from (
                [f"{where} is gone"] if new is None else schemas.broken(old, new, where, True)
            )


def broken_openapi(then, now):
    for route, old, new in _pairs(_routes(then), _routes(now)):
        if new is None:
            yield f"{route} is gone"
            continue
        yield from schemas.broken(_parameters(old), _parameters(new), f"{route} parameters", True)
        yield from _broken_content(old.get("requestBody"), new.get("requestBody"), route, True)
        if new.get("requestBody", {}).get("required") and "requestBody" not in old:
            yield f"{route} now needs a body"
        for status, reply, later in _pairs(old["responses"], new["responses"]):
            yield from _broken_content(reply, later, f"{route} {status}", False)
        if "x-roles" in new:
            for role in set(old.get("x-roles", ["visitor"])) - set(new["x-roles"]):
                yield f"{route} is closed to {role}"


def broken_asyncapi(then, now):
    then, now = schemas.inlined(then), schemas.inlined(now)
    for name, old, new in _pairs(then["operations"], now["operations"]):
        if new is None or new["channel"]["address"] != old["channel"]["address"]:
            yield f"{name} is gone"
            continue
        for message, payload, later in _pairs(_payloads(old), _payloads(new)):
            where = f"{name} {message}"
            if later is None:
                yield f"{where} is gone"
            else:
                yield from schemas.broken(payload, later, where, old["action"] == "receive")


def _pairs(then, now):
    return [(name, old, now.get(name)) for name, old in then.items()]


def _routes(document):
    paths = schemas.inlined(document)["paths"]
    return {f"{verb.upper()} {path}": paths[path][verb] for path in paths for verb in paths[path]}


def _parameters(operation):
    named = {f"{p['in']}.{p['name']}": p for p in operation.get("parameters", ())}
    return {
        "type": "object",
        "properties": {name: parameter["schema"] for name, parameter in named.items()},
        "required": [name for name, parameter in named.items() if parameter.get("required")],
    }


def _broken_content(then, now, where, request):
    for media, old, new in _pairs((then or {}).get("content", {}), (now or {}).get("content", {})):
        if new is None:
            yield f"{where} {media} is gone"
        elif "schema" in old:
            yield from schemas.broken(
                old["schema"], new.get("schema", {}), f"{where} body", request
            )


def _payloads(operation):
    return {message["name"]: message["payload"] for message in operation["messages"]}
