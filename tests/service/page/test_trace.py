"""From a file to a sized link, in a real browser."""

import csv
import io
import struct

import pytest
from playwright.sync_api import expect

from tests.service.page.page import (
    MARKUP,
    button,
    copied,
    download,
    edited_request,
    figure,
    last_texts,
    message_of,
    press,
    upload,
)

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


def capacities(page):
    """By the replay and by the model, once both are there."""
    expect(page.locator(".verdict:not(.provisional):visible")).to_be_visible()
    expect(page.locator("[aria-busy]")).to_have_count(0)
    return [float(each.get_attribute("title")) for each in page.locator(".verdict strong").all()]


def question(page, text):
    prompt = page.get_by_role("group", name=text)
    expect(prompt).to_be_visible()
    return prompt


def test_a_file_is_sized_as_the_api_sizes_it(page, server, client):
    fits = []
    page.on("request", lambda sent: sent.url.endswith("/v1/fit") and fits.append(sent))
    page.goto(server.url)
    upload(page, TABLE)
    replayed, modelled = capacities(page)
    assert replayed == pytest.approx(replay_capacity(1e-3, seconds=0.05))
    link = {"sources": [{"trace": {"text": TABLE}}], "capacity": "9 Mbit/s", "buffer": "50 ms"}
    request = {"vary": "/capacity", "measure": "loss_ratio", "at_most": 1e-3}
    sized = client.post("/v1/dimension", json=request | {"model": link | {"type": "multiplexer"}})
    assert modelled == pytest.approx(sized.json()["value"], rel=1e-5)
    assert float(page.locator("output").get_attribute("title")) == max(replayed, modelled)
    expect(page.locator(".verdict")).to_contain_text("Replay of the trace: 9.515 Mbit/s")
    expect(page.locator("#traffic dd")).to_have_text(["5 Mbit/s", "10 Mbit/s", "20 s"])
    for warning in ("The samples hide short bursts", "The trace is too short for this loss"):
        expect(page.locator("#link .warning", has_text=warning)).to_be_visible()
    rows = list(csv.DictReader(io.StringIO(download(page, "Download CSV"))))
    assert len(rows) > 4
    for row in rows:
        expected = replay_capacity(1e-3, seconds=float(row["buffer (s)"]))
        assert float(row["replay_capacity (bit/s)"]) == pytest.approx(expected)

    page.get_by_label("Loss allowed").fill("10 %")
    expect(page.locator("#link .stale")).to_be_visible()
    buffer = page.get_by_role("textbox", name="Buffer")
    for wrong, message in {"50": "with its unit", "2 kWh": "The trace is in bit"}.items():
        buffer.fill(wrong)
        press(page, "Size the link")
        expect(message_of(buffer)).to_contain_text(message)
    buffer.fill("125 kB")
    press(page, "Size the link")
    assert capacities(page)[0] == pytest.approx(replay_capacity(0.1, bits=1e6))
    expect(page.get_by_text("too short for this buffer")).to_have_count(0)
    buffer.fill("10 s")
    press(page, "Size the link")
    expect(page.get_by_text("too short for this buffer")).to_be_visible()
    assert len(fits) == 1


def test_only_what_is_ambiguous_is_asked_by_keyboard_on_a_phone(page, server):
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(server.url)
    heading = MARKUP.replace('"', "").replace("(", "").replace(")", "") * 2
    rows = "".join(f"{rate * 7_500_000},7\n" for rate in BURSTS)
    with page.expect_file_chooser() as chooser:
        button(page, "Choose a file").press("Enter")
    content = f"{heading},out\n{rows}".encode()
    chooser.value.set_files({"name": f"{heading}.csv", "mimeType": "text/csv", "buffer": content})
    for text, tabs in [("Which column", 1), ("What is each value", 2), ("How much time", 2)]:
        expect(question(page, text)).to_be_focused()
        assert page.evaluate("document.documentElement.scrollWidth") <= 340
        for key in ["Tab"] * tabs + ["Enter"]:
            page.keyboard.press(key)
    question(page, "What unit").get_by_role("button", name="bytes").press("Enter")
    expect(page.locator("#traffic dd").first).to_have_text("5 Mbit/s")
    expect(page.locator("#link canvas")).to_be_visible()
    expect(page.locator("#reading")).to_contain_text(
        f"20 samples of 1 min. Each value of “{heading}”"
    )
    assert page.locator(".prompt, main img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_a_bad_cell_is_shown_and_may_be_left_out(page, server):
    page.goto(server.url)
    page.evaluate(HAND_OVER, ["paste", TABLE.replace("\n6,10\n", "\n6,<b>1O</b>\n")])
    expect(question(page, "Leave out line 8?").locator("pre")).to_have_text("6,<b>1O</b>")
    button(page, "Leave it out").click()
    expect(page.locator("#reading")).to_contain_text("Lines left out: 8.")
    assert figure(page, "Mean rate") == pytest.approx(9e7 / 19)


def test_an_answer_about_a_file_can_be_changed(page, server):
    page.goto(server.url)
    upload(page, "4\n8\n6\n".encode("utf-16"))
    button(page, "A rate such as Mbit/s or kW").click()
    interval = page.get_by_role("textbox", name="Interval")
    interval.fill("15")
    interval.press("Enter")
    expect(message_of(interval)).to_contain_text("Give its unit too")
    button(page, "15 min").click()
    button(page, "kW").click()
    expect(page.locator("#traffic dd")).to_have_text(["6 kW", "8 kW", "45 min"])
    page.get_by_text("Read it another way").click()
    page.get_by_role("combobox", name="Each value is").select_option("amount")
    page.get_by_role("textbox", name="Unit").fill("kWh")
    button(page, "Read again").click()
    expect(page.locator("#traffic dd")).to_have_text(["24 kW", "32 kW", "45 min"])


def test_a_file_that_is_no_trace_says_so(page, server):
    page.goto(server.url)
    upload(page, b"\xd4\xc3\xb2\xa1" + bytes(20), "capture.pcap")
    expect(page.get_by_role("alert")).to_contain_text("This is a packet capture.")
    button(page, "Start again").click()
    expect(button(page, "Try an example")).to_be_visible()


def test_the_answer_is_shared_saved_and_opened_as_a_model(page, server):
    page.goto(server.url)
    page.evaluate(HAND_OVER, ["drop", TABLE])
    found = capacities(page)
    with page.expect_download() as started:
        page.get_by_role("button", name="Save image: Capacity").click()
    assert started.value.suggested_filename == "fluidq-capacity-needed-for-a-loss-of-0-1.png"
    width, height = struct.unpack(">II", started.value.path().read_bytes()[16:24])
    assert width > height > 500
    link = copied(page, "Copy link")

    page.goto("about:blank")
    page.goto(link)
    assert capacities(page) == found
    assert last_texts(page, "Capacity needed for")[::2] == ["1 s", "4.995 Mbit/s"]
    press(page, "Size the link")
    expect(page.locator("#link").get_by_role("alert")).to_contain_text("Choose dropped.csv")

    upload(page, TABLE, "dropped.csv")
    expect(page.get_by_text("Opened from a link")).to_have_count(0)
    capacities(page)
    press(page, "Open as a model")
    expect(page.locator("#size .verdict")).to_contain_text("itself needs 9.515 Mbit/s")
    assert edited_request(page)["model"]["sources"][0]["trace"] == {"attached": "dropped.csv"}
