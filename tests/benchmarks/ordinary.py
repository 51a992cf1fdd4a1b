"""The ordinary load: many accounts, each on its own socket, with one request a frame."""

import selectors
import tempfile
import time
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path
from random import Random

from tests.benchmarks.load import Tally, connect, framed, load_env
from tests.harness import ServerProcess
from tests.terminal.people import People, ok

ACCOUNTS = 40
COUNTERS = 5
IN_FLIGHT = 8
CENTS = 200
TICKS_BEHIND = 10
REPLY = b'"id":'
REFUSAL = b'"type":"error"'


def code(number):
    return f"C{number:04}"


def requests(random, counters):
    """Half rest behind the price, four in ten cancel one of those, and one in ten trades."""
    resting = []
    while True:
        draw, side = random.random(), random.choice(("buy", "sell"))
        sign = 1 if side == "buy" else -1
        name = str(uuid.UUID(int=random.getrandbits(128), version=4))
        if draw < 0.4 and resting:
            yield {"op": "cancel", "client_order_id": resting.pop(random.randrange(len(resting)))}
            continue
        if draw < 0.9:
            cents, quantity = CENTS - sign * random.randint(1, TICKS_BEHIND), 500
            resting.append(name)
        else:
            cents, quantity = CENTS + sign * TICKS_BEHIND, 100
        yield {
            "op": "place",
            "client_order_id": name,
            "counter": random.choice(counters),
            "side": side,
            "price": f"{cents / 100:.2f}",
            "quantity": quantity,
        }


class Trader:
    """Eight accounts share each counter. Each follows the first of its own."""

    def __init__(self, number, counters):
        self.account, self.key = f"t{number:02}", None
        self.counters = [code(n) for n in range(number % COUNTERS, counters, COUNTERS)]
        self._random = Random(number)
        self._requests = requests(self._random, self.counters)

    def cancel_all(self, port):
        with connect(port, self.key) as client:
            client.socket.sendall(framed({"op": "cancel_all", "id": 0}))
            replies = Tally(REPLY)
            while not replies.count:
                replies.read(client.socket)
        self._requests = requests(self._random, self.counters)

    def frames(self, total):
        return [framed({"id": n} | next(self._requests)) for n in range(total)]

    def subscriptions(self):
        depth = {"op": "subscribe", "id": 0, "channel": "depth", "counter": self.counters[0]}
        return [framed({"op": "subscribe", "id": 0, "channel": "account"}), framed(depth)]


def traders(counters=COUNTERS):
    return [Trader(number, counters) for number in range(ACCOUNTS)]


def register(people, everyone, venue, listed):
    """Registered investors, whose orders pass every check of the venue's back office."""

    def load(kind, header, rows):
        table = "\n".join([header, *rows]).encode()
        ok(people.operator.request("POST", f"imports/{kind}", content=table))

    codes = [code(number) for number in range(listed)]
    category = "angel" if venue == "pstx" else ""
    load(
        "counters",
        "counter,name,indicative_price,issued_shares,allotted",
        [f"{c},{c} Bhd,{CENTS / 100:.2f},10000000000,2020-01-01" for c in codes],
    )
    load(
        "investors",
        "account,name,activated,category",
        [f"{t.account},Simulated {t.account},yes,{category}" for t in everyone],
    )
    load(
        "holdings",
        "account,counter,quantity",
        [f"{t.account},{c},10000000" for t in everyone for c in t.counters],
    )
    load(
        "deposits",
        "account,amount,bank_reference",
        [f"{t.account},100000000.00,REF-{t.account}" for t in everyone],
    )
    for trader in everyone:
        trader.key = people.admit(trader.account).key


def server(folder, venue="plain", redis=None):
    return ServerProcess(folder, venue, env=load_env(), args=["--redis", redis] if redis else [])


@contextmanager
def market(everyone, venue="plain", listed=COUNTERS):
    with tempfile.TemporaryDirectory() as folder, server(Path(folder, "data"), venue) as running:
        register(People(running), everyone, venue, listed)
        yield running


def drive(port, everyone, total):
    """Returns the requests answered each second, and the share that were refused."""
    each = total // len(everyone)
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        lines = []
        for trader in everyone:
            sock = stack.enter_context(connect(port, trader.key)).socket
            subscribed = Tally(REPLY)
            sock.sendall(b"".join(trader.subscriptions()))
            while subscribed.count < 2:
                subscribed.read(sock)
            lines.append(_Line(sock, trader.frames(each)))
            selector.register(sock, selectors.EVENT_READ, lines[-1])
        started, unanswered = time.perf_counter(), each * len(lines)
        for line in lines:
            line.send(IN_FLIGHT)
        while unanswered:
            ready = selector.select(30)
            assert ready, f"{unanswered} requests were not answered"
            for key, _ in ready:
                unanswered -= key.data.turn()
        seconds = time.perf_counter() - started
    return total / seconds, sum(line.refusals.count for line in lines) / total


class _Line:
    def __init__(self, sock, frames):
        sock.setblocking(True)
        self.refusals = Tally(REFUSAL)
        self._sock, self._frames, self._replies = sock, frames[::-1], Tally(REPLY)

    def send(self, count):
        # A write for each frame, as a websocket library would make.
        for _ in range(min(count, len(self._frames))):
            self._sock.sendall(self._frames.pop())

    def turn(self):
        data = self._sock.recv(1 << 16)
        self.refusals.take(data)
        answered = self._replies.take(data)
        self.send(answered)
        return answered
