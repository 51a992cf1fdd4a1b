"""Counting in months and business days."""

from calendar import monthrange
from datetime import date

from engine.rules.schedule import ONE_DAY, Calendar
from engine.state.market import Market


def day_in_month(year: int, month: int, day: int) -> date:
    """That day, or the last of a shorter month."""
    return date(year, month, min(day, monthrange(year, month)[1]))


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return day_in_month(year, month + 1, day.day)


def business_days_ahead(market: Market, count: int) -> date:
    day = market.today
    while count > 0:
        day += ONE_DAY
        count -= market.calendar.is_business_day(day)
    return day


def redate(market: Market, day: date, before: Calendar) -> date:
    """The day that is as many business days ahead as `day` was by another calendar."""
    start = market.calendar.last_unchanged(market.today, before)
    if day <= start:
        return day
    ahead = (start + ONE_DAY * (n + 1) for n in range((day - start).days))
    return business_days_ahead(market, max(sum(map(before.is_business_day, ahead)), 1))
