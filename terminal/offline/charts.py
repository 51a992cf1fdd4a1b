"""The report's pictures, as inline SVG."""

from collections.abc import Collection, Iterable, Sequence
from html import escape
from math import ceil, cos, degrees, floor, hypot, log10, pi, sin
from typing import Final

from engine.values.units import DAY, HOUR, SECOND, to_datetime
from surveillance.alert import Alert, Edge
from surveillance.wording import amount, decimal_text
from terminal.offline.prices import Series

_WIDTH, _HEIGHT = 900, 260
_LEFT, _RIGHT, _TOP, _BOTTOM = 90, 880, 26, 228
_VOLUME_HEIGHT: Final = 40
_FEW_MEMBERS: Final = 12


class _Plot:
    """Axes of time and price, and the shapes drawn on them."""

    def __init__(self, times: Collection[int], prices: Collection[float], below: int = 0) -> None:
        """`below` is the height to leave free under the prices."""
        margin = max((max(times) - min(times)) // 50, SECOND)
        self.start, self.end = min(times) - margin, max(times) + margin
        room = (max(prices) - min(prices)) / 20 or max(prices) / 100
        self.low, self.high = max(min(prices) - room, 0), max(prices) + room
        self.bottom = _BOTTOM - below
        self.shapes: list[str] = []

    def x(self, time: int) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (time - self.start) / (self.end - self.start), 1)

    def y(self, price: float) -> float:
        share = (price - self.low) / (self.high - self.low)
        return round(self.bottom - (self.bottom - _TOP) * share, 1)

    def path(self, style: str, steps: Iterable[str]) -> None:
        self.shapes.append(f'<path class="{style}" d="{"".join(steps)}"/>')

    def line(self, points: Sequence[tuple[int, float]]) -> None:
        """A price holds until the next trade."""
        if points:
            first = f"M{self.x(points[0][0])} {self.y(points[0][1])}"
            self.path("price", [first, *(f"H{self.x(t)}V{self.y(p)}" for t, p in points[1:])])

    def svg(self, label: str) -> str:
        span = self.end - self.start
        clock = "%d %b %Y" if span > 8 * DAY else "%d %b %H:%M" if span > HOUR else "%H:%M:%S"
        axes = [
            f'<path class="grid" d="M{_LEFT} {self.y(price)}H{_RIGHT}"/>'
            f'<text x="{_LEFT - 8}" y="{self.y(price) + 4}" text-anchor="end">'
            f"{decimal_text(price, 12)}</text>"
            for price in _round_numbers(self.low, self.high)
        ]
        for step in range(5):
            time = self.start + span * (2 * step + 1) // 10
            axes.append(
                f'<text x="{self.x(time)}" y="{_BOTTOM + 22}" text-anchor="middle">'
                f"{to_datetime(max(time, 0)):{clock}}</text>"
            )
        return _svg(label, _WIDTH, _HEIGHT, [*axes, *self.shapes])


def overview(counter: str, series: Series, alerts: Iterable[tuple[int, Alert]]) -> str:
    """A counter's price and volume through the file, with a link to each numbered alert."""
    bars = [(number * series.width, bar) for number, bar in sorted(series.bars.items())]
    alerts = list(alerts)
    times = [bars[0][0], bars[-1][0], *(alert.time for _, alert in alerts)]
    plot = _Plot(times, [p for _, bar in bars for p in (bar.low, bar.high)], _VOLUME_HEIGHT)
    scale = (_VOLUME_HEIGHT - 4) / max(bar.volume for _, bar in bars)
    plot.path("volume", (f"M{plot.x(t)} {_BOTTOM}v{-b.volume * scale:.1f}" for t, b in bars))
    plot.path("range", (f"M{plot.x(t)} {plot.y(b.low)}V{plot.y(b.high)}" for t, b in bars))
    plot.line([(time, bar.last) for time, bar in bars])
    for number, alert in alerts:
        x = plot.x(alert.time)
        plot.shapes.append(
            f'<a href="#alert-{number}"><title>{escape(alert.reason)}</title>'
            f'<path class="raised" d="M{x} 20V{_BOTTOM}"/>'
            f'<circle class="pin" cx="{x}" cy="11" r="10"/>'
            f'<text class="pin" x="{x}" y="15" text-anchor="middle">{number}</text></a>'
        )
    return plot.svg(f"Price and volume of {counter}")


