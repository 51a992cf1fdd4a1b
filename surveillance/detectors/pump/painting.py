"""Painting the tape: minimum lots that print a better price, or that feign a busy counter."""

from typing import Final

from mypy_extensions import mypyc_attr

from engine.values.units import DAY
from surveillance.alert import HIGH_SCORE, Evidence
from surveillance.context import Context
from surveillance.detectors.pump.flow import Flow, Take
from surveillance.detectors.pump.intent import paced
from surveillance.detectors.pump.pushes import Push, size_of
from surveillance.diary import NIGHT, total
from surveillance.episodes import Finding
from surveillance.execution import Execution
from surveillance.norms import graded, share_surprise
from surveillance.state import State
from surveillance.wording import counted, duration, listed

_KEPT_PRINTS: Final = 80
_MAX_ACCOUNTS: Final = 500
"""Then the half that has been still for longest is forgotten."""
_QUIET: Final = 15 * DAY
_MOSTLY: Final = 0.75
_FEW: Final = 5
"""The most accounts that take turns."""
_LEAST_TURNS: Final = 4
_DENSE: Final = 4
"""Prints come in quick succession if they are one in this many of the counter's orders."""
_IN_SIGHT: Final = 500
"""Prints paint nothing unless there are enough among this many of the counter's latest orders."""
_UNLIKE_OTHERS: Final = 20.0
"""Anyone's resting order is filled in minimum lots where most orders are such. It takes this
surprise in their number to show that the account chose the size."""


