"""`kaunter surveil`, as a user runs it."""

import gzip
import json
import subprocess
import sys
from datetime import datetime
from xml.etree import ElementTree

import pytest

from engine.values.refusal import Refusal
from terminal.cli.surveil import surveil
from tests.shared_data import ROOT, SHARED, needs_shared
from tests.surveillance import plants
from tests.surveillance.market import simulated
from tests.surveillance.pumps import FOLDER, labelled_pumps

HEADER = "time,counter,price,quantity,buyer,seller\n"


def kaunter_surveil(*arguments):
    command = [sys.executable, "-m", "terminal", "surveil", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Run the command in this process, on a file with the given text."""
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("gc.set_threshold", lambda _: None)

    def run(text, **options):
        path = tmp_path / "tape.csv"
        path.write_text(text)
        surveil(path, **options)
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def ring_rows(counter="ACME", hour=10, one="amy", other="ben"):
    pairs = [(one, other), (other, one)] * 5
    return "".join(
        f"2025-07-16T{hour}:0{minute}:00+08:00,{counter},0.000012,2.5,{buyer},{seller}\n"
        for minute, (buyer, seller) in enumerate(pairs)
    )


def test_an_order_file_gives_one_line_for_each_episode_and_a_report(tmp_path):
    market = simulated(3, orders=700)
    ring, spoofer = plants.plant_ring(market, "split"), plants.plant_spoofer(market, "single")
    orders, report = market.run().write_orders(tmp_path / "orders.csv"), tmp_path / "out.html"
    lines = kaunter_surveil(orders, "--report", report)
    alerts = {line["detector"]: line for line in lines}
    assert len(lines) == 2
    assert alerts["wash_trading"]["accounts"] == ring
    assert alerts["repeated_cancellation"]["accounts"] == spoofer
    assert alerts["repeated_cancellation"]["evidence"]["orders"][0]["order_id"].startswith("N-")
    assert [line["time"] for line in lines] == sorted(line["time"] for line in lines)
    page = report.read_text()
    drawings = [part.partition("</svg>")[0] for part in page.split("<svg")[1:]]
    labels = [ElementTree.fromstring(f"<svg{d}</svg>").get("aria-label") for d in drawings]
    assert len(labels) == 4
    assert {"Price and volume of ACME", "Who sold to whom"} < set(labels)
    assert "<script" not in page
    assert "://" not in page


@needs_shared
def test_a_real_pump_is_reported_within_seconds():
    pump = next(pump for pump in labelled_pumps() if pump.coin == "QSP")
    times = [
        datetime.fromisoformat(line["time"]).timestamp() - pump.start / 1e6
        for line in kaunter_surveil(FOLDER / pump.file)
        if line["detector"] == "pump_and_dump"
    ]
    assert any(-10 < time < 10 for time in times)


@needs_shared
def test_a_newest_first_tape_gives_the_same_alerts_with_evidence_in_order(run):
    packed = (FOLDER / "APPC_2020-11-04_17.00.csv.gz").read_bytes()
    header, *rows = gzip.decompress(packed).decode().splitlines()
    usual, turned = (run("\n".join([header, *body])) for body in (rows, rows[::-1]))
    assert usual
    assert [alert["reason"] for alert in turned] == [alert["reason"] for alert in usual]
    for alert in turned:
        times = [trade["time"] for trade in alert["evidence"]["trades"]]
        assert times == sorted(times)


def test_a_tape_keeps_its_small_prices_and_fractions(run):
    (alert,) = run(HEADER + ring_rows())
    assert (alert["counter"], alert["accounts"]) == ("ACME", ["amy", "ben"])
    assert alert["time"].startswith("2025-07-16T02:0")
    trade = alert["evidence"]["trades"][0]
    assert (trade["price"], trade["quantity"], trade["trade_id"]) == ("0.000012", "2.5", 2)


def test_a_tape_may_be_sorted_by_counter_first(run):
    alerts = run(HEADER + ring_rows("LATE", hour=15) + ring_rows("EARLY", hour=10))
    assert [(a["counter"], a["time"][11:13]) for a in alerts] == [("EARLY", "02"), ("LATE", "07")]


def test_a_file_without_trades_gives_an_empty_report(run, tmp_path):
    assert run(HEADER, report=tmp_path / "out.html") == []
    assert "No detector raised an alert" in (tmp_path / "out.html").read_text()


def test_names_in_a_report_stay_text(run, tmp_path):
    assert run(HEADER + ring_rows(one="<img src=x>"), report=tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text()
    assert "<img" not in page
    assert "&lt;img src=x&gt;" in page


def test_links_settings_and_the_least_score_apply(run, tmp_path):
    tape = HEADER + ring_rows()
    (alert,) = run(tape, link=("amy,cat", "cat,ben"))
    assert alert["pattern"] == "linked_accounts"
    assert run(tape, min_score=100) == []
    (tmp_path / "rules.toml").write_text("[ring]\nenabled = false\n")
    assert run(tape, settings=tmp_path / "rules.toml") == []


def test_only_disclosures_already_made_are_evidence(run):
    rows = [f"2025-07-16T10:{n:02}:00Z,ACME,{10 + n / 4},10,amy,T{n}\n" for n in range(12)]
    news = ("acme,2025-07-16T09:00:00Z,Results, audited", "ACME,2025-07-17T09:00:00Z,Later")
    (alert,) = run(HEADER + "".join(rows), disclosure=news)
    assert [d["title"] for d in alert["evidence"]["disclosures"]] == ["Results, audited"]


def test_bad_options_name_the_cause(run, tmp_path):
    (tmp_path / "rules.toml").write_text("[ring]\nsize = 3\n")
    for options, message in (
        ({"settings": tmp_path / "rules.toml"}, "ring.size: unknown key"),
        ({"settings": tmp_path / "absent.toml"}, "No such file"),
        ({"link": ("amy",)}, "two or more accounts"),
        ({"disclosure": ("ACME,soon,News",)}, "write it as"),
        ({"min_score": 101}, "from 0 to 100"),
        ({"report": tmp_path / "tape.csv"}, "the file to be read"),
        ({"report": tmp_path / "absent" / "out.html"}, "a folder that exists"),
    ):
        with pytest.raises(Refusal, match=message):
            run(HEADER + ring_rows(), **options)


def test_brokers_may_meet_themselves_and_are_never_held(run):
    tape = HEADER + ring_rows("SELF", one="B1", other="B1")
    tape += "".join(ring_rows(hour=hour) for hour in range(11, 15))
    assert {a["pattern"]: a["score"] >= 90 for a in run(tape)} == {"self_trade": True, "ring": True}
    assert {a["pattern"]: a["score"] >= 90 for a in run(tape, brokers=True)} == {"ring": False}


def test_a_venue_gives_a_tape_its_time_zone(run):
    (alert,) = run(HEADER + ring_rows().replace("+08:00", ""), venue="bursa")
    assert alert["time"].startswith("2025-07-16T02:0")


@needs_shared
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("honest_buyer", [("ramp", "ANN", False)]),
        ("one_sweep_50us_apart", []),
        ("one_sweep_same_time", []),
        ("ramp_down", [("ramp_down", "G", True)]),
        ("circle_of_7", [("ring", "G0 G1 G2 G3 G4 G5 G6", True)]),
        ("money_pass", [("ring", "A B", True)]),
        ("cancel_then_sell", [("spoofing", "G", True)]),
        ("preopen_spoof", [("auction_spoofing", "G", True)]),
    ],
)
def test_the_small_shared_cases(run, name, expected):
    text = (SHARED / "cases" / "surveillance" / f"{name}.csv").read_text()
    alerts = run(text, venue="bursa" if name == "preopen_spoof" else None)
    assert [(a["pattern"], " ".join(a["accounts"]), a["score"] >= 70) for a in alerts] == expected


def test_round_trips_are_matched_across_a_tape_s_counters(run):
    rows = ["".join(ring_rows(f"C{n}", 10 + n).splitlines(True)[:2]) for n in range(4)]
    (alert,) = run(HEADER + "".join(rows))
    assert (alert["pattern"], alert["accounts"]) == ("across_counters", ["amy", "ben"])
