"""Scores `kaunter surveil`, with its default settings, on the real pumps.

    python -m tests.benchmarks.pumps

The model was fitted to these files, so `fit_pumps` gives the figure to expect on others.
"""

from engine.values.units import MINUTE
from surveillance.settings import Settings
from terminal.files.options import FileOptions
from terminal.files.table import open_table
from terminal.files.trading_rows import ORDERS_OR_TAPE
from terminal.offline.surveil import Run
from tests.surveillance.pumps import FOLDER, labelled_pumps, score


def main():
    alerts = {}
    for pump in labelled_pumps():
        run = Run(Settings())
        with open_table(FOLDER / pump.file, ORDERS_OR_TAPE, FileOptions()) as table:
            alerts[pump] = list(run.alerts(table))
        assert not run.failures, run.failures
    pumps = {
        pump: [alert.time for alert in found if alert.detector == "pump_and_dump"]
        for pump, found in alerts.items()
    }
    print("pump_and_dump alerts:", score(pumps))
    print("all alerts:", score({pump: [a.time for a in found] for pump, found in alerts.items()}))
    early = sum(
        not any(map(pump.is_hit, times)) and any(0 < pump.start - t < 60 * MINUTE for t in times)
        for pump, times in pumps.items()
    )
    print(f"misses for which an alert was raised too early, in the hour before: {early}")


if __name__ == "__main__":
    main()
