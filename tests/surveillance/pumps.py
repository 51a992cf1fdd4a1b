"""The real pumps in the shared data, and how alerts on them are scored."""

import csv
import gzip
from statistics import median
from typing import NamedTuple

from engine.values.units import HOUR, SECOND, parse_time
from surveillance.trade import Trade
from tests.shared_data import SHARED

FOLDER = SHARED / "data" / "pumps"


class Pump(NamedTuple):
    file: str
    start: int
    announced: tuple[int, ...]

    @property
    def coin(self):
        return self.file.partition("_")[0]

    def trades(self):
        with gzip.open(FOLDER / self.file, "rt") as lines:
            next(lines)
            for line in lines:
                _, milliseconds, _, side, price, amount, _ = line.split(",")
                yield Trade(int(milliseconds) * 1000, "COIN", float(price), float(amount), side)

    def is_hit(self, time):
        return -60 * SECOND <= time - self.start <= 120 * SECOND

    def is_false(self, time):
        return not any(-120 * SECOND <= time - t <= HOUR for t in (self.start, *self.announced))


class Score(NamedTuple):
    files: int
    delays: list[float]
    false_alerts: int

    @property
    def f1(self):
        return 2 * len(self.delays) / (len(self.delays) + self.false_alerts + self.files)

    def __str__(self):
        hits = len(self.delays)
        return (
            f"{hits} of {self.files} hit, {self.false_alerts} false: "
            f"precision {hits / (hits + self.false_alerts):.3f}, recall {hits / self.files:.3f}, "
            f"F1 {self.f1:.3f}, median delay {median(self.delays):.1f} s"
        )


def labelled_pumps():
    with (FOLDER / "labels.csv").open() as lines:
        return [
            Pump(
                row["file"],
                parse_time(row["pump_start"]),
                tuple(map(parse_time, row["announced_pumps"].split())),
            )
            for row in csv.DictReader(lines)
        ]


def score(alert_times):
    """Score a mapping from each pump to the times of the alerts on its file."""
    delays, false_alerts = [], 0
    for pump, times in alert_times.items():
        if hits := [time for time in times if pump.is_hit(time)]:
            delays.append((min(hits) - pump.start) / SECOND)
        false_alerts += sum(map(pump.is_false, times))
    return Score(len(alert_times), delays, false_alerts)
