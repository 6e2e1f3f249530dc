"""Back, Forward, a reload and shared links, in Chromium and in Firefox."""

import json
from pathlib import Path

from playwright.sync_api import expect

from tests.service.page.page import TABLE, button, replay_capacity

# Made by the page of the first release, with the figures that it showed.
RELEASED_LINKS = json.loads((Path(__file__).parents[2] / "data/links-version-1.json").read_bytes())
BUFFER = '[data-pointer="/model/buffer"] input'
# Browsers differ in who may read the clipboard, so the page is made to show the text instead.
NO_CLIPBOARD = "() => { navigator.clipboard.writeText = () => Promise.reject(); }"


def link_of(tab, panel):
    tab.evaluate(NO_CLIPBOARD)
    tab.click(f"{panel} .copy-link")
    return tab.shows(f"{panel} .copied", "#link=")


def test_a_model_outlasts_another_example_a_reload_and_leaving_the_page(tab, server):
    tab.goto(f"{server.url}/#multiplexer")
    tab.shows("#solve .measures")
    tab.fill(BUFFER, "7.25")
    assert (tab.shows("#example"), tab.evaluate("() => location.hash")) == ("", "#model")
    tab.click("#sweep-tab")
    tab.fill("#sweep-points", "3")
    tab.click("#sweep .primary")
    tab.select("#sweep .answer select", "mean_delay")

    def has_the_work():
        tab.shows(BUFFER, "7.25")
        tab.shows("#sweep figcaption", "Mean delay by buffer")
        assert tab.shows("#sweep-points") == "3"
        assert tab.evaluate("() => document.querySelector('#sweep .stale')") is None

    tab.select("#example", "tcp")
    tab.shows("#form", "Window sizes")
    tab.back()
    has_the_work()
    tab.forward()
    tab.shows("#form", "Window sizes")
    tab.back()
    has_the_work()
    tab.reload()
    has_the_work()
    tab.click("a.reference")
    tab.shows("body", "/v1/solve")
    tab.back()
    has_the_work()
    tab.select("#example", "on-off")
    tab.click("#undo button")
    has_the_work()

    link = link_of(tab, "#sweep")
    tab.goto("about:blank")
    tab.goto(link)
    has_the_work()

    tab.click("#json-tab")
    tab.fill("#json-text", '{"half": ')
    tab.reload()
    assert tab.shows("#json-text", "half") == '{"half": '
    tab.select("#example", "tcp")
    tab.shows("#solve .measures")


def test_a_trace_outlasts_another_file_and_a_reload(tab, server, tmp_path):
    (first := tmp_path / "first.csv").write_text(TABLE.replace(" (Mbit/s)", ""))
    (second := tmp_path / "second.csv").write_text(TABLE.replace("Mbit", "kbit"))
    tab.goto(f"{server.url}/#trace")
    tab.shows("#traffic")
    tab.upload("#trace-file", first)
    tab.click('.prompt [value="rate"]')
    tab.click('.prompt [value="Mbit/s"]')
    size = tab.shows("#link output", "Mbit/s")

    def has_the_work():
        tab.shows("#trace-name", "first.csv")
        assert tab.shows("#link output", "Mbit/s") == size

    tab.upload("#trace-file", second)
    tab.shows("#link output", "kbit/s")
    tab.back()
    has_the_work()
    tab.forward()
    tab.shows("#link output", "kbit/s")
    tab.back()
    has_the_work()
    tab.click('nav [href="#model"]')
    tab.shows("#solve .measures")
    tab.back()
    has_the_work()
    tab.reload()
    has_the_work()

    link = link_of(tab, "#link")
    # The file's contents are kept too, so that it takes another question.
    tab.fill("#link-loss", "10%")
    tab.click("#link .primary")
    tab.shows("#link .parts", f"{replay_capacity(0.1, seconds=0.05) / 1e6:.3f} Mbit/s")
    tab.goto("about:blank")
    tab.goto(link)
    has_the_work()


def test_a_released_link_to_a_trace_opens_whole(tab, server):
    tab.goto(server.url + "/" + RELEASED_LINKS["trace"]["fragment"])
    tab.shows("#link canvas")
    shown = tab.shows("#trace-view", "Lines left out: 9.")
    assert [text for text in RELEASED_LINKS["trace"]["shown"] if text not in shown] == []
    assert "Fitted model" in tab.shows("#link .u-legend")
    assert (tab.shows("#link-buffer"), tab.shows("#link-loss")) == ("50 ms", "0.1%")


def test_released_links_to_models_ask_the_same_question(page, server):
    for name, link in RELEASED_LINKS.items():
        if name == "trace":
            continue
        page.goto(f"{server.url}/{link['fragment']}")
        shown = {"sizing": "output", "sweep": "figcaption span"}.get(name, "dd")
        figures = page.locator(f"#answers {shown}:visible")
        expect(figures.first).to_have_text(link["shown"][0])
        assert sorted(figures.all_inner_texts()) == sorted(link["shown"])
    expect(page.get_by_label("By state")).to_be_checked()
    expect(button(page, "Copy link")).to_be_visible()


def test_a_link_that_was_cut_short_says_so(new_page, server):
    new_page.goto(f"{server.url}/{RELEASED_LINKS['sizing']['fragment'][:-20]}")
    expect(new_page.get_by_role("alert")).to_contain_text("This link cannot be opened")
