"""Seeded requests to every route, made from its schema: plausible, extreme, and plain wrong.

For a longer search, set ARBITRARY_ROUNDS and ARBITRARY_SEED.
"""

import json
import os
import random
import re
from datetime import timedelta
from urllib.parse import quote

import pytest

from engine.core import Engine
from engine.values.units import DAY, LARGEST, time_text
from tests.harness import LocalServer
from tests.terminal.people import People, ok

ROUNDS = int(os.environ.get("ARBITRARY_ROUNDS", "3"))
SEED = int(os.environ.get("ARBITRARY_SEED", "1"))
# These would lock the test's own callers out, or stop the market for the rest of it.
LAST = re.compile(r"/revoke|ban_account|suspend_market|dehost|/clock")

WRONG = [None, True, -1, 1.5, 2**63, 10**40, float("nan"), "", "\ud800", "x" * 30_000, [], [[]], {}]
TEXTS = ["\0", "'; --", "<script>", "=1+1", "a\r\nb", "\U0001f4c8", "%s {0}", "@fees", "../x", " "]
EXTREMES = {
    "decimal": ["0", "0.00000001", "-5", "NaN", "1e9", "9" * 13, "9" * 11, "\u0661"],
    "percentage": ["0%", "100%", "101%", "99999999999%"],
    "date": ["1970-01-01", "2199-12-31", "0001-01-01", "2025-02-30"],
    "date-time": ["1970-01-01T00:00Z", "2199-12-31T23:59Z", "0001-01-01T00:00+23:59", "9999-12-31"],
}
ACCOUNT = re.compile("account|buyer|seller|payer|payee|owner|defaulter|counterparty")


class Inventor:
    def __init__(self, server):
        self.server = server
        self.random = random.Random(SEED)
        self.pick = self.random.choice

    def value(self, schema, name=""):
        chance = self.random.random()
        if chance < 0.02:
            return self.pick(WRONG)
        schema = (
            self.pick(schema["anyOf"][:1] * 4 + schema["anyOf"]) if "anyOf" in schema else schema
        )
        if "enum" in schema:
            return self.pick(schema["enum"])
        extreme = chance < 0.15
        match schema.get("type"):
            case "object":
                return {
                    key: self.value(field, key)
                    for key, field in schema.get("properties", {}).items()
                    if key in schema["required"] or key == "price" or self.random.random() < 0.3
                }
            case "array":
                items = schema.get("items", {})
                return [self.value(items, name) for _ in range(self.random.randrange(4))]
            case "integer" if extreme:
                return self.pick(
                    [0, schema.get("minimum", -LARGEST), schema.get("maximum", LARGEST)]
                )
            case "integer":
                return self.pick([100, 200, 7] if "quantity" in name else [1, 1, 2, 3])
            case "boolean":
                return self.pick([True, False])
            case "string" if extreme:
                return self.pick(EXTREMES.get(schema.get("format"), TEXTS))
            case "string":
                return self.text(schema.get("format"), name)
        return None

    def text(self, form, name):
        days = self.pick([0, 1, 2, 9, 40, -1, -400])
        if form == "date":
            return str(self.server.exchange.engine.market.today + timedelta(days))
        if form == "date-time":
            return time_text(self.server.exchange.now() // DAY * DAY + days * DAY)
        if form:
            return self.pick(["10", "10", "20"]) + "%" * (form == "percentage")
        if ACCOUNT.search(name):
            return self.pick(["ali", "ali", "mei", "mei", "issuer", "analyst", "new"])
        if name in ("counter", "issuer"):
            return self.pick(["ACME", "ACME", "BETA", "NEW", "ACME.ODD"])
        return "a@example.com" if name == "email" else f"text{self.random.randrange(1000)}"

    def request(self, client, method, path, operation):
        query, content = {}, None
        for parameter in operation["parameters"]:
            text = str(self.value(parameter["schema"], parameter["name"]))[:2000]
            text = text.encode(errors="replace").decode()
            if parameter["in"] == "path":
                path = path.replace(f"{{{parameter['name']}}}", quote(text, safe="") or "0")
            elif parameter["required"] or self.random.random() < 0.4:
                query[parameter["name"]] = text
        if body := operation.get("requestBody"):
            schema = body["content"].get("application/json", {}).get("schema")
            content = json.dumps(self.value(schema)) if schema else self.random.randbytes(50)
        response = client.request(method.upper(), path, params=query, content=content)
        assert response.status_code < 500, (method, path, query, content, response.text)
        return response


def assert_recoverable(server):
    """Replay the whole journal as it was stored, and a snapshot of the result."""
    history = server.server.history
    server.call(history.caught_up())
    batches = server.call(history.batches(1, history.position))
    engine = Engine(batches[0].entries[0][0].profile)
    for batch in batches:
        for command, events in batch.entries:
            assert engine.apply(command) == events
    assert Engine.restore(engine.snapshot()).snapshot() == engine.snapshot()
    assert history.skipped == 0


@pytest.mark.long
@pytest.mark.parametrize("venue", ["pstx", "bursa", "csx"])
def test_no_request_causes_a_fault_or_breaks_recovery(tmp_path, venue):
    with LocalServer(tmp_path / "data", venue=venue, rate_limit=False) as server:
        people, inventor = People(server), Inventor(server)
        shares = {people.list_counter(code, "10"): 100_000 for code in ("ACME", "BETA")}
        ali, mei = (people.trader(name, shares=shares) for name in ("ali", "mei"))
        for _ in range(3):
            ali.sell(100, "10")
            mei.buy(100, "10")
        callers = {
            "trader": [ali, mei],
            "operator": [people.operator],
            "analyst": [people.analyst],
            "issuer": [people.issuer],
        }
        offered = {o["action"] for them in callers.values() for o in ok(them[0].get("actions"))}
        routes = [
            (method, path, operation)
            for path, methods in ok(people.visitor.get("openapi.json"))["paths"].items()
            for method, operation in methods.items()
            if "/actions/" not in path or path.rpartition("/")[2] in offered
        ]
        placing = [route for route in routes if route[:2] == ("post", "/api/v1/orders")]
        usual = [route for route in routes if not LAST.search(route[1])] + placing * 15
        rounds = [inventor.random.sample(usual, len(usual)) for _ in range(ROUNDS)]
        changed = set()
        for chosen in [*rounds, [route for route in routes if LAST.search(route[1])] * 3]:
            for method, path, operation in chosen:
                role = inventor.pick(operation.get("x-roles", ["trader"]))
                response = inventor.request(inventor.pick(callers[role]), method, path, operation)
                if response.is_success and method != "get":
                    changed.add(path)
            server.call(server.exchange.advance_clock(server.exchange.now() + DAY))
        assert len(changed) > 20, "too few requests got past the checks to prove anything"
        server.call(server.exchange.advance_clock(server.exchange.now() + 45 * DAY))
        ok(people.operator.get("audit", limit=1000))
        assert_recoverable(server)
        server.restart()
