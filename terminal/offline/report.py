"""A stand-alone HTML report: no scripts, and nothing fetched."""

import heapq
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any, Final

from engine.values.units import to_datetime
from surveillance.alert import HIGH_SCORE, Alert
from surveillance.wording import counted
from terminal.offline import charts
from terminal.offline.prices import Prices
from terminal.offline.surveil import written

_MAX_ALERTS: Final = 200
_MAX_CHARTS: Final = 20
_TITLES: Final = {
    "pump_and_dump": "Pump and dump",
    "wash_trading": "Wash trading",
    "repeated_cancellation": "Repeated cancellation",
    "abnormal_trading": "Abnormal trading",
    "marking_the_close": "Marking the close",
    "trading_ahead": "Trading ahead of news",
}
_TABLES: Final = {
    "gains": "Who gained",
    "disclosures": "Disclosures",
    "edges": "Trades between members",
    "orders": "Orders",
    "trades": "Trades",
    "elsewhere": "Trades in other counters",
}
_LEGEND: Final = (
    '<p class="note"><b class="buy">Buy</b> and <b class="sell">sell</b>: a dot is a trade, by its '
    "aggressor's side, and a bar is an order until it was withdrawn.</p>"
)


class Report:
    """Keeps the highest-scoring alerts, so that its memory is bounded too."""

    def __init__(self, name: str) -> None:
        self.prices = Prices()
        self._name = name
        self._count = 0
        self._kept: list[tuple[int, int, Alert]] = []

    def add(self, alert: Alert) -> None:
        self._count += 1
        heapq.heappush(self._kept, (alert.score, -self._count, alert))
        if len(self._kept) > _MAX_ALERTS:
            heapq.heappop(self._kept)

    def html(self, skipped: int) -> str:
        alerts = list(enumerate((alert for *_, alert in sorted(self._kept, reverse=True)), 1))
        facts = [counted(self.prices.trades, "trade"), counted(self._count, "alert")]
        if len(alerts) < self._count:
            facts.append(f"the {len(alerts)} with the highest scores are shown")
        if skipped:
            facts.append(f"{counted(skipped, 'row')} not used")
        style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
        return "\n".join(
            (
                '<!doctype html><html lang="en"><head><meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                '<meta http-equiv="Content-Security-Policy" '
                "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
                f"<title>Surveillance report: {escape(self._name)}</title>",
                f"<style>{style}</style></head><body>",
                f"<h1>Surveillance report: {escape(self._name)}</h1>",
                f'<p class="note">{", ".join(facts)}. Times are UTC. An alert is a reason to look, '
                "not a finding of guilt.</p>",
                _summary(alerts),
                *self._overviews(alerts),
                *(_section(number, alert) for number, alert in alerts),
                "</body></html>\n",
            )
        )

    def _overviews(self, alerts: Sequence[tuple[int, Alert]]) -> Iterable[str]:
        series = self.prices.counters
        counters = dict.fromkeys([*(alert.counter for _, alert in alerts), *series])
        for counter in [counter for counter in counters if counter in series][:_MAX_CHARTS]:
            own = [(number, alert) for number, alert in alerts if alert.counter == counter]
            chart = charts.overview(counter, series[counter], own)
            yield f"<section><h2>{escape(counter)}</h2>{chart}</section>"


def _summary(alerts: Sequence[tuple[int, Alert]]) -> str:
    if not alerts:
        return "<section><p>No detector raised an alert.</p></section>"
    rows = [
        [
            f'<a href="#alert-{number}">{number}</a>',
            _score(alert),
            _title(alert),
            escape(alert.counter),
            _clock(alert.time),
            escape(", ".join(alert.accounts)),
        ]
        for number, alert in alerts
    ]
    headings = ("Alert", "Score", "Kind", "Counter", "Raised", "Accounts")
    return f"<section>{_table(headings, rows)}</section>"


def _section(number: int, alert: Alert) -> str:
    evidence = alert.evidence
    chart = charts.evidence(alert)
    data = written(alert)["evidence"]
    return "".join(
        (
            f'<section id="alert-{number}"><h2>{_score(alert)} {number}. {_title(alert)} in '
            f"{escape(alert.counter)}</h2><p>{escape(alert.reason)}</p>",
            f'<p class="note">From {_clock(evidence.start)} to {_clock(evidence.end)}; raised '
            f"{_clock(alert.time)}.</p>",
            charts.ring(evidence.edges) if evidence.edges else "",
            chart and chart + _LEGEND,
            *(_details(key, title, data[key]) for key, title in _TABLES.items() if data[key]),
            "</section>",
        )
    )


def _details(key: str, title: str, rows: list[dict[str, Any]]) -> str:
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    table = _table(
        [name.replace("_", " ").capitalize() for name in columns],
        [[escape(str(row[name] or "")) for name in columns] for row in rows],
    )
    state = " open" if key in ("gains", "disclosures") else ""
    return f"<details{state}><summary>{title} ({len(rows)})</summary>{table}</details>"


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """Cells are HTML already."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>'


def _title(alert: Alert) -> str:
    return f"{_TITLES[alert.detector]} ({alert.pattern.replace('_', ' ')})"


def _score(alert: Alert) -> str:
    return f'<span class="score{" high" if alert.score >= HIGH_SCORE else ""}">{alert.score}</span>'


def _clock(time: int) -> str:
    return f"{to_datetime(time):%Y-%m-%d %H:%M:%S}"
