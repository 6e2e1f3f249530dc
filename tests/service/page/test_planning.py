"""Two numbers at once, sources and sensitivities on the page, in a real browser."""

import math

import pytest
from playwright.sync_api import expect

from tests.service.page.page import LINK, SOURCE, ask, last_reading, overflows, type_request, visit
from tests.support.models import on_off_loss


def cells(page, table, row):
    found = page.get_by_role("group", name=table).get_by_role("row", name=row).get_by_role("cell")
    return found.all_inner_texts()


def test_a_heat_map_a_region_and_elasticities_on_a_phone(page, server):
    page.set_viewport_size({"width": 340, "height": 700})
    visit(page, server)
    type_request(page, LINK | {"buffer": "1 s"})
    fields = {"from": "1 s", "to": "3 s", "points": 3, "and": "vary", "Second number": "/capacity"}
    fields |= {"second from": "0.9 Mbit/s", "second to": "1 Mbit/s", "second points": 2}
    ask(page, "Sweep", "Run sweep", fields)
    plot = page.get_by_role("group", name="Loss ratio by buffer and link capacity")
    expect(plot.locator("canvas")).to_be_visible()
    for key in ("End", "ArrowUp", "ArrowLeft"):
        plot.press(key)
    reading = f"Loss ratio {on_off_loss(2):.5g} at buffer 2 s, link capacity 1 Mbit/s"
    expect(page.get_by_text(reading)).to_be_visible()
    assert not overflows(page)

    # With no buffer, constant sources lose nothing as long as they fit: 2 a + b ≤ 10.5.
    sources = [{"name": "a", "rate": 2}, {"name": "b", "rate": 1, "count": 1}]
    model = {"type": "multiplexer", "capacity": 10.5, "buffer": 0}
    type_request(page, model | {"sources": [sources[0] | {"count": 1}, sources[1]]})
    fields = {"Vary": "/sources/0/count", "from": 0, "to": 4, "points": 5, "and": "find"}
    ask(page, "Sweep", "Run sweep", fields | {"Second number": "/sources/1/count"})
    assert last_reading(page, "Admissible region") == [4, 2]
    assert not overflows(page)

    # P(level > x) = (2/3)·exp(−x) holds for a time scale of 1, and x scales with the periods.
    type_request(page, LINK)
    ask(page, "Sensitivity", "Compare the numbers", {"Measure": "ccdf_at", "with x =": "3 Mbit"})
    bars = page.get_by_role("table", name="Elasticities")
    on, off = (
        float(
            bars.get_by_role("row", name=f"{name} period").locator("[title]").get_attribute("title")
        )
        for name in ("on", "off")
    )
    assert on + off == pytest.approx(3, rel=1e-4)
    expect(page.locator("#sensitivity .answer")).to_contain_text(f"is {2 / 3 * math.exp(-3):.5g}")
    assert not overflows(page)


def test_sources_sessions_and_servers_have_their_figures(page, server):
    visit(page, server)
    sources = [SOURCE | {"name": "video"}, {"name": "voice", "rate": "0.5 Mbit/s"}]
    type_request(page, LINK | {"sources": sources, "buffer": 0})
    ask(page, "Distribution", "Solve")
    # A third of the time 2.5 Mbit/s arrive, of which each source loses three fifths.
    assert [cells(page, "By source", name)[-1] for name in ("video", "voice")] == ["0.6", "0.2"]
    ask(page, "Sizing", "Find", {"Find the": "/capacity", "of": "voice", "Target": "10%"})
    assert float(page.locator("#size output").get_attribute("title")) == pytest.approx(
        1.75e6, rel=1e-5
    )

    # Erlang's loss formula for one line at a load of 1 is 1/2.
    sessions = {"arrival_rate": 1, "duration": 1, "rate": 1, "limit": 1}
    steps = [{"up": 2, "down": 0}]
    type_request(
        page, {"type": "autoscaler", "sources": [sessions], "server_rate": 2, "steps": steps}
    )
    ask(page, "Distribution", "Solve")
    assert cells(page, "By source", "Source 1") == ["0.5"]
    # The one server runs only with a backlog, and so for a quarter of the time.
    running = page.get_by_role("table", name="Servers running").locator("td[title]")
    expect(running).to_have_text(["0.75", "0.25"])
