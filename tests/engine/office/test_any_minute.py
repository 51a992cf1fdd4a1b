"""Halts and holidays that begin and end at any minute."""

from datetime import date
from random import Random

import pytest

from engine.clearing import obligations
from engine.events import Indicated, PhaseChanged, Traded
from engine.office.complaints import FileComplaint
from engine.office.custody.money import RequestWithdrawal
from engine.office.hosting import halts
from engine.office.records import Complaint, Transfer, Withdrawal
from engine.trading.days import SetHoliday
from engine.trading.listings import SetStaticLimits
from engine.values.units import DAY, MINUTE, parse_time
from tests.engine.floor import Floor, cancellations, every, refusal
from tests.engine.invariants import check_books
from tests.engine.office.venue import Venue, notices, record


def halt_until(floor, until):
    until = parse_time(f"{floor.market.today} {until}", floor.market.calendar.zone)
    return floor.act(halts.HaltCounter, "ACME", until=until)


@pytest.mark.parametrize(
    ("given", "until"),
    [
        ("2025-07-15 12:00", "Thu 17"),
        ("2025-07-16 16:59", "Thu 17"),
        ("2025-07-16 17:00", "Fri 18"),
        ("2025-07-16 17:30", "Fri 18"),
        ("2025-07-17 17:30", "Thu 24"),
    ],
)
def test_a_halt_of_one_trading_day_takes_a_day_with_trading_left(given, until):
    events = Venue(at=given).act(halts.HaltCounter, "ACME", 1)
    assert f"until {until} Jul 2025 00:00" in notices(events)[0]


def test_limits_that_are_set_after_hours_last_to_the_next_close():
    venue = Venue(at="2025-07-16 17:30")
    venue.act(SetStaticLimits, "ACME", upper=1_100)
    venue.go("2025-07-17 16:00")
    assert venue.listing.upper == 1_100


def test_the_closing_auction_ends_a_reopening_call():
    floor = Floor("csx", reference="10000")
    assert "resumes from Wed 16 Jul 2025 11:30" in notices(halt_until(floor, "11:22"))[0]
    floor.go("11:22")
    floor.sell("ben", 1, "9500")
    floor.buy("aisha", 1_000, "10500")
    assert floor.trades(floor.go("11:30")) == [("10500", 1, "aisha", "ben")]
    floor.go("2025-07-17 08:00")
    assert floor.text(floor.listing.reference_price) == "10500"


@pytest.mark.parametrize("kind", [(halts.HaltCounter, "ACME"), (halts.SuspendMarket,)])
@pytest.mark.parametrize("day", [16, 17])
@pytest.mark.parametrize(
    ("name", "call", "close"), [("csx", "11:05", "11:30"), ("bursa", "16:46", "16:50")]
)
def test_a_halt_that_ends_at_the_close_has_the_closing_auction(name, call, close, day, kind):
    floor = Floor(name, at=f"2025-07-16 {call}", reference="100")
    floor.sell("ben", 100, "110")
    floor.buy("aisha", 100, "110")
    end = f"2025-07-{day} {close}"
    floor.act(*kind, until=parse_time(end, floor.market.calendar.zone))
    trades = every(floor.go(end), Traded)
    # Day orders do not outlast a halt that runs over the night.
    assert [trade.price for trade in trades] == [floor.units("110")] * (day == 16)
    assert floor.listing.phase == ("closed" if name == "csx" else "trading_at_last")
    floor.go("2025-07-18 08:00")
    assert floor.listing.reference_price == floor.units("110" if trades else "100")


def test_orders_for_the_close_trade_though_a_halt_took_the_whole_call():
    floor = Floor("bursa", reference="5.00")
    floor.sell("ben", 200, "5.20")
    floor.buy("chen", 200, "5.20", validity="on_close")
    halt_until(floor, "16:50")
    assert floor.trades(floor.go("16:50")) == [("5.20", 200, "chen", "ben")]
    floor.trade("5.20")


def test_a_halt_that_ends_at_the_opening_puts_its_auction_off_by_a_call():
    floor = Floor("csx", at="2025-07-16 08:30", reference="10000")
    floor.sell("ben", 5, "10100")
    floor.buy("aisha", 5, "10100")
    halt_until(floor, "09:00")
    assert not floor.trades(floor.go("09:09"))
    assert floor.trades(floor.go("09:10")) == [("10100", 5, "aisha", "ben")]