@mypyc_attr(acyclic=True)
class Painters(State):
    """Those who deal in minimum lots on one side: buyers if `sign` is 1, and sellers if -1."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.prints: dict[str, list[Push]] = {}
        """A print's `base` is the last price that was not itself such a print."""

    def add(self, context: Context, name: str, take: Take, flow: Flow) -> list[Push] | None:
        """Note an order of a minimum lot. Returns the account's prints, if they are due a look."""
        trade = take.trade
        sessions = context.diary(trade.counter).sessions  # None while old state is upgraded.
        today = sessions[-1].side(self.sign).get(name) if sessions else None
        own = self.prints.pop(name, None)
        is_all_small = today is not None and today.quantity <= today.orders * flow.minimum
        if own is None or trade.time - own[-1].trade.time > _QUIET:
            # Many accounts make one small trade, so a record begins with the second in a day.
            if today is None or today.orders < 2 or not is_all_small:
                return None
            first = today.first
            own = [self._print(first, _last_real(flow, flow.index(first.time)))]
            if len(self.prints) >= _MAX_ACCOUNTS:
                self.prints = dict(list(self.prints.items())[_MAX_ACCOUNTS // 2 :])
        elif today and not is_all_small and _MOSTLY * today.orders > len(own) + 2:
            return None
        self.prints[name] = own
        end = len(flow.takes) - 1
        is_early = len(own) < _LEAST_TURNS  # Its fellows may have no record yet.
        own.append(self._print(trade, _last_real(flow, end) if is_early else flow.takes[end - 1]))
        if len(own) > _KEPT_PRINTS:
            del own[: _KEPT_PRINTS // 4]
        is_due = len(own) % (2 if len(own) <= _KEPT_PRINTS // 2 else 10) == 0
        return own if len(own) >= _LEAST_TURNS and is_due else None

    def remove(self, trade: Execution) -> None:
        name = self._maker(trade)
        if own := self.prints.get(name):
            own[:] = [each for each in own if each.trade.trade_id != trade.trade_id]
            if not own:
                del self.prints[name]

    def judge(self, context: Context, own: list[Push], flow: Flow) -> None:
        least = context.settings.pump.painting_orders
        since = flow.takes[max(len(flow.takes) - _IN_SIGHT, 0)].trade.time
        if own[-_LEAST_TURNS].trade.time < since:
            return
        are_better = self._are_better(own)
        if not are_better and len(own) < least:
            return
        if not self._does_little_else(context, own):
            del self.prints[self._maker(own[0].trade)]
            return
        turns = self._turns(context, own) if are_better else []
        prints = sorted((each for theirs in turns for each in theirs), key=lambda p: p.trade.time)
        if len(turns) > 1 and self._weigh(context, prints, flow, least + 2 * len(turns), since):
            return
        self._weigh(context, own, flow, least, since)

    def _print(self, trade: Execution, before: Take) -> Push:
        theirs = self.prints.get(self._maker(before.trade))
        last = theirs[-1] if theirs and theirs[-1].trade.trade_id == before.trade.trade_id else None
        return Push(trade, last.base if last else before.price, trade.price, trade.quantity)

    def _maker(self, trade: Execution) -> str:
        return trade.buyer if self.sign > 0 else trade.seller

    def _better(self, prints: list[Push]) -> list[Push]:
        return [each for each in prints if (each.price - each.base) * self.sign > 0]

    def _are_better(self, prints: list[Push]) -> bool:
        return len(self._better(prints)) >= _MOSTLY * len(prints)

    def _is_tick(self, each: Push, flow: Flow) -> bool:
        """Whether it was better than the very last price."""
        before = flow.takes[max(flow.index(each.trade.time) - 1, 0)]
        return (each.price - before.price) * self.sign > 0

    def _does_little_else(self, context: Context, prints: list[Push]) -> bool:
        first = prints[0].trade
        sessions = [s for s in context.diary(first.counter).sessions if s.end >= first.time]
        own, other = (total(sessions, way * self.sign, self._maker(first)) for way in (1, -1))
        if own is None:
            return False
        # Its first few may have come before anything counted as a minimum lot.
        is_all_small = own.quantity <= own.orders * size_of(prints)
        small = own.orders if is_all_small else len(prints)
        return small >= _MOSTLY * (own.orders + (other.orders if other else 0)) - 1

    def _turns(self, context: Context, own: list[Push]) -> list[list[Push]]:
        """The prints of those who printed better prices about as often, over the same time."""
        first, last = own[0].trade.time, own[-1].trade.time
        start, middle = (3 * first - last) // 2, (first + last) // 2
        turns: list[list[Push]] = []
        for theirs in reversed(self.prints.values()):
            if theirs[-1].trade.time < middle or len(turns) > _FEW:
                break
            if (
                max(_LEAST_TURNS, len(own) / 3) <= len(theirs) <= 3 * len(own)
                and start <= theirs[0].trade.time <= middle
                and self._are_better(theirs)
                and self._does_little_else(context, theirs)
            ):
                turns.append(theirs)
        return turns if len(turns) <= _FEW and any(theirs is own for theirs in turns) else []

    def _weigh(
        self, context: Context, prints: list[Push], flow: Flow, least: int, since: int
    ) -> bool:
        """Report prints that are enough to paint the tape. Returns whether they are."""
        if len(prints) < least or prints[-least].trade.time < since:
            return False
        prints = [each for each in prints if not _went_on(each, flow)]
        seen = sum(each.trade.time >= since for each in prints)
        if seen < least:
            return False
        start, now, better = prints[0].trade.time, context.known.now, self._better(prints)
        orders = len(flow.takes) - flow.index(prints[-least].trade.time)
        is_dense, is_many = orders <= _DENSE * least, len(prints) >= 1.5 * least
        if not (is_dense or (better and is_many)):
            return False
        names = sorted({self._maker(each.trade) for each in prints})
        others = [t for t in flow.takes[-orders - 60 :] if self._maker(t.trade) not in names]
        size = size_of(prints)
        small = (sum(take.quantity <= size for take in others) + 1) / (len(others) + 2)
        is_chosen = share_surprise(len(prints), len(prints), small) >= _UNLIKE_OTHERS
        # A run of small trades also stays above an old price when the market has moved.
        ticks = sum(self._is_tick(each, flow) for each in prints[-seen:])
        is_priced = ticks >= _MOSTLY * seen or (is_chosen and self._are_better(prints))
        value = sum(each.quantity * each.price for each in prints)
        figures = {"orders": len(prints), "value": round(value, 2)}
        if better and is_priced and (is_dense or is_many):
            score = paced(graded(seen / least - 1, 48, 88, 2), prints)
            if not (is_chosen and ticks >= _MOSTLY * seen):
                score = min(score, HIGH_SCORE - 1)
            figures["move"] = sum(abs(each.price / each.base - 1) for each in better) / len(better)
            effect = (
                f"Of those, {len(better)} printed {'above' if self.sign > 0 else 'below'} the "
                f"market's last price, by {figures['move']:.1%} on average."
            )
        elif (
            is_dense
            and is_chosen
            and sum(now - p.trade.time < NIGHT for p in prints) >= 1.5 * least
        ):
            score = graded(seen / least - 1.5, 40, HIGH_SCORE - 10, 2)
            figures["share"] = least / max(orders, least)
            effect = f"Lately that was {figures['share']:.0%} of the orders that traded."
        else:
            return False
        reason = (
            f"{listed(names)} {'bought' if self.sign > 0 else 'sold'} a minimum lot "
            f"{counted(len(prints), 'time')} in {duration(now - start)}, for "
            f"{context.money(value)} in all. {effect}"
        )
        evidence = Evidence(start, now, figures, context.trades(each.trade for each in prints))
        counter = prints[0].trade.counter
        subject = context.subject_naming("painting", counter, names) or f"\npainting {names[0]}"
        # Nothing but timing joins those who take turns.
        score = min(score, HIGH_SCORE - 1) if len(names) > 1 else score
        rest = (tuple(names), score, reason, evidence, _QUIET)
        context.report(Finding("pump_and_dump", "painting", counter, subject, *rest))
        return True


def _last_real(flow: Flow, index: int) -> Take:
    """The latest order before that one which was no minimum lot, or else one a while before."""
    earlier = flow.takes[max(index - _FEW * _LEAST_TURNS, 0) : max(index, 1)]
    return next((take for take in reversed(earlier) if take.quantity > flow.minimum), earlier[0])


def _went_on(each: Push, flow: Flow) -> bool:
    """Whether it was only the first fill of a larger order."""
    take = flow.takes[min(flow.index(each.trade.time), len(flow.takes) - 1)]
    return take.trade.trade_id == each.trade.trade_id and take.quantity > 2 * each.quantity
