"""Orders and cancellations are applied as they came, and other commands as they read back."""

from copy import copy
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from engine.commands import Cancel, Place, Tick
from terminal.storage.journal.storable import stamped

TEXT = st.text(st.characters() | st.just("\ud800"), max_size=4)
NUMBER = st.integers(-(2**65), 2**65) | st.integers(0, 100)
PLACE = st.builds(
    Place,
    st.just(0),
    TEXT,
    TEXT,
    TEXT,
    st.sampled_from(["buy", "sell"]),
    st.none() | NUMBER,
    NUMBER,
    expires=st.none() | st.dates(date(1, 1, 1)),
    post_only=st.booleans(),
)
CANCEL = st.builds(Cancel, st.just(0), TEXT, st.none() | NUMBER, st.none() | TEXT, st.booleans())


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(PLACE | CANCEL, max_size=3))
def test_they_are_stamped_and_refused_as_the_round_trip_would_have_them(commands):
    short, general = {}, {}
    alone = stamped([*map(copy, commands)], 7, short)
    beside_a_tick = stamped([*map(copy, commands), Tick(0, "")], 7, general)
    assert (alone, short) == (beside_a_tick[:-1], general)
