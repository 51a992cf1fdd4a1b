"""Install Kaunter outside the checkout, start its demo, and see the live page in Chromium.

    python -m tests.static.check_package [wheel] [git] [editable] [pure]

"wheel" is built from a source distribution, and "pure" where there is no C compiler; those two are
the default. Each starts from a clone of the last commit and a new environment with no Node on its
PATH, and downloads the dependencies.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
from playwright.sync_api import expect, sync_playwright

from tests.harness import ROOT, free_port, wait_until
from tests.static.pages import DESKTOP, WAIT_MS, launch

NODE_COMMANDS = ("node", "npm", "npx")


def path_without_node(folder):
    folder.mkdir()
    for directory in map(Path, os.get_exec_path()):
        for program in directory.glob("*"):
            link = folder / program.name
            if program.name not in NODE_COMMANDS and not link.is_symlink():
                link.symlink_to(program)
    assert not shutil.which("node", path=folder)
    return str(folder)


def install(way, folder):
    """Returns the installed `kaunter` command."""
    clone, environment = folder / "clone", folder / "environment"
    variables = os.environ | {"PATH": path_without_node(folder / "path")}
    if way == "pure":
        variables["CC"] = "no-such-compiler"

    def run(*command):
        subprocess.run([*map(str, command)], cwd=folder, env=variables, check=True)

    run("git", "clone", "--quiet", ROOT, clone)
    run(sys.executable, "-m", "venv", environment)
    pip = [environment / "bin/pip", "install", "--quiet", "--disable-pip-version-check"]
    if way == "editable":
        run(*pip, "--editable", clone)
    else:
        if way == "wheel":
            run(sys.executable, "-m", "build", "--outdir", folder / "dist", clone)
        run(*pip, next(folder.glob("dist/*.whl")) if way == "wheel" else f"git+{clone.as_uri()}")
        shutil.rmtree(clone)
        assert any(environment.glob("lib/*/site-packages/engine/core.*.so")) == (way != "pure")
    return environment / "bin/kaunter"


def see_market(browser, kaunter, folder):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    page = browser.new_page(viewport=DESKTOP)
    errors = []
    page.on("pageerror", errors.append)
    demo = subprocess.Popen([kaunter, "demo", "--port", str(port), "--data", "data"], cwd=folder)

    def ready():
        assert demo.poll() is None, "the demo stopped"
        try:
            return httpx.get(f"{url}/readyz", trust_env=False).is_success
        except httpx.TransportError:
            return False

    try:
        wait_until(ready, what="the demo")
        page.goto(url)
        expect(page.get_by_role("banner")).to_contain_text("Live")
        expect(page.locator(".bids .level").first).to_be_visible()
        expect(page.get_by_role("table", name="Latest trades")).to_be_visible()
        assert "TradingView" in page.request.get(f"{url}/licences.txt").text()
        assert not errors, errors
    finally:
        page.close()
        demo.terminate()
        demo.wait()


def main(ways):
    if unknown := set(ways) - {"wheel", "git", "editable", "pure"}:
        sys.exit(f"Choose from wheel, git, editable and pure, not {', '.join(unknown)}.")
    expect.set_options(timeout=WAIT_MS)
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for way in ways:
            with tempfile.TemporaryDirectory() as name:
                see_market(browser, install(way, Path(name)), Path(name))
            print(f"{way}: the installed demo serves a live market")


if __name__ == "__main__":
    main(sys.argv[1:] or ["wheel", "pure"])
