"""The examples in docs/feeds.md and docs/client.md."""

import json
import re
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from tests.feeds.wires import open_venue
from tests.harness import PATIENCE, ROOT, wait_until
from tests.terminal.people import ok


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


PROGRAMS = {
    f"{page} {number}": program
    for page in ("feeds.md", "client.md")
    for number, program in enumerate(blocks(page, "python"), 1)
}


@pytest.fixture(scope="module")
def acme(tmp_path_factory):
    with open_venue(tmp_path_factory.mktemp("docs")) as venue:
        venue.counter("ACME")
        with venue.wire(venue.buyer) as wire:
            # The conversations show a new market's numbers, so they are held before any program.
            venue.dialogue = []
            for line in "".join(blocks("feeds.md", "text")).splitlines():
                if line.startswith("->"):
                    wire.send(line[3:])
                else:
                    venue.dialogue.append((line[3:], wire.socket.recv(PATIENCE)))
        venue.reader = venue.people.trader()
        yield venue


def test_the_conversations_go_as_shown(acme):
    assert len(acme.dialogue) == 6
    for shown, received in acme.dialogue:
        pairs = zip(json.loads(shown.replace(", ...", "")), json.loads(received), strict=True)
        for expected, message in pairs:
            assert expected == {name: message[name] for name in expected}
            assert expected == message or "..." in shown


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_programs_run(acme, name, monkeypatch):
    monkeypatch.setenv("KAUNTER_KEY", acme.reader.key)
    program = PROGRAMS[name].replace("127.0.0.1:8000", f"127.0.0.1:{acme.server.port}")
    printed = []
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(exec, program, {"print": lambda *words: printed.append(words)})
        while not wait([running], timeout=0.02).done:
            acme.trade("ACME", "11.00")
    running.result()
    assert printed


def test_the_market_maker_knows_its_position(acme, monkeypatch):
    maker = acme.people.trader(shares={"ACME": 1000})
    monkeypatch.setenv("KAUNTER_KEY", maker.key)
    (program,) = (text for text in PROGRAMS.values() if "post_only" in text)
    program = program.replace("127.0.0.1:8000", f"127.0.0.1:{acme.server.port}")
    printed = []
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(exec, program, {"print": lambda *words: printed.append(words)})
        wait_until(lambda: acme.buyer.buy(30, "99.00", validity="ioc")["filled"])
    running.result()
    assert printed[-1] == ("position:", ok(maker.get("balances"))["holdings"][0]["total"])
    assert printed[-1] == ("position:", 970)
    assert ok(maker.get("orders"))["items"] == []
