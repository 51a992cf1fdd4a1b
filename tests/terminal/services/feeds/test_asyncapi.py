"""The AsyncAPI document, against the official schema and against what the server sends."""

import json
import runpy

import pytest
from jsonschema import Draft7Validator

from tests.feeds.wires import order
from tests.harness import ROOT
from tests.terminal.people import ok


@pytest.fixture(scope="module")
def document(venue):
    return ok(venue.visitor.get("asyncapi.json"))


def validator(document, operation):
    names = [
        item["$ref"].rpartition("/")[2] for item in document["operations"][operation]["messages"]
    ]
    payloads = [document["components"]["messages"][name]["payload"] for name in names]
    return Draft7Validator({"anyOf": payloads, "components": document["components"]})


def test_the_official_schema_accepts_it(document):
    runpy.run_path(str(ROOT / "static/bundle.py"))["bundle"](tools=True)
    path = ROOT / "static/node_modules/@asyncapi/specs/schemas/3.0.0-without-$id.json"
    official = Draft7Validator(json.loads(path.read_bytes()))
    official.validate(document)
    assert not official.is_valid(document | {"operations": {"request": {"action": "shout"}}})


def test_it_describes_every_channel_and_what_is_really_sent(venue, document):
    code, heard = venue.counter(), set()
    assert set(document["operations"]) == {"request", "reply", *venue.hub.channels}
    with venue.wire(venue.buyer) as trader, venue.wire(venue.operator) as staff:
        requests = [order(code, "buy", 5, "9.00"), {"op": "cancel_all"}, {"op": "ping"}]
        requests.append({"op": "subscribe", "channel": "notices", "since": 99})
        for name, channel in venue.hub.channels.items():
            request = {"op": "subscribe", "channel": name, "interval_ms": 100}
            request |= {"counter": code} if channel.per_counter else {}
            requests.append(request | ({"interval": "1m"} if name == "candles" else {}))
        for request in requests:
            validator(document, "request").validate(request)
        trader.send(requests)
        staff.send(requests)
        messages = trader.drain() + staff.drain()
        venue.trade(code, "10.00")
        venue.seller.sell(1, "11.00", code)
        (trade,) = ok(venue.visitor.get(f"counters/{code}/trades"))["trades"]
        venue.operator.act("reverse_trade", trade_id=trade["trade_id"])
        venue.operator.act("halt_counter", counter=code)
        messages += [trader.take(channel="tickers"), *trader.drain()]
    for message in messages:
        is_reply = "channel" not in message or message["type"].startswith("resume")
        operation = "reply" if is_reply else message["channel"]
        validator(document, operation).validate(message)
        heard.add(operation)
    assert heard == {"reply", *venue.hub.channels}
    depth = next(message for message in messages if message.get("channel") == "depth")
    assert not validator(document, "depth").is_valid(depth | {"bids": [[10.5, 1]]})
