"""Chromium for the page tests: the system's own, with no traffic but to the server under test.

Playwright's synchronous API keeps an event loop running in its thread, which would stop any later
async test, so the browser lasts for one module.
"""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.static.pages import DESKTOP, PHONE, WAIT_MS, launch

# Chromium logs every refusal and every lost connection, which the pages expect and handle.
EXPECTED = (
    "net::ERR_",
    "WebSocket connection to",
    *(f"status of {status}" for status in (400, 401, 403, 404, 409, 422, 429, 503)),
)


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=WAIT_MS)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def visit(browser):
    """`visit(url, phone=False, theme="dark")` opens a page as a new visitor, or as `person`.

    The test fails if a page throws, logs an error or breaks its content security policy.
    """
    contexts, errors = [], []

    def on_console(message):
        if message.type == "error" and not any(text in message.text for text in EXPECTED):
            errors.append(message.text)

    def open_page(url, phone=False, theme="dark", person=None):
        origin = "{}://{}".format(*urlsplit(url))
        context = browser.new_context(
            base_url=origin,
            viewport=PHONE if phone else DESKTOP,
            has_touch=phone,
            color_scheme=theme,
            timezone_id="America/New_York",  # No venue's, so a time in the wrong zone shows.
        )
        contexts.append(context)
        context.set_default_timeout(WAIT_MS)
        if person:
            cookies = person.browser().http.cookies.items()
            context.add_cookies([{"name": n, "value": v, "url": origin} for n, v in cookies])
        page = context.new_page()
        page.on("console", on_console)
        page.on("pageerror", lambda error: errors.append(error.stack or error.message))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not errors
