"""Editing a model on the page, in a real browser."""

import pytest
from playwright.sync_api import expect

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.models import MODEL_TYPES
from tests.service.page.page import (
    LINK,
    button,
    edited_request,
    figure,
    message_of,
    press,
    type_request,
    visit,
)
from tests.support.models import ON_OFF, on_off_loss


def test_form_is_filled_and_solved_by_keyboard_alone(page, server):
    visit(page, server)
    page.get_by_label("How many").focus()
    # Count, peak rate, the two periods, the link and the buffer. None skips a control.
    for value in (1, 2, None, 0.5, None, 1, None, None, 1, 25):
        if value is not None:
            page.keyboard.press("Control+A")
            page.keyboard.type(str(value))
        page.keyboard.press("Tab")
    expect(page.locator("#solve .stale")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.locator("#solve .stale")).to_have_count(0)
    assert figure(page, "Loss ratio") == pytest.approx(on_off_loss(25), rel=1e-9, abs=0)
    page.get_by_role("tab", name="Distribution").press("ArrowLeft")
    expect(button(page, "Find the output")).to_be_visible()


def test_each_named_model_has_an_example_whose_form_has_every_field(page, server):
    visit(page, server)
    examples = {each.request["model"].get("type"): name for name, each in EXAMPLES.items()}
    for kind in MODEL_TYPES.keys() - {"matrix"}:
        type_request(page, EXAMPLES[examples[kind]].request)
        page.get_by_role("tab", name="Form").click()
        for name in MODEL_TYPES[kind].model_fields.keys() - {"type"}:
            expect(page.locator(f'#form [data-pointer="/model/{name}"]').first).to_be_attached()


def test_a_field_that_the_schema_gains_is_in_the_form(new_page, server, client):
    document = client.get("/openapi.json").json()
    fields = document["components"]["schemas"]["OnOffSource"]["properties"]
    fields["warm_up"] = {"title": "Time to warm up", "type": "number", "x-blank": "none"}
    new_page.route("**/openapi.json", lambda route: route.fulfill(json=document))
    visit(new_page, server)
    new_page.get_by_label("Time to warm up").fill("3")
    assert edited_request(new_page)["model"]["sources"][0]["warm_up"] == 3


@pytest.mark.parametrize("model", [EXAMPLES["multiplexer"].request["model"], LINK])
def test_every_choice_in_the_form_starts_as_a_valid_model(page, server, client, model):
    visit(page, server)
    type_request(page, model)
    page.get_by_role("tab", name="Form").click()
    page.get_by_role("textbox", name="Buffer").fill("")
    page.get_by_label("How many").fill("1")
    for label in ("On period", "Source 1", "Link"):
        select = page.get_by_role("combobox", name=label)
        for name in select.locator("option").all_inner_texts():
            if name == "Measured trace":
                continue
            select.select_option(name)
            expect(select).to_be_focused()
            answer = client.post("/v1/validate", json={"model": edited_request(page)["model"]})
            assert answer.status_code == 200, answer.text


def test_sources_are_added_and_removed(page, server):
    visit(page, server)
    button(page, "+ Add a source").click()
    page.get_by_role("combobox", name="Source 2").select_option("Markov")
    page.get_by_label("Generator").fill("-3 3\n4, -4")
    button(page, "Remove Source 1").click()
    [source] = edited_request(page)["model"]["sources"]
    assert source["generator"] == [[-3, 3], [4, -4]]


def test_error_stands_beside_its_field_in_the_form(page, server):
    visit(page, server)
    peak = page.get_by_label("Peak rate")
    peak.fill("1,5")
    press(page, "Solve")
    expect(message_of(peak)).to_contain_text("decimal point")
    expect(peak).to_be_focused()
    peak.fill("1.5")
    expect(page.locator(".field-error")).to_have_count(0)


def test_error_stands_beside_its_value_in_json(page, server):
    visit(page, server)
    type_request(page, '{"model": {"generator": [[-1, 1], [2, -7]], "rates": [-1, 1]}}')
    press(page, "Solve")
    expect(page.locator("mark")).to_have_text("[2, -7]")
    expect(message_of(page.get_by_label("Request as JSON"))).to_be_in_viewport()


def test_faulty_json_is_located_and_kept(page, server):
    visit(page, server)
    editor = page.get_by_label("Request as JSON")
    for ending, message in {
        '\n"buffer": 3': "Expected a comma or } on line 3.",
        ',\n"rates": 3': 'The field "rates" is given a second time on line 3.',
        ', "variances": 1e999': "The number is too large on line 2.",
    }.items():
        type_request(page, text := '{"model": {\n"rates": [1, 2]' + ending + "}}")
        press(page, "Solve")
        expect(message_of(editor)).to_have_text(message)
        expect(editor).to_have_value(text)
    expect(page.get_by_role("tab", name="Form")).to_be_disabled()


def test_bare_model_is_taken(page, server):
    visit(page, server)
    type_request(page, ON_OFF)
    press(page, "Solve")
    assert figure(page, "Mean level") == pytest.approx(2 / 3)


def test_error_stands_beside_a_control_of_the_question(page, server):
    visit(page, server)
    page.get_by_role("tab", name="Sizing").click()
    page.get_by_role("textbox", name="Target").fill("small")
    press(page, "Find")
    expect(message_of(page.get_by_role("textbox", name="Target"))).to_contain_text("number")
