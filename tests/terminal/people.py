"""People for tests: accounts with keys and passwords, on a `LocalServer` or a `ServerProcess`.

    people = People(server)
    people.list_counter("ACME", "10.00")
    aisha = people.trader("aisha", cash="5000", shares={"ACME": 100})
    receipt = aisha.buy(10, "10.00")
    people.operator.act("credit_cash", account="aisha", amount="1")

Everything goes through the public API, but for reading the first operator's link.
"""

import json
import re
from contextlib import contextmanager
from functools import cached_property
from itertools import count
from secrets import token_hex

import httpx
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from terminal.web.access.credentials import SETUP
from terminal.web.access.rules import SCOPES
from tests.harness import wait_until

PASSWORD = "correct horse battery"
_numbers = count(100)  # What axe-core finds depends on the length of a code, so not from 1.
_RUN = token_hex(4)  # A pinned folder keeps the client order ids of the run that wrote it.
_TLS = httpx.create_ssl_context()  # Slow to make, and each client would make its own.


def ok(response):
    assert response.status_code == 200, f"{response.status_code} {response.text}"
    return response.json()


def refusal(response):
    """The status and the code."""
    assert response.status_code != 200, response.text
    return response.status_code, response.json()["code"]


def token_of(link):
    return link.partition("#")[2]


class Socket:
    def __init__(self, connection):
        self.connection = connection

    def ask(self, **request):
        """The first message of the next frame."""
        self.connection.send(json.dumps({"id": 1, **request}))
        return json.loads(self.connection.recv(60))[0]

    def subscribe(self, channel):
        return self.ask(op="subscribe", channel=channel)

    def last_words(self):
        """Wait until the server closes it, and return all that it said, with its reason."""
        words = []
        try:
            while True:
                words.append(self.connection.recv(60))
        except ConnectionClosed as closed:
            return " ".join([*words, str(closed)])


class Client:
    """Paths are under /api/v1 unless they start with a slash. It follows a restarted server."""

    def __init__(self, server, headers=None):
        self.server = server
        self.headers = headers or {}
        self.http = httpx.Client(timeout=60, verify=_TLS, trust_env=False)

    def request(self, method, path, headers=None, **options):
        url = self.server.url + (path if path.startswith("/") else f"/api/v1/{path}")
        return self.http.request(method, url, headers=self.headers | (headers or {}), **options)

    def get(self, path, /, **query):
        return self.request("GET", path, params=query or None)

    def post(self, path, /, **body):
        return self.request("POST", path, json=body)

    def patch(self, path, /, **body):
        return self.request("PATCH", path, json=body)

    def delete(self, path, /, **query):
        return self.request("DELETE", path, params=query or None)

    def enter(self, path, /, **body):
        """Post to a route that starts a session, and keep its CSRF token as a browser would."""
        session = ok(self.post(path, **body))
        self.headers["X-CSRF-Token"] = session["csrf_token"]
        return session

    @contextmanager
    def socket(self, origin=None):
        headers = self.headers | ({"Cookie": self.cookie} if self.cookie else {})
        url = self.server.ws_url
        with connect(url, origin=origin, additional_headers=headers, proxy=None) as connection:
            yield Socket(connection)

    @property
    def cookie(self):
        return "; ".join(f"{name}={value}" for name, value in self.http.cookies.items())


class Person(Client):
    """Calls with a key that has every scope. `headers` also suits a websocket's handshake."""

    password = PASSWORD

    def __init__(self, server, account, key):
        super().__init__(server, {"Authorization": f"Bearer {key}"})
        self.account = account
        self.key = key

    def act(self, action, /, **fields):
        """Take an action, which must succeed, and return its events."""
        offer = next(o for o in self._offers if o["action"] == action)
        if "reason" in offer["schema"]["required"]:
            fields.setdefault("reason", "test")
        return ok(self.post(f"actions/{action}", **fields))["events"]

    @cached_property
    def _offers(self):
        return ok(self.get("actions"))

    def order(self, side, quantity, price=None, counter="ACME", **terms):
        """The response, be it a receipt or a refusal."""
        terms.setdefault("client_order_id", f"c{next(_numbers)}-{_RUN}")
        terms |= {"price": price} if price else {"type": terms.get("type", "market")}
        return self.post("orders", counter=counter, side=side, quantity=quantity, **terms)

    def buy(self, quantity, price=None, counter="ACME", **terms):
        return ok(self.order("buy", quantity, price, counter, **terms))

    def sell(self, quantity, price=None, counter="ACME", **terms):
        return ok(self.order("sell", quantity, price, counter, **terms))

    def browser(self, **fields):
        """A client that has signed in with the password."""
        client = Client(self.server)
        client.enter("session", account=self.account, password=self.password, **fields)
        return client

    def with_key(self, *scopes):
        created = ok(self.post("keys", label="test", scopes=scopes))
        person = Person(self.server, self.account, created["key"])
        person.key_id = created["key_id"]
        return person


class People:
    """Make one for each server: it creates the first operator, whose account is "operator"."""

    def __init__(self, server):
        self.server = server
        self.visitor = Client(server)
        self.operator = self._admit("operator", "setup", self._setup_token(), account="operator")

    def _setup_token(self):
        if hasattr(self.server, "call"):
            return self.server.call(self.server.services.gate.credentials.create_link(SETUP, 600))
        return wait_until(lambda: re.findall(r"/setup#(\S+)", self.server.output))[-1]

    def _admit(self, name, path, token, **fields):
        browser = Client(self.server)
        browser.enter(path, token=token, password=PASSWORD, **fields)
        key = ok(browser.post("keys", label="test", scopes=SCOPES))["key"]
        browser.http.close()
        return Person(self.server, name, key)

    def admit(self, account):
        """Give a password and a key to an account that exists, such as an imported one."""
        link = ok(self.operator.post(f"accounts/{account}/link", reason="test"))["link"]
        return self._admit(account, "password/set", token_of(link))

    def person(self, role, account=None, **fields):
        account = account or f"{role}{next(_numbers)}"
        self.operator.act("open_account", account=account, role=role, **fields)
        return self.admit(account)

    @cached_property
    def analyst(self):
        return self.person("analyst", "analyst")

    @cached_property
    def issuer(self):
        return self.person("issuer", "issuer")

    def trader(self, account=None, cash="1000000", shares=None, unrestricted=True):
        """`shares` is by counter. An unrestricted trader skips the back office's checks."""
        trader = self.person("trader", account, unrestricted=unrestricted)
        if cash:
            self.operator.act("credit_cash", account=trader.account, amount=cash)
        for counter, quantity in (shares or {}).items():
            self.operator.act(
                "credit_shares", account=trader.account, counter=counter, quantity=quantity
            )
        return trader

    def list_counter(self, counter=None, price="10.00", **fields):
        """Returns its code. Without one, it is a counter that no other test has."""
        counter = counter or f"C{next(_numbers)}"
        fields.setdefault("name", f"{counter} Ltd")
        self.operator.act("list_counter", counter=counter, reference_price=price, **fields)
        return counter
