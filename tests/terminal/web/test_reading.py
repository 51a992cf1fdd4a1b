import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.values.notation import Notation
from engine.values.refusal import Refusal
from engine.values.units import Scale
from terminal.services.orders.messages import PlaceOrder
from terminal.services.orders.portfolio import OrderQuery
from terminal.web.errors import refusal_response
from terminal.web.reading import MAX_BODY_BYTES, MAX_NESTING, parse_json, read_texts
from tests.terminal.people import ok, refusal

NOTATION = Notation(Scale())
TEXT = st.text(st.characters(), max_size=12)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=4,
)
ORDER = {"client_order_id": "a", "counter": "A", "side": "buy", "price": "1", "quantity": 1}
BODIES = st.binary() | st.builds(
    lambda key, value: json.dumps(ORDER | {key: value}).encode(),
    st.sampled_from(PlaceOrder.__struct_fields__) | TEXT,
    VALUES,
)


def built_or_refused(kind, read):
    try:
        return isinstance(read(), kind)
    except Refusal as error:
        return refusal_response(error).status_code == 400


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(BODIES)
def test_any_body_is_read_or_refused(body):
    assert built_or_refused(PlaceOrder, lambda: NOTATION.read(PlaceOrder, parse_json(body)))


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(OrderQuery.__struct_fields__) | TEXT, TEXT | st.integers().map(str)
        ),
        max_size=3,
    )
)
def test_any_query_is_read_or_refused(pairs):
    assert built_or_refused(OrderQuery, lambda: read_texts(NOTATION, OrderQuery, pairs))


@pytest.mark.parametrize(
    ("body", "code", "says"),
    [
        (b"", "invalid_field", "account: is required"),
        (b"[]", "invalid_field", "must be an object"),
        (b'{"account": ', "invalid_json", "truncated"),
        (b'{"account": NaN}', "invalid_json", "byte 12"),
        (b'{"account": 1e999}', "invalid_json", "out of range"),
        (b'{"account": "\xff"}', "invalid_json", "UTF-8"),
        (b'{"account": "\\ud800"}', "invalid_json", "UTF-8"),
        (b"1" * 5000, "invalid_json", "out of range"),
        (b"[" * MAX_NESTING + b"]" * MAX_NESTING, "invalid_field", "must be an object"),
        (b"[" * (MAX_NESTING + 1) + b"]" * (MAX_NESTING + 1), "invalid_json", "at most 16 deep"),
        (b"[" * 200_000, "invalid_json", "at most 16 deep"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_malformed_body_is_explained(people, body, code, says):
    response = people.visitor.request("POST", "session", content=body)
    assert refusal(response) == (400, code)
    assert says in response.json()["message"]


def test_a_large_body_is_refused_with_or_without_its_length(people):
    large = b" " * (MAX_BODY_BYTES + 1)
    for content in (large, iter([large[:1000], large[1000:]])):
        response = people.visitor.request("POST", "session", content=content)
        assert refusal(response) == (413, "body_too_large")
    ok(people.visitor.get("venue"))


def test_wrong_addresses_and_methods_get_json(people):
    assert refusal(people.visitor.get("nothing/%ff%00")) == (404, "not_found")
    response = people.visitor.request("PUT", "orders")
    assert refusal(response) == (405, "method_not_allowed")
    assert response.headers["Allow"] == "DELETE, GET, HEAD, POST"


def test_a_selection_in_the_body_of_a_delete_cancels_nothing(people):
    counter, trader = people.list_counter(), people.trader()
    order_id = trader.buy(1, "9.00", counter)["order_id"]
    for content in (b'{"counter": "KOPI"}', iter([b'{"counter": ', b'"KOPI"}'])):
        response = trader.request("DELETE", "orders", content=content)
        assert refusal(response) == (400, "invalid_field")
        assert "query string: counter" in response.json()["message"]
    assert refusal(trader.request("DELETE", "orders", data={"counter": "KOPI"}))[0] == 400
    assert refusal(trader.delete(f"orders/{order_id}", quantity=1)) == (400, "invalid_field")
    assert ok(trader.request("DELETE", "orders", json={})) == {"cancelled": [order_id]}


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("GET", "balances?counter=ACME", None),
        ("GET", "balances", {"counter": "ACME"}),
        ("GET", "fills", [1]),
        ("GET", "/compat/coinbase/time?zone=UTC", None),
        ("POST", "orders?validity=ioc", ORDER),
        ("DELETE", "keys/1", {"all": True}),
    ],
)
def test_no_route_ignores_a_parameter_or_a_body(people, method, path, body):
    response = people.trader(cash=None).request(method, path, json=body)
    assert refusal(response) == (400, "invalid_field")
    assert "this route takes no" in response.json()["message"]


def test_a_link_to_a_page_may_carry_a_query(people):
    assert people.visitor.get("/docs", utm_source="mail").status_code == 200
