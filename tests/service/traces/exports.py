"""One true traffic, and ways to write it down and ask about it."""

import json
from base64 import b64encode
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.support.operations import ask, refusal

START = datetime(2025, 3, 17, 6)
EPOCH = int(START.replace(tzinfo=UTC).timestamp())
LOAD = np.random.default_rng(20).integers(300, 600, 48).tolist()
"""The truth of most tests: in bit/s, each for five minutes from `START`."""
OTHER = np.random.default_rng(21).integers(10, 50, 48).tolist()
TIMES = [START + timedelta(minutes=5 * i) for i in range(48)]
EPOCHS = [EPOCH + 300 * i for i in range(48)]


def table(header, *columns, separator=","):
    """A column that is text stands in every row."""
    count = max(len(column) for column in columns if not isinstance(column, str))
    columns = [[column] * count if isinstance(column, str) else column for column in columns]
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows] if header else rows) + "\n"


def spelled(pattern, times=TIMES, later=0):
    return [(time + timedelta(minutes=later)).strftime(pattern) for time in times]


def at(seconds):
    return [START + timedelta(seconds=float(each)) for each in seconds]


def request(content, **options):
    if isinstance(content, bytes):
        return {"trace": {"file": b64encode(content).decode(), **options}}
    text = content if isinstance(content, str) else json.dumps(content)
    return {"trace": {"text": text, **options}}


def read(content, **options):
    return ask("trace", request(content, **options))


def refused(content, **options):
    return refusal("trace", request(content, **options))


def questions(content, **options):
    """The choices by field, of all that a refusal asks."""
    errors = refused(content, **options).errors
    return {error.pointer.removeprefix("/trace/"): error.choices for error in errors}


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def assert_samples(answer, rates, lengths=300):
    assert answer["series"]["rates"] == pytest.approx(list(rates))
    lengths = np.broadcast_to(lengths, len(rates)).tolist()
    assert answer["series"]["durations"] == pytest.approx(lengths)