def evidence(alert: Alert) -> str:
    """Trades as dots, and each withdrawn order as a bar from its placing to its end."""
    trades, orders = alert.evidence.trades, alert.evidence.orders
    prices = [float(t.price) for t in trades] + [float(o.price) for o in orders]
    if not prices:
        return ""
    times = [alert.time, *(t.time for t in trades), *(t for o in orders for t in (o.time, o.ended))]
    plot = _Plot(times, prices)
    plot.line(sorted(((t.time, float(t.price)) for t in trades), key=lambda point: point[0]))
    for order in orders:
        x, y = plot.x(order.time), plot.y(float(order.price))
        width = max(plot.x(order.ended) - x, 4)
        plot.shapes.append(
            f'<rect class="{order.side or "unknown"}" x="{x}" y="{y - 2:.1f}" width="{width:.1f}" '
            f'height="4"><title>{order.quantity} at {order.price}</title></rect>'
        )
    for trade in trades:
        plot.shapes.append(
            f'<circle class="{trade.aggressor or "unknown"}" cx="{plot.x(trade.time)}" '
            f'cy="{plot.y(float(trade.price))}" r="4">'
            f"<title>{trade.quantity} at {trade.price}</title></circle>"
        )
    x = plot.x(alert.time)
    plot.path("raised", [f"M{x} 20V{_BOTTOM}"])
    plot.shapes.append(f'<text x="{x}" y="14" text-anchor="middle">raised</text>')
    return plot.svg("The trades and orders in evidence")


def ring(edges: Sequence[Edge]) -> str:
    """The members on a circle, with an arrow from each seller to each buyer."""
    names = _round_the_ring(edges)
    angles = {name: 2 * pi * i / len(names) - pi / 2 for i, name in enumerate(names)}
    is_large = len(names) > _FEW_MEMBERS
    across, down = (240, 240) if is_large else (150, 105)
    centre, middle = across + 150, 40 if len(names) == 2 else down + (100 if is_large else 45)
    if len(names) == 2:
        angles = {name: angle - pi / 2 for name, angle in angles.items()}
    spots = {name: (centre + across * cos(a), middle + down * sin(a)) for name, a in angles.items()}
    shapes = []
    for edge in edges:
        (x1, y1), (x2, y2) = spots[edge.seller], spots[edge.buyer]
        length = hypot(x2 - x1, y2 - y1)
        u, v = (x2 - x1) / length, (y2 - y1) / length
        # Each arrow keeps to its own side, so that those both ways do not overlap.
        x1, y1, x2, y2 = x1 + 6 * v, y1 - 6 * u, x2 + 6 * v - 16 * u, y2 - 6 * u - 16 * v
        head = f"l{-10 * u + 4 * v:.1f} {-10 * v - 4 * u:.1f}l{-8 * v:.1f} {8 * u:.1f}z"
        shapes.append(
            f'<path class="edge" d="M{x1 + 16 * u:.1f} {y1 + 16 * v:.1f}L{x2:.1f} {y2:.1f}'
            f'M{x2:.1f} {y2:.1f}{head}"><title>{amount(float(edge.quantity))}</title></path>'
        )
        if len(edges) <= _FEW_MEMBERS:
            shapes.append(
                f'<text x="{(x1 + x2) / 2 + 24 * v:.1f}" y="{(y1 + y2) / 2 - 14 * u + 4:.1f}" '
                f'text-anchor="middle">{amount(float(edge.quantity))}</text>'
            )
    for name, (x, y) in spots.items():
        u, v = cos(angles[name]), sin(angles[name])
        anchor = "start" if u > 0.1 else "end" if u < -0.1 else "middle"
        left, top, turn = x + 18 * u, y + 22 * v + 4, ""
        if is_large:  # Names stand out like spokes, so that they do not run into each other.
            anchor, top = "start" if u >= 0 else "end", y + 18 * v + 4
            slope = degrees(angles[name]) + (0 if u >= 0 else 180)
            turn = f' transform="rotate({slope:.0f} {left:.1f} {top - 4:.1f})"'
        shapes.append(
            f'<circle class="pin" cx="{x:.1f}" cy="{y:.1f}" r="9"/><text class="name" '
            f'x="{left:.1f}" y="{top:.1f}" text-anchor="{anchor}"{turn}>'
            f"{escape(name[:18])}</text>"
        )
    return f'<div class="ring">{_svg("Who sold to whom", 2 * centre, 2 * middle, shapes)}</div>'


def _round_numbers(low: float, high: float) -> list[float]:
    """Two to six of them, from `low` to `high`."""
    unit = 10 ** floor(log10((high - low) / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if 6 * unit * factor > high - low)
    return [number * step for number in range(ceil(low / step), floor(high / step) + 1)]


def _round_the_ring(edges: Sequence[Edge]) -> list[str]:
    """The members, each followed by its largest buyer where it can be."""
    rest = sorted({name for edge in edges for name in (edge.seller, edge.buyer)})
    sold = {(edge.seller, edge.buyer): float(edge.quantity) for edge in edges}
    names = [rest.pop(0)]
    while rest:
        names.append(max(rest, key=lambda name: sold.get((names[-1], name), 0)))
        rest.remove(names[-1])
    return names


def _svg(label: str, width: int, height: int, shapes: Iterable[str]) -> str:
    return (
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(label)}">'
        f"{''.join(shapes)}</svg>"
    )
