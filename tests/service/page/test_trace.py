"""From a file to a size, in a real browser."""

import csv
import io
import struct

import pytest
from playwright.sync_api import expect

from fluidq.schemas.warnings import WARNINGS
from tests.service.page.page import (
    HAND_OVER,
    TABLE,
    ask,
    button,
    copied,
    download,
    edited_request,
    found_size,
    message_of,
    press,
    question,
    replay_capacity,
    start,
    upload,
)


def part(page, name):
    return float(page.locator(".parts li", has_text=name).locator("strong").get_attribute("title"))


def test_a_file_is_sized_by_one_request(page, server, client):
    posted = []
    start(page, server)
    page.on("request", lambda sent: sent.method == "POST" and posted.append(sent.url))
    upload(page, TABLE)
    size = found_size(page)
    assert posted == [f"{server.url}/v1/trace", f"{server.url}/v1/size"]
    request = {"trace": {"text": TABLE}, "buffer": "50 ms", "loss_ratio": 1e-3}
    answer = client.post("/v1/size", json=request).json()
    assert size == answer["value"]
    assert part(page, "The trace needed") == pytest.approx(replay_capacity(1e-3, seconds=0.05))
    titles = [WARNINGS[warning["code"]].title for warning in answer["warnings"]]
    expect(page.locator("#link .warning strong")).to_have_text(titles)
    assert "The samples hide short bursts" in titles

    rows = list(csv.DictReader(io.StringIO(download(page, "Download CSV"))))
    assert len(rows) > 4
    for row in rows:
        expected = replay_capacity(1e-3, seconds=float(row["drain_time (s)"]))
        assert float(row["replay_capacity (bit/s)"]) == pytest.approx(expected, rel=1e-4)
        assert row["trace"] == "trace.csv, load (Mbit/s)"

    page.get_by_label("Loss allowed").first.fill("10 %")
    expect(page.locator("#link .stale")).to_be_visible()
    ask(page, "Link", "Size the link", {"Buffer": "50"})
    expect(message_of(page.get_by_role("textbox", name="Buffer"))).to_contain_text("has no unit")
    ask(page, "Link", "Size the link", {"Buffer": "2 kWh"})
    expect(page.locator("#link").get_by_role("alert")).to_contain_text("but Buffer in kWh")
    ask(page, "Link", "Size the link", {"Buffer": "125 kB"})
    assert part(page, "The trace needed") == pytest.approx(replay_capacity(0.1, bits=1e6))

    # Each burst brings 2 Mbit more than the link takes, and may lose 1 Mbit.
    ask(page, "Link", "Size the buffer", {"Find the": "buffer", "Capacity": "8 Mbit/s"})
    assert part(page, "The trace needed") == pytest.approx(1e6)
    expect(page.locator("#link .verdict")).to_contain_text("It drains in")


def test_growth_steps_the_link_in_place_and_bursts_are_taken(page, server):
    start(page, server)
    upload(page, TABLE)
    found_size(page)
    page.locator("#link").get_by_text("Growth, confidence and more").click()
    fields = {"Buffer": 0, "Confidence": "none", "Growth in a year": "100%", "Horizon": "1 y"}
    fields |= {"Size in place": "8 Mbit/s", "Sizes on offer": "10 Mbit/s, 25 Mbit/s, 1 Gbit/s"}
    ask(page, "Link", "Size the link", fields)
    assert part(page, "Growth adds") == pytest.approx(replay_capacity(1e-3))
    verdict = page.locator("#link .verdict")
    for text in ("with no margin", "Order 25 Mbit/s", "in place loses 20% today, and misses"):
        expect(verdict).to_contain_text(text)
    expect(page.locator("#reading")).to_contain_text("lose most with the 8 Mbit/s in place")
    page.get_by_text("When it loses").click()
    expect(page.get_by_role("row", name="Episode 1 ").get_by_role("cell").nth(2)).to_have_text(
        "250 kB"
    )

    capture = "".join(f"{at / 10},{[2, 8][at % 2]}\n" for at in range(100))
    upload(page, f"time (s),load (Mbit/s)\n{capture}", "fine.csv", field="Capture of bursts")
    expect(button(page, "Capture of bursts: fine.csv")).to_be_visible()
    press(page, "Size the link")
    assert part(page, "Bursts add") > 0
    report = download(page, "Save the report")
    assert "trace.csv, load (Mbit/s)" in report
    assert page.locator("#link output").inner_text() in report


def test_the_answer_is_shared_saved_and_opened_as_a_model(page, server):
    start(page, server)
    page.evaluate(HAND_OVER, ["drop", TABLE])
    found_size(page)
    with page.expect_download() as started:
        page.get_by_role("button", name="Save image: Capacity").click()
    assert started.value.suggested_filename == "fluidq-capacity-needed-for-a-loss-of-0-1.png"
    width, height = struct.unpack(">II", started.value.path().read_bytes()[16:24])
    assert width > height > 500
    caption = page.locator("#link fluidq-plot").evaluate("plot => plot.spec.summary")
    assert caption.startswith("dropped.csv, load (Mbit/s): ")

    headline = page.locator("#link output").inner_text()
    press(page, "Open as a model")
    model = edited_request(page)["model"]
    assert (model["capacity"], model["sources"][0]["trace"]["attached"]) == (
        headline,
        "dropped.csv",
    )
    # A fit of one state is a constant rate, which needs about half of what the bursts need.
    page.get_by_label("Most states").fill("1")
    ask(page, "Sizing", "Find", {"Find the": "/capacity", "Target": "0.1%"})
    sized = float(page.locator("#size output").get_attribute("title"))
    assert sized == pytest.approx(replay_capacity(1e-3, seconds=0.05), rel=1e-5)
    expect(page.locator("#size .verdict")).to_contain_text("The fitted model needs 4.995 Mbit/s")


def test_answers_about_a_file_belong_to_its_contents(page, server, browser):
    def table(factor):
        return "time (s),load\n" + "".join(f"{at},{factor * (at % 2)}\n" for at in range(20))

    start(page, server)
    upload(page, table(10))
    button(page, "A rate such as Mbit/s or kW").click()
    button(page, "Mbit/s").click()
    expect(page.locator("#link output")).to_contain_text("Mbit/s")
    size, link = found_size(page), copied(page, "Copy link")

    with browser.new_context() as elsewhere:
        other = elsewhere.new_page()
        other.goto(link)
        assert found_size(other) == size
        press(other, "Size the link")
        expect(other.locator("#link").get_by_role("alert")).to_contain_text("Choose trace.csv")
        upload(other, table(10), "renamed.csv")
        expect(other.locator("#trace-name")).to_have_text("renamed.csv")
        assert found_size(other) == size

        for hand_over in (
            lambda: upload(other, table(1e7)),
            lambda: other.evaluate(HAND_OVER, ["paste", table(1e7)]),
        ):
            other.goto(link)
            found_size(other)
            hand_over()
            question(other, "What is each value")
            expect(other.locator("#link output")).to_have_count(0)
        button(other, "Undo").click()
        assert found_size(other) == size
