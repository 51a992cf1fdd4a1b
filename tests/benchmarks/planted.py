"""Precision and recall on synthetic wash rings, spoofing and ramps.

    python -m tests.benchmarks.planted [simulated] [nasdaq] [--develop] [--verbose]

Each market runs once clean and once with each kind of plant. A plant is found only by an alert that
names exactly its accounts. Every other alert of its patterns counts as false, whatever its score,
in the planted run and in the clean one. `--develop` uses the first seeds and forms on which
the thresholds were chosen; the default uses seeds that were never tuned on, and every form.
"""

import gc
import sys
from collections import Counter, defaultdict

from surveillance.alert import HIGH_SCORE
from tests.surveillance import plants
from tests.surveillance.market import nasdaq, simulated
from tests.surveillance.watch import watch, watch_tape

DEVELOP = "--develop" in sys.argv
VERBOSE = "--verbose" in sys.argv
MARKETS = ((simulated, 70), (nasdaq, 84))
KINDS = {
    "ring": ({"ring"}, plants.plant_ring, plants.RING_FORMS, plants.LATER_RING_FORMS),
    "spoofing": (
        {"spoofing", "layering"},
        plants.plant_spoofer,
        plants.SPOOF_FORMS,
        plants.LATER_SPOOF_FORMS,
    ),
}
PUMPS = {"burst", "ramp"}


def note(*words):
    if VERBOSE:
        print(" ", *words, flush=True)


def judge(tally, label, alerts, patterns, guilty):
    """With `guilty` None, any one alert of the patterns is right."""
    found = [alert for alert in alerts if alert.pattern in patterns]
    right = [alert for alert in found if guilty is None or list(alert.accounts) == guilty][:1]
    tally["planted"] += 1
    tally["found"] += len(right)
    tally["false"] += len(found) - len(right)
    if not right:
        note("missed", label, guilty)
    for alert in found:
        if alert not in right:
            note("false", label, alert.score, alert.reason)


def measure(make, seed, tallies, clean):
    label = f"{make.__name__} {seed}"
    for alert in watch(make(seed).run().events):
        clean[alert.pattern, alert.score >= HIGH_SCORE] += 1
        note("clean", label, alert.score, alert.reason)
    for kind, (patterns, plant, first, later) in KINDS.items():
        forms = first if DEVELOP else first + later
        market, form = make(seed), forms[seed % len(forms)]
        guilty = plant(market, form)
        about = f"{label} {form} of {len(market.honest)} at {market.pace}"
        group = tallies[kind, "later forms" if form in later else "first forms"]
        judge(group, about, watch(market.run().events), patterns, guilty)
    if make is simulated:
        market = make(seed)
        guilty = plants.plant_ramp(market)
        judge(tallies["ramp", "with accounts"], label, watch(market.run().events), PUMPS, guilty)
        anonymous = watch_tape(market.trades, accounts=False)
        judge(tallies["ramp, anonymous tape", ""], label, anonymous, PUMPS, None)


def main():
    chosen = [market for market in MARKETS if market[0].__name__ in sys.argv]
    gc.disable()  # Collecting once for each seed is much quicker.
    for make, runs in chosen or MARKETS:
        tallies, clean = defaultdict(Counter), Counter()
        for seed in range(runs) if DEVELOP else range(40_000, 40_000 + runs):
            measure(make, seed, tallies, clean)
            gc.collect()
        print(f"{make.__name__} markets")
        totals = defaultdict(Counter)
        for (kind, _), tally in sorted(tallies.items()):
            totals[kind] += tally
        for kind, total in totals.items():
            patterns = KINDS[kind][0] if kind in KINDS else PUMPS
            false = total["false"] + sum(n for (p, _), n in clean.items() if p in patterns)
            parts = [
                f"{part} {tally['found']} of {tally['planted']}"
                for (of, part), tally in tallies.items()
                if of == kind and part
            ]
            print(
                f"  {kind}: precision {total['found'] / (total['found'] + false):.3f} "
                f"({false} false), recall {total['found'] / total['planted']:.3f} "
                f"({'; '.join(parts) or total['found']})"
            )
        high = sum(count for (_, is_high), count in clean.items() if is_high)
        low = {pattern: count for (pattern, is_high), count in clean.items() if not is_high}
        print(f"  clean runs: {high} alerts scoring {HIGH_SCORE} or more; below that {low}")


if __name__ == "__main__":
    main()
