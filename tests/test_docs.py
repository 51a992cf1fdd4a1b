"""The manual names only things that exist."""

import re

import pytest
from msgspec import Struct, inspect

from engine.rules.profile import Profile
from terminal.setup.profiles import load_profile
from tests.engine.floor import Floor
from tests.shared_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROFILES_PAGE = (ROOT / "docs/profiles.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_named_source_files_exist(page):
    packages = "engine|feeds|kaunter|surveillance|terminal|tests"
    paths = re.findall(rf"`((?:{packages})/[\w/]+(?:/|\.py))`", page.read_text())
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_named_tests_exist():
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = {name for page in PAGES for name in re.findall(r"`(test_\w+)`", page.read_text())}
    assert named
    assert named - set(re.findall(r"def (test_\w+)", sources)) == set()


def test_the_example_profile_trades(tmp_path):
    path = tmp_path / "harbour.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", PROFILES_PAGE, re.DOTALL)[1])
    floor = Floor(load_profile(str(path)))
    floor.trade("10.05")
    assert floor.cash("@fees") == "10.00"


def keys_of(info):
    if isinstance(info, inspect.StructType):
        for field in info.fields:
            if field.name not in ("office", "surveillance", "dates"):
                yield field.encode_name
                yield from keys_of(field.type)
    for inner in ("type", "item_type", "value_type"):
        if isinstance(getattr(info, inner, None), Struct):
            yield from keys_of(getattr(info, inner))
    for member in getattr(info, "types", ()):
        yield from keys_of(member)


def test_every_profile_key_is_described():
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", PROFILES_PAGE))))
    assert set(keys_of(inspect.type_info(Profile))) - words == set()
