"""Units, bounds, links and the tabs about time, in a real browser."""

import json
import math
import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.service.page.page import (
    LINK,
    MARKUP,
    SOURCE,
    ask,
    button,
    copied,
    edited_request,
    figure,
    last_reading,
    last_texts,
    message_of,
    press,
    type_request,
    upload,
    visit,
)
from tests.support.models import on_off_loss

READABLE = """async (cases) => {
  const { formatQuantity } = await import("./static/units.js");
  return cases.map(([value, unit, side]) => formatQuantity(value, unit, { [side]: true }));
}"""


def test_figures_have_a_readable_scale_and_sizes_are_rounded_up(page, server):
    cases = {
        (12_400_100, "bit/s", ""): "12.4 Mbit/s",
        (12_400_100, "bit/s", "up"): "12.41 Mbit/s",
        (12_400_000.001, "bit/s", "up"): "12.4 Mbit/s",
        (12_409_900, "bit/s", "down"): "12.4 Mbit/s",
        (0.038, "s", ""): "38 ms",
        (5400, "s", ""): "1.5 h",
        (16_000, "bit", ""): "2 kB",
        (1 / 3600, "kWh/s", ""): "1 kW",
        (99_121, "token/s", "up"): "99,130 token/s",
        (2.5e7, "per s", ""): "25 million per s",
        (1.234567e-12, "", ""): "1.2346e-12",
    }
    visit(page, server)
    assert page.evaluate(READABLE, list(map(list, cases))) == list(cases.values())


def test_a_model_in_units_is_solved_sized_and_swept(page, server):
    visit(page, server)
    type_request(page, LINK)
    ask(page, "Distribution", "Solve", {"Up to level": "1 MB"})
    assert last_texts(page, "Overflow probability") == [
        "1 MB",
        f"{2 / 3 / math.e**8:.4e}".replace("-0", "-"),
    ]
    expect(page.locator("#solve dd").first).to_have_text("83.33 kB")

    ask(page, "Sizing", "Find", {"Target": 1e-6})
    button(page, "Put it into the model").click()
    size, unit = edited_request(page)["model"]["buffer"].split()
    assert unit == "MB"
    assert on_off_loss(8 * float(size)) <= 1e-6 < on_off_loss(8 * (float(size) - 0.001))

    ask(page, "Sweep", "Run sweep", {"from": "1 s", "to": "8 s", "points": 2})
    level, loss = last_texts(page, "Loss ratio by buffer")
    assert (level, float(loss)) == ("8 s", pytest.approx(on_off_loss(8), rel=1e-4))

    fields = {"Find the": "/capacity", "at which": "utilisation", "is": "at least", "Target": 0.4}
    ask(page, "Sizing", "Find", fields)
    capacity = float(page.locator("#size output").get_attribute("title"))
    assert capacity == pytest.approx(2e6 / 3 / 0.4, rel=1e-4)

    page.get_by_role("tab", name="Form").click()
    page.get_by_label("Unit of amounts").fill("kbit")
    ask(page, "Distribution", "Solve")
    expect(page.locator("#solve .measures")).to_contain_text("666.7 kbit/s")
    page.get_by_label("Unit of amounts").fill("")
    assert "units" not in edited_request(page)


def test_delay_passage_transient_and_output(page, server):
    visit(page, server)
    type_request(page, LINK)
    # All that arrives comes in a burst, and waits for an exponential time with mean 1 s.
    ask(page, "Delay", "Find delays")
    assert figure(page, "99% within") == pytest.approx(math.log(100))
    time, tail = last_texts(page, "Chance of a longer wait")
    assert (time, float(tail)) == ("14 s", pytest.approx(math.exp(-14), rel=1e-4))

    # A busy period begins at the rate P(empty) × 1/s, and holds two thirds of the time.
    ask(page, "Output", "Find the output")
    assert figure(page, "Mean busy period") == pytest.approx(2)
    assert last_texts(page, "Share of the time") == ["1 Mbit/s", "0.66667"]

    # From a silent state the level falls by x in the mean time x over the mean drift, 1/3.
    fields = {"Start level": "2 Mbit", "Start state": 0, "Lower level": 0}
    ask(page, "Passage", "Find the time", fields)
    assert figure(page, "Mean time") == pytest.approx(6)
    expect(page.locator("#passage canvas")).to_be_visible()

    # The level cannot reach 0 in this time, so it moves by the mean drift.
    ask(page, "Transient", "Follow the level", {"Start level": "8 Mbit", "Up to time": "6 s"})
    assert last_texts(page, "Expected amounts") == ["6 s", "750 kB"]

    type_request(page, LINK | {"buffer": "1 s"})
    ask(page, "Passage", "Find the time", {"Start level": "", "Lower level": ""})
    assert figure(page, "P(upper level first)") == pytest.approx(1)


