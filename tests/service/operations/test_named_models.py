"""Named models in every operation, as a caller writes them."""

import math

import numpy as np
import pytest

from fluidq.schemas.examples import EXAMPLES
from tests.support.operations import ask, pointers, refusal


def model_of(example, **changes):
    return EXAMPLES[example].request["model"] | changes


LEAKY = model_of("leaky-bucket")
BUSY, DECAY = 16 / 21, 2 / 15
JOURNEY = {"start_level": 0.5, "start_state": 1, "lower": 0, "upper": 1}
QUESTIONS = {"passage": JOURNEY, "first-return": {"s": 0.5}, "delay": {"times": [0, 0.5]}}


def figures(answer):
    """A named model counts the inflow that it sheds, and its matrix form says that it does not."""
    warnings = [each for each in answer["warnings"] if each["code"] != "uncounted_loss"]
    return answer | {"model_hash": None, "warnings": warnings}


@pytest.mark.parametrize(
    ("example", "questions"),
    [
        ("voice-and-video", QUESTIONS),
        ("phase-type", QUESTIONS),
        ("modulated-server", QUESTIONS),
        ("spacer", QUESTIONS),
        ("tcp", QUESTIONS),
        ("space-priority", ["passage", "delay"]),
        ("atm", ["passage"]),
    ],
)
def test_questions_get_the_answers_of_the_matrix_form(example, questions):
    named = {"model": model_of(example)}
    matrix = {"model": ask("validate", named)["matrix_form"]}
    for name in questions:
        found, known = (ask(name, request | QUESTIONS[name]) for request in (named, matrix))
        assert figures(found) == figures(known)


@pytest.mark.parametrize("name", QUESTIONS)
@pytest.mark.parametrize(
    ("example", "pointer"),
    [("two-level-shaper", "/model/peak_limit"), ("heavy-tail", "/model/sources/0/on")],
)
def test_questions_that_need_a_matrix_form_say_what_stands_in_its_way(name, example, pointer):
    problem = refusal(name, {"model": model_of(example)} | QUESTIONS[name])
    assert (problem.code, pointers(problem)) == ("unsupported", [pointer])


@pytest.mark.parametrize(
    ("name", "model", "pointer"),
    [
        ("delay", model_of("atm"), "/model/variance"),
        ("delay", model_of("atm", variance=0), "/model/variance_above"),
        ("delay", model_of("modulated-server", buffer=5), "/model/buffer"),
        ("delay", model_of("spacer", token_rate=1), "/model/token_rate"),
        ("first-return", model_of("space-priority"), "/model/threshold"),
        ("first-return", model_of("multiplexer", variance=1), "/model/variance"),
    ],
)
def test_their_refusals_point_at_the_named_fields(name, model, pointer):
    assert pointers(refusal(name, {"model": model} | QUESTIONS[name])) == [pointer]


@pytest.mark.parametrize(
    ("model", "drift"),
    [
        (model_of("two-level-shaper"), 8 / 7 - 1.5),
        (model_of("two-level-shaper", token_rate=1), 1 / 7),
        (model_of("heavy-tail"), -1 / 3),
    ],
)
def test_a_model_with_no_matrix_form_is_still_assessed(model, drift):
    answer = ask("validate", {"model": model})
    assert (answer["mean_drift"], answer["stable"]) == (pytest.approx(drift), drift < 0)
    assert (answer["states"], answer["matrix_form"]) == (["off", "on"], None)


def test_a_leaky_buckets_matrix_form_says_that_its_level_is_shifted():
    (warning,) = ask("validate", {"model": LEAKY})["warnings"]
    assert (warning["code"], warning["pointer"]) == ("shifted_level", "/model/bucket_size")
    assert ask("solve", {"model": LEAKY})["warnings"] == []


def test_the_delay_of_a_leaky_bucket_is_its_backlog_over_the_token_rate():
    answer = ask("delay", {"model": LEAKY, "times": [-1, 0, 2], "quantiles": [0.5, 0.99]})
    # Bursts are exponential, so a drop finds the spacer's queue exponential with no atom.
    waits, rate = math.exp(-6 * DECAY), 1.5 * DECAY
    assert answer["ccdf"] == pytest.approx([1, waits, waits * math.exp(-2 * rate)])
    assert answer["mean"] == pytest.approx(waits / rate)
    times = [quantile["time"] for quantile in answer["quantiles"]]
    assert times == pytest.approx([0, math.log(100 * waits) / rate])


