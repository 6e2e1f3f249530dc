"""The hash names the model, however it is spelled; the cache key names the response's bytes."""

import hashlib
import json
import struct
from itertools import combinations

import pytest

from fluidq.schemas.canonical import digest
from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.limits import Limits
from fluidq.schemas.operations import CSV, JSON, OPERATIONS
from fluidq.service.wire.reading import cache_key, read_request
from tests.support.operations import ON_OFF, answer_bytes, ask

BASE = ON_OFF | {"variances": [0, 1], "buffer": 4, "thresholds": [{"level": 2}]}
OTHER = [[-2, 2], [3, -3]]
DIFFERENT_MODELS = [
    {},
    {"generator": OTHER},
    {"rates": [-1, 1.0000000000000002]},
    {"rates": None, "inflow": [0, 2], "outflow": 1},
    {"rates": None, "inflow": [1, 3], "outflow": 2},
    {"variances": [1, 0]},
    {"buffer": None},
    {"states": ["a", "bc"]},
    {"states": ["ab", "c"]},
    {"lower_boundary": "absorbing"},
    {"upper_boundary": "absorbing"},
    {"generator_at_empty": OTHER},
    {"generator_at_full": OTHER},
    {"variance_jump": "ito"},
    {"thresholds": []},
    {"thresholds": [{"level": 3}]},
    {"thresholds": [{"level": 2, "generator": OTHER}]},
    {"thresholds": [{"level": 2, "generator_at": OTHER}]},
    {"thresholds": [{"level": 2, "rates": -1}]},
    {"thresholds": [{"level": 2, "variances": 2}]},
    {"thresholds": [{"level": 2, "direction_at": "up"}]},
]


def model_hash(model):
    return ask("validate", {"model": model})["model_hash"]


def key(request, name="solve", media_type=JSON):
    operation = OPERATIONS[name]
    checked = read_request(operation, json.dumps(request).encode(), Limits())
    return cache_key(operation, checked, media_type)


def respelled(value):
    """Keys in reverse, and each number as text."""
    if isinstance(value, dict):
        return {name: respelled(value[name]) for name in reversed(value)}
    if isinstance(value, list):
        return [respelled(item) for item in value]
    return f"{value or -0.0:.17E}" if type(value) in (int, float) else value


def test_the_canonical_form_is_the_documented_one():
    form = (
        b"o2:"
        + b"s1:a"
        + b"v2:"
        + struct.pack("<2d", 1, 0)
        + b"s1:b"
        + b"l2:"
        + b"n"
        + b"s2:\xc3\xa9"
    )
    assert digest({"b": [None, "é"], "a": [1, -0.0]}) == hashlib.sha256(form).hexdigest()


@pytest.mark.parametrize("last", [[1.5, 2], [-0.0, 2], [3.0]])
def test_a_long_matrix_has_the_form_of_its_rows(last):
    rows = [*([row, -row / 3] for row in range(20)), last]
    packed = (
        b"v%d:" % len(row) + b"".join(struct.pack("<d", x + 0.0) for x in row) for row in rows
    )
    assert digest(rows) == hashlib.sha256(b"l21:" + b"".join(packed)).hexdigest()


@pytest.mark.parametrize("name", EXAMPLES)
def test_key_order_and_spelling_change_neither_hash_nor_key(name):
    request = EXAMPLES[name].request
    assert key(respelled(request)) == key(request)
    assert model_hash(respelled(request["model"])) == model_hash(request["model"])


def test_defaults_written_out_change_no_key():
    model = ON_OFF | {"type": "Matrix", "buffer": "inf", "thresholds": [], "states": None}
    request = {"model": model, "curves": {}, "coefficients": True, "quantiles": []}
    assert key(request) == key({"model": ON_OFF})
    assert key({"model": ON_OFF, "curves": {"points": 200}}) == key({"model": ON_OFF})


@pytest.mark.parametrize(
    "change",
    [
        {"generator": [[0, 1], [3, 0]]},
        {"generator": [[-1.001, 1], [3, -3]]},
        {
            "generator": None,
            "transitions": [{"from": 1, "to": 0, "rate": 3}, {"from": 0, "to": 1, "rate": 1}],
        },
        {"variances": [[-0.0, 0], [0, 1]], "lower_boundary": ["Reflecting", "reflecting"]},
        {"states": ["0", "1"], "generator_at_empty": ON_OFF["generator"]},
        {"thresholds": [{"level": 2, **ON_OFF, "direction_at": ["stay", "stay"]}]},
    ],
)
def test_every_input_form_has_the_same_hash(change):
    assert model_hash(BASE | change) == model_hash(BASE)


def test_every_field_counts_in_the_hash():
    assert len({model_hash(BASE | change) for change in DIFFERENT_MODELS}) == len(DIFFERENT_MODELS)


@pytest.mark.parametrize("change", DIFFERENT_MODELS)
def test_the_matrix_form_is_the_same_model(change):
    checked = ask("validate", {"model": BASE | change})
    assert ask("validate", {"model": checked["matrix_form"]}) == checked
    assert ask("solve", {"model": BASE | change})["model_hash"] == checked["model_hash"]


def test_requests_with_different_answers_have_different_keys():
    models = [*DIFFERENT_MODELS, {"generator": [[-1.001, 1], [3, -3]]}]
    outputs = [
        {"curves": None},
        {"curves": {"points": 3}},
        {"curves": {"levels": []}},
        {"curves": {"levels": [3]}},
        {"curves": {"max_level": 3}},
        {"curves": {"per_state": True}},
        {"quantiles": [0.5]},
        {"moments": 3},
        {"coefficients": False},
    ]
    requests = [{"model": BASE | change} for change in models]
    requests += [{"model": BASE} | change for change in outputs]
    pairs = [(key(request), answer_bytes("solve", request)) for request in requests]
    for one, other in combinations(pairs, 2):
        assert one[0] != other[0]
        assert one[1] != other[1]


def test_the_key_covers_operation_format_and_version(monkeypatch):
    request = {"model": ON_OFF}
    keys = {key(request), key(request, "validate"), key(request, media_type=CSV)}
    monkeypatch.setattr("fluidq.solver.VERSION", "next")
    assert len(keys | {key(request)}) == 4
