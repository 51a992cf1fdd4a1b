"""The schemes benchmark plants what it says, whatever the detectors make of it."""

from random import Random

import pytest

from engine.events import Traded
from kaunter.surveillance import Trade
from tests.shared_data import needs_shared
from tests.surveillance.schemes import nepse
from tests.surveillance.schemes.catalogue import forms
from tests.surveillance.schemes.tape_host import clock, tape

pytestmark = [needs_shared, pytest.mark.long]


def accounts(feed):
    return {name for t in feed if type(t) in (Trade, Traded) for name in (t.buyer, t.seller)}


@pytest.mark.parametrize("form", forms(), ids=lambda form: f"{form.scheme}/{form.name}")
def test_the_culprits_trade_and_are_new_to_the_host(form):
    plant = form.plant(0)
    assert plant.culprits & accounts(plant.feed)
    assert not plant.culprits & accounts(plant.clean())


def test_a_move_stays_in_later_prices_and_a_premium_does_not():
    host = tape(Random(0), 0, held_out=False)
    host.cross(12.5, "ann", "bob", 100, premium=0.2, move=0.05)
    plant = host.plant(["ann", "bob"])
    hosts_own = [trade for trade in plant.feed if trade.buyer != "bob"]
    for planted, clean in zip(hosts_own, plant.clean(), strict=True):
        shift = 1.05 if clean.time > clock(12.5) else 1
        assert planted.price == pytest.approx(clean.price * shift, abs=0.051)


@pytest.mark.parametrize("held_out", [False, True])
def test_hosts_come_from_their_own_half(held_out):
    hosts = [tape(Random(run), run, held_out) for run in range(6)]
    assert {nepse.is_held_out(host.counter) for host in hosts} == {held_out}
