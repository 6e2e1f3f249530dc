"""What a user does on the page."""

import json

from playwright.sync_api import expect


def visit(page, server, example="multiplexer"):
    page.goto(f"{server.url}/#{example}")
    expect(page.locator("#solve canvas")).to_have_count(2)


def type_request(page, request):
    page.get_by_role("tab", name="JSON").click()
    text = request if isinstance(request, str) else json.dumps(request)
    page.get_by_label("Request as JSON").fill(text)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, name):
    """Presses a button, and waits for the work that it starts."""
    button(page, name).click()
    expect(page.locator("[aria-busy]")).to_have_count(0)


def figure(page, name):
    """A key measure with all its digits."""
    term = page.locator(".measures:visible dt").get_by_text(name, exact=True)
    return float(term.locator("+ dd").get_attribute("title").split()[0])


def message_of(control):
    """The error that stands beside a control."""
    expect(control).to_have_attribute("aria-invalid", "true")
    return control.page.locator(f"#{control.get_attribute('aria-describedby')}")


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path().read_text(encoding="utf-8-sig")


def edited_request(page):
    return json.loads(page.get_by_label("Request as JSON").input_value())
