"""However a trace is saved, its samples come back."""

import csv
import io
import random
from base64 import b64encode
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.support.operations import ask, refusal

DATES = [
    lambda t: t.isoformat() + "Z",
    lambda t: t.strftime("%Y-%m-%d %H:%M:%S.000+01:00"),
    lambda t: t.strftime("%Y/%m/%d %H:%M:%S"),
    lambda t: t.strftime("%d.%m.%Y %H:%M:%S"),
    lambda t: t.strftime("%d/%m/%Y %H:%M:%S"),
    lambda t: f"{t.month}/{t.day}/{t.year} {t:%I:%M:%S %p}",
    lambda t: t.strftime("%d-%b-%Y %H:%M:%S"),
    lambda t: t.strftime("%b %d, %Y @ %H:%M:%S"),
    lambda t: t.strftime("%a %b %d %H:%M:%S UTC %Y"),
    lambda t: t.strftime("%Y%m%d%H%M%S"),
    lambda t: str(int(t.timestamp())),
    lambda t: str(int(t.timestamp()) * 1000),
]
NUMBERS = [
    lambda x: f"{x:.2f}",
    lambda x: f"{x:.2f}".replace(".", ","),
    lambda x: f"{x:,.2f}",
    lambda x: f"{x:,.2f}".translate(str.maketrans(".,", ",.")),
    lambda x: f"{x:,.2f}".replace(",", "\u202f").replace(".", ","),
    lambda x: f"{x:.7E}",
]
TITLES = [[], [["Uplink Süd"], []], [["Exported", "by ops"], ["Device", "r1"], []], [["# note"]]]


def saved(seed):
    """A random trace in kbit/s, its step, and the rows and options of a file that holds it."""
    rng = random.Random(seed)
    values = [rng.randrange(10, 500_000) / 100 for _ in range(rng.randrange(8, 60))]
    step = rng.choice([1, 15, 300, 3600])
    start = datetime(2025, rng.randrange(1, 13), rng.randrange(13, 26), rng.randrange(24))
    date, number = rng.choice(DATES), rng.choice(NUMBERS)
    rows = [[date(start + timedelta(seconds=step * i)), number(x)] for i, x in enumerate(values)]
    rows = [["Time", "Load (kbit/s)"], *rows[:: rng.choice([1, -1])]]
    if rng.random() < 0.3:
        rows = [[*row, "eth0" if index else "port"] for index, row in enumerate(rows)]
    if rng.random() < 0.3:
        rows = [row[::-1] for row in rows]
    return values, step, [*rng.choice(TITLES), *rows], rng


def file_of(rows, rng):
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return text.getvalue().replace("\u202f", "\u00a0").encode(encoding)


def request_of(content):
    return {"trace": {"file": b64encode(content).decode()}}


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_the_samples_come_back(first):
    for seed in range(first, first + 100):
        values, step, rows, rng = saved(seed)
        answer = ask("trace", request_of(content := file_of(rows, rng)))
        assert (answer["interval"], answer["warnings"]) == (step, []), content
        assert answer["series"]["rates"] == pytest.approx(np.multiply(values, 1000)), content


def test_a_bad_cell_is_found_by_its_line():
    for seed in range(150):
        values, _, rows, rng = saved(seed)
        row = len(rows) - 1 - rng.randrange(len(values))
        column = rows[-len(values) - 1].index("Load (kbit/s)")
        rows[row][column] = rng.choice(["#REF!", "high", "1.2.3.4"])
        content = file_of(rows, rng)
        assert refusal("trace", request_of(content)).line == row + 1, content


def test_an_empty_cell_is_left_out_with_a_warning():
    for seed in range(150):
        values, _, rows, rng = saved(seed)
        column = rows[-len(values) - 1].index("Load (kbit/s)")
        rows[-rng.randrange(2, len(values))][column] = rng.choice(["", "NaN", "n/a", "null"])
        answer = ask("trace", request_of(content := file_of(rows, rng)))
        assert answer["samples"] == len(values) - 1, content
        assert [warning["code"] for warning in answer["warnings"]] == ["gaps"], content
