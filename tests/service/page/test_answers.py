"""The page's answers, in a real browser."""

import csv
import io
import json
import math
import subprocess

import pytest
from playwright.sync_api import expect

from fluidq.schemas.examples import EXAMPLES
from tests.service.page.page import (
    MARKUP,
    button,
    copied,
    download,
    edited_request,
    figure,
    last_reading,
    overflows,
    press,
    type_request,
    visit,
)
from tests.support.models import ON_OFF, on_off_loss
from tests.support.workloads import slow_sweep


def test_every_example_is_solved_and_drawn(page, server, client):
    visit(page, server)
    for name, example in EXAMPLES.items():
        with page.expect_response("**/v1/solve"):
            page.get_by_label("Start from an example").select_option(name)
        expect(page.locator("#solve .plots canvas")).to_have_count(2)
        measures = client.post("/v1/solve", json=example.request).json()["measures"]
        assert figure(page, "P(empty)") == measures["prob_empty"], name
        assert edited_request(page) == example.request


def test_keyboard_reads_a_tiny_probability_off_the_plot(page, server):
    visit(page, server, "on-off")
    page.get_by_label("Up to level").fill("200")
    press(page, "Solve")
    reading = last_reading(page, "Overflow probability")
    assert reading == pytest.approx([200, 2 / 3 * math.exp(-200)], rel=1e-4, abs=0)


def test_coefficients_and_masses(page, server):
    visit(page, server, "on-off")
    expect(page.locator(".masses")).to_contain_text("0.3333 at 0")
    page.get_by_text("Coefficients").click()
    for symbol, value in {"π": "0.33333", "K": "-1", "Ψ": "1"}.items():
        expect(page.get_by_role("group", name=symbol, exact=True).locator("td")).to_have_text(value)


def test_markup_in_a_name_stays_text(page, server):
    visit(page, server, "on-off")
    type_request(page, {"model": ON_OFF | {"states": ["off", MARKUP]}})
    page.get_by_label("By state").check()
    expect(page.locator(".u-legend").get_by_text(MARKUP)).to_have_count(2)
    for section in ("States", "Coefficients"):
        page.locator("summary", has_text=section).click()
    expect(page.get_by_role("rowheader", name=MARKUP)).to_have_count(3)
    type_request(page, {"model": ON_OFF | {MARKUP: 1}})
    press(page, "Solve")
    expect(page.get_by_role("alert")).to_contain_text("<img src=x")
    assert page.locator("main img").count() == 0


def test_downloads_and_curl_give_the_answer(page, server):
    visit(page, server, "on-off")
    type_request(page, {"model": ON_OFF | {"states": ["off", MARKUP]}, "curves": {"levels": [1]}})
    press(page, "Solve")
    answer = json.loads(download(page, "Download JSON"))
    [row] = csv.DictReader(io.StringIO(download(page, "Download CSV")))
    assert [float(row["ccdf"])] == answer["curves"]["ccdf"] == pytest.approx([2 / 3 / math.e])
    command = copied(page, "Copy as curl")
    assert json.loads(subprocess.run(command, shell=True, capture_output=True).stdout) == answer


def test_sizing_finds_the_buffer_and_puts_it_into_the_model(page, server):
    visit(page, server, "on-off")
    page.get_by_role("tab", name="Sizing").click()
    page.get_by_role("textbox", name="Target").fill("1e-12")
    press(page, "Find")
    button(page, "Put it into the model").click()
    buffer = edited_request(page)["model"]["buffer"]
    assert on_off_loss(buffer) == pytest.approx(1e-12, rel=1e-5, abs=0)
    assert float(page.locator("#size output").inner_text()) == pytest.approx(buffer, rel=1e-7)


def sweep(page, vary, first, last, points):
    page.get_by_role("tab", name="Sweep").click()
    page.get_by_label("Vary").select_option(vary)
    for label, value in {"from": first, "to": last, "points": points}.items():
        page.get_by_label(label, exact=True).fill(str(value))
    button(page, "Run sweep").click()


def test_sweep_is_plotted(page, server):
    visit(page, server, "on-off")
    sweep(page, "/buffer", 10, 30, 3)
    reading = last_reading(page, "Loss ratio by buffer")
    assert reading == pytest.approx([30, on_off_loss(30)], rel=1e-4, abs=0)
    expect(page.get_by_label("Log scale")).to_be_checked()


def test_sweep_tells_of_points_with_no_answer(page, server):
    visit(page, server, "on-off")
    sweep(page, "/outflow", 0.5, 1.5, 3)
    expect(page.locator("#sweep .warning")).to_contain_text("1 of 3 points. At 0.5")
    expect(page.locator("#sweep canvas")).to_be_visible()


def test_long_work_shows_progress_and_is_cancelled(page, server, client):
    visit(page, server, "on-off")
    type_request(page, slow_sweep()["model"])
    with page.expect_response("**/v1/sweep") as submitted:
        sweep(page, "/variances", 1, 2, 1000)
    page.wait_for_selector("#sweep progress[value]")
    with page.expect_response(lambda response: response.request.method == "DELETE"):
        press(page, "Cancel")
    assert client.get(f"/v1/jobs/{submitted.value.json()['id']}").json()["status"] == "cancelled"
    expect(page.locator("#sweep .status")).to_have_text("Cancelled.")


def test_solve_that_runs_out_of_time_becomes_a_job(new_page, impatient_server):
    visit(new_page, impatient_server, "on-off")
    type_request(new_page, {"model": (model := slow_sweep()["model"]), "coefficients": False})
    with new_page.expect_response("**/result"):
        press(new_page, "Solve")
    assert figure(new_page, "Mean level") == pytest.approx(-0.5 / model["rates"])


def test_api_key_is_asked_for_and_kept_out_of_curl(new_page, locked_server):
    new_page.goto(f"{locked_server.url}/#model")
    key = new_page.get_by_label("API key")
    expect(key).to_be_focused()
    key.fill("secret")
    key.press("Enter")
    expect(new_page.locator("#solve canvas")).to_have_count(2)
    command = copied(new_page, "Copy as curl")
    assert "Bearer $FLUIDQ_API_KEY" in command
    assert "secret" not in command


def test_nothing_overflows_or_wraps_on_a_phone(page, server):
    page.set_viewport_size({"width": 340, "height": 700})
    visit(page, server, "phase-type")
    page.get_by_role("textbox", name="Buffer").fill("300")
    press(page, "Solve")
    tiny = page.locator("#solve dd span", has_text="e-")
    assert set(tiny.evaluate_all("all => all.map((each) => each.getClientRects().length)")) == {1}
    page.get_by_text("Coefficients").click()
    for tab in page.get_by_role("tab").all():
        tab.click()
        assert not overflows(page), tab
        box = button(page, "Copy link").bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 340
