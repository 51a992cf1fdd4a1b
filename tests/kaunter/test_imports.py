"""The public face, as a program in a folder of its own meets it."""

import os
import re
import subprocess
import sys
from importlib import import_module

import pytest

import feeds.client
import kaunter
import surveillance
from tests.harness import ROOT
from tests.terminal.people import People

OWN = ("engine", "feeds", "surveillance", "terminal")

PROGRAM = """
import asyncio, sys
{before}
from kaunter import Client, Refusal
from kaunter.messages import DepthSnapshot
from kaunter.surveillance import Monitor, Trade
import engine, feeds, surveillance, terminal

async def main():
    async with Client(*sys.argv[1:]) as client:
        await client.place("ACME", "buy", 100, "9.90")
        try:
            await client.place("NONE", "buy", 100, "9.90")
        except Refusal as refusal:
            print(refusal.code)
        async for message in client.subscribe("depth", "ACME"):
            print(isinstance(message, DepthSnapshot), message.bids)
            break

asyncio.run(main())
monitor = Monitor()
monitor.observe(Trade(n, "ACME", 10.0, 100, "buy", "ann", "ann", n) for n in range(1, 21))
Monitor().restore(monitor.snapshot())
print(monitor.take_alerts()[0].pattern, monitor.take_failures())
print(engine.OWNER, feeds.OWNER, surveillance.OWNER, terminal.OWNER)
{after}
"""


def run(folder, program, *words):
    (folder / "program.py").write_text(program)
    done = subprocess.run(
        [sys.executable, "program.py", *words],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize(
    ("layout", "before", "after"),
    [
        ("{}.py", "", "print('mine')"),
        ("{}.py", "import engine, feeds", "print('mine')"),
        ("{}/__init__.py", "", "import feeds.client; print(feeds.client.OWNER)"),
        ("{}/__init__.py", "import feeds.client", "print(sys.modules['feeds.client'].OWNER)"),
    ],
)
def test_a_programs_own_modules_of_the_same_names_stay_its_own(
    layout, before, after, local_server, tmp_path
):
    people = People(local_server)
    people.list_counter("ACME", "10.00")
    names = [*map(layout.format, OWN), *(["feeds/client.py"] if "/" in layout else [])]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("OWNER = 'mine'")
    program = PROGRAM.format(before=before, after=after)
    assert run(tmp_path, program, local_server.url, people.trader().key) == [
        "unknown_counter",
        "True [('9.90', 100)]",
        "self_trade []",
        "mine mine mine mine",
        "mine",
    ]


def test_the_server_is_not_loaded(tmp_path):
    loaded = run(tmp_path, "import sys, kaunter; print(*sys.modules, sep='\\n')")
    heavy = {"terminal", "starlette", "uvicorn", "redis", "sqlite3", "engine.core"}
    assert "feeds.client" in loaded
    assert heavy.isdisjoint(loaded)


def test_the_older_imports_give_the_same_classes():
    for name in feeds.client.__all__:
        assert getattr(kaunter, name) is getattr(feeds.client, name)
    for name in ("Monitor", "Trade", "Alert"):
        defined = getattr(import_module(f"surveillance.{name.lower()}"), name)
        assert getattr(kaunter.surveillance, name) is getattr(surveillance, name) is defined


def test_every_wire_struct_is_among_the_messages():
    modules = [import_module(f"feeds.wire.{p.stem}") for p in ROOT.glob("feeds/wire/[a-z]*.py")]
    structs = {
        name: kind
        for module in modules
        for name, kind in vars(module).items()
        if isinstance(kind, type) and kind.__module__ == module.__name__
    }
    assert {name: getattr(kaunter.messages, name) for name in kaunter.messages.__all__} == structs


def test_the_manuals_detector_example_finds_its_self_trades(tmp_path):
    page = (ROOT / "docs/detectors.md").read_text()
    lines = run(tmp_path, re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    assert lines[-1].startswith("self_trade ('ann',) ")
