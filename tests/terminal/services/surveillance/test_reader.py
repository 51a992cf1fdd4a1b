"""The detectors as a reader of the journal, with no server around them."""

import random

import pytest
from msgspec.structs import replace

from engine.batch import Batch
from engine.catalogue import SetProfile
from engine.commands import CreditShares, ListCounter, OpenAccount
from engine.investigations.alerts import AlertRecorded, RecordAlert
from engine.investigations.owners import LinkAccounts, UnlinkAccount
from engine.office.hosting.disclosures import PostNews
from engine.rules.surveillance import SurveillanceRules
from engine.values.refusal import Refusal
from engine.values.units import MINUTE
from surveillance.detector import Detector
from surveillance.detectors import DETECTORS
from surveillance.monitor import Monitor
from terminal.services.surveillance.messages import evidence_of
from terminal.services.surveillance.reader import DetectorReader, detector_settings
from tests.engine.floor import Floor, every, profile_named


class Journalled(Floor):
    """Each command is a batch, which the reader reads at once."""

    def __init__(self, detectors=DETECTORS, overrides=None):
        self.batches = []
        self.new_reader = lambda: DetectorReader(
            lambda: self.market, overrides or {}, Monitor(detectors=detectors)
        )
        self.reader = self.new_reader()
        super().__init__()

    def do(self, kind, *fields, actor="", **named):
        events = super().do(kind, *fields, actor=actor, **named)
        command = kind(self.now, actor, *fields, **named)
        self.batches.append(Batch(len(self.batches) + 1, 0, [(command, events)]))
        self.reader.consume(self.batches[-1])
        return events

    def self_trade(self, name):
        """On a counter of its own: where many meet themselves, one attempt raises no alert."""
        counter = name.upper()
        self.open(name)
        self.act(ListCounter, counter, name)
        self.act(CreditShares, name, counter, 10)
        self.sell(name, 10, "10.00", counter=counter)
        self.buy(name, 10, "10.00", counter=counter)

    def record(self):
        for finding in list(self.reader.outbox.values()):
            self.do(RecordAlert, finding)

    def save(self):
        return self.engine.snapshot(), self.reader.snapshot(), len(self.batches)

    def recover(self, engine, reader, position):
        """From a snapshot and the journal's tail, as after kill -9."""
        self.engine, self.reader = self.engine.restore(engine), self.new_reader()
        self.reader.restore(reader)
        for batch in self.batches[position:]:
            self.engine.apply(batch.entries[0][0])
            self.reader.consume(batch)

    @property
    def waiting(self):
        return [(finding.pattern, finding.accounts) for finding in self.reader.outbox.values()]


class Broken(Detector):
    section = "self_trade"

    def on_trade(self, context, trade):
        raise ZeroDivisionError("no norm yet")


@pytest.mark.parametrize("seed", range(5))
def test_crashes_at_any_point_neither_lose_nor_double_an_alert(seed):
    floor, draw = Journalled(), random.Random(seed)
    saved, names = floor.save(), [f"t{number}" for number in range(30)]
    for name in names:
        floor.now += MINUTE
        floor.self_trade(name)
        for step in draw.sample(("save", "record", "crash", "crash", "resend"), 3):
            if step == "save":
                saved = floor.save()
            elif step == "record":
                floor.record()
            elif step == "crash":
                floor.recover(*saved)
            elif recorded := every(floor.events, AlertRecorded):
                floor.do(RecordAlert, draw.choice(recorded).finding)
    floor.record()
    raised = [event for event in every(floor.events, AlertRecorded) if event.revision == 1]
    assert [event.finding.accounts for event in raised] == [(name,) for name in names]
    floor.recover(*saved)
    assert floor.waiting == []


def test_a_failing_detector_is_listed_once_and_counted_each_time():
    floor, counted = Journalled([Broken]), []
    floor.reader.on_failure = counted.append
    for _ in range(3):
        floor.trade("10.00")
    floor.recover(*floor.save())
    assert len(counted) == 3
    assert [(f.detector, f.counter, f.error) for f in floor.reader.failures] == [
        ("self_trade", "ACME", "ZeroDivisionError('no norm yet')")
    ]


def test_state_that_cannot_be_saved_is_reported_and_loses_no_finding(monkeypatch):
    floor = Journalled()
    floor.self_trade("ali")
    monkeypatch.setattr(Monitor, "snapshot", lambda self: 1 / 0)
    floor.recover(*floor.save())
    floor.self_trade("ben")
    assert floor.waiting == [("self_trade", ("ali",)), ("self_trade", ("ben",))]
    assert "start afresh" in floor.reader.failures[0].error


def with_detectors(**sections):
    return replace(profile_named("plain"), surveillance=SurveillanceRules(detectors=sections))


def test_thresholds_follow_the_profile_in_force():
    floor = Journalled()
    floor.do(SetProfile, with_detectors(self_trade={"enabled": False}))
    floor.self_trade("ali")
    floor.do(SetProfile, with_detectors(self_trade={"enabled": "no"}))
    floor.self_trade("ben")
    assert floor.waiting == [("self_trade", ("ben",))]
    assert "surveillance.detectors.self_trade.enabled" in floor.reader.failures[0].error


def test_the_settings_file_overrides_the_profile_key_by_key():
    profile = with_detectors(self_trade={"enabled": False, "quiet_days": 4})
    settings = detector_settings(profile, {"self_trade": {"enabled": True}}).self_trade
    assert (settings.enabled, settings.quiet_days) == (True, 4)
    with pytest.raises(Refusal, match=r"surveillance\.detectors\.self_trades: unknown key"):
        detector_settings(profile, {"self_trades": {}})


@pytest.mark.parametrize("unlinked", [False, True])
def test_the_detectors_learn_which_accounts_are_linked(unlinked):
    floor = Journalled()
    for name in ("maker", "taker"):
        floor.open(name)
    floor.act(LinkAccounts, "Tan", ["maker", "taker"])
    floor.recover(*floor.save())
    if unlinked:
        floor.act(UnlinkAccount, "maker")
    floor.trade("10.00")
    assert floor.waiting == ([] if unlinked else [("linked_accounts", ("maker", "taker"))])


def test_a_disclosure_near_a_move_is_in_the_evidence():
    floor = Journalled()
    floor.act(OpenAccount, "olga", role="operator")
    for minute in range(200):
        floor.now += MINUTE
        floor.trade(("10.00", "10.01")[minute % 2])
    floor.do(PostNews, "ACME", "A takeover offer", "Details follow.", actor="olga")
    for step in range(40):
        floor.now += 200_000
        floor.trade(f"{10.1 + step / 10:.2f}", 2_000)
    evidence = [evidence_of(finding) for finding in floor.reader.outbox.values()]
    assert {d.title for item in evidence for d in item.disclosures} == {"ACME: A takeover offer"}
