"""Each party's open orders and habits, and what is usual among the others."""

from math import exp, log2
from typing import Final

from mypy_extensions import mypyc_attr

from engine.values.terms import Side
from surveillance.alert import GRAVE_SCORE, HIGH_SCORE, OrderEvidence
from surveillance.context import Context
from surveillance.execution import Execution, OrderId
from surveillance.state import State
from surveillance.wording import decimal_text

LARGE: Final = 1.5
"""No order under this multiple of the usual size is bait, unless it is one of many."""
IMBALANCE: Final = 2.5
"""A market maker quotes alike on both sides. Bait is this many times the real interest."""
_OFTEN: Final = 4
"""Large orders fill often if there is one such fill for this many withdrawals."""
_KEPT_FILLS: Final = 24
_USUAL_CANCEL_RATIO: Final = 0.4
"""Assumed until others show a higher one."""
_FULL_VOTE: Final = 20
_LOPSIDED: Final = 3


@mypyc_attr(acyclic=True)
class Order(State):
    """Prices are in the engine's units."""

    def __init__(
        self,
        id: OrderId,
        account: str,
        side: Side,
        price: int,
        size: float,
        time: int,
        faced: float,
        filled: float = 0.0,
    ) -> None:
        self.id = id
        self.account = account
        self.side: Side = side
        self.price = price
        self.size = size
        self.time = time
        self.faced = faced
        """All that its owner had traded on the other side when it was placed."""
        self.filled = filled
        self.ended = 0

    def copy(self) -> "Order":
        terms = (self.side, self.price, self.size, self.time, self.faced, self.filled)
        return Order(self.id, self.account, *terms)

    def evidence(self, context: Context) -> OrderEvidence:
        price, left = (
            context.price(self.price / context.unit),
            decimal_text(self.size - self.filled),
        )
        return OrderEvidence(self.time, self.id, self.account, self.side, price, left, self.ended)


@mypyc_attr(acyclic=True)
class Fill(State):
    def __init__(self, trade: Execution, order_id: int, size: float) -> None:
        self.trade = trade
        self.order_id = order_id
        self.size = size
        """Of the order that traded."""
        self.gone = 0.0
        """The orders that stood beside it and were since withdrawn, and the largest of them."""
        self.largest_gone = 0.0


@mypyc_attr(acyclic=True)
class Trap(State):
    """Large orders that stood on one side while their owner traded on the other."""

    def __init__(
        self, trade: Execution, bait: list[int], usual_size: float, interest: float
    ) -> None:
        self.trade = trade
        self.bait = bait
        self.usual_size = usual_size
        self.interest = interest
        self.pulled: list[Order] = []
        self.chance = 0.0
        """That one honest order gives as much. It is set once enough bait has been withdrawn."""

    @property
    def size(self) -> float:
        return sum(order.size - order.filled for order in self.pulled)


@mypyc_attr(acyclic=True)
class Show(State):
    """Orders on one side that stood together, and were withdrawn together and mostly unfilled."""

    def __init__(
        self,
        party: str,
        side: Side,
        start: int,
        end: int,
        size: float,
        orders: list[Order],
        in_call: bool,
    ) -> None:
        self.party = party
        self.side: Side = side
        self.start = start
        self.end = end
        self.size = size
        self.orders = orders
        self.in_call = in_call
        self.moved = 0.0
        """How far an auction's expected price fell back when they went."""


@mypyc_attr(acyclic=True)
class CancelRun(State):
    """A stretch of a party's orders that were mostly cancelled."""

    def __init__(self, start: int, end: int) -> None:
        self.start = start
        self.end = end
        self.surprise = 0.0
        self.cancelled = 0
        self.filled = 0
        self.large = 0
        self.orders: list[Order] = []


@mypyc_attr(acyclic=True)
class Stance(State):
    """A party's business on one side of the book."""

    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self.traded = 0.0
        self.fill: Fill | None = None
        """The latest, until a trap takes it."""
        self.last_size = 0.0
        self.last_placed = 0
        self.last_cancel = 0
        self.renew_by = 0
        """An order placed by this time takes the place of one that was withdrawn."""
        self.renewals = 0.0
        self.renewed_size = 0.0
        self.fills = 0.0
        self.show: Show | None = None
        """The latest."""

    def note_withdrawal(self, order: Order, now: int) -> None:
        """A quote is renewed just after it goes, or just before."""
        moment = (now - order.time) // 5
        if self.last_placed > now - moment:
            self.renewals += 1.0
            self.renewed_size += self.last_size
            self.last_placed = 0
        else:
            self.renew_by = now + moment


