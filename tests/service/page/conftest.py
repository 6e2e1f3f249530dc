import os
import shutil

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
    """Tabs share it for its caches of files and of compiled code. Each keeps its work to itself."""
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        yield context


@pytest.fixture
def page(profile):
    """A fresh tab. A script's error, or a request to another host, fails the test."""
    faults = []
    with profile.new_page() as page:
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
        yield page
    assert faults == []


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
        return ChromiumTab(request.getfixturevalue("page"))
    firefox = request.getfixturevalue("firefox")
    firefox.goto("about:blank")
    return firefox
