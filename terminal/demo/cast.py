"""The demo's made-up counters and accounts, sized to suit any profile."""

from typing import Final, NamedTuple

from engine.rules.profile import Profile
from engine.rules.ticks import round_down
from engine.values.terms import Role


class Sample(NamedTuple):
    """`price` is in steps of about the venue's smallest tick, and `size` is a usual order."""

    code: str
    name: str
    price: int
    size: int


SAMPLES: Final = (
    Sample("ACME", "Acme Robotics (simulated)", 1000, 400),
    Sample("KOPI", "Kopi Roasters (simulated)", 465, 800),
    Sample("NUSA", "Nusa Freight (simulated)", 1840, 300),
    Sample("RIMBA", "Rimba Biotech (simulated)", 640, 600),
    Sample("SURIA", "Suria Solar (simulated)", 2450, 200),
)
USERS: Final[dict[str, tuple[Role, str]]] = {
    "trader1": ("trader", "Demo trader 1"),
    "trader2": ("trader", "Demo trader 2"),
    "operator": ("operator", "Demo operator"),
    "analyst": ("analyst", "Demo analyst"),
}
ISSUER: Final = "issuer"
"""Signs in for the first counter's issuer."""
RING: Final = ("sim-ring-1", "sim-ring-2", "sim-ring-3")
SPOOFER: Final = "sim-spoofer"
PUMPER: Final = "sim-pumper"
NOMINEES: Final = tuple(f"sim-nominee-{number:02}" for number in range(1, 13))
PAINTER: Final = "sim-painter"
MANIPULATORS: Final = (*RING, SPOOFER, PUMPER, *NOMINEES, PAINTER)
REASON: Final = "Demo: simulated"


def honest_traders(count: int) -> list[str]:
    return [f"sim-trader-{number:02}" for number in range(1, count + 1)]


def starting_price(profile: Profile, sample: Sample) -> int:
    rules = profile.orders
    smallest = rules.ticks[0].tick
    step = 10 ** len(str(smallest - 1)) if smallest > 1 else 1
    price = min(sample.price * step, rules.max_price // 2)
    return round_down(rules.ticks, price) or smallest