def test_a_crossed_book_that_a_halt_kept_from_closing_quotes_no_price():
    floor = Floor("csx", at="2025-07-16 11:05", reference="10000")
    floor.sell("ben", 1, "9500")
    floor.buy("aisha", 1_000, "10500")
    halt_until(floor, "12:00")
    floor.go("2025-07-17 08:00")
    assert floor.text(floor.listing.reference_price) == "10000"


def test_a_new_listing_has_its_first_auction_when_a_halt_ends():
    floor = Floor("csx", at="2025-07-16 08:30", reference="10000", new_issue=True)
    floor.sell("ben", 5, "12000")
    floor.buy("aisha", 5, "12000")
    halt_until(floor, "09:30")
    assert not floor.trades(floor.go("09:39"))
    assert floor.trades(floor.go("09:40")) == [("12000", 5, "aisha", "ben")]


def test_pre_closing_expires_what_a_reopening_call_took_for_an_opening():
    floor = Floor("bursa", reference="5.00")
    halt_until(floor, "16:40")
    floor.go("16:41")
    floor.buy("aisha", 100)
    floor.buy("chen", 200, "5.00", validity="on_open")
    floor.buy("devi", 300, "5.00")
    assert cancellations(floor.go("16:45")) == [("aisha", 100, "expired"), ("chen", 200, "expired")]


def test_a_halt_that_ends_after_the_closing_auction_resumes_at_last():
    floor = Floor("bursa", reference="5.00")
    floor.trade("5.10")
    floor.buy("chen", 200, "5.20", validity="on_close")
    halt_until(floor, "16:52")
    assert cancellations(floor.go("16:52")) == [("chen", 200, "expired")]
    assert refusal(floor.buy("aisha", 100)) == "order_type_not_allowed"
    floor.trade("5.10")


@pytest.mark.parametrize("name", ["bursa", "csx"])
def test_a_new_holiday_moves_settlement(name):
    floor = Floor(name, at="2025-07-14 10:00", reference="100")
    floor.trade(floor.text(floor.units("100")))
    unsettled = obligations.desk.state(floor.market).unsettled
    for day, holiday, due in [(15, True, 17), (17, True, 18), (21, True, 18), (15, False, 16)]:
        floor.act(SetHoliday, date(2025, 7, day), holiday)
        assert unsettled[1].due == date(2025, 7, due)
    floor.act(SetHoliday, date(2025, 7, 15))
    assert not every(floor.go("2025-07-18 08:29"), obligations.Settled)
    assert every(floor.go("08:30"), obligations.Settled)


def test_a_new_holiday_lengthens_a_halt_that_counts_trading_days():
    venue = Venue()
    venue.act(halts.HaltCounter, "ACME", 2)
    venue.restart()
    assert "until Thu 24 Jul 2025 00:00" in notices(venue.act(SetHoliday, date(2025, 7, 17)))[1]
    venue.go("2025-07-23 11:00")
    assert venue.listing.phase == "halted"
    venue.go("2025-07-24 10:00")
    venue.trade("10.00")


def test_a_new_holiday_moves_what_is_due_in_business_days():
    venue = Venue()
    venue.investor("ivan", shares=10, held="direct")
    venue.declare("ivan", 10)
    venue.sell("ivan", 10, "10.00")
    venue.buy("jo", 10, "10.00")
    venue.go("19:00")
    venue.do(FileComplaint, "Slow", "The page is slow.", actor="ivan")
    venue.do(RequestWithdrawal, 100, "Bank", actor="ivan")
    events = venue.act(SetHoliday, date(2025, 7, 17))
    assert record(events, Complaint).due == date(2025, 7, 28)
    assert record(events, Transfer).earliest == date(2025, 8, 6)
    due = venue.market.calendar.local_text(record(events, Withdrawal).due)
    assert due == "Fri 18 Jul 2025 18:00"


def test_a_holiday_that_is_called_off_brings_a_resumption_forward():
    venue = Venue()
    venue.act(SetHoliday, date(2025, 7, 17))
    venue.act(halts.HaltCounter, "ACME", 1)
    venue.act(SetHoliday, date(2025, 7, 17), False)
    venue.go("2025-07-17 10:00")
    venue.trade("10.00")


