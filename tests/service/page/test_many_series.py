"""A file of several series as a ranking of links, or as a store, in a real browser."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests.service.page.page import (
    ask,
    button,
    download,
    edited_request,
    figure,
    found_size,
    last_texts,
    overflows,
    press,
    start,
    upload,
)

FORMULA = "a;=1+1;"


def test_a_ranking_is_sorted_and_a_row_opens_its_link(page, server):
    page.set_viewport_size({"width": 340, "height": 700})
    start(page, server)
    peaks = {"=cmd|x": 20, FORMULA: 10, "core": 40}
    rows = [f'{t},"{name}",{peak * (t % 2)}\n' for t in range(20) for name, peak in peaks.items()]
    upload(page, "time (s),link,load (Mbit/s)\n" + "".join(rows))
    page.locator("#rank").get_by_text("Growth, confidence and more").click()
    in_place = f"{FORMULA}\t5 Mbit/s\ncore, 1 Gbit/s\n=cmd|x;20 Mbit/s"
    fields = {"Buffer": 0, "Loss allowed": "10%", "Confidence": "none"}
    ask(page, "Ranking", "Rank the links", fields | {"Size in place of each link": in_place})
    ranking = page.get_by_role("group", name="Ranking")
    expect(ranking.get_by_role("rowheader")).to_have_text([FORMULA, "=cmd|x", "core"])
    ranking.get_by_role("button", name="Size", exact=True).press("Enter")
    expect(ranking.locator("td:first-of-type")).to_have_text([f"{n} Mbit/s" for n in (36, 18, 9)])
    assert not overflows(page)

    text = download(page, "Download CSV")
    assert [float(row["load"]) for row in csv.DictReader(io.StringIO(text))] == pytest.approx(
        [1.8, 0.9, 0.036]
    )
    for separator in ",;\t| ":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
        assert [cell for cell in cells if cell.startswith(("=", "+", "@"))] == []

    ranking.get_by_role("button", name="core").press("Enter")
    assert found_size(page) >= 36e6 * (1 - 1e-6)
    expect(page.locator("#link .verdict")).to_contain_text("The 1 Gbit/s in place loses 0% today")
    page.go_back()
    expect(ranking.get_by_role("rowheader")).to_have_count(3)


def test_two_columns_or_two_files_give_a_store(page, server):
    def table(**columns):
        rows = zip(range(72), *(values * 3 for values in columns.values()), strict=True)
        lines = (
            f"2025-06-{1 + h // 24:02} {h % 24:02}:00,{','.join(map(str, v))}\n" for h, *v in rows
        )
        return f"time,{','.join(f'{name} (kW)' for name in columns)}\n" + "".join(lines)

    # Each day fills the store, and each night asks it for 12 kWh: half of all the demand.
    sun, load = [3] * 12 + [0] * 12, [1] * 24
    page.set_viewport_size({"width": 340, "height": 700})
    start(page, server)
    upload(page, table(sun=sun, load=load))
    fields = {"Supply": "sun (kW)", "Demand": "load (kW)", "Unmet demand allowed": "25%"}
    ask(page, "Store", "Size the store", fields)
    size = page.locator("#store output")
    assert float(size.get_attribute("title")) == pytest.approx(6, rel=1e-5)
    assert figure(page, "Unmet demand") == pytest.approx(0.25, rel=1e-5)
    full_size, unmet = last_texts(page, "Unmet demand against size")
    assert (full_size, float(unmet)) == ("12 kWh", pytest.approx(0, abs=1e-5))
    assert last_texts(page, "Level over time")[0].startswith("2025-06-03 23:")
    assert not overflows(page)

    page.locator("#store").get_by_text("Efficiencies and limits").click()
    page.get_by_label("Demand", exact=True).select_option("file")
    upload(page, table(house=[0.5] * 24), "house.csv", field="File of the demand")
    expect(button(page, "File of the demand: house.csv")).to_be_visible()
    ask(page, "Store", "Size the store", {"Discharge efficiency": "50%"})
    assert float(size.get_attribute("title")) == pytest.approx(3 / 0.5, rel=1e-5)

    press(page, "Open as a model")
    assert edited_request(page)["model"]["demand"]["trace"]["attached"] == "house.csv"
    expect(page.locator("#solve figcaption").first).to_contain_text("Level over time")
    page.get_by_label("Method").select_option("fit")
    press(page, "Solve")
    unmet = page.locator("#solve .measures > div", has_text="Unmet demand")
    expect(unmet).to_contain_text("replay: 0.2")
