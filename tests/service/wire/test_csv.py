"""Users' text stays text in a spreadsheet, whichever separator it splits at."""

import csv
import io
import random
import re

import pytest

from fluidq.schemas.operations import CSV
from fluidq.service.wire.writing import write_csv
from tests.support.operations import ON_OFF, answer_bytes


def cells(content, separator):
    text = io.StringIO(content.decode("utf-8-sig"), newline="")
    return [cell for row in csv.reader(text, delimiter=separator) for cell in row]


@pytest.mark.parametrize("separator", ",;\t| ")
def test_no_text_becomes_a_formula(separator):
    dice, pieces = random.Random(7), [*",;\t| \"\r\n'a", "=A1", "+A1", "-A1", "@A1", "-1+A1"]
    for _ in range(3000):
        texts = ["".join(dice.choices(pieces, k=dice.randint(1, 5))) for _ in range(2)]
        for cell in cells(write_csv([["level", *texts]]), separator):
            assert not re.match(r"\s*[-=+@]", cell), texts


def test_a_state_name_cannot_start_a_cell():
    request = {"model": ON_OFF | {"states": ["a;=1+1;", "b"]}, "curves": {"per_state": True}}
    content = answer_bytes("solve", request, CSV)
    assert not any(cell.startswith("=") for cell in cells(content, ";"))
    assert "pdf[a;'=1+1;]" in cells(content, ",")


def test_ordinary_text_and_numbers_are_read_back_as_they_were():
    row = ['a "b", c; d', "A drift of -0.5, or -1e-09.", "x = y - z", "on-off", "é\n"]
    assert cells(write_csv([[*row, -1.5, 3, None]]), ",") == [*row, "-1.5", "3", ""]
