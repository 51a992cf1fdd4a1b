"""Nothing that a release made public disappears, changes type or asks for more."""

import copy
from functools import reduce
from operator import getitem

import pytest

from tests.formats.archives import label, pinned, read, unpack
from tests.formats.interface import codes, documents, flags, names
from tests.harness import LocalServer
from tests.terminal.people import Client, ok


@pytest.fixture(scope="module", params=pinned("interface"), ids=label)
def archive(request):
    return request.param


@pytest.fixture(scope="module")
def then(archive):
    return read(archive)


@pytest.mark.parametrize("venue", ["plain", "pstx", "bursa", "csx"])
def test_routes_messages_and_actions_are_kept(archive, then, venue, tmp_path):
    expected = unpack(archive.parent / f"folders/{venue}-stopped.tar.xz", tmp_path)
    with LocalServer(tmp_path / "data", venue=None) as server:
        actions = documents.offered(server, expected["people"])
        openapi, asyncapi = (ok(Client(server).get(f"{k}api.json")) for k in ("open", "async"))
    assert list(documents.broken_actions(then[f"actions-{venue}.json"], actions)) == []
    assert list(documents.broken_openapi(then["openapi.json"], openapi)) == []
    assert list(documents.broken_asyncapi(then["asyncapi.json"], asyncapi)) == []


def test_commands_and_flags_are_kept(then):
    assert list(flags.broken(then["flags.json"], flags.describe())) == []


def test_refusal_codes_are_kept(then):
    assert codes.broken([*then["codes.json"], "never_a_code"]) == ["never_a_code is gone"]


def test_python_names_are_kept(then):
    importable = [name for name in then["names.json"] if "." not in name.partition(":")[2]]
    assert list(names.broken(then["names.json"], names.describe(importable))) == []


COMPARISONS = {
    "openapi": documents.broken_openapi,
    "asyncapi": documents.broken_asyncapi,
    "actions-pstx": documents.broken_actions,
    "flags": flags.broken,
    "names": names.broken,
}
ORDERS = "openapi paths /api/v1/orders"
ORDER = f"{ORDERS} post requestBody content application/json schema"
RECEIPT = f"{ORDERS} post responses 200 content application/json schema"
GONE = object()


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        (f"{ORDERS} delete", GONE, "DELETE /api/v1/orders is gone"),
        (f"{ORDERS} get parameters", [], "query.status is gone"),
        (f"{ORDERS} get x-roles", ["operator"], "closed to trader"),
        (f"{ORDER} properties side enum", ["buy"], "side lost 'sell'"),
        (f"{ORDER} required", ["price"], "price is now required"),
        (f"{RECEIPT} properties filled", GONE, "filled is gone"),
        (f"{RECEIPT} properties filled type", "string", "filled is no longer integer"),
        (f"{RECEIPT} properties filled type", ["integer", "null"], "filled may now be null"),
        ("asyncapi operations depth", GONE, "depth is gone"),
        ("asyncapi operations request messages", [], "request Ping is gone"),
        ("asyncapi components schemas Subscribe properties since", GONE, "since is gone"),
        ("actions-pstx analyst halt_counter", GONE, "analyst's halt_counter is gone"),
        ("flags backup", GONE, "kaunter backup is gone"),
        ("flags verify --full", GONE, "--full is gone"),
        ("flags serve --port required", True, "--port is now required"),
        ("names feeds.client:Client.book", GONE, "Client.book is gone"),
        ("names feeds.client:Client.book types counter", ["int"], "type of counter"),
        ("names surveillance.alert:Alert fields properties score", GONE, "score is gone"),
        (f"{ORDERS} get summary", "Other words.", None),
        (f"{ORDER} properties note", {"type": "string"}, None),
        (f"{ORDER} properties side enum", ["buy", "sell", "short"], None),
        (f"{RECEIPT} properties note", {"type": "string"}, None),
        ("flags verify --quick", {"required": False, "takes": [], "words": []}, None),
    ],
)
def test_the_comparison_catches_a_loss_and_allows_an_addition(then, path, value, complaint):
    name, *parents, key = path.split()
    changed = copy.deepcopy(then[f"{name}.json"])
    parent = reduce(getitem, parents, changed)
    if value is GONE:
        del parent[key]
    else:
        parent[key] = value
    found = list(COMPARISONS[name](then[f"{name}.json"], changed))
    assert any(complaint in line for line in found) if complaint else found == []
