"""What a client would build from the messages, written from the documentation alone."""

from decimal import Decimal
from zlib import crc32


class Copy:
    """Checks that each message follows the one before."""

    seq = None

    def apply(self, message):
        if message["type"] == "snapshot":
            self.reset(message)
        else:
            assert message["prev_seq"] == self.seq, message
            assert message["seq"] > self.seq
            self.update(message)
        self.seq = message["seq"]
        return self


class DepthCopy(Copy):
    def reset(self, message):
        self.sides = {"bids": {}, "asks": {}}
        self.update(message)
        assert (message["bids"], message["asks"]) == (self.bids, self.asks), "not best first"

    def update(self, message):
        for name, side in self.sides.items():
            for price, quantity in message[name]:
                if quantity:
                    side[price] = quantity
                else:
                    del side[price]
        text = "|".join(",".join(f"{p}:{q}" for p, q in s[:10]) for s in (self.bids, self.asks))
        assert crc32(text.encode()) == message["checksum"], message

    def _sorted(self, name):
        levels = map(list, self.sides[name].items())
        return sorted(levels, key=lambda level: Decimal(level[0]), reverse=name == "bids")

    @property
    def bids(self):
        return self._sorted("bids")

    @property
    def asks(self):
        return self._sorted("asks")

    @property
    def crossed(self):
        bids, asks = self.bids, self.asks
        return bool(bids and asks) and Decimal(bids[0][0]) >= Decimal(asks[0][0])


class Level3Copy(Copy):
    def reset(self, message):
        sides = (("buy", message["bids"]), ("sell", message["asks"]))
        self.orders = {i: (side, price, size) for side, found in sides for i, price, size in found}

    def update(self, message):
        for order_id, side, price, quantity in message["changes"]:
            if quantity:
                self.orders[order_id] = side, price, quantity
            else:
                del self.orders[order_id]

    def queue(self, wanted):
        found = [
            [i, price, size] for i, (side, price, size) in self.orders.items() if side == wanted
        ]
        return sorted(found, key=lambda order: Decimal(order[1]), reverse=wanted == "buy")


class AccountCopy(Copy):
    def reset(self, message):
        self.orders, self.holdings, self.fills = {}, {}, []
        self.update(message)

    def update(self, message):
        self.cash = message["cash"] or self.cash
        self.fills += message.get("fills", [])
        self.orders |= {order["order_id"]: order for order in message["orders"]}
        self.holdings |= {holding["security"]: holding for holding in message["holdings"]}

    @property
    def state(self):
        live = [o for o in self.orders.values() if o["status"] not in ("filled", "cancelled")]
        return live, self.cash, {code: h for code, h in self.holdings.items() if h["total"]}
