import re

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from terminal.web.endpoint import Endpoint
from tests.harness import ROOT
from tests.terminal.people import ok


@pytest.fixture(scope="module")
def document(pstx):
    return ok(pstx.visitor.get("openapi.json"))


def test_the_document_is_valid_and_has_every_route(pstx, document):
    validate(document)
    routes = [r for r in pstx.server.server.app.routes if isinstance(r, Endpoint) and r.listed]
    for route in routes:
        assert document["paths"][route.path_format][route.method.lower()]["summary"], route.path
    assert len(routes) == sum(map(len, document["paths"].values()))


def test_real_responses_fit_the_document(pstx, document):
    counter = pstx.list_counter()
    seller, buyer = pstx.trader(shares={counter: 50}), pstx.trader()
    seller.sell(50, "10.00", counter)
    order = {
        "client_order_id": "a",
        "counter": counter,
        "side": "buy",
        "price": "10",
        "quantity": 60,
    }
    placing = document["paths"]["/api/v1/orders"]["post"]
    receipt = ok(buyer.post("orders", **order))
    for described, data in (
        (placing["requestBody"], order),
        (placing["responses"]["200"], receipt),
    ):
        Draft202012Validator(described["content"]["application/json"]["schema"]).validate(data)

    names = {"counter": counter, "account": buyer.account, "order_id": receipt["order_id"]}
    checked = set()
    for path, methods in document["paths"].items():
        operation = methods.get("get", {})
        content = operation.get("responses", {}).get("200", {}).get("content", {})
        if "application/json" in content:
            roles = operation.get("x-roles", ["trader"])
            caller = buyer if "trader" in roles else pstx.operator
            response = caller.get(re.sub(r"{(\w+)}", lambda m: str(names.get(m[1], 1)), path))
            if response.is_success:
                Draft202012Validator(content["application/json"]["schema"]).validate(
                    response.json()
                )
                checked.add(path.removeprefix("/api/v1/"))
    assert checked >= {"venue", "orders", "fills", "balances", "audit", "counters/{counter}/book"}


def test_the_page_shows_both_documents_and_loads_nothing(pstx, document):
    page = pstx.visitor.get("/docs").text
    for path in document["paths"]:
        assert f"<code>{path}</code>" in page
    for operation in ok(pstx.visitor.get("asyncapi.json"))["operations"]:
        assert f"<code>{operation}</code>" in page
    assert "<code>checksum</code>" in page
    assert not re.search(r"<script|src=|href=\"(?!#|/api/|data:)", page)


def test_the_manual_names_only_routes_that_exist(document):
    named = re.findall(r"`([A-Z]+) (/api/v1/[\w/{}]+)`", (ROOT / "docs/api.md").read_text())
    assert len(named) > 25
    for method, path in named:
        assert method.lower() in document["paths"][path.replace("{action}", "list_counter")], path


def test_the_venue_describes_its_ticket(bursa):
    venue = ok(bursa.visitor.get("venue"))
    assert (venue["currency"], venue["timezone"]) == ("MYR", "Asia/Kuala_Lumpur")
    assert (venue["orders"]["lot"], venue["simulated"]) == (100, False)
    assert "stop_limit" in venue["orders"]["types"] and venue["fees"]
    assert venue["time"].startswith("2025-07-16T")
    assert "surveillance" not in venue
