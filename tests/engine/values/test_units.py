"""Amounts and times as they are written."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import defstruct

from engine.values.notation import Notation
from engine.values.units import LARGEST, Scale, parse_time, time_text


@pytest.mark.parametrize(
    ("scale", "amount", "text"),
    [
        (Scale(2, 2), 1050, "10.50"),
        (Scale(2, 2), -5, "-0.05"),
        (Scale(3, 2), 5000, "5.00"),
        (Scale(3, 2), 925, "0.925"),
        (Scale(1, 0), 38200, "3820"),
        (Scale(1, 0), 46, "4.6"),
        (Scale(0, 0), 100, "100"),
    ],
)
def test_an_amount_shows_only_the_decimals_it_needs(scale, amount, text):
    assert scale.text(amount) == text


@settings(derandomize=True, database=None)
@given(st.integers(0, LARGEST), st.integers(0, 8), st.integers(0, 8))
def test_amounts_survive_being_written(amount, decimals, shown):
    scale = Scale(decimals, min(shown, decimals))
    assert scale.parse(scale.text(amount)) == amount


@pytest.mark.parametrize(
    "text", ["", "-1", "1e3", "NaN", "1.005", "1,000", " 1", "1\n", "\u0661", "9" * 20]
)
def test_nothing_is_rounded_or_guessed(text):
    with pytest.raises(ValueError, match=r"decimal|largest"):
        Scale().parse(text)


def test_times_are_written_in_utc():
    assert time_text(parse_time("2025-07-16T10:00:00+08:00")) == "2025-07-16T02:00:00.000000Z"


def test_a_date_can_be_a_birthday_before_1970():
    person = defstruct("Person", [("born", date)])
    assert Notation(Scale()).read(person, {"born": "1948-02-29"}).born == date(1948, 2, 29)