@mypyc_attr(acyclic=True)
class Trader(State):
    def __init__(self, since: int = 0) -> None:
        self.buying = Stance()
        self.selling = Stance()
        self.placed = 0.0
        self.log_sizes = 0.0
        self.cancelled = 0.0
        self.filled = 0.0
        self.since = since
        """When those counts began, in effect."""
        self.withdrawn: dict[int, float] = {}
        """Cancelled orders by size class, but for those with a like one on the other side."""
        self.filled_size = 0.0
        """The moving mean size of its orders that trade. Bait is sometimes hit too, so a resting
        order counts in full only as one side of a quote."""
        self.one_way = 0
        """How many bids it has placed in a row, or minus how many asks."""
        self.last_cancel: Order | None = None
        """Cleared by the next order that it places."""
        self.trap: Trap | None = None
        self.traps: list[Trap] = []
        self.spoofing = False
        self.spoofed = 0
        """The traps in its latest alert."""
        self.run: CancelRun | None = None
        self.large_fills: list[float] = []
        """The sizes of its latest large orders that traded at least by half."""

    def stances(self, side: Side) -> tuple[Stance, Stance]:
        """On that side, and on the other."""
        return (self.buying, self.selling) if side == "buy" else (self.selling, self.buying)

    def quoted_size(self, order: Order) -> float:
        """An order's size; or if that dwarfs the newest one on the other side, that one's."""
        facing = self.stances(order.side)[1].orders
        match = next(reversed(facing.values())).size if facing else 0.0
        return order.size if order.size <= _LOPSIDED * match else match

    @property
    def routine_quote(self) -> float:
        """The mean size of its quotes if it keeps renewing them on both sides, and otherwise 0."""
        bids, asks = self.buying, self.selling
        renewals = bids.renewals + asks.renewals
        if min(bids.renewals, asks.renewals) < 2 or 3 * renewals < self.placed - self.filled:
            return 0.0
        return (bids.renewed_size + asks.renewed_size) / renewals

    def note_large_fill(self, size: float) -> None:
        self.large_fills.append(size)
        if len(self.large_fills) > _KEPT_FILLS:
            del self.large_fills[0]

    def fills_such(self, size: float, withdrawals: int) -> bool:
        """Whether it trades both ways, and orders of about the bait's size often do trade."""
        like = sum(size < IMBALANCE * filled for filled in self.large_fills)
        return bool(self.buying.traded and self.selling.traded) and _OFTEN * like >= withdrawals

    def most_score(self, occasions: int, side: Side) -> int:
        """One who also trades on the bait's side may just have been unlucky a few times."""
        enough = 4 if self.stances(side)[0].traded else 3
        if occasions < enough:
            return HIGH_SCORE - 1
        return GRAVE_SCORE - 1 if occasions < 2 * enough - 1 else 100

    def deals_in_blocks(self, usual: float) -> bool:
        """Like a market maker's, its orders are always large, and they trade."""
        return (
            self.placed >= 8
            and min(self.filled_size, exp(self.log_sizes / self.placed)) > 2 * usual
        )

    def halve(self, now: int) -> None:
        self.since = (self.since + now) // 2
        self.withdrawn = {size: n / 2 for size, n in self.withdrawn.items() if n > 0.25}
        self.placed /= 2
        self.log_sizes /= 2
        self.cancelled /= 2
        self.filled /= 2
        for stance in (self.buying, self.selling):
            stance.fills /= 2
            stance.renewals /= 2
            stance.renewed_size /= 2


@mypyc_attr(acyclic=True)
class Vote(State):
    """A say in the norm. It is capped, so that one busy market maker does not set the norm."""

    def __init__(self) -> None:
        self.sizes = 0.0
        self.log_sizes = 0.0
        self.endings = 0.0
        self.cancellations = 0.0
        self.placed = 0.0
        self.withdrawn: dict[int, float] = {}


@mypyc_attr(acyclic=True)
class Norm(State):
    """Counted afresh now and then. A party is always compared with everyone but itself."""

    def __init__(self) -> None:
        self.votes: dict[str, Vote] = {}
        self.total: Vote | None = None

    def count(self, traders: dict[str, Trader]) -> None:
        usual = self.size(None)
        total = self.total = Vote()
        self.votes = {}
        for party, trader in traders.items():
            vote = self.votes[party] = Vote()
            # Orders without an account are those of many parties.
            cap = _FULL_VOTE if party else 10 * _FULL_VOTE
            is_typical = not (trader.spoofing or (usual and trader.deals_in_blocks(usual)))
            if trader.placed and is_typical:
                vote.sizes = min(trader.placed, cap)
                vote.log_sizes = vote.sizes * trader.log_sizes / trader.placed
            if ended := trader.cancelled + trader.filled:
                vote.endings = min(ended, cap)
                vote.cancellations = vote.endings * trader.cancelled / ended
            if is_typical:
                vote.placed, vote.withdrawn = trader.placed, trader.withdrawn.copy()
                total.placed += vote.placed
                for size, count in vote.withdrawn.items():
                    total.withdrawn[size] = total.withdrawn.get(size, 0.0) + count
            total.sizes += vote.sizes
            total.log_sizes += vote.log_sizes
            total.endings += vote.endings
            total.cancellations += vote.cancellations

    def size(self, party: str | None) -> float | None:
        """The geometric mean of the others' orders, or with None of everyone's."""
        total, own = self.total or _NONE, _NONE if party is None else self.votes.get(party, _NONE)
        count = total.sizes - own.sizes
        return exp((total.log_sizes - own.log_sizes) / count) if count > 0.5 else None

    def rarity(self, party: str, size: float, usual: float) -> float:
        """The share of the others' orders that are about this large, one-sided and cancelled."""
        total, own = self.total or _NONE, self.votes.get(party, _NONE)
        others = {k: n - own.withdrawn.get(k, 0.0) for k, n in total.withdrawn.items()}
        seen = sum(count for k, count in others.items() if k >= size_class(size / 1.2))
        largest = max((2 ** ((k + 1) / 2) for k, count in others.items() if count > 0.1), default=0)
        unseen = min(1.0, max(largest, usual) / size)
        return (seen + unseen) / (total.placed - own.placed + 20)

    def cancel_ratio(self, party: str) -> tuple[float, float]:
        """The share of the others' orders that are cancelled: as seen, and as assumed."""
        total, own = self.total or _NONE, self.votes.get(party, _NONE)
        cancellations, endings = (
            total.cancellations - own.cancellations,
            total.endings - own.endings,
        )
        assumed = (cancellations + 5 * _USUAL_CANCEL_RATIO) / (endings + 5)
        return cancellations / max(endings, 1), max(assumed, _USUAL_CANCEL_RATIO)


_NONE: Final = Vote()


def size_class(size: float) -> int:
    """Two classes to each doubling."""
    return int(2 * log2(size))
