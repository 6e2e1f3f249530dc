"""A request in units gives the plain request's answer, in the units that it asks for."""

import csv
import io
import math

import pytest

from fluidq.schemas.operations import CSV
from tests.support.models import on_off_loss
from tests.support.operations import answer_bytes, ask, pointers, refusal

# The model of `on_off_loss`, with a Mbit for its unit of amount and a second for that of time.
SOURCE = {"peak_rate": "2 Mbit/s", "on": "500 ms", "off": "1 s"}
LINK = {"type": "multiplexer", "sources": [SOURCE], "capacity": "1 Mbit/s"}
MATRIX = {
    "generator": [["-1 /s", "60 /min"], ["2 Hz", "-2 /s"]],
    "inflow": [0, "250 kB/s"],
    "outflow": "1Mbps",
}
KILOBYTES = {"amount": "kB", "time": "ms"}


@pytest.mark.parametrize("model", [LINK, MATRIX], ids=["named", "matrix"])
@pytest.mark.parametrize("buffer", ["3 Mbit", "375 kB", "3000 ms"])
def test_a_buffer_in_any_spelling(model, buffer):
    answer = ask("solve", {"model": model | {"buffer": buffer}})
    assert answer["measures"]["loss_ratio"] == pytest.approx(on_off_loss(3), rel=1e-12)
    assert answer["units"] == {"amount": "bit", "time": "s"}


def test_levels_and_figures_are_in_the_units_asked_for():
    request = {"model": LINK, "units": KILOBYTES, "curves": {"levels": [250, "5 Mbit"]}}
    answer = ask("solve", request)
    assert answer["curves"]["levels"] == [250, 625]
    assert answer["curves"]["ccdf"] == pytest.approx([2 / 3 * math.exp(-x) for x in (2, 5)])
    measures = answer["measures"]
    assert measures["mean"] == pytest.approx(125 * 2 / 3)
    assert measures["mean_delay"] == pytest.approx(1000)
    assert measures["offered_rate"] == pytest.approx(0.125 * 2 / 3)


def test_spellings_of_one_model_share_a_hash():
    plain = {"peak_rate": 2e6, "on": 0.5, "off": 1}
    kilobytes = {"peak_rate": 0.25, "on": 500, "off": 1000}
    requests = [
        {"model": LINK | {"buffer": "0.1 s"}},
        {"model": LINK | {"buffer": "12.5 kB", "capacity": "1000 Kbps"}},
        {"model": LINK | {"buffer": 1e5, "capacity": 1e6, "sources": [plain]}},
        {"model": LINK | {"buffer": 12.5, "sources": [kilobytes]}, "units": KILOBYTES},
    ]
    assert len({ask("solve", request)["model_hash"] for request in requests}) == 1
    assert ask("solve", requests[2])["units"] is None


def test_a_buffer_given_as_a_time_follows_the_capacity():
    request = {"model": LINK | {"buffer": "3 s"}, "vary": "/capacity"}
    swept = ask("sweep", request | {"values": ["1 Mbit/s", "1.5 Mbit/s"]})
    fixed = ask("solve", {"model": LINK | {"capacity": "1.5 Mbit/s", "buffer": "4.5 Mbit"}})
    losses = [point["measures"]["loss_ratio"] for point in swept["points"]]
    assert losses == pytest.approx([on_off_loss(3), fixed["measures"]["loss_ratio"]], rel=1e-9)
    assert swept["unit"] == "bit/s"


def test_a_search_takes_units_in_its_bound_and_its_range():
    request = {"model": LINK, "vary": "/capacity", "measure": "mean_delay", "at_most": "1000 ms"}
    answer = ask("dimension", request | {"between": ["800 kbit/s", "1.9 Mbps"], "units": KILOBYTES})
    assert (answer["value"], answer["unit"]) == (pytest.approx(0.125, rel=1e-7), "kB/ms")


def test_times_take_units():
    # The delay is the level over the capacity, and what is admitted at 0 does not wait.
    assert ask("delay", {"model": LINK, "times": ["2000 ms"]})["ccdf"] == pytest.approx(
        [math.e**-2]
    )
    request = {"model": MATRIX, "start_level": "1 Mbit", "start_state": 0, "lower": 0}
    in_seconds = ask("passage", request)
    in_milliseconds = ask("passage", request | {"units": KILOBYTES})
    assert in_milliseconds["mean_time"] == pytest.approx(1000 * in_seconds["mean_time"])


def test_a_table_names_its_units():
    request = {"model": LINK, "units": KILOBYTES, "curves": {"levels": [1]}}
    header = next(csv.reader(io.StringIO(answer_bytes("solve", request, CSV).decode("utf-8-sig"))))
    assert {"level (kB)", "pdf (1/kB)", "ccdf"} <= set(header)


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"buffer": 1000}, "/model/buffer", "no unit"),
        ({"buffer": "1 kWh"}, "/model/buffer", "one kind of amount"),
        ({"buffer": "1 Mbit/s"}, "/model/buffer", "Give an amount"),
        ({"capacity": "1 Mbit"}, "/model/capacity", "Give a rate"),
        ({"capacity": "1 mbps"}, "/model/capacity", "b is a bit"),
        ({"capacity": "1e300 Pbit/ns"}, "/model/capacity", "range of numbers"),
        ({"sources": [SOURCE | {"count": "3 s"}]}, "/model/sources/0/count", "takes no unit"),
    ],
)
def test_a_quantity_that_does_not_fit_is_pointed_at(change, pointer, words):
    problem = refusal("solve", {"model": LINK | change})
    assert pointers(problem) == [pointer]
    assert words in problem.detail


def test_a_time_is_no_buffer_where_the_capacity_varies():
    model = MATRIX | {"outflow": ["1 Mbps", "1.5 Mbps"], "buffer": "1 s"}
    assert "constant capacity" in refusal("solve", {"model": model}).detail


def test_a_refusal_names_the_units_of_its_figures():
    request = {"model": LINK | {"capacity": "500 kbit/s"}, "units": {"amount": "Mbit"}}
    detail = refusal("solve", request).detail
    assert "0.166667" in detail
    assert "rates in Mbit/s" in detail


def test_a_periods_probabilities_stay_plain_beside_units():
    on = {"distribution": "hyperexponential", "probabilities": [0.5, 0.5], "means": ["1 s", "3 s"]}
    source = {"peak_rate": "8 Mbit/s", "on": on, "off": "6 s"}
    link = {"type": "multiplexer", "sources": [source], "capacity": "4 Mbit/s"}
    assert ask("solve", {"model": link})["measures"]["offered_rate"] == pytest.approx(2e6)
