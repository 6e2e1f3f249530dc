"""A damaged file of any format is read or refused, and never ends in a crash.

`python -m tests.service.traces.test_damage SECONDS` goes on with further seeds.
"""

import json
import random
import sys
import time
from itertools import count

import pytest

from fluidq.schemas.problem import ProblemError
from tests.service.traces import test_exports, test_formats, test_layouts
from tests.service.traces.exports import request
from tests.support.operations import ask

BINARY = [
    (content, options | {"interval": "1 s"}) for content, options in test_exports.EVENTS.values()
]
FILES = {
    "captures and logs": BINARY,
    "XML": [(test_exports.XPORT, {}), (test_exports.DUMP, {})],
    "exports": [*test_exports.DATED.values(), *test_formats.FILES.values()],
    "tables": [
        *((text, {}) for text in test_layouts.TABLES.values()),
        *((text, {"unit": "W"}) for text in test_layouts.HOURLY.values()),
        *((text, {"unit": "B", "series": "*"}) for text in test_layouts.LONG.values()),
    ],
}
OPTIONS = [
    {"bad_cells": "skip"},
    {"kind": "counter", "unit": "B"},
    {"kind": "events", "unit": "B", "interval": "1 min"},
    {"gaps": "hold"},
    {"gaps": "zero", "hours": "07:00-09:00"},
    {"start": "2025-03-17 07:00", "end": "3 h"},
    {"interval": "7 s"},
    {"series": "*"},
]
NOISE = [
    *(bytes([each]) for each in b'0199.,;:-e" \n\t/[]{}<>#\xff\0'),
    b"\xff" * 4,
    bytes(4),
    b"e308",
    b"null",
]


def outcome(files, seed):
    rng = random.Random(seed)
    content, options = rng.choice(files)
    if not isinstance(content, bytes):
        content = (content if isinstance(content, str) else json.dumps(content)).encode()
    for _ in range(rng.randrange(1, 5)):
        at, noise = rng.randrange(len(content) + 1), rng.choice(NOISE)
        cut = rng.choice([len(noise)] * 6 + [0, 0, 9, 500, len(content)])
        content = content[:at] + noise + content[at + cut :]
    for more in rng.sample(OPTIONS, rng.randrange(3)):
        options = options | more
    try:
        answer = ask("trace", request(content, **options), max_trace_rows=50_000)
    except ProblemError as error:
        assert error.code in ("invalid_model", "too_large", "malformed_json"), seed
        assert all(each.pointer.startswith("/trace") for each in error.problem.errors), seed
        return "refused"
    assert 0 <= answer["mean_rate"] <= answer["peak_rate"] * (1 + 1e-12), seed
    assert answer["series"]["starts"] == sorted(answer["series"]["starts"]), seed
    return "read"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("files", FILES.values(), ids=FILES)
def test_a_damaged_file_is_read_or_refused(files):
    assert {outcome(files, seed) for seed in range(250)} == {"read", "refused"}


if __name__ == "__main__":
    end = time.monotonic() + float(sys.argv[1])
    for seed in count(250):
        for files in FILES.values():
            outcome(files, seed)
        if time.monotonic() > end:
            sys.exit(print(f"{len(FILES) * (seed - 249):,} damaged files were read or refused."))