class Watch:
    """Checks each change of phase against what the call before it had published."""

    def __init__(self, floor):
        self.floor, self.seen, self.auctions = floor, 0, 0
        self.phase, self.expected, self.traded = None, None, None

    def check(self):
        market = self.floor.market
        for event in self.floor.events[self.seen :]:
            if getattr(event, "counter", "") != "ACME":
                continue
            if isinstance(event, Indicated):
                self.expected = event.price
            elif isinstance(event, Traded):
                assert self.phase.phase != "halted" or event.aggressor is None
                self.traded = event.price
            elif isinstance(event, PhaseChanged):
                self.change(event)
        self.seen = len(self.floor.events)
        check_books(market)
        counter = market.counters["ACME"]
        for order in counter.orders() if counter.mode != "closed" else ():
            opening = counter.mode == "call" and not counter.phase.closing_auction
            assert opening or (order.price and order.validity != "on_open")
            assert counter.mode != "at_last" or order.validity != "on_close"
        if counter.mode in ("continuous", "at_last"):
            assert not 0 < counter.asks.best_price() <= counter.bids.best_price()
        if counter.mode == "call":
            assert market.calendar.phases[market.venue.phase].mode != "at_last"

    def change(self, event):
        before = self.phase and self.floor.market.calendar.phases[self.phase.phase]
        call_ends = self.expected and event.phase not in (self.phase.phase, "halted")
        if call_ends and (before.closing_auction or event.mode == "continuous"):
            assert self.traded, event
            self.auctions += 1
        self.phase, self.traded = event, None


@pytest.mark.parametrize("name", ["plain", "pstx", "bursa", "csx"])
def test_each_auction_happens_and_each_phase_holds_only_what_it_admits(name):
    random, auctions = Random(name), 0
    calendar = Floor(name).market.calendar
    steps = [start for day in (15, 16, 17) for start, _ in calendar.steps(date(2025, 7, day))]
    minutes = sorted({step + n * MINUTE for step in steps for n in (-11, -10, -8, -1, 0, 2)})
    for index, end in enumerate(minutes[1:], 1):
        start = random.choice(minutes[max(index - 9, 0) : index])
        floor = Floor(name, at="2025-07-14 23:00", reference="100")
        watch, rules = Watch(floor), floor.market.profile.orders
        for moment in (m for m in minutes if start - 12 * MINUTE <= m <= end + DAY // 3):
            floor.now = moment
            floor.buy("aisha", 100, "100", validity=random.choice([None, *rules.validities]))
            if moment == start:
                kind = random.choice([(halts.HaltCounter, "ACME"), (halts.SuspendMarket,)])
                floor.act(*kind, until=end)
            taken = not refusal(floor.sell("ben", 100, "100"))
            assert not (taken and start <= moment < end)
            floor.buy("chen", 100)
            floor.buy("devi", 100, "100")
            watch.check()
        auctions += watch.auctions
    assert auctions > 20 or name in ("plain", "pstx")


def test_a_holiday_declared_before_the_opening_moves_all_that_counts_days():
    venue = Venue("bursa", price="5.00", at="2025-07-14 10:00")
    venue.trade("5.00")
    venue.go("2025-07-15 10:00")
    venue.trade("5.00")
    venue.act(halts.HaltCounter, "ACME", 2)
    venue.go("2025-07-16 08:29")
    venue.act(SetHoliday, date(2025, 7, 16))
    for day, shares, phase in ((16, 0, "halted"), (17, 100, "halted"), (18, 200, "continuous")):
        venue.go(f"2025-07-{day} 10:00")
        assert (venue.shares("taker") - 10_000, venue.listing.phase) == (shares, phase)


@pytest.mark.parametrize(
    ("name", "opens"), [("pstx", "10:00"), ("bursa", "08:30"), ("csx", "08:00")]
)
def test_today_can_become_a_holiday_until_it_opens(name, opens):
    early, late = Venue(name, "2025-07-16 07:59"), Venue(name, f"2025-07-16 {opens}")
    assert late.attempt(SetHoliday, date(2025, 7, 16)) == "day_has_begun"
    early.act(SetHoliday, date(2025, 7, 16))
    assert early.go("10:30") == []
    assert early.listing.phase == "closed"
