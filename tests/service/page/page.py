"""What a user does on the page."""

import json

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=\"document.title='run'\"> it's $(false)"
# The model of `on_off_loss`, with a megabit for its amount and a second for its time.
SOURCE = {"peak_rate": "2 Mbit/s", "on": "500 ms", "off": "1 s"}
LINK = {"type": "multiplexer", "sources": [SOURCE], "capacity": "1 Mbit/s"}
# A second at 10 Mbit/s and a silent one, in turn.
BURSTS = [10, 0] * 10
TABLE = "time (s),load (Mbit/s)\n" + "".join(f"{at},{rate}\n" for at, rate in enumerate(BURSTS))

HAND_OVER = """([type, text]) => {
  const data = new DataTransfer();
  if (type === "drop") data.items.add(new File([text], "dropped.csv"));
  else data.setData("text/plain", text);
  document.body.dispatchEvent(
    type === "drop"
      ? new DragEvent(type, { dataTransfer: data, bubbles: true })
      : new ClipboardEvent(type, { clipboardData: data, bubbles: true }),
  );
}"""


def replay_capacity(loss, seconds=0, bits=0):
    """Each burst meets an empty buffer, and loses what neither the link nor the buffer takes."""
    return (1e7 * (1 - loss) - bits) / (1 + seconds)


def visit(page, server, example="multiplexer"):
    """Opens an example, and waits for its answer."""
    with page.expect_request("**/v1/solve"):
        _go_to(page, server, example)
    expect(page.locator("#model-view [aria-busy]")).to_have_count(0)
    expect(page.locator("#solve .plots canvas")).to_have_count(2)
    _dismiss_undo(page)


def start(page, server):
    """Opens the view of a trace, with no file."""
    _go_to(page, server, "trace")
    expect(page.locator("#trace-view")).to_be_visible()
    if button(page, "Start again").is_visible():
        button(page, "Start again").click()
    _dismiss_undo(page)


def _go_to(page, server, address):
    if page.url.startswith(f"{server.url}/#"):
        page.evaluate("history.replaceState(history.state, '', '#')")
    page.goto(f"{server.url}/#{address}")


def _dismiss_undo(page):
    page.evaluate("document.querySelector('#undo [aria-label=Dismiss]')?.click()")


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


def copied(page, name):
    button(page, name).click()
    expect(page.get_by_role("status").filter(has_text="Copied.")).to_be_visible()
    return page.evaluate("navigator.clipboard.readText()")


def last_texts(page, title):
    """What the End key reads off a plot."""
    plot = page.get_by_role("group", name=title)
    expect(plot.locator("canvas")).to_be_visible()
    plot.press("End")
    expect(plot.locator(".u-value").first).not_to_be_empty()
    return plot.locator(".u-value").all_inner_texts()


def last_reading(page, title):
    return [float(text) for text in last_texts(page, title)]


def ask(page, tab, action, fields=None):
    """Fills in the fields of a tab, by their labels, and presses its button."""
    page.get_by_role("tab", name=tab).click()
    for label, value in (fields or {}).items():
        control = page.get_by_role("tabpanel", name=tab).get_by_label(label, exact=True)
        is_select = control.evaluate("control => control.matches('select')")
        (control.select_option if is_select else control.fill)(str(value))
    press(page, action)


def upload(page, text, name="trace.csv", field="Trace file"):
    content = text if isinstance(text, bytes) else text.encode()
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.get_by_label(field, exact=True).set_input_files(file)


def edited_request(page):
    return json.loads(page.get_by_label("Request as JSON").input_value())


def found_size(page):
    """The headline of a trace's sizing, with all its digits, once the work has ended."""
    expect(page.locator("#link .answer:not(.stale) output")).to_be_visible()
    expect(page.locator("[aria-busy]")).to_have_count(0)
    return float(page.locator("#link output").get_attribute("title"))


def question(page, text):
    prompt = page.get_by_role("group", name=text)
    expect(prompt).to_be_visible()
    return prompt


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
