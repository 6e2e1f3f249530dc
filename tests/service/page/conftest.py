import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.page.tabs import ChromiumTab, FirefoxTab
from tests.support.proxy import NGINX

BROWSERS = ["chromium", "chromium-browser", "google-chrome"]
OFFLINE = [
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if os.environ.get("REQUIRE_BROWSER") and not (path and NGINX):
        pytest.fail("REQUIRE_BROWSER is set, so Chromium and nginx must be on PATH")
    if path is None:
        pytest.skip("the page's tests need Chromium on PATH (apt-get install chromium)")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def profile(browser):
    """Tabs share it for its caches of files and of compiled code."""
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        yield context


@contextmanager
def watched(page):
    """A script's error, or a request to another host, fails the test."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda line: "Security Policy" in line.text and faults.append(line.text),
        "request": lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    yield page
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert faults == []


@pytest.fixture(scope="package")
def shared_page(profile):
    return profile.new_page()


@pytest.fixture
def page(shared_page):
    """A load costs more than most tests, so they share a tab. `visit` and `start` begin anew."""
    shared_page.set_viewport_size({"width": 1280, "height": 720})
    with watched(shared_page):
        yield shared_page
        shared_page.unroute_all()


@pytest.fixture
def new_page(profile):
    """For a test of what happens as the page loads."""
    with profile.new_page() as page, watched(page):
        yield page


@pytest.fixture(scope="package")
def firefox(tmp_path_factory):
    path = shutil.which("firefox-esr") or shutil.which("firefox")
    if path is None:
        refuse = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        refuse("this test needs Firefox on PATH (apt-get install firefox-esr)")
    tab = FirefoxTab(path, tmp_path_factory.mktemp("firefox"))
    yield tab
    tab.close()


@pytest.fixture(params=["chromium", "firefox"])
def tab(request):
    """The same test in each browser."""
    if request.param == "chromium":
        return ChromiumTab(request.getfixturevalue("new_page"))
    firefox = request.getfixturevalue("firefox")
    firefox.goto("about:blank")
    return firefox
