"""Disclosures and the notices that the rules call for (PSTX C5, D4.5 to D4.10, E1)."""

from datetime import date, time

import pytest
from msgspec.structs import replace

from engine.catalogue import SetProfile
from engine.office import notices as desk
from engine.office.hosting import disclosures
from engine.office.parties import issuers
from engine.office.records import Disclosure
from engine.values.units import HOUR
from tests.engine.floor import Floor, changed, refusal
from tests.engine.office.venue import Venue, notices, record


def owed(venue):
    return [(r.title, str(r.due)) for r in disclosures.owed_by(venue.market, "ACME")]


def test_periodic_reports_fall_due_as_the_table_says():
    venue = Venue(at="2025-06-30 12:00")
    venue.act(issuers.UpdateIssuer, "ACME", year_end_month=9)
    assert not owed(venue)
    venue.go("2025-12-31 00:00")
    assert owed(venue) == [
        ("Business update, January to June, to 2025-06-30", "2025-07-07"),
        ("Audited financial statements, to 2025-09-30", "2025-12-31"),
        ("Business update, July to December, to 2025-12-30", "2026-01-06"),
    ]


def test_an_overdue_report_is_announced_and_then_marked_late():
    venue = Venue(at="2025-06-30 12:00")
    assert "by 2025-07-07" in notices(venue.go("2025-07-07 23:59"), "kopi")[0]
    assert notices(venue.go("2025-07-08 00:00"))[0].startswith("ACME: overdue: Business update")
    events = venue.do(disclosures.PostReport, "ACME", "First half", "Sales rose.", 1, actor="kopi")
    assert record(events, Disclosure).late
    assert notices(events) == ["ACME: First half\nSales rose."]
    assert not owed(venue)


def test_the_operator_can_require_or_waive_a_report(venue):
    venue.host("OTHER", issuer="OTHER")
    venue.act(disclosures.RequestReport, "OTHER", "Use of funds", date(2025, 7, 20))
    venue.act(disclosures.RequestReport, "ACME", "Use of funds", date(2025, 7, 20))
    post = (disclosures.PostReport, "ACME", "Funds", "Spent.")
    assert refusal(venue.do(*post, 1, actor="kopi")) == "unknown_report"
    assert not record(venue.do(*post, 2, actor="kopi"), Disclosure).late
    venue.act(disclosures.WaiveReport, 1)
    assert not disclosures.desk.state(venue.market).owed


@pytest.mark.parametrize(("known", "late"), [(15, False), (14, True)])
def test_material_news_is_late_after_one_day(venue, known, late):
    news = ("ACME", "A lawsuit", "We are sued.", date(2025, 7, known))
    assert record(venue.do(disclosures.PostNews, *news, actor="kopi"), Disclosure).late is late


def test_only_its_issuer_or_an_operator_posts_for_a_counter(venue):
    venue.host("OTHER", issuer="OTHER")
    assert refusal(venue.do(disclosures.PostNews, "OTHER", "x", "y", actor="kopi")) == "forbidden"
    assert notices(Floor("csx").do(disclosures.PostNews, "ACME", "x", "y")) == ["ACME: x\ny"]


def test_a_holiday_on_a_trading_day_is_announced_once():
    venue = Venue(at="2025-12-17 12:00")
    assert notices(venue.go("2025-12-24 12:00")) == [
        "No trading on Thursday 2025-12-25\nIt is a public holiday."
    ]


def test_new_hours_need_three_business_days(venue):
    announce = desk.AnnounceTradingHours
    assert venue.attempt(announce, date(2025, 7, 20), "9 to 5") == "notice_too_short"
    assert notices(venue.act(announce, date(2025, 7, 21), "9 to 5"))


def test_new_hours_come_in_only_from_their_announced_day(venue):
    usual = venue.market.profile
    tuesday, *others = usual.schedule.days
    earlier = replace(tuesday, phases={time(9): "pre_trading"})
    new = changed("pstx", "schedule.days", (earlier, *others))
    assert refusal(venue.do(SetProfile, new)) == "notice_too_short"
    venue.act(desk.AnnounceTradingHours, date(2025, 7, 21), "Orders from 09:00")
    venue.go("2025-07-20 23:59")
    assert "Keep the old ones until 2025-07-21" in venue.do(SetProfile, new)[-1].message
    venue.restart()
    venue.go("2025-07-21 00:00")
    assert not refusal(venue.do(SetProfile, new))
    assert refusal(venue.do(SetProfile, usual)) == "notice_too_short"


def test_maintenance_needs_48_hours(venue):
    start = venue.now + 48 * HOUR
    assert venue.attempt(desk.AnnounceMaintenance, start - 1, start + HOUR) == "notice_too_short"
    events = venue.act(desk.AnnounceMaintenance, start, start + HOUR)
    assert notices(events)[0].startswith("Maintenance from Fri 18 Jul 2025 10:30 to")


def test_an_outage_notice_has_the_contact_and_the_latest_estimate(venue):
    assert venue.attempt(desk.AnnounceOutage, venue.now + HOUR) == "no_support_contact"
    venue.act(desk.SetContactDetails, "help@example.com")
    venue.act(desk.AnnounceOutage, venue.now + HOUR)
    assert notices(venue.act(desk.AnnounceOutage, venue.now + 2 * HOUR)) == [
        "Service is disrupted until about Wed 16 Jul 2025 12:30\ntest\nSupport: help@example.com"
    ]
    assert len(desk.desk.state(venue.market).downtimes) == 1


@pytest.mark.parametrize("kind", ["investigation", "rule_change", "directive"])
def test_staff_publish_notices(venue, kind):
    events = venue.do(desk.PublishNotice, "Case 7", "Subject", "Text", kind, "ACME", actor="watch")
    assert [(n.kind, n.counter, n.account) for n in events] == [(kind, "ACME", None)]
    assert venue.attempt(desk.PublishNotice, "S", "T", actor="kopi") == "forbidden"
