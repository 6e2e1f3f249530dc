"""One true traffic, at any mix of steps and in any layout, reads back with the same total."""

import json
import random
from itertools import accumulate

import numpy as np
import pytest

from tests.service.traces.exports import EPOCH, at, read, spelled, table

STEPS = (1, 5, 15, 60, 300, 900, 3600)
PATTERNS = ("%FT%TZ", "%F %T", "%d.%m.%Y %T", "%d-%b-%Y %I:%M:%S %p", "%Y%m%d%H%M%S")


def truth(rng):
    """Each sample's start, length and rate, and whether it has gaps."""
    steps = rng.sample(STEPS, rng.randrange(1, 4))
    lengths = [step for step in steps for _ in range(rng.randrange(20, 40))]
    rows = list(zip(accumulate([0, *lengths]), lengths, strict=False))
    # A gap lies well within a stretch of one step: at its edge, it could belong to either.
    inner = [i for i in range(9, len(rows) - 9) if lengths[i - 9] == lengths[i + 9]]
    missing = rng.sample(inner, min(len(inner), rng.choice([0, 0, 1, 2])))
    rows = [(*row, rng.randrange(100, 1000)) for i, row in enumerate(rows) if i not in missing]
    return *np.array(rows).T, bool(missing)


def written(rng, starts, lengths, rates, has_gaps):
    """A file that holds this traffic, and the fields that it leaves open."""
    kind = rng.choice(["rate", "amount"] + ["counter"] * (not has_gaps))
    values = rates if kind == "rate" else rates * lengths
    ends = starts + lengths
    if kind == "counter":
        starts = np.append(starts, ends[-1])
        values = (np.append(0, values.cumsum()) + rng.choice([5, 2**32 - 9999])) % 2**32
    options = {"kind": kind, "unit": "bit/s" if kind == "rate" else "bit"}
    pattern, separator = rng.choice(PATTERNS), rng.choice(",;\t")
    stamps, epochs = spelled(pattern, at(starts)), (EPOCH + starts).tolist()
    other = [rng.randrange(9) for _ in values]

    def csv(header, *columns, order=1):
        columns = [each if isinstance(each, str) else each[::order] for each in columns]
        return table(header, *columns).replace(",", separator)

    layouts = [
        (csv("time,load", stamps, values, order=rng.choice([1, -1])), {}),
        (csv("", np.multiply(epochs, 1000), values), {}),
        (
            csv("date,time,other,load", spelled("%F,%T", at(starts)), other, values),
            {"column": "load"},
        ),
        (
            csv(
                "year,month,day,hour,minute,second,load",
                spelled("%Y,%m,%d,%H,%M,%S", at(starts)),
                values,
            ),
            {},
        ),
        (csv("host,time,load", "a", stamps, other) + csv("", "b", stamps, values), {"series": "b"}),
        (csv("time,a,b", stamps, values, "0"), {"series": "*"}),
        (
            json.dumps(
                [{"target": "a", "datapoints": list(zip(values.tolist(), epochs, strict=True))}]
            ),
            {},
        ),
    ]
    if kind != "counter":
        ranges = map(
            " - ".join, zip(spelled("%F %T", at(starts)), spelled("%T", at(ends)), strict=True)
        )
        points = list(zip(epochs, map(str, values), strict=True))
        layouts += [
            (csv("period,load", list(ranges), values), {}),
            (csv("end time,load", spelled(pattern, at(ends)), values), {}),
            (json.dumps({"data": {"result": [{"metric": {}, "values": points}]}}), {}),
        ]
    text, more = rng.choice(layouts)
    return text, options | more


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_the_total_comes_back(first):
    for seed in range(first, first + 100):
        _, lengths, rates, _ = traffic = truth(rng := random.Random(seed))
        text, options = written(rng, *traffic)
        answer = read(text, **options)
        found = answer["duration"], answer["mean_rate"] * answer["duration"], answer["peak_rate"]
        assert found == pytest.approx((lengths.sum(), rates @ lengths, rates.max())), seed


@pytest.mark.parametrize("steps", [range(7, 200), (30, 60, 90, 120), range(50, 71)], ids=str)
def test_amounts_at_no_steady_step_cover_the_time_to_the_next_row(steps):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        lengths, rates = rng.choice(steps, 60), rng.integers(950, 1000, 60)
        text = table("time,sent (bit)", at(lengths.cumsum() - lengths), rates * lengths)
        found = read(text, kind="amount")["series"]["rates"]
        assert found[:-1] == pytest.approx(rates[:-1].tolist()), seed
