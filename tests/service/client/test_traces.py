"""The client takes a trace as a path, an array or a pandas Series."""

import numpy as np
import pandas as pd
import pytest

from fluidq import Client, as_trace
from tests.service.traces.test_formats import RATES, SHEET, stamped, workbook

TIMES = pd.date_range("2025-03-17 23:00", periods=4, freq="s", tz="Europe/Berlin")


@pytest.fixture
def fluidq(server):
    with Client(server.url) as client:
        yield client


@pytest.mark.parametrize(
    "content", [stamped(RATES).encode(), workbook(load=SHEET)], ids=["csv", "xlsx"]
)
def test_a_path(fluidq, tmp_path, content):
    (path := tmp_path / "trace").write_bytes(content)
    assert fluidq.trace(path).series.rates == fluidq.trace(str(path)).series.rates == RATES


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (np.array(RATES), {"interval": "1 s"}),
        (pd.Series(RATES), {"interval": "1 s"}),
        (pd.Series(RATES, TIMES), {}),
        (pd.Series(RATES, TIMES - TIMES[0], dtype="Float64"), {}),
        (pd.DataFrame({"in": RATES, "out": 0}, TIMES), {"column": "in"}),
    ],
    ids=["array", "series", "dates", "durations", "frame"],
)
def test_data_at_hand(fluidq, data, options):
    answer = fluidq.replay(data, unit="bit/s", capacity="2 B/s", buffer="2 B", **options)
    assert answer.measures.loss_ratio == pytest.approx(2 / 11)


def test_a_missing_value_is_a_gap(fluidq):
    for data in (pd.Series([8, None, 16], dtype="Int64"), np.array([8, np.nan, 16])):
        answer = fluidq.trace(data, kind="rate", interval=1)
        assert (answer.mean_rate, answer.warnings[0].code) == (12, "gaps")


def test_a_trace_in_a_model(fluidq):
    source = {"trace": as_trace(pd.Series(RATES, TIMES), unit="bit/s"), "states": 2}
    answer = fluidq.solve({"type": "multiplexer", "sources": [source], "capacity": "5 B/s"})
    assert answer.measures.offered_rate == pytest.approx(22)


@pytest.mark.parametrize(
    "data",
    [
        pd.Series(RATES, TIMES, name="load (bit/s)"),
        pd.DataFrame({"load (bit/s)": RATES}, TIMES.astype(str)),
        pd.DataFrame({"when": TIMES, "load (bit/s)": RATES}),
        pd.DataFrame({"t": TIMES, "port": "a", "bps": RATES}).set_index(["port", "t"]),
    ],
    ids=["series", "text", "column", "two levels"],
)
def test_an_index_is_the_clock_and_a_name_gives_the_unit(fluidq, data):
    answer = fluidq.trace(data, start=TIMES[1], hours="23:00-24:00")
    assert (answer.series.rates, answer.start) == (RATES[1:], "2025-03-17T23:00:01+01:00")
