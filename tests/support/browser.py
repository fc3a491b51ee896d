"""Real headless Chromium, for the tests that open reports and lessons.

with chromium() as browser:
    visit = open_page(browser, path.as_uri())
    assert "Agree" in visit.page.inner_text("body")
    assert visit.errors == visit.outside == []
"""

import os
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Page, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


@dataclass
class Visit:
    page: Page
    # Errors on the console, among them whatever a security policy refused, and uncaught exceptions.
    errors: list[str] = field(default_factory=list)
    # What the page asked of anything but its own file or server. None of it was let through.
    outside: list[str] = field(default_factory=list)


@contextmanager
def chromium():
    """Skips the test where there is no browser, except in continuous integration."""
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("there is no Chromium on the PATH: install it to run the browser tests")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        try:
            yield browser
        finally:
            browser.close()


def open_page(browser, url, width=1200, height=900):
    visit = Visit(browser.new_page(viewport={"width": width, "height": height}))
    page, home = visit.page, urlsplit(url)

    def is_outside(address):
        parts = urlsplit(address)
        is_own = address == url or (home.netloc and parts.netloc == home.netloc)
        return not is_own and parts.scheme not in ("data", "blob")

    def refuse(route):
        visit.outside.append(route.request.url)
        route.abort()

    def note(message):
        if message.type == "error":
            visit.errors.append(message.text)

    page.context.route(is_outside, refuse)
    page.on("websocket", lambda one: visit.outside.extend(filter(is_outside, [one.url])))
    page.on("console", note)
    page.on("pageerror", lambda error: visit.errors.append(str(error)))
    page.goto(url)
    return visit
