"""Which route a request takes, and what its answer then holds."""

import math

import numpy as np
import pytest

from fluidq.schemas.canonical import digest
from fluidq.schemas.operations import CSV
from fluidq.schemas.solve import SolveRequest
from fluidq.solver.systems import Multiplexer, OnOff
from tests.support.operations import answer_bytes, ask, pointers, refusal

CALL = {"peak_rate": 0.064, "on": 0.352, "off": 0.65}
EIGHT = {
    "type": "multiplexer",
    "sources": [{"count": 2000, "peak_rate": k, "on": 1 / k, "off": 2} for k in range(1, 9)],
    "capacity": 8200,
    "buffer": 100,
}


def link(count, capacity, buffer=1):
    sources = [{"count": count, **CALL}]
    return {"type": "multiplexer", "sources": sources, "capacity": capacity, "buffer": buffer}


def dense(count, capacity, buffer=1):
    return Multiplexer([OnOff(**CALL, count=count)], capacity, buffer).solve()


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def test_beyond_the_limit_the_lists_by_state_are_empty():
    answer = ask("solve", {"model": link(60, 1.9), "quantiles": [0.999]}, max_states=50)
    truth = dense(60, 1.9)
    assert "Krylov" in answer["diagnostics"]["method"]
    assert answer["states"] == answer["regimes"] == answer["warnings"] == []
    assert answer["measures"]["state_probabilities"] == answer["masses"][1]["per_state"] == []
    curves = answer["curves"]
    assert curves["ccdf"] == pytest.approx(truth.curves(curves["levels"]).ccdf, rel=1e-8, abs=0)
    assert answer["quantiles"][0]["level"] == pytest.approx(truth.quantiles([0.999])[0])


@pytest.mark.parametrize("units", [{}, {"units": {"amount": "Mbit"}}])
def test_asking_outright_for_what_is_left_out_gets_a_warning(units):
    plain = {"model": link(5000, 120), **units}
    request = plain | {"coefficients": True, "curves": {"points": 2, "per_state": True}}
    answer = ask("solve", request)
    assert [w["pointer"] for w in answer["warnings"]] == ["/coefficients", "/curves/per_state"]
    assert answer["curves"]["per_state"]["ccdf"] == [[], []]
    assert ask("solve", plain)["warnings"] == []
    keys = {digest(SolveRequest(**each)) for each in (plain, plain | {"coefficients": True})}
    assert len(keys) == 2


def test_below_the_limit_the_quicker_route_keeps_every_field():
    request = {"model": link(320, 8.5), "curves": {"levels": [0, 0.5]}}
    slow, quick = ask("solve", request), ask("solve", request | {"coefficients": False})
    assert "Krylov" in quick["diagnostics"]["method"] != slow["diagnostics"]["method"]
    assert quick["states"] == slow["states"]
    assert quick["regimes"][0]["mean_drift"] == pytest.approx(slow["regimes"][0]["mean_drift"])
    for name, truth in slow["measures"].items():
        assert quick["measures"][name] == (truth and pytest.approx(truth, rel=1e-8, abs=0)), name
    for found, truth in zip(quick["masses"], slow["masses"], strict=True):
        assert found["per_state"] == pytest.approx(truth["per_state"], abs=1e-8 * truth["total"])


def test_below_the_limit_the_dense_solver_mends_lost_digits():
    answer = ask("solve", {"model": link(320, 16), "coefficients": False, "curves": None})
    assert 0 < answer["measures"]["mean"] < 1e-50
    assert "Krylov" not in answer["diagnostics"]["method"]
    assert answer["warnings"] == []


def test_a_sizing_finds_the_value_at_which_the_dense_solver_meets_the_bound():
    aim = {"vary": "/capacity", "measure": "loss_ratio", "at_most": 1e-12}
    answer = ask("dimension", {"model": link(320, 15), **aim})
    assert dense(320, answer["value"]).measures.loss_ratio == pytest.approx(1e-12, rel=1e-6, abs=0)
    assert len(answer["measures"]["state_probabilities"]) == 321


def test_a_search_over_a_count_passes_the_limit():
    aim = {"vary": "/sources/0/count", "measure": {"delay_above": 0.01}, "at_most": 1e-4}
    count = ask("dimension", {"model": link(20, 3), **aim}, max_states=50)["value"]
    queues = (Multiplexer([OnOff(**CALL, count=n)], 3, 1) for n in (count, count + 1))
    within, beyond = (queue.delay().ccdf([0.01])[0] for queue in queues)
    assert count > 50
    assert within <= 1e-4 < beyond


