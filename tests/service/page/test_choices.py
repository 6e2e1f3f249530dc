"""The question that is sent is the one on the screen, and no edit loses what was typed."""

import math

import pytest
from playwright.sync_api import expect

from tests.service.page.page import (
    LINK,
    SOURCE,
    ask,
    button,
    edited_request,
    figure,
    last_texts,
    message_of,
    press,
    type_request,
    visit,
)
from tests.support.models import on_off_loss


def fill_form(page, model):
    type_request(page, model)
    page.get_by_role("tab", name="Form").click()


def sent_by(page, tab, action, path, fields=None):
    with page.expect_request(f"**/v1/{path}") as sent:
        ask(page, tab, action, fields)
    return sent.value.post_data_json


def test_passage_has_only_the_targets_that_are_shown(page, server):
    visit(page, server)
    fill_form(page, LINK | {"buffer": "3 s"})
    fields = {"Start level": "2 Mbit", "Start state": 0, "Lower level": 0}
    assert "upper" not in sent_by(page, "Passage", "Find the time", "passage", fields)
    expect(page.get_by_label("Upper level")).to_have_attribute("placeholder", "none")
    to_empty = figure(page, "Mean time")
    ask(page, "Passage", "Find the time", {"Upper level": "full"})
    assert 0 < figure(page, "P(upper level first)") < 1
    assert figure(page, "Mean time") < to_empty


def test_a_choice_follows_its_source_link_or_class(page, server):
    visit(page, server)
    sources = [SOURCE | {"peak_rate": f"{rate} Mbit/s"} for rate in (0.1, 0.2, 2)]
    fill_form(page, LINK | {"sources": sources})
    page.get_by_role("tab", name="Sweep").click()
    vary = page.get_by_label("Vary", exact=True)
    vary.select_option(label="source 2 peak rate")
    button(page, "Remove Source 1").click()
    expect(vary).to_have_value("/sources/0/peak_rate")
    page.get_by_label("Peak rate").first.fill("")
    expect(vary).to_have_value("/sources/0/peak_rate")
    button(page, "Remove Source 1").click()
    press(page, "Run sweep")
    expect(message_of(vary)).to_contain_text("no longer in the model")

    fill_form(page, {"type": "tandem", "sources": [SOURCE], "capacities": ["3 Mbit/s"] * 3})
    capacities = page.get_by_label("Capacity of each link")
    capacities.fill("3 Mbit/s, 1 Mbit/s, 0.9 Mbit/s")
    ask(page, "Delay", "Find delays", {"Delay of": "Link 2"})
    capacities.fill("1 Mbit/s, 0.9 Mbit/s")
    ask(page, "Delay", "Find delays")
    assert figure(page, "Mean delay") == pytest.approx(1)
    capacities.fill("0.9 Mbit/s")
    press(page, "Find delays")
    expect(message_of(page.get_by_label("Delay of"))).to_contain_text("no longer in the model")

    classes = [{"name": name, "sources": [SOURCE]} for name in ("voice", "video", "data")]
    fill_form(page, {"type": "strict_priority", "classes": classes, "capacity": "3 Mbit/s"})
    page.get_by_label("Delay of").select_option("video")
    button(page, "Remove Class 1").click()
    expect(page.get_by_label("Delay of").locator(":checked")).to_have_text("video")


def test_commas_that_could_mean_two_lists_are_asked_about(page, server):
    visit(page, server, "tandem")
    capacities = page.get_by_label("Capacity of each link")
    for text, readings in {
        "3,3 2,2": ["3, 3, 2, 2", "3.3, 2.2"],
        "1,500; 1,200": ["1, 500, 1, 200", "1.5, 1.2", "1500, 1200"],
        "3,2,1": [],
        "3.5,2": [],
        "3, 2": [],
        "2,5": ["2, 5", "2.5"],
    }.items():
        capacities.fill(text)
        expect(page.locator(".ambiguity button")).to_have_text(readings)
    press(page, "Solve")
    expect(message_of(capacities)).to_be_visible()
    button(page, "2.5").click()
    assert edited_request(page)["model"]["capacities"] == [2.5]
    ask(page, "Transient", "Follow the level", {"Also P(level > x) at": "3,3 2,2"})
    expect(page.locator("#transient .field-error")).to_contain_text("“3.3, 2.2”")


def test_another_kind_keeps_the_values_that_still_have_a_meaning(page, server, client):
    visit(page, server)
    fill_form(page, LINK | {"sources": [SOURCE | {"on": "352 ms", "count": 1}]})
    period = page.get_by_role("combobox", name="On period")
    names = period.locator("option").all_inner_texts()
    for name in [*reversed(names), *names[1:], names[0]]:
        period.select_option(name)
        if name != "Lomax":
            answer = client.post("/v1/solve", json=edited_request(page) | {"curves": None}).json()
            assert "measures" in answer, (name, answer)
            offered = answer["measures"]["offered_rate"]
            assert offered == pytest.approx(2e6 * 0.352 / 1.352, rel=1e-5), name
    source = page.get_by_role("combobox", name="Source 1")
    source.select_option("Constant rate")
    assert edited_request(page)["model"]["sources"] == [{"count": 1, "rate": "2 Mbit/s"}]
    source.select_option("On-off")
    assert edited_request(page)["model"]["sources"] == [SOURCE | {"on": "352 ms", "count": 1}]


