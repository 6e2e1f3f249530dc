"""/v1/sensitivity, against the derivatives of a closed form in 50 digits."""

import mpmath
import pytest

from tests.support.operations import ask, pointers, refusal

NUMBERS = {"peak_rate": 2.0, "on": 0.5, "off": 1.0, "capacity": 1.0, "buffer": 3.0}
POINTERS = ["/sources/0/peak_rate", "/sources/0/on", "/sources/0/off", "/capacity", "/buffer"]


def link(capacity, buffer, count=1, **source):
    sources = [source | {"count": count}]
    return {"type": "multiplexer", "sources": sources, "capacity": capacity, "buffer": buffer}


def loss_ratio(peak_rate, on, off, capacity, buffer):
    """Of one on-off source (Tucker, 1988)."""
    decay = 1 / (on * (peak_rate - capacity)) - 1 / (off * capacity)
    odds = on * (peak_rate - capacity) / (off * capacity)
    fading = mpmath.exp(-decay * buffer)
    return (1 - capacity / peak_rate) * (1 - odds) * fading / (1 - odds * fading)


def exact(numbers, name):
    def log_loss(t):
        precise = {key: mpmath.mpf(value) for key, value in numbers.items()}
        return mpmath.log(loss_ratio(**precise | {name: precise[name] * mpmath.exp(t)}))

    with mpmath.workdps(50):
        return float(mpmath.diff(log_loss, 0))


def codes(answer):
    return [(warning["code"], warning["pointer"]) for warning in answer["warnings"]]


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"buffer": 26.2},
        {"buffer": 400.0},
        {"capacity": 0.6},
        {"capacity": 1.9999, "buffer": 1e-3},
    ],
)
def test_each_error_is_small_and_covers_the_true_one(change):
    numbers = NUMBERS | change
    answer = ask("sensitivity", {"model": link(**numbers), "measure": "loss_ratio"})
    assert answer["achieved"] == pytest.approx(float(loss_ratio(**numbers)), rel=1e-9, abs=0)
    assert ([each["vary"] for each in answer["elasticities"]], codes(answer)) == (POINTERS, [])
    for name, found in zip(numbers, answer["elasticities"], strict=True):
        true = exact(numbers, name)
        assert abs(found["elasticity"] - true) <= found["error"] <= 1e-3 * max(abs(true), 1)


def test_on_the_large_route_scaling_every_amount_changes_no_loss_ratio():
    model = link(700.3, 60, count=2100, peak_rate=1, on=1, off=2.5)
    request = {"model": model, "measure": "loss_ratio", "vary": [POINTERS[0], *POINTERS[3:]]}
    found = ask("sensitivity", request)["elasticities"]
    assert abs(sum(e["elasticity"] for e in found)) <= sum(e["error"] for e in found) < 0.2


def test_a_capacity_equal_to_a_states_rate_is_a_kink():
    """With no buffer the loss is (2 − c)/4, and below a capacity c of 1 also (1 − c)/2."""
    model = link(1, 0, count=2, peak_rate=1, on=1, off=1)
    answer = ask("sensitivity", {"model": model, "measure": "loss_rate", "vary": "/capacity"})
    [found] = answer["elasticities"]
    assert (found["below"], found["above"]) == pytest.approx((-3, -1), rel=1e-5)
    assert (found["elasticity"], found["error"]) == pytest.approx((-2, 1), rel=1e-4)
    assert codes(answer) == [("kink", "/model/capacity")]


def test_a_kink_nearby_is_left_behind():
    model = link(1.00005, 0, count=2, peak_rate=1, on=1, off=1)
    answer = ask("sensitivity", {"model": model, "measure": "loss_rate", "vary": "/capacity"})
    assert answer["elasticities"][0]["elasticity"] == pytest.approx(-1.00005 / 0.99995, rel=1e-6)
    assert not answer["warnings"]


def test_a_measure_that_jumps_has_no_elasticity():
    model = link(1, 2, count=3, peak_rate=1, on=1, off=3)
    answer = ask("sensitivity", {"model": model, "measure": "prob_empty", "vary": "/capacity"})
    [found] = answer["elasticities"]
    assert (found["elasticity"], found["below"], found["above"] > 0) == (None, None, True)
    assert "jump" in answer["warnings"][0]["detail"]


def test_a_count_an_infinite_buffer_and_a_measure_of_zero_have_none():
    model, vary = link(**NUMBERS | {"buffer": None}), ["/sources/0/count", "/buffer"]
    answer = ask("sensitivity", {"model": model, "measure": "mean", "vary": vary})
    assert [each["elasticity"] for each in answer["elasticities"]] == [None, None]
    assert codes(answer) == [("no_elasticity", f"/model{pointer}") for pointer in vary]
    idle = ask("sensitivity", {"model": model | {"capacity": 3}, "measure": "mean"})
    assert codes(idle) == [("no_elasticity", None)]


def test_by_default_a_matrix_model_varies_its_moves_and_its_rates():
    """The mean is r(c + r)a / ((a + b)(bc − ar)) for drifts −c, r and moves a, b."""
    model = {"generator": [[-1, 1], [3, -3]], "rates": [-1, 1]}
    found = ask("sensitivity", {"model": model, "measure": "mean"})["elasticities"]
    expected = {"/generator/0/1": 1.25, "/generator/1/0": -2.25, "/rates/0": -1, "/rates/1": 2}
    assert {each["vary"]: each["elasticity"] for each in found} == pytest.approx(expected)


def test_a_pointer_that_leads_nowhere_is_refused():
    request = {"model": link(**NUMBERS), "measure": "mean", "vary": ["/buffer", "/sources/1/on"]}
    assert pointers(refusal("sensitivity", request)) == ["/vary/1"]