@pytest.mark.parametrize(
    ("vary", "values"), [("buffer", [0, 0.1, 2, math.inf]), ("capacity", [1, 1.5, 5])]
)
def test_a_sweep_has_the_dense_measures(vary, values):
    written = [str(value) for value in values]
    request = {"model": link(60, 1.9), "vary": f"/{vary}", "values": written}
    for value, point in zip(values, ask("sweep", request, max_states=50)["points"], strict=True):
        truth = dense(60, **{"capacity": 1.9, vary: value}).measures
        assert point["measures"]["mean"] == pytest.approx(truth.mean, rel=1e-8, abs=0)


def test_a_delay_has_the_dense_quantiles():
    request = {"model": link(60, 1.5, 0.2), "times": [0, 0.1], "quantiles": [0.9, 0.99999, 1]}
    found, truth = ask("delay", request, max_states=50), ask("delay", request)
    assert found["diagnostics"]["method"] != truth["diagnostics"]["method"]
    assert found["ccdf"] == pytest.approx(truth["ccdf"], rel=1e-8)
    times = [[each["time"] for each in answer["quantiles"]] for answer in (found, truth)]
    assert times[0] == pytest.approx(times[1], rel=1e-8)


def test_a_million_calls_are_validated_without_a_matrix_form():
    answer = ask("validate", {"model": link(10**6, 22_000, None)})
    assert answer["size"]["states"] == 10**6 + 1
    assert answer["mean_drift"] == pytest.approx(64_000 * 0.352 / 1.002 - 22_000)
    assert (answer["stable"], codes(answer)) == (False, ["matrix_form_omitted"])


def test_what_is_too_large_for_both_routes_is_offered_bounds():
    for name in ("solve", "validate", "delay"):
        problem = refusal(name, {"model": EIGHT})
        assert (problem.code, problem.limit) == ("too_large", 1_000_000)
        assert '"method": "bound"' in problem.detail
        assert ask(name, {"model": EIGHT, "method": "bound"})["warnings"]
    answer = ask("solve", {"model": EIGHT, "method": "bound", "quantiles": [0.999999]})
    assert codes(answer) == ["upper_bounds"]
    assert 0 < answer["measures"]["loss_ratio"] < 1e-3
    assert answer["curves"]["pdf"] == []
    assert np.all(np.diff(answer["curves"]["ccdf"]) <= 0)
    table = answer_bytes("solve", {"model": EIGHT, "method": "bound"}, CSV)
    assert table.startswith(b"level,cdf,ccdf,warnings")


def test_other_questions_and_models_keep_the_dense_limit():
    noisy = link(5000, 120) | {"variance": 1}
    passage = {"model": link(5000, 120), "start_level": 0, "upper": 1}
    for problem in (refusal("solve", {"model": noisy}), refusal("passage", passage)):
        assert "FLUIDQ_MAX_STATES" in problem.detail
    assert pointers(refusal("solve", {"model": noisy, "method": "bound"})) == ["/model/variance"]


def test_a_sizing_by_bounds_errs_on_the_safe_side_or_is_refused():
    request = {"model": link(60, 2), "vary": "/capacity", "measure": "loss_ratio"}
    exact, safe = (
        ask("dimension", request | {"at_most": 1e-9, "method": method})
        for method in ("auto", "bound")
    )
    assert exact["value"] < safe["value"] < 1.2 * exact["value"]
    assert codes(safe) == ["upper_bounds"]
    unsafe = refusal("dimension", request | {"at_least": 1e-9, "method": "bound"})
    assert (unsafe.code, pointers(unsafe)) == ("unsupported", ["/method"])


def test_a_trace_beside_many_calls_keeps_the_source_that_fit_gives():
    rng = np.random.default_rng(1)
    values = np.repeat(rng.choice([0, 4, 10], 3000), rng.geometric(0.1, 3000)).tolist()
    trace = {"values": values, "kind": "rate", "interval": 1}
    source, calls = ask("fit", {"trace": trace})["source"], {"count": 1000, **CALL}
    direct, pasted = (
        ask("validate", {"model": link(0, 30) | {"sources": [each, calls]}})
        for each in ({"trace": trace}, source)
    )
    assert direct["model_hash"] == pasted["model_hash"]
    assert direct["size"]["states"] > 2 * 1001


def test_a_link_with_room_for_every_peak_needs_no_dense_solve():
    answer = ask("solve", {"model": link(1500, 100), "coefficients": False})
    assert (answer["measures"]["prob_empty"], answer["diagnostics"]["iterations"]) == (1, 0)
    shares = answer["measures"]["state_probabilities"]
    assert answer["masses"][0]["per_state"] == shares
    assert np.arange(1501) @ shares == pytest.approx(1500 * 0.352 / 1.002)
