"""How the detectors do on schemes planted in real trading, and on that trading left alone.

    python -m tests.benchmarks.schemes [SCHEME[/FORM]... | tape] [--runs N] [--held-out]
        [--verbose] [--write FOLDER]

The plants, in tests/surveillance/schemes, were written by a model that had not seen the detectors,
and none is changed according to whether it is found. Three follow published accounts of cases, all
allegations: SEC v. Chen and others (2019) for small orders in helper accounts and large ones in
winner accounts; SEC v. Lek Securities and Avalon (2017) for layering; and the New York Law
Journal's description of spoofing as in US v. Coscia. The rest follow the usual definitions of each
abuse. Sizes and timings are our own, in proportion to the host's trading.

Hosts. Trade schemes go into the Nepali tape, with each broker split into 60 made-up clients, on
busy counters (120 to 400 trades a day) and thin ones (5 to 70) in turn. The detectors see the host
counter alone, from ten or more days before the scheme to one day after it. What a scheme does to
the price stays in all later trades. Order schemes run on the engine, in simulated flow and in the
first minutes of the Nasdaq flow in turn; auction schemes in eight simulated days on `bursa`. That
flow does not react to bait, so the plant also plays the honest traders who follow it.

Held out. Counters whose symbol has an odd CRC-32, other seeds, and the forms in `schemes/held_out`
(marked *) are used only with --held-out. Never tune on them.

Columns. Only the last revision of an alert counts, and only if it is on a host counter, overlaps
the scheme and is not raised by the clean host.

    found      runs with an alert in which more than half of the named accounts are culprits
    high       runs in which such an alert is high; for an honest control, any that names it
    named      the share of the culprits that those alerts name, in the runs that were found
    bystander  of the high alerts that name a culprit, those that also name someone else
    stray      high alerts that name only bystanders

`tape` counts the alerts on the tape as published, with brokers for accounts and self-trades aside,
for each half of the counters. --write saves each plant, and prints the `surveil` command for it.
"""

import shlex
from argparse import ArgumentParser
from collections import Counter
from pathlib import Path

from tests.surveillance.schemes import nepse
from tests.surveillance.schemes.catalogue import forms
from tests.surveillance.schemes.plant import alerts_on
from tests.surveillance.schemes.tape_host import BY_TIME

HIGH, HOLD = 70, 90


def on_scheme(plant, feed):
    return [
        alert
        for alert in alerts_on(feed, plant.disclosures, plant.scale)
        if alert.counter in plant.counters
        and alert.time <= plant.end
        and alert.updated >= plant.start
    ]


def judge(plant, alerts, honest):
    """One run's tally, and the patterns that found it."""
    # The culprits are not in the clean host, so it need be run only for alerts that name none.
    naming = [alert for alert in alerts if plant.culprits & set(alert.accounts)]
    stray = [a for a in alerts if a.score >= HIGH and a.accounts and a not in naming]
    if stray:
        clean = {(a.counter, a.pattern, a.accounts) for a in on_scheme(plant, plant.clean())}
        stray = [a for a in stray if (a.counter, a.pattern, a.accounts) not in clean]
    right = [
        a for a in naming if honest or 2 * len(plant.culprits & set(a.accounts)) > len(a.accounts)
    ]
    named = plant.culprits & {account for alert in right for account in alert.accounts}
    high = [alert for alert in naming if alert.score >= HIGH]
    tally = Counter(
        runs=1,
        found=int(bool(right)),
        high=int(any(alert.score >= HIGH for alert in right)),
        named=len(named) / len(plant.culprits),
        high_alerts=len(high),
        bystander=sum(not plant.culprits.issuperset(alert.accounts) for alert in high),
        stray=len(stray),
    )
    return tally, {alert.pattern for alert in right}


def describe(alert):
    return f"      {alert.score} {alert.counter} {alert.pattern} {alert.accounts} {alert.reason}"


