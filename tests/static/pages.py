"""What every page test does: start Chromium, sign in, and check that a page is accessible."""

import os
import runpy
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

STATIC = Path(__file__).parents[2] / "static"
DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 844}
BOTH_SIZES = pytest.mark.parametrize(
    "phone", [pytest.param(False, marks=pytest.mark.long), True], ids=["desktop", "phone"]
)
WAIT_MS = 30_000
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
# Each new window would otherwise render its own toolbar as web pages, which doubles its cost.
UNUSED_FEATURES = [
    "InitialWebUI",
    "PreloadTopChromeWebUI",
    "SpareRendererForSitePerProcess",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxFullPopup",
    "WebUIOmniboxPopup",
    "WebUIReloadButton",
    # This list replaces Playwright's own, of which these matter here.
    "AimEnabled",
    "DestroyProfileOnBrowserClose",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
]
LEAN = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    f"--disable-features={','.join(UNUSED_FEATURES)}",
]


def build_pages():
    runpy.run_path(str(STATIC / "bundle.py"))["bundle"](tools=True)


def launch(playwright):
    build_pages()
    names = ("chromium", "chromium-browser", "google-chrome")
    # Without one on the PATH, Playwright uses the one from `playwright install chromium`.
    path = next(filter(None, map(shutil.which, names)), None)
    return playwright.chromium.launch(executable_path=path, args=QUIET + LEAN)


def sign_in(page, account, password):
    """Sign in on the form, which a page that needs an account shows by itself."""
    header = page.get_by_role("banner")
    expect(header).to_be_visible()
    if "/sign-in" not in page.url and not page.get_by_role("heading", name="Sign in").is_visible():
        header.get_by_role("link", name="Sign in").click()
    page.get_by_label("Account", exact=True).fill(account)
    page.get_by_label("Password", exact=True).fill(password)
    page.get_by_role("button", name="Sign in").click()
    expect(header.get_by_role("button", name="Sign out")).to_be_visible()


def navigate(page, path):
    """Change page as a link does, without loading the application and axe-core again."""
    page.evaluate(
        "to => { history.pushState(null, '', to); dispatchEvent(new Event('popstate')); }", path
    )


def _photograph(page):
    """With KAUNTER_SCREENSHOTS set to a folder, keep a picture of each page that is checked."""
    if folder := os.environ.get("KAUNTER_SCREENSHOTS"):
        test = os.environ["PYTEST_CURRENT_TEST"].split("::")[-1].split()[0]
        taken = len([path for path in Path(folder).glob("*.png") if path.name.startswith(test)])
        page.screenshot(path=Path(folder) / f"{test}-{taken}.png")


def assert_accessible(page):
    """axe-core finds nothing serious or critical, and nothing is wider than the screen."""
    _photograph(page)
    if not page.evaluate("'axe' in window"):
        page.evaluate((STATIC / "node_modules/axe-core/axe.min.js").read_text())
    # Passing the whole result out of the browser would cost more than finding it.
    violations = page.evaluate(
        "axe.run({preload: false, resultTypes: ['violations']}).then(found => found.violations)"
    )
    serious = [
        f"{violation['id']}: {node['html'][:200]}: {node['failureSummary']}"
        for violation in violations
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]
    assert not serious, "\n".join(serious)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
