"""The webhook, against a server that each test starts on loopback."""

import hashlib
import hmac
import json
import threading
import time
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from engine.values.refusal import Refusal
from terminal.services.surveillance.webhooks.receivers import read_receivers
from terminal.storage.folder import HISTORY_FILE
from tests.harness import LocalServer, wait_until
from tests.terminal.people import People, ok
from tests.terminal.services.surveillance.scenes import record

KEY = b"twenty-four bytes of key"
SECRET = f"whsec_{b64encode(KEY).decode()}"


class Inbox(HTTPServer):
    """`answer` gives the status for a message, or None to hang up."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.answer = lambda message: 204
        self.tries, self.taken = [], []

    def settings(self, **more):
        url = f"http://127.0.0.1:{self.server_port}/hook?token=private"
        table = {"name": "siem", "url": url, "secret": SECRET, "retry_seconds": 0.01} | more
        return {"surveillance": {"webhooks": [table]}}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        message = json.loads(body)
        self.server.tries.append((self.path, self.headers, body))
        if (status := self.server.answer(message)) is None:
            return
        if status < 300:
            self.server.taken.append((message["data"]["alert_id"], message["data"]["revision"]))
        self.send_response(status)
        self.send_header("location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def inbox():
    with Inbox() as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


def status(people):
    (found,) = ok(people.analyst.get("surveillance/webhooks"))
    return found


def test_alerts_wait_out_failures_and_a_restart_and_arrive_signed_and_in_order(tmp_path, inbox):
    with LocalServer(tmp_path) as server:
        people = People(server)
        record(people, "ACME", "before there was a webhook", score=90)
        server.settings["sections"] = inbox.settings(min_score=50)
        server.restart()
        inbox.answer = lambda message: None
        first = record(people, "ACME", "a")
        record(people, "ACME", "slight", score=49)
        record(people, "ACME", "a", as_of=10**9 + 1, score=70)
        wait_until(lambda: "No answer" in status(people)["problem"])
        inbox.answer = lambda message: 307
        wait_until(lambda: "307" in status(people)["problem"])
        assert status(people)["waiting"] == 2
        assert "private" not in json.dumps(status(people))
        server.stop()
        inbox.answer = lambda message: 204
        server.start()
        wait_until(lambda: not status(people)["waiting"])
        server.stop()
        (tmp_path / HISTORY_FILE).unlink()  # As on a standby that builds its own.
        server.start()
        last = record(people, "ACME", "b")
        wait_until(lambda: not status(people)["waiting"])
    assert inbox.taken == [(first, 1), (first, 2), (last, 1)]
    assert len({headers["webhook-id"] for _, headers, _ in inbox.tries}) == 3
    for path, headers, body in inbox.tries:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        signature = b64encode(hmac.new(KEY, signed, hashlib.sha256).digest()).decode()
        assert (path, headers["webhook-signature"]) == ("/hook?token=private", f"v1,{signature}")
        assert abs(int(headers["webhook-timestamp"]) - time.time()) < 600
    message = json.loads(inbox.tries[-1][2])
    assert (message["type"], message["data"]["accounts"]) == ("alert.raised", ["ali"])
    assert message["link"] == f"{server.url}/surveillance/alerts/{last}"


def test_a_refused_message_holds_up_no_other_and_is_not_lost(tmp_path, inbox):
    inbox.answer = lambda message: 422 if message["data"]["alert_id"] == 1 else 200
    with LocalServer(tmp_path, sections=inbox.settings()) as server:
        people = People(server)
        for name in "ab":
            record(people, "ACME", name)
        wait_until(lambda: inbox.taken and status(people)["waiting"] == 1)
        assert status(people)["set_aside"] == 1
        server.stop()
        inbox.answer = lambda message: 200
        server.start()
        wait_until(lambda: not status(people)["waiting"])
    assert inbox.taken == [(2, 1), (1, 1)]


GOOD = {"name": "a", "url": "https://siem.example/in", "secret": SECRET}


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ([GOOD | {"url": "siem.example"}], r"webhooks\[0\].url"),
        ([GOOD | {"url": "ftp://siem.example"}], "url"),
        ([GOOD | {"secret": "short"}], "secret: must have 16"),
        ([GOOD | {"secret": "whsec_not base 64"}], "base 64"),
        ([GOOD | {"minscore": 1}], "did you mean min_score"),
        ([GOOD, GOOD], "name of its own"),
        (GOOD, r"\[\[surveillance.webhooks\]\]"),
        (json.dumps([GOOD]), "settings file"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tables, named):
    with pytest.raises(Refusal, match=named):
        read_receivers(tables)