def measure(form, options):
    total, by_host, patterns = Counter(), {}, Counter()
    for run in range(options.runs):
        plant = form.plant(run, options.held_out)
        alerts = on_scheme(plant, plant.feed)
        tally, found_by = judge(plant, alerts, form.honest)
        total.update(tally)
        by_host.setdefault(plant.kind, Counter()).update(tally)
        patterns.update(found_by)
        if options.verbose:
            verdict = "high" if tally["high"] else "found" if tally["found"] else "not found"
            print(f"    run {run}, {verdict}:", plant.kind, *plant.counters, sorted(plant.culprits))
            for alert in alerts:
                if alert.score >= HIGH or plant.culprits & set(alert.accounts):
                    print(describe(alert))
        if options.write:
            options.write.mkdir(parents=True, exist_ok=True)
            path = options.write / f"{form.scheme}.{form.name}.{run}.csv"
            print("    kaunter surveil", shlex.join([str(path), *plant.write(path)]))
    name = f"{form.scheme}/{form.name}{'*' * form.held_out}{' (honest)' * form.honest}"
    hosts = ", ".join(f"{kind} {t['found']}/{t['runs']}" for kind, t in by_host.items())
    print(
        f"{name:50}{total['found']:3}/{total['runs']:<3}{total['high']:4}"
        f"{total['named'] / max(total['found'], 1):7.0%}"
        f"{total['bystander']:7}/{total['high_alerts']:<3}{total['stray']:5}  {hosts};",
        *(f"{pattern} {number}" for pattern, number in patterns.most_common()),
        flush=True,
    )
    return total


def share(tally, part, whole):
    return f"{tally[part]} of {tally[whole]} ({tally[part] / max(tally[whole], 1):.1%})"


def measure_forms(chosen, options):
    print(f"{'scheme/form':50}  found  high  named  bystander stray  found on; by")
    guilty, honest = Counter(), Counter()
    for form in chosen:
        (honest if form.honest else guilty).update(measure(form, options))
    if guilty:
        print(f"Found {share(guilty, 'found', 'runs')}, high {share(guilty, 'high', 'runs')}.")
        print(
            f"High alerts that also name a bystander: {share(guilty, 'bystander', 'high_alerts')}."
        )
    if honest:
        print(f"Honest controls with a high alert: {share(honest, 'high', 'runs')}.")


def measure_tape(held_out, verbose):
    counters = nepse.half(held_out)
    days = sum(map(len, counters.values()))
    feed = sorted((t for counter in counters for t in nepse.with_brokers(counter)), key=BY_TIME)
    alerts = [alert for alert in alerts_on(feed) if alert.pattern != "self_trade"]
    print(f"{'Held-out' if held_out else 'Tuning'} half, for each 1,000 of {days:,} counter-days:")
    for label, least in (("alerts", 0), ("high", HIGH), (f"{HOLD} or more", HOLD)):
        patterns = Counter(alert.pattern for alert in alerts if alert.score >= least)
        counts = ", ".join(f"{pattern} {number}" for pattern, number in patterns.most_common())
        print(f"  {1_000 * patterns.total() / days:5.1f} {label} ({counts or 'none'})", flush=True)
    if verbose:
        for alert in sorted(alerts, key=lambda alert: -alert.score):
            print(describe(alert))


def main():
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("schemes", nargs="*", metavar="SCHEME")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--verbose", action="store_true")
    parser.add_argument("--write", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    if not nepse.SOURCE.exists():
        parser.error("needs the folder ../shared, or KAUNTER_SHARED, with its data")
    names = {
        form: {form.scheme, f"{form.scheme}/{form.name}"}
        for form in forms()
        if options.held_out or not form.held_out
    }
    if unknown := set(options.schemes).difference(["tape"], *names.values()):
        known = ", ".join(dict.fromkeys(form.scheme for form in names))
        parser.error(f"no scheme {', '.join(sorted(unknown))}: choose from tape, {known}")
    if chosen := [f for f in names if not options.schemes or names[f] & set(options.schemes)]:
        measure_forms(chosen, options)
    if "tape" in options.schemes:
        for held_out in (False, True):
            measure_tape(held_out, options.verbose and held_out == options.held_out)


if __name__ == "__main__":
    main()
