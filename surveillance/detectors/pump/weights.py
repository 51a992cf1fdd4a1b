"""The burst model, written by `python -m tests.benchmarks.fit_pumps --write`."""

from typing import Final

INTERCEPT: Final = -10.3515
WEIGHTS: Final[tuple[float, ...]] = (
    1.0735,  # premium
    0.6103,  # whipsaw
    3.9530,  # variety
    0.4997,  # rush_orders
    2.0655,  # crowd
    0.0880,  # buy_volume
    0.3166,  # sell_volume
    -0.6780,  # build_up
    -0.2930,  # earlier_buys
    0.1606,  # earlier_range
)
