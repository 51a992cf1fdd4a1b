"""The burst model, as written by `python -m tests.benchmarks.fit_pumps --write`."""

from typing import Final

INTERCEPT: Final = -6.7011
WEIGHTS: Final = (
    0.9881,  # premium
    0.5337,  # whipsaw
    -0.0929,  # sweep
    0.7351,  # rush_orders
    1.6863,  # crowd
    0.1362,  # buy_volume
    0.4181,  # sell_volume
    -0.6840,  # build_up
    -0.3056,  # earlier_buys
    0.4459,  # earlier_range
)
