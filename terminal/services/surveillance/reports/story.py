"""A case in a few plain paragraphs. They state only what the record shows."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Final
from zoneinfo import ZoneInfo

from engine.rules.profile import Profile
from engine.values.units import parse_time, to_datetime
from terminal.services.surveillance.casework.queries import CaseFile
from terminal.services.surveillance.trading.records import PastOrder, PastTrade

_NAMED: Final = 8
_MEASURES: Final = {
    "hold_account": "held the orders of",
    "lift_hold": "lifted the hold on",
    "suspend_account": "suspended",
    "reinstate_account": "reinstated",
    "ban_account": "banned",
    "link_accounts": "recorded the owner of",
    "request_information": "put questions to",
    "halt_counter": "suspended trading in",
    "resume_counter": "resumed trading in",
    "publish_notice": "published a notice about",
}
_OUTCOMES: Final = {
    "false_positive": "as a false alarm",
    "no_action": "with no action",
    "warned": "with a warning",
    "sanctioned": "with a sanction",
    "referred": "with a referral",
}


class Wording:
    """Money and times as the venue writes them."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._zone = ZoneInfo(profile.schedule.timezone)

    def money(self, amount: int) -> str:
        whole, point, fraction = self._profile.money.text(amount).partition(".")
        symbol = self._profile.symbol or f"{self._profile.currency} "
        return f"{symbol}{int(whole):,}{point}{fraction}"

    def time(self, time: int) -> str:
        moment = to_datetime(time, self._zone)
        return f"{moment.day} {moment:%B %Y} at {moment:%H:%M:%S}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(names: Iterable[str]) -> str:
    *others, last = distinct = list(dict.fromkeys(names))
    if len(distinct) > _NAMED + 1:
        others, last = distinct[:_NAMED], f"{len(distinct) - _NAMED} others"
    return f"{', '.join(others)} and {last}" if others else last


def story(
    case: CaseFile, orders: list[PastOrder], trades: list[PastTrade], words: Wording
) -> list[str]:
    paragraphs = (
        _opening(case, words),
        _alerts(case, words),
        _records(case, orders, trades, words),
        _measures(case),
        _outcome(case, words),
    )
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


def _opening(case: CaseFile, words: Wording) -> Iterator[str]:
    grounds = case.grounds
    cause = {
        "alert": "after the detectors raised an alert",
        "tip": "after a tip",
        "complaint": f"after complaint {grounds.complaint_id}",
        "account": "to review an account's conduct",
        "trading": "to review a span of trading",
    }[grounds.source]
    opener = next((step.actor for step in case.trail[:1]), "")
    yield f"The case was opened on {words.time(case.opened)} by {opener or 'the venue'}, {cause}."
    ends = (("from", grounds.start), ("to", grounds.end))
    span = "".join(f" {word} {words.time(time)}" for word, time in ends if time is not None)
    if grounds.counter or span:
        yield f"It concerns trading{f' in {grounds.counter}' if grounds.counter else ''}{span}."
    if case.accounts:
        yield f"It names {counted(len(case.accounts), 'account')}: {listed(case.accounts)}."


def _alerts(case: CaseFile, words: Wording) -> Iterator[str]:
    if not case.alerts:
        return
    first = min(parse_time(alert.time) for alert in case.alerts)
    top = max(case.alerts, key=lambda alert: alert.score)
    counters = listed(alert.counter for alert in case.alerts)
    several = len(case.alerts) > 1
    yield (
        f"The detectors raised {counted(len(case.alerts), 'alert')} in {counters}"
        f"{', the first' * several} on {words.time(first)}."
    )
    yield f"{'The gravest' if several else 'It'} scored {top.score} of 100: {top.reason}"


def _records(
    case: CaseFile, orders: list[PastOrder], trades: list[PastTrade], words: Wording
) -> Iterator[str]:
    standing = [trade for trade in trades if trade.reversed is None]
    if standing:
        shares = counted(sum(trade.quantity for trade in standing), "share")
        value = words.money(sum(trade.value for trade in standing))
        yield f"The evidence cites {counted(len(standing), 'trade')} of {shares}, worth {value}."
        named = set(case.accounts)
        if within := sum({trade.buyer, trade.seller} <= named for trade in standing):
            yield f"In {within:,} of them, both buyer and seller are among the accounts named."
    if undone := len(trades) - len(standing):
        yield f"It cites {counted(undone, 'trade')} that the venue has since reversed."
    if orders:
        unfilled = Counter(order.status for order in orders if not order.filled)["cancelled"]
        fate = f", of which {unfilled:,} ended with nothing traded" if unfilled else ""
        yield f"The evidence cites {counted(len(orders), 'order')}{fate}."


def _measures(case: CaseFile) -> Iterator[str]:
    subjects: dict[str, list[str]] = {}
    for step in case.trail:
        if step.action in _MEASURES and (subject := step.account or step.counter):
            subjects.setdefault(step.action, []).append(subject)
    if subjects:
        deeds = (f"{_MEASURES[action]} {listed(names)}" for action, names in subjects.items())
        yield f"While the case was open, the venue {'; '.join(deeds)}."


def _outcome(case: CaseFile, words: Wording) -> Iterator[str]:
    if case.closed is None or case.disposition is None:
        yield f"The case is open, with {case.owner}. No finding has been made."
    else:
        yield f"The case was closed on {words.time(case.closed)} {_OUTCOMES[case.disposition]}."
        yield f"The reason given: {case.closing_reason}"
