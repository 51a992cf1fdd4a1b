"""Malformed frames get an error that names the field, change nothing and harm no one else."""

import json

import msgspec
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from websockets.frames import Frame, Opcode

from terminal.services.feeds.requests import OPS
from tests.feeds.wires import Deaf, order

PLACE = order("ACME", "buy", 1, "9.00", id=7)
DEPTH = {"op": "subscribe", "id": 7, "channel": "depth", "counter": "ACME"}


@pytest.fixture(scope="module")
def bystander(venue):
    if venue.visitor.get("counters/ACME").is_error:
        venue.counter("ACME")
    with venue.wire() as wire:
        wire.subscribe("trades", "ACME")
        yield wire


@pytest.mark.parametrize(
    ("frame", "code", "words"),
    [
        ("", "invalid_json", "not valid JSON"),
        ('{"op": "ping"', "invalid_json", "not valid JSON"),
        ('{"op": "place", "quantity": NaN}', "invalid_json", "not valid JSON"),
        ('{"op": "place", "counter": "\\ud800"}', "invalid_json", "not valid JSON"),
        (b"\xff\xfe", "invalid_json", "not valid JSON"),
        pytest.param("[" * 100_000, "invalid_json", "nested at most 16 deep", id="deep"),
        ('{"a":' * 20 + "1" + "}" * 20, "invalid_json", "nested at most 16 deep"),
        ([], "invalid_batch", "from 1 to 1,000"),
        ([{"op": "ping"}] * 1001, "invalid_batch", "from 1 to 1,000"),
        (5, "invalid_field", "must be an object"),
        ({"id": 7}, "unknown_op", "op: must be one of place, amend"),
        ({"op": "ping", "id": 1.5}, "invalid_field", "id: must be"),
        (DEPTH | {"channel": "l2"}, "unknown_channel", "channel: must be one of account,"),
        (DEPTH | {"counter": "NONE"}, "unknown_counter", "'NONE'"),
        (DEPTH | {"counter": None}, "invalid_field", "counter: is required"),
        (DEPTH | {"channel": "notices"}, "invalid_field", "counter: the notices channel takes"),
        (DEPTH | {"channel": "candles"}, "invalid_field", "interval: must be one of 1m,"),
        (DEPTH | {"channel": "top", "levels": 0}, "invalid_field", "levels: must be"),
        (DEPTH | {"op": "unsubscribe"}, "not_subscribed", "depth"),
        (DEPTH | {"sinse": 1}, "invalid_field", "did you mean since?"),
        (PLACE | {"price": 9.0}, "invalid_field", "price: must be a string"),
        (PLACE | {"price": 10.5}, "invalid_field", 'in quotes: a decimal number such as "10.50"'),
        (PLACE | {"price": "9.001"}, "invalid_field", "price: 9.001 has more than 2 decimals"),
        (PLACE | {"quantity": -1}, "invalid_field", "quantity: must be a whole number"),
        (PLACE | {"quantity": 10**30}, "invalid_field", "quantity: must be a whole number"),
        ({"op": "place", "id": 7}, "invalid_field", "client_order_id: is required"),
    ],
)
def test_the_error_says_what_is_wrong(venue, bystander, frame, code, words):
    last_order = venue.server.read(lambda engine: engine.market.last_order_id)
    with venue.wire(venue.buyer) as wire:
        wire.send(frame)
        (error,) = wire.drain()
    assert (error["type"], error["code"]) == ("error", code)
    assert words in error["message"]
    assert error["id"] == (7 if isinstance(frame, dict) and frame["id"] == 7 else None)
    assert venue.server.read(lambda engine: engine.market.last_order_id) == last_order


def test_a_frame_above_the_limit_closes_only_its_own_connection(venue, bystander):
    with venue.wire() as wire:
        wire.send(" " * (256 * 1024 + 1))
        closing = wire.ending()
    assert closing.code == 1009
    assert "262144" in closing.reason
    assert bystander.ask("ping")["type"] == "ack"


@pytest.mark.parametrize(
    ("data", "close_code"),
    [
        (Frame(Opcode.TEXT, b"\xff").serialize(mask=True), 1007),
        (Frame(Opcode.TEXT, b"{}").serialize(mask=False), 1002),
        (Frame(Opcode.CONT, b"{}").serialize(mask=True), 1002),
        (Frame(Opcode.TEXT, b"\xff").serialize(mask=True) * 2, 1007),
    ],
    ids=["not UTF-8", "unmasked", "stray fragment", "twice not UTF-8"],
)
def test_breaking_the_websocket_protocol_closes_with_its_code(venue, bystander, data, close_code):
    with Deaf(venue.server.port) as raw:
        raw.socket.sendall(data)
        reply = raw.socket.recv(1024)
    assert (reply[0], int.from_bytes(reply[2:4])) == (0x88, close_code)
    assert bystander.ask("ping")["type"] == "ack"


FIELDS = sorted({name for kind in OPS.values() for name in kind.__struct_fields__})
WORDS = st.sampled_from([*OPS, "ACME", "depth", "top", "candles", "account", "1m", "sell", "1e9"])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=80) | WORDS


def holding(values):
    return st.lists(values, max_size=3) | st.dictionaries(WORDS, values, max_size=3)


VALUES = SCALARS | holding(SCALARS | holding(SCALARS))
REQUESTS = st.builds(
    dict.__or__,
    st.sampled_from([PLACE, DEPTH, *({"op": op} for op in OPS)]),
    st.dictionaries(st.sampled_from(["op", *FIELDS]), VALUES, max_size=2),
)


def packed(value):
    try:
        return msgspec.msgpack.encode(value)
    except OverflowError:
        return b"\xdd\xff\xff\xff\xff"  # An array that claims four billion items.


def test_no_frame_breaks_its_connection_or_another(venue, bystander):
    documents = REQUESTS | VALUES | st.lists(REQUESTS | VALUES, max_size=4)
    odd = st.sampled_from([b"\x91" * 50_000, b"\x81\x91\x01\x01", b"\xc7\x0c\xff" + b"\x7f" * 12])
    subprotocols = ["kaunter.v1.msgpack"]
    with (
        venue.wire(venue.buyer) as text,
        venue.wire(venue.buyer, subprotocols=subprotocols) as other,
    ):

        @settings(
            max_examples=150,
            derandomize=True,
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(documents, st.binary(max_size=30) | odd)
        def throw(document, noise):
            for frame in (json.dumps(document), noise):
                text.send(frame)
            assert "internal_error" not in json.dumps(text.drain())
            for frame in (packed(document), noise, packed({"op": "ping", "id": "last"})):
                other.send(frame)
            while b"last" not in other.socket.recv(60):
                pass

        throw()
    bystander.drain()
    venue.trade(code := venue.counter(), "10.00")
    assert bystander.subscribe("ticker", code)["last_price"] == "10.00"
