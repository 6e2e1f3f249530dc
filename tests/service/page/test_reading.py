"""How a file is read on the page, in a real browser."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.page.page import (
    BURSTS,
    HAND_OVER,
    MARKUP,
    button,
    figure,
    message_of,
    overflows,
    question,
    start,
    upload,
)

WATCH_STATUS = """() => {
  window.said = new Set();
  const status = document.querySelector("#traffic .status");
  new MutationObserver(() => said.add(status.textContent)).observe(status, { childList: true });
}"""


def drag(page, *shares):
    area = page.locator("#reading .u-over").bounding_box()
    for share, act in zip(shares, (page.mouse.down, page.mouse.up), strict=True):
        page.mouse.move(area["x"] + area["width"] * share, area["y"] + 20, steps=3)
        act()


def test_all_questions_are_asked_at_once_by_keyboard_on_a_phone(page, server):
    page.set_viewport_size({"width": 340, "height": 700})
    start(page, server)
    heading = MARKUP.replace('"', "").replace("(", "").replace(")", "") * 2
    rows = "".join(f"{rate * 7_500_000},7\n" for rate in BURSTS)
    with page.expect_file_chooser() as chooser:
        button(page, "Choose a file").press("Enter")
    content = f"{heading},out\n{rows}".encode()
    chooser.value.set_files({"name": f"{heading}.csv", "mimeType": "text/csv", "buffer": content})
    expect(page.locator(".prompt")).to_have_count(4)
    expect(page.get_by_role("group", name="first rows")).to_contain_text("75000000")
    assert not overflows(page)
    tabs = {"Which column": 1, "What is each value": 2, "What unit": 1, "How much time": 2}
    for title in page.locator(".prompt h3").all_inner_texts():
        expect(question(page, title)).to_be_focused()
        [count] = [count for words, count in tabs.items() if title.startswith(words)]
        for key in ["Tab"] * count + ["Enter"]:
            page.keyboard.press(key)
    expect(page.locator("#traffic dd").first).to_have_text("5 Mbit/s")
    expect(page.locator("#link canvas")).to_be_visible()
    expect(page.locator("#reading")).to_contain_text(
        f"20 samples of 1 min. Each value of “{heading}”"
    )
    assert page.locator(".prompt, main img").count() == 0
    for summary in page.locator("summary:visible").all():
        summary.press("Enter")
    assert not overflows(page)


def test_bad_cells_are_left_out_only_of_the_column_that_they_were_in(page, server):
    start(page, server)
    cells = {(6, 0): "<b>1O</b>", (3, 1): "oops"}
    rows = (f"{t},{cells.get((t, 0), v)},{cells.get((t, 1), t)}\n" for t, v in enumerate(BURSTS))
    page.evaluate(HAND_OVER, ["paste", "time (s),in (Mbit/s),out (Mbit/s)\n" + "".join(rows)])
    button(page, "in (Mbit/s)").click()
    expect(question(page, "Leave out the rows")).to_contain_text("<b>1O</b>")
    page.get_by_role("button", name="Leave them out").click()
    expect(page.locator("#reading")).to_contain_text("Cells left out: 1.")
    assert figure(page, "Mean rate") == pytest.approx(9e7 / 19)

    page.get_by_text("Read it another way").click()
    page.get_by_label("Column of values").select_option("out (Mbit/s)")
    button(page, "Read again").click()
    expect(question(page, "Leave out the rows")).to_contain_text("oops")
    page.get_by_role("button", name="Leave them out").click()
    expect(page.locator("#reading")).to_contain_text("Cells left out: 1.")
    assert figure(page, "Mean rate") == pytest.approx(1e6 * (sum(range(20)) - 3) / 19)


def test_an_answer_about_a_file_can_be_changed_and_used_for_the_next(page, server):
    start(page, server)
    upload(page, "4\n8\n6\n".encode("utf-16"))
    button(page, "A rate such as Mbit/s or kW").click()
    button(page, "kW").click()
    interval = page.get_by_role("textbox", name="Interval")
    interval.fill("15")
    interval.press("Enter")
    expect(message_of(interval)).to_contain_text("Give its unit too")
    button(page, "15 min").click()
    expect(page.locator("#traffic dd")).to_have_text(["6 kW", "8 kW", "8 kW", "45 min"])
    page.get_by_text("Read it another way").click()
    page.get_by_role("combobox", name="What a value is").select_option("amount")
    page.get_by_role("textbox", name="Unit", exact=True).fill("kWh")
    button(page, "Read again").click()
    expect(page.locator("#traffic dd").first).to_have_text("24 kW")
    upload(page, "1\n2\n3\n")
    button(page, "Read this one the same way").click()
    expect(page.locator("#traffic dd").first).to_have_text("8 kW")

    upload(page, b"\0\1\2\3" + bytes(range(256)), "program.bin")
    expect(page.locator("#traffic").get_by_role("alert")).to_contain_text("cannot be read")
    button(page, "Start again").click()
    expect(button(page, "Try an example")).to_be_visible()


def test_series_are_added_up_and_a_stretch_is_chosen_on_the_plot(page, server):
    start(page, server)
    rates = {"a": lambda hour: hour, "b": lambda _: 100, "c": lambda _: 1000}
    rows = [f"2025-03-17 {h:02}:00,{name},{rates[name](h)}\n" for h in range(24) for name in rates]
    upload(page, "time,link,load (Mbit/s)\n" + "".join(rows))
    button(page, "All, added up").click()
    expect(page.locator("#traffic dd").first).to_have_text(re.compile(r"1\.11\d Gbit/s"))
    page.get_by_text("Choose or add up series").click()
    page.get_by_role("checkbox", name="c", exact=True).uncheck()
    button(page, "Add up the ticked").click()
    expect(page.locator("#traffic dd").first).to_have_text("111.5 Mbit/s")

    drag(page, 6.5 / 24, 11.5 / 24)
    expect(page.locator("#traffic dd").first).to_have_text("108.5 Mbit/s")
    expect(page.get_by_label("Until")).to_have_value("2025-03-17 12:00:00")
    page.get_by_label("From", exact=True).fill("2025-03-17 10:00")
    page.keyboard.press("Enter")
    expect(page.locator("#traffic dd").first).to_have_text("110.5 Mbit/s")
    button(page, "Use the whole trace").click()
    expect(page.locator("#traffic dd").first).to_have_text("111.5 Mbit/s")

    upload(page, "time (s),load (Mbit/s)\n" + "".join(f"{1000 + t},{t}\n" for t in range(20)))
    for shares, mean in {(0.225, 0.675): 9.5, (0.55, 0.95): 8.5}.items():
        expect(page.locator("#traffic dd").first).to_have_text(f"{mean} Mbit/s")
        drag(page, *shares)
    expect(page.locator("#traffic dd").first).to_have_text("11 Mbit/s")


def test_a_file_of_20_mb_shows_progress_and_can_be_cancelled(page, server, tmp_path):
    rates = np.random.default_rng(1).integers(10**14, 2 * 10**14, 20_000)
    rows = (f"{at},{rate},{'note ' * 200}\n" for at, rate in enumerate(rates.tolist()))
    (path := tmp_path / "large.csv").write_text("time (s),load (bit/s),note\n" + "".join(rows))
    assert path.stat().st_size > 20e6
    start(page, server)
    page.evaluate(WATCH_STATUS)
    held = []
    page.route("**/v1/jobs/*", lambda route: held.append(route), times=1)
    with page.expect_request("**/v1/jobs/*"):
        page.get_by_label("Trace file").set_input_files(path)
    with page.expect_response(lambda response: response.request.method == "DELETE"):
        page.locator("#traffic").get_by_role("button", name="Cancel").click()
    expect(page.locator("#traffic .status")).to_have_text("Cancelled.")
    assert {"Opening the file…", "Sending…"} <= set(page.evaluate("[...said]"))
    button(page, "Read the file").click()
    expect(page.locator("#traffic dd").first).to_contain_text("Tbit/s")
    assert figure(page, "Mean rate") == pytest.approx(rates.astype(float).mean())
    page.locator("#link").get_by_role("button", name="Cancel").click()