def test_a_model_that_is_too_large_is_offered_bounds_that_say_so(page, server):
    visit(page, server)
    sources = [{"count": 10**6, "peak_rate": peak, "on": 1, "off": peak} for peak in (1, 2, 3)]
    type_request(page, {"type": "multiplexer", "sources": sources, "capacity": 1.92e6, "buffer": 9})
    press(page, "Solve")
    press(page, "Get upper bounds")
    assert edited_request(page)["method"] == "bound"
    expect(page.locator("#solve .warning")).to_contain_text("Bounds, not exact figures")
    for name, sign in {"Loss ratio": "≤", "P(empty)": "≥"}.items():
        expect(page.locator("#solve .measures > div", has_text=name)).to_contain_text(sign)
    expect(page.locator("#solve figcaption")).to_have_text([re.compile("Upper bound on")])
    ask(page, "Passage", "Find the time")
    expect(page.get_by_role("alert")).to_contain_text("this question has no upper bounds")
    expect(button(page, "Get upper bounds")).to_have_count(0)


def test_each_class_and_link_has_its_figures(page, server):
    visit(page, server, "tandem")
    type_request(page, {"type": "tandem", "sources": [SOURCE], "capacities": []})
    page.get_by_role("tab", name="Form").click()
    page.get_by_label("Capacity of each link").fill("3 Mbit/s 1 Mbit/s")
    press(page, "Solve")
    backlogs = page.get_by_role("group", name="Backlogs")
    expect(backlogs.get_by_role("row", name="Link 1")).to_contain_text("0 B")
    expect(backlogs.get_by_role("row", name="Link 2")).to_contain_text("83.33 kB")

    source = {"peak_rate": 2, "on": 0.5, "off": 1}
    classes = [{"name": MARKUP, "sources": [source]}, {"sources": [{"rate": 0.1}]}]
    type_request(page, {"type": "strict_priority", "classes": classes, "capacity": 1})
    ask(page, "Delay", "Find delays", {"Delay of": MARKUP, "Up to time": 3})
    assert last_reading(page, "longer wait") == pytest.approx([3, math.exp(-3)], rel=1e-4)
    fields = {"at which": "mean_delay", "of": MARKUP, "Target": 1, "Find the": "/capacity"}
    ask(page, "Sizing", "Find", fields)
    assert float(page.locator("#size output").inner_text()) == pytest.approx(1, rel=1e-5)
    assert page.locator("main img").count() == 0


def test_a_link_carries_the_model_and_the_question(page, server):
    visit(page, server)
    type_request(page, LINK)
    ask(
        page,
        "Sizing",
        "Find",
        {"at which": "delay_above", "Find the": "/capacity", "with x =": "2 s", "Target": 0.01},
    )
    found = page.locator("#size output").inner_text()
    link = copied(page, "Copy link")
    visit(page, server, "tcp")
    page.goto(link)
    expect(page.locator("#size output")).to_have_text(found)
    assert edited_request(page) == {"model": LINK}


def test_a_trace_is_a_source_in_the_form(page, server):
    visit(page, server)
    page.get_by_role("combobox", name="Source 1").select_option("Measured trace")
    press(page, "Solve")
    expect(message_of(button(page, "Choose a file"))).to_contain_text("Choose the file")
    upload(page, "time,load\n" + "".join(f"{at},{at % 2}\n" for at in range(9000)), field="File")
    page.get_by_label("How many").fill("1")
    page.get_by_label("Most states").fill("1")
    press(page, "Solve")
    kind = page.get_by_role("combobox", name="What a value is")
    expect(kind).to_be_focused()
    kind.select_option("rate")
    press(page, "Solve")
    assert figure(page, "Offered rate") == pytest.approx(0.5)
    answer = subprocess.run(
        ["sh"], input=copied(page, "Copy as curl").encode(), capture_output=True
    )
    assert json.loads(answer.stdout)["measures"]["offered_rate"] == pytest.approx(0.5)

    upload(page, "time,load\n0,7\n1,9\n", field="File")
    expect(button(page, "Read this one the same way")).to_be_visible()
    assert "kind" not in edited_request(page)["model"]["sources"][0]["trace"]
