"""Precision and recall on synthetic manipulation.

    python -m tests.benchmarks.planted [simulated] [nasdaq] [tapes] [--first-seed N] [--verbose]

Each market runs once clean and once with each kind of plant. A plant is found only by an alert that
names exactly its accounts. Every other alert of its patterns counts as false, whatever its score,
in the planted run and in the clean one. The detectors were tuned on seeds below the default.
"""

import gc
from argparse import ArgumentParser
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

from surveillance.alert import HIGH_SCORE
from tests.surveillance import plants, tactics, tapes
from tests.surveillance.market import nasdaq, simulated
from tests.surveillance.observing import watch, watch_sketch, watch_tape

PATTERNS = {
    "ring": {"ring", "rolled_block"},
    "self-trades": {"self_trade"},
    "spoofing": {"spoofing", "layering"},
    "cancellations": {"cancellations"},
    "ramp": {"burst", "ramp", "painting"},
    "ramp, without accounts": {"burst", "ramp"},
}


class Setting(NamedTuple):
    """`kinds` has each kind's ways to plant it, which the seeds take in turn."""

    make: Callable
    watch: Callable
    seeds: int
    kinds: dict[str, list[tuple[Callable, object]]]


def ways(plant, forms):
    return [(plant, form) for form in forms]


def crowded(seed):
    """Every other market has honest traders whose habits resemble manipulation."""
    return tactics.add_look_alikes(simulated(seed)) if seed % 2 else simulated(seed)


def watch_market(market, kind):
    market.run()
    if kind == "ramp, without accounts":
        return watch_tape(market.trades, accounts=False)
    return watch(market.events)


ON_ORDERS = {
    "ring": ways(plants.plant_ring, plants.RING_FORMS),
    "spoofing": ways(plants.plant_spoofer, plants.SPOOF_FORMS)
    + ways(tactics.plant_spoofer, tactics.SPOOF_FORMS),
}
RAMP = [(lambda market, _: plants.plant_ramp(market), "")]
SETTINGS = {
    "simulated": Setting(
        crowded,
        watch_market,
        90,
        ON_ORDERS
        | {
            "cancellations": ways(tactics.plant_canceller, tactics.CANCEL_FORMS),
            "ramp": RAMP,
            "ramp, without accounts": RAMP,
        },
    ),
    "nasdaq": Setting(nasdaq, watch_market, 45, ON_ORDERS),
    "tapes": Setting(
        tapes.Sketch,
        lambda sketch, _: watch_sketch(sketch),
        270,
        {
            "ring": ways(tapes.plant_ring, tapes.RING_FORMS),
            "self-trades": ways(tapes.plant_self_trades, (3, 6, 20)),
            "ramp": ways(tapes.plant_ramp, tapes.RAMP_FORMS),
        },
    ),
}


def measure(setting, seed, tallies, note):
    for alert in setting.watch(setting.make(seed), None):
        note("clean", seed, alert.score, alert.reason)
        tallies["clean"][alert.pattern + (", high" if alert.score >= HIGH_SCORE else "")] += 1
        for kind in setting.kinds:
            tallies[kind]["false"] += alert.pattern in PATTERNS[kind]
    for kind, forms in setting.kinds.items():
        market, (plant, form) = setting.make(seed), forms[seed % len(forms)]
        planted = plant(market, form)
        guilty = [] if kind == "ramp, without accounts" else planted
        found = [a for a in setting.watch(market, kind) if a.pattern in PATTERNS[kind]]
        right = next((alert for alert in found if list(alert.accounts) == guilty), None)
        false = [alert for alert in found if alert is not right]
        wrongly_held = [a for a in false if a.score >= HIGH_SCORE and set(a.accounts) - {*planted}]
        tallies[kind].update(found=bool(right), false=len(false), held=len(wrongly_held))
        if not right:
            note("missed", kind, form, seed, f"among {len(market.honest)}", planted)
        for alert in false:
            note("false", kind, form, seed, planted, alert.score, alert.reason)


def main():
    parser = ArgumentParser()
    parser.add_argument("settings", nargs="*", default=SETTINGS)
    parser.add_argument("--first-seed", type=int, default=90_000)
    parser.add_argument("--verbose", action="store_true")
    options = parser.parse_args()
    note = print if options.verbose else lambda *_: None
    gc.disable()  # Collecting once for each seed is much quicker.
    for name in options.settings:
        setting, tallies = SETTINGS[name], defaultdict(Counter)
        for seed in range(options.first_seed, options.first_seed + setting.seeds):
            measure(setting, seed, tallies, note)
            gc.collect()
        print(f"{name}: {setting.seeds} clean runs raised {dict(tallies['clean']) or 'nothing'}")
        for kind in setting.kinds:
            found, false, held = (tallies[kind][key] for key in ("found", "false", "held"))
            print(
                f"  {kind}: {found} of {setting.seeds} found, {false} false ({held} high, naming "
                f"an honest account): precision {found / (found + false):.3f}, "
                f"recall {found / setting.seeds:.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
