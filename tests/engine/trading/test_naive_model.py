"""The engine's book against one that is too simple to be wrong."""

from hypothesis import given, settings
from hypothesis import strategies as st

from engine.commands import Amend, Cancel, Place
from engine.events import Traded
from tests.engine.floor import Floor, every


class NaiveBook:
    """One list in order of arrival, sorted afresh for every question."""

    def __init__(self):
        self.orders = []

    def queue(self, side):
        sign = -1 if side == "buy" else 1
        return sorted(
            (o for o in self.orders if o["side"] == side), key=lambda o: sign * o["price"]
        )

    def place(self, order, validity="gtc"):
        buying = order["side"] == "buy"
        fills, left, blocked = [], order["quantity"], False
        for other in self.queue("sell" if buying else "buy"):
            bid, ask = (order, other) if buying else (other, order)
            if not left or (order["price"] and bid["price"] < ask["price"]):
                break
            if blocked := other["account"] == order["account"]:
                break
            quantity = min(left, other["quantity"])
            fills.append((other, (other["price"], quantity, bid["id"], ask["id"])))
            left -= quantity
        if validity == "fok" and left:
            return []
        for other, trade in fills:
            other["quantity"] -= trade[1]
        self.orders = [o for o in self.orders if o["quantity"]]
        if left and order["price"] and validity == "gtc" and not blocked:
            self.orders.append(order | {"quantity": left})
        return [trade for _, trade in fills]

    def amend(self, order, price, quantity):
        if price == order["price"] and quantity <= order["quantity"]:
            order["quantity"] = quantity
            return []
        self.orders.remove(order)
        return self.place(order | {"price": price, "quantity": quantity})


prices, quantities = st.integers(997, 1003), st.integers(1, 12)
places = st.tuples(
    st.just("place"),
    st.sampled_from("abcde"),
    st.sampled_from(["buy", "sell"]),
    st.one_of(prices, prices, prices, st.none()),
    quantities,
    st.sampled_from(["gtc", "gtc", "gtc", "gtc", "ioc", "fok"]),
)
changes = st.tuples(st.sampled_from(["cancel", "amend"]), st.integers(0, 99), prices, quantities)


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(st.lists(st.one_of(places, places, changes), min_size=30, max_size=70))
def test_same_trades_and_same_queues(steps):
    floor, naive = Floor(), NaiveBook()
    for name in "abcde":
        floor.open(name)
    for number, (action, *terms) in enumerate(steps):
        if action == "place":
            account, side, price, quantity, validity = terms
            order = {"id": floor.market.last_order_id + 1, "account": account, "side": side}
            expected = naive.place(order | {"price": price, "quantity": quantity}, validity)
            fields = (str(number), "ACME", side, price, quantity, "limit" if price else "market")
            events = floor.do(Place, *fields, validity, actor=account)
        elif naive.orders:
            pick, price, quantity = terms
            order = naive.orders[pick % len(naive.orders)]
            if action == "cancel":
                naive.orders.remove(order)
                expected, events = [], floor.do(Cancel, order["id"], actor=order["account"])
            else:
                events = floor.do(Amend, order["id"], None, price, quantity, actor=order["account"])
                expected = naive.amend(order, price, quantity)
        else:
            continue
        trades = every(events, Traded)
        assert [(t.price, t.quantity, t.buy_order, t.sell_order) for t in trades] == expected
        book = floor.market.counters["ACME"]
        for side, orders in (("buy", book.bids.orders()), ("sell", book.asks.orders())):
            assert [(o.id, o.price, o.remaining) for o in orders] == [
                (o["id"], o["price"], o["quantity"]) for o in naive.queue(side)
            ]
