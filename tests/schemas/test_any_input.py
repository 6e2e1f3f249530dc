"""Whatever is done to a request, it gets an answer that fits the schema or a clear refusal."""

import copy
import json
import random

import pytest

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.operations import OPERATIONS
from fluidq.schemas.problem import ProblemError
from fluidq.service.operations import handler_of
from tests.support.operations import ask

LIMITS = {"max_states": 30, "max_likely_states": 300, "max_levels": 300}
ODD_VALUES = [
    *(None, True, "", "x", "inf", "nan", "-1", "\x00", [], {}, [[]], [{}], [None], [[1], 1]),
    *(0, -1, 1, 2, 0.5, 1e-9, 1e9, 1e-300, 5e-324, 1e300, -1e308, 1.7e308, 10**30, float("nan")),
]
EVERY_FIELD = {
    "states": ["a", "b"],
    "transitions": [{"from": "a", "to": 1, "rate": 1}, {"from": 1, "to": 0, "rate": 3}],
    "inflow": [0, 2],
    "outflow": 1,
    "variances": [[0, 0], [0, 1]],
    "buffer": 3,
    "lower_boundary": ["absorbing", "reflecting"],
    "generator_at_full": [[-1, 1], [1, -1]],
    "thresholds": [{"level": 1, "generator": [[0, 1], [2, 0]], "direction_at": "up"}],
}
OUTPUTS = {
    "curves": {"points": 3, "max_level": 2, "per_state": True},
    "quantiles": [0.5],
    "moments": 3,
}
SAMPLES = [
    ("solve", {"model": EVERY_FIELD, **OUTPUTS}),
    ("validate", {"model": EVERY_FIELD}),
    ("sweep", {"model": EVERY_FIELD, "vary": "/thresholds/0/generator/0/1", "values": [1, 2]}),
    *(("solve", EXAMPLES[name].request | OUTPUTS) for name in ("on-off", "phase-type", "tcp")),
    *(
        (name, sample)
        for name in ("dimension", "sweep")
        for sample in handler_of(OPERATIONS[name]).examples.values()
    ),
]


def slots(value):
    """Every place in a request, as a container and a key."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def spoiled(sample, chance):
    request = copy.deepcopy(sample)
    for _ in range(chance.choice([1, 1, 2])):
        container, key = chance.choice([*slots(request)] or [({0: 0}, 0)])
        if chance.random() < 0.1:
            del container[key]
        else:
            container[key] = copy.deepcopy(chance.choice(ODD_VALUES))
    return request


def assert_leads_into(request, pointer):
    """Only the last step may be missing: it names a field that should have been given."""
    for step in pointer.split("/")[1:-1]:
        if isinstance(request, list):
            request = request[int(step)]
        elif step != "0":  # The one entry of a list may stand without its brackets.
            request = request[step]


def check(name, body):
    try:
        ask(name, body, **LIMITS)
    except ProblemError as error:
        assert error.problem.status in (400, 422)
        assert len(error.problem.model_dump_json()) < 20_000
        return error.problem.errors
    return []


@pytest.mark.parametrize(("name", "sample"), SAMPLES)
def test_spoiled_values(name, sample):
    chance = random.Random(1)
    for _ in range({"dimension": 15, "sweep": 50}.get(name, 100)):
        request = spoiled(sample, chance)
        for error in check(name, request):
            assert_leads_into(request, error.pointer)


def test_spoiled_bytes():
    chance, refused = random.Random(2), 0
    for _ in range(1500):
        body = bytearray(
            json.dumps({"model": EVERY_FIELD}).encode(chance.choice(["utf-8", "utf-16"]))
        )
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(len(body))
            body[start : start + chance.randint(0, 2)] = [
                chance.choice(b'\0\xff\xd8\\"{}[]:,e-9 u')
            ]
        refused += bool(check("validate", bytes(body)))
    assert refused > 100