def test_a_sweep_suggests_a_range_that_it_takes_and_keeps_a_typed_one(page, server):
    visit(page, server)
    fill_form(page, {"type": "shaper", "sources": [SOURCE], "token_rate": "1 Mbit/s"})
    ask(page, "Sweep", "Run sweep", {"points": 2})
    expect(page.locator("#sweep figcaption")).to_contain_text("by bucket size")

    fill_form(page, LINK)
    ask(page, "Sweep", "Run sweep", {"Vary": "/buffer", "from": "8 s", "to": "8.0001 s"})
    page.get_by_text("Table").click()
    expect(page.get_by_role("rowheader")).to_have_text(["8 s", "8.0001 s"])
    losses = page.locator("#sweep .table td:first-of-type").all_inner_texts()
    assert float(losses[0]) == pytest.approx(on_off_loss(8), rel=1e-4)
    assert float(losses[1]) < float(losses[0])
    page.get_by_label("Vary", exact=True).select_option("/sources/0/on")
    fill_form(page, {"type": "multiplexer", "sources": [{"rate": 1, "on": 1}], "capacity": 2})
    expect(page.get_by_label("from", exact=True)).to_have_value("8 s")


def test_a_target_may_be_a_percentage_and_a_buffer_in_time_is_answered_in_time(page, server):
    visit(page, server)
    fill_form(page, LINK | {"buffer": "50 ms"})
    ask(page, "Sizing", "Find", {"Target": "0.1%"})
    button(page, "Put it into the model").click()
    size, unit = edited_request(page)["model"]["buffer"].split()
    expect(page.locator("#size output")).to_have_text(f"{size} s")
    assert unit == "s"
    assert on_off_loss(float(size)) <= 1e-3 < on_off_loss(float(size) - 0.001)


def test_the_heavy_tail_example_takes_units(page, server):
    visit(page, server, "heavy-tail")
    unitless = last_texts(page, "Overflow probability")
    page.get_by_label("Peak rate").fill("2 kbit/s")
    page.get_by_label("Mean").first.fill("1 s")
    page.get_by_label("Mean").last.fill("2 s")
    page.get_by_role("textbox", name="Capacity").fill("1 kbit/s")
    press(page, "Solve")
    assert last_texts(page, "Overflow probability") == ["125 MB", unitless[1]]


def test_messages_use_the_forms_labels_and_count_from_one(page, server):
    visit(page, server)
    fill_form(page, LINK | {"sources": [SOURCE, SOURCE | {"peak_rate": "-1 Mbit/s"}]})
    press(page, "Solve")
    expect(page.get_by_role("alert")).to_contain_text("Source 2 peak rate: ")
    fill_form(page, {"type": "tandem", "sources": [SOURCE], "capacities": ["1 Mbit/s", "1 bit/s"]})
    press(page, "Solve")
    expect(page.get_by_role("alert")).to_contain_text("link 2", ignore_case=True)
    expect(page.get_by_role("alert")).not_to_contain_text("link 1", ignore_case=True)
    fill_form(page, LINK)
    ask(page, "Passage", "Find the time", {"Start level": "2 Mbit", "Upper level": "1 Mbit"})
    expect(page.get_by_role("alert")).to_contain_text("Upper level: ")
    expect(page.get_by_role("alert")).to_contain_text("as “Lower level”")
    ask(page, "Sizing", "Find", {"Find the": "/capacity"})
    expect(page.get_by_role("alert")).to_contain_text("no finite “Loss ratio”")
    fill_form(page, LINK | {"sources": [SOURCE, {"rate": "1 bit/s"}]})
    ask(page, "Distribution", "Solve")
    page.get_by_text("States (").click()
    expect(page.get_by_role("rowheader").first).to_contain_text("source 1")


def test_a_late_error_leaves_the_focus_alone(page, server):
    visit(page, server)
    held = []
    page.route("**/v1/solve", lambda route: held.append(route))
    page.get_by_label("Peak rate").fill("fast")
    with page.expect_request("**/v1/solve"):
        button(page, "Solve").click()
    page.get_by_role("textbox", name="Capacity").click()
    held[0].continue_()
    expect(message_of(page.get_by_label("Peak rate"))).to_be_visible()
    expect(page.get_by_role("textbox", name="Capacity")).to_be_focused()


def test_a_job_outlasts_failed_polls(page, server):
    visit(page, server, "on-off")
    page.route("**/v1/jobs/**", lambda route: route.abort(), times=2)
    page.route("**/v1/jobs/**", lambda route: route.fulfill(status=502, body="gateway"), times=1)
    ask(page, "Sizing", "Find", {"at which": "ccdf_at", "with x =": 3, "Find the": "/outflow"})
    expect(page.locator("#size .verdict")).to_contain_text("P(level > 3) is")
    ask(page, "Distribution", "Solve")
    assert math.isclose(figure(page, "Mean level"), 2 / 3)
