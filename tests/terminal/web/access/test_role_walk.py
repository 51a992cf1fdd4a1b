"""Every route and every channel, against every role, over real connections."""

import re

import pytest

from terminal.web.access.rules import ROLES, SCOPES, STAFF_ROLES, Access
from terminal.web.endpoint import Endpoint, SocketEndpoint
from terminal.web.probes import Probe
from terminal.web.sockets.connections import access_of

DENIALS = {"unauthenticated", "forbidden", "missing_scope"}
SURVEILLANCE = re.compile(
    "(?<!price.)alert|case|evidence|surveillance|audit|hold_account|link_accounts"
)


def channel_rules(server):
    channels = server.services.connections.hub.channels
    return {name: access_of(channel) for name, channel in channels.items()}


@pytest.fixture(scope="module")
def callers(pstx):
    return {None: pstx.visitor} | {role: pstx.person(role) for role in ROLES}


@pytest.fixture(scope="module")
def endpoints(pstx):
    return [route for route in pstx.server.server.app.routes if isinstance(route, Endpoint)]


def denial(client, endpoint):
    """Its body is not JSON, so a request that gets past the rule goes no further."""
    path = re.sub(r"{\w+}", "1", endpoint.path_format)
    response = client.request(endpoint.method, path, content=b"?" if endpoint.changes else None)
    assert response.status_code != 500, (endpoint.path, response.text)
    return response.json()["code"] if response.status_code in (401, 403) else None


def expected(access, role):
    if access.visitors != "never" or role in access.roles:
        return None
    return "forbidden" if role else "unauthenticated"


def test_every_route_has_a_declared_rule(pstx):
    for route in pstx.server.server.app.routes:
        assert isinstance(route, Endpoint | SocketEndpoint | Probe), route
        assert isinstance(route.access, Access) and route.access.roles, route


def test_no_route_hides_another(endpoints):
    for endpoint in endpoints:
        path = re.sub(r"{\w+}", "1", endpoint.path_format)
        first = next(
            e for e in endpoints if e.method == endpoint.method and e.path_regex.match(path)
        )
        assert first is endpoint, (first.path, endpoint.path)


@pytest.mark.parametrize("role", [None, *ROLES])
def test_every_route_admits_exactly_its_roles(callers, endpoints, role):
    got = {(e.method, e.path): denial(callers[role], e) for e in endpoints}
    assert got == {(e.method, e.path): expected(e.access, role) for e in endpoints}


def test_every_route_needs_its_scope_and_a_reading_key_changes_nothing(callers, endpoints):
    keys = {
        (role, lacking): callers[role].with_key(*(s for s in SCOPES if s != lacking))
        for role in ROLES
        for lacking in SCOPES
    }
    for endpoint in endpoints:
        access = endpoint.access
        if access.visitors == "never":
            key = keys[access.roles[0], access.needed_scope(endpoint.changes)]
            assert denial(key, endpoint) == "missing_scope", endpoint.path
    posts = [e.path for e in endpoints if e.changes and e.access.needed_scope(True) == "read"]
    assert posts == ["/api/v1/orders/preview"]


def test_visitors_can_change_nothing_but_sign_in(endpoints):
    assert {e.path for e in endpoints if e.changes and e.access.visitors != "never"} == {
        "/api/v1/session",
        "/api/v1/setup",
        "/api/v1/password/link",
        "/api/v1/password/set",
    }


def test_only_staff_see_surveillance(pstx, endpoints):
    rules = {e.path: e.access for e in endpoints if e.listed} | channel_rules(pstx.server)
    guarded = {name: access for name, access in rules.items() if SURVEILLANCE.search(name)}
    assert "alerts" in guarded
    for name, access in guarded.items():
        assert access.visitors == "never" and set(access.roles) <= set(STAFF_ROLES), name


@pytest.mark.parametrize("role", [None, *ROLES])
def test_every_channel_admits_exactly_its_roles(pstx, callers, role):
    for channel, access in channel_rules(pstx.server).items():
        with callers[role].socket() as socket:
            code = socket.subscribe(channel).get("code")
        assert (code if code in DENIALS else None) == expected(access, role), channel


@pytest.mark.parametrize("role", [None, *STAFF_ROLES, "issuer"])
def test_only_traders_give_orders_on_a_socket(callers, role):
    order = {"client_order_id": "a", "counter": "A", "side": "buy", "price": "1", "quantity": 1}
    with callers[role].socket() as socket:
        codes = {
            socket.ask(op="place", **order)["code"],
            socket.ask(op="amend", order_id=1, quantity=1)["code"],
            socket.ask(op="cancel", order_id=1)["code"],
            socket.ask(op="cancel_all")["code"],
        }
    assert codes == {"forbidden" if role else "unauthenticated"}
