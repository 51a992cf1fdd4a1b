"""The page and its files, as any HTTP client gets them."""

import re

import pytest

from terminal.services import pages
from tests.harness import LocalServer
from tests.static.pages import STATIC, build_pages
from tests.terminal.people import Client, refusal


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    build_pages()
    with LocalServer(tmp_path_factory.mktemp("serving")) as server:
        yield Client(server)


def test_every_section_of_the_terminal_has_an_address(client):
    source = (STATIC / "src/shell/sections.tsx").read_text()
    sections = re.findall(r'\[\s*"([a-z-]+)",\s*\{', source)
    assert sorted([*sections, "sign-in"]) == sorted(pages.SECTIONS)
    for path in ["/", *(f"/{name}" for name in sections), "/trade/ACME.ODD"]:
        assert client.get(path).headers["Content-Type"].startswith("text/html")


def test_the_page_loads_only_its_own_files(client):
    page = client.get("/")
    policy = page.headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy
    addresses = re.findall(r'(?:src|href)="(.*?)"', page.text)
    for unhashed in ("/icon-192.png", "/manifest.webmanifest"):
        addresses.remove(unhashed)
        assert client.get(unhashed).status_code == 200
    assert len(addresses) == 3
    for address in addresses:
        assert address.startswith("/assets/")
        packed = client.get(address)
        plain = client.request("GET", address, {"Accept-Encoding": "identity"})
        assert (packed.headers["Content-Encoding"], packed.content) == ("gzip", plain.content)
        assert "immutable" in packed.headers["Cache-Control"]


@pytest.mark.parametrize("name", ["gone.js", "%2e%2e", "..%2findex.html", "*"])
def test_only_assets_are_served(client, name):
    assert refusal(client.get(f"/assets/{name}")) == (404, "not_found")


def test_the_licences_of_the_bundled_code_go_with_it(client):
    text = client.get("/licences.txt").text
    for words in ("TradingView", "Apache License", "The MIT License", "SIL Open Font License"):
        assert words in text


def test_a_checkout_that_was_never_built_says_so(client, monkeypatch, tmp_path):
    monkeypatch.setattr(pages, "BUNDLE", tmp_path)
    assert "python static/bundle.py" in client.get("/").json()["message"]