def test_a_leaky_buckets_passages_are_between_backlogs():
    request = {"model": LEAKY, "start_level": 3, "start_state": "off", "lower": 1}
    assert ask("passage", request)["mean_time"] == pytest.approx(2 / (1.5 - 8 / 7))
    rising = {"start_level": 0, "start_state": "on", "upper": 2}
    answer = ask("passage", {"model": LEAKY} | rising)
    queue = {"generator": [[-0.4, 0.4], [1, -1]], "rates": [-1.5, 2.5]}
    known = ask("passage", {"model": queue, "start_level": 6, "start_state": 1, "upper": 8})
    assert answer["mean_time"] == pytest.approx(known["mean_time"])
    assert [warning["code"] for warning in answer["warnings"]] == ["bucket_starts_empty"]
    assert pointers(refusal("passage", request | {"start_level": -1})) == ["/start_level"]


@pytest.mark.parametrize(
    ("example", "measure", "size"),
    [
        ("leaky-bucket", {"ccdf_at": 0}, math.log(BUSY * 1e9) / DECAY),
        ("leaky-bucket", {"delay_above": 2}, math.log(1e9) / DECAY - 3),
        # The peak limit adds nothing at a level that it cannot reach with one bucketful.
        ("two-level-shaper", {"ccdf_at": 100}, math.log(BUSY * 1e9) / DECAY - 100),
    ],
)
def test_a_bucket_can_be_sized(example, measure, size):
    request = {"model": model_of(example), "vary": "/bucket_size", "measure": measure}
    assert ask("dimension", request | {"at_most": 1e-9})["value"] == pytest.approx(size)


def test_a_buffer_can_be_sized_for_one_class():
    request = {"model": model_of("space-priority"), "vary": "/buffer", "at_most": 1e-12}
    buffer = ask("dimension", request | {"measure": "high_loss_ratio"})["value"]
    classes = ask("solve", {"model": model_of("space-priority", buffer=buffer)})["classes"]
    assert classes["high"]["loss_ratio"] == pytest.approx(1e-12, rel=1e-5, abs=0)


@pytest.mark.parametrize("example", ["multiplexer", "tcp", "space-priority"])
def test_a_sweep_of_the_buffer_gives_the_measures_of_single_solves(example):
    request = {"model": model_of(example), "vary": "/buffer", "values": [3, -1, 7]}
    first, bad, last = ask("sweep", request)["points"]
    assert bad["error"]["errors"][0]["pointer"] == "/model/buffer"
    for point in (first, last):
        known = ask("solve", {"model": model_of(example, buffer=point["value"])})["measures"]
        assert point["measures"].keys() == known.keys()
        for name, value in known.items():
            assert point["measures"][name] == pytest.approx(value), name


def test_a_sweep_can_cross_from_an_infinite_mean_to_a_finite_one():
    request = {"model": model_of("heavy-tail"), "vary": "/sources/0/on/shape"}
    bad, heavy, lighter = ask("sweep", request | {"values": [1, 2, 3]})["points"]
    assert bad["error"]["code"] == "invalid_model"
    assert (heavy["measures"]["mean"], lighter["measures"]["mean"]) == (None, pytest.approx(8 / 3))
    assert heavy["warnings"][0]["code"] == "infinite_moment"


@pytest.mark.parametrize("name", ["solve", "validate", *QUESTIONS])
def test_a_warning_about_a_source_reaches_every_answer(name):
    rounded = {"generator": [[-0.333, 0.334], [1, -1]], "rates": [0, 2]}
    model = {"type": "multiplexer", "sources": [rounded], "capacity": 1}
    warning, *_ = ask(name, {"model": model} | QUESTIONS.get(name, {}))["warnings"]
    assert warning["pointer"] == "/model/sources/0/generator/0"


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_one_consistent_distribution(name):
    request = EXAMPLES[name].request
    request["curves"] = request.get("curves", {}) | {"per_state": True}
    answer = ask("solve", request)
    curves, shares = answer["curves"], answer["measures"]["state_probabilities"]
    totals = np.add(curves["per_state"]["cdf"], curves["per_state"]["ccdf"])
    np.testing.assert_allclose(totals, np.broadcast_to(shares, totals.shape), rtol=1e-9)
    assert np.diff(curves["ccdf"]).max() <= 0
    assert curves["ccdf"][-1] < 0.01 * curves["ccdf"][0], "the curves show the distribution"
    bare = ask("solve", request | {"coefficients": False})["regimes"]
    assert bare == [{key: regime[key] for key in bare[0]} for regime in answer["regimes"]]


@pytest.mark.parametrize(
    ("name", "mean"), [("on-off", 2 / 3), ("atm", 9.30), ("atm-light", 1.22), ("spacer", 40 / 7)]
)
def test_examples_have_their_known_means(name, mean):
    answer = ask("solve", EXAMPLES[name].request)
    assert answer["measures"]["mean"] == pytest.approx(mean, abs=0.005)
