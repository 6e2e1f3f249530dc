"""A trace as a source of a named model."""

import numpy as np
import pytest

from fluidq.solver import traces
from tests.solver.traces.known_sources import BURSTY, shifted_sum
from tests.support.operations import ask, pointers, refusal

# Bursts of 10 for 2 s in every 10 s: at a capacity c ≥ 2 each loses 2(10 − c) − buffer of 20.
BURSTS = {"values": ([10] * 2 + [0] * 8) * 30, "kind": "rate", "interval": 1}
NOISY = BURSTS | {"values": np.random.default_rng(3).gamma(2, 1, 400).round(2).tolist()}


def link(trace, **fields):
    source = {"trace": trace, "states": 6, "count": fields.pop("count", 1)}
    return {"type": "multiplexer", "sources": [source], "capacity": 6, "buffer": 3} | fields


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def test_it_is_the_source_that_fit_gives():
    source = ask("fit", {"trace": NOISY, "states": 6})["source"]
    direct = ask("solve", {"model": link(NOISY)})
    pasted = ask("solve", {"model": link(NOISY, sources=[source])})
    assert (direct["model_hash"], direct["measures"]) == (pasted["model_hash"], pasted["measures"])


def test_so_are_its_copies_where_the_model_can_hold_them():
    rng = np.random.default_rng(1)
    values = np.repeat([0, 10] * 2000, rng.geometric([0.03, 0.1] * 2000)).tolist()
    trace = BURSTS | {"values": values}
    source = ask("fit", {"trace": trace})["source"]
    direct, pasted = (
        ask("solve", {"model": link(trace, sources=[each | {"count": 3}], capacity=12)})
        for each in ({"trace": trace}, source)
    )
    assert direct["model_hash"] == pasted["model_hash"]
    assert "fewer_states" not in codes(direct)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_its_copies_keep_the_mean_rate(count):
    measures = ask("solve", {"model": link(NOISY, count=count)})["measures"]
    assert measures["offered_rate"] == pytest.approx(count * np.mean(NOISY["values"]), rel=1e-9)


@pytest.mark.parametrize(("vary", "needed"), [("/capacity", 8), ("/buffer", 7)])
def test_a_sizing_gives_what_the_replay_needs(vary, needed):
    request = {"model": link(BURSTS), "vary": vary, "measure": "loss_ratio", "at_most": 0.05}
    answer = ask("dimension", request)
    assert answer["replay_value"] == pytest.approx(needed, rel=1e-7)
    assert "beyond_trace" not in codes(answer)
    source = ask("fit", {"trace": BURSTS, "states": 6})["source"]
    sized = link(BURSTS, sources=[source]) | {vary[1:]: answer["value"]}
    assert ask("solve", {"model": sized})["measures"]["loss_ratio"] == pytest.approx(0.05)


def test_a_fit_that_needs_less_than_the_replay_says_so():
    # One state sends at the mean rate of 2, and so loses 5% at a capacity of 1.9.
    model = link(BURSTS, sources=[{"trace": BURSTS, "states": 1}])
    answer = ask(
        "dimension", {"model": model, "vary": "/capacity", "measure": "loss_ratio", "at_most": 0.05}
    )
    assert (answer["value"], answer["replay_value"]) == pytest.approx((1.9, 8))
    assert "below_replay" in codes(answer)


def test_the_replay_sizes_for_other_measures_too():
    # With a capacity of 6 the level rises to 8 and is gone after 2 + 4/3 s: its mean is 4/3.
    model = link(BURSTS, buffer=None, capacity=9)
    request = {"model": model, "vary": "/capacity", "measure": "mean", "at_most": 4 / 3}
    assert ask("dimension", request)["replay_value"] == pytest.approx(6, rel=1e-7)


def test_a_target_rarer_than_the_trace_is_said_to_be():
    request = {"model": link(NOISY), "vary": "/capacity", "measure": "loss_ratio", "at_most": 1e-9}
    assert "beyond_trace" in codes(ask("dimension", request))


def test_a_search_fits_once(monkeypatch):
    fits, fit = [], traces.fit
    monkeypatch.setattr(traces, "fit", lambda *a, **k: fits.append(a) or fit(*a, **k))
    model = link(NOISY | {"interval": 1.25})
    points = ask("sweep", {"model": model, "vary": "/buffer", "values": [2, 4, 8]})["points"]
    assert (len(points), len(fits)) == (3, 1)


@pytest.mark.parametrize(("buffer", "is_warned"), [("100 ms", True), ("5 s", False)])
def test_a_buffer_that_drains_within_a_sample_is_warned_of(buffer, is_warned):
    model = link(NOISY | {"unit": "Mbit/s", "interval": "1 s"}, capacity="6 Mbps", buffer=buffer)
    assert ("coarse_samples" in codes(ask("solve", {"model": model}))) == is_warned


def test_samples_of_five_minutes_are_warned_of():
    answer = ask("fit", {"trace": NOISY | {"interval": "5 min"}, "states": 3})
    assert any("Samples of 5 min" in warning["detail"] for warning in answer["warnings"])


def test_a_trace_without_a_unit_among_units_is_refused():
    model = link(NOISY | {"interval": "1 s"}, capacity="6 Mbps", buffer="1 s")
    assert pointers(refusal("solve", {"model": model})) == ["/model/sources/0/trace/unit"]


def copies(count, **fields):
    trace = {"values": BURSTY.rates.tolist(), "kind": "rate", "unit": "bit/s", "interval": "10 ms"}
    return {"type": "multiplexer", "sources": [{"trace": trace, "count": count}]} | fields


def test_many_copies_are_sized_as_the_sum_of_shifted_traces_is():
    summed = shifted_sum(BURSTY, 40, 300_000)
    needed = traces.replay_capacity(summed, 1e-4, buffer_time=0.02)
    model = copies(40, capacity=f"{needed} bit/s", buffer="20 ms")
    request = {"model": model, "measure": "loss_ratio", "at_most": 1e-4}
    request["units"] = {"amount": "bit", "time": "s"}
    capacity = ask("dimension", request | {"vary": "/capacity"})["value"]
    assert 0.9 < (capacity - summed.mean_rate) / (needed - summed.mean_rate) < 1.2
    buffer = ask("dimension", request | {"vary": "/buffer"})["value"]
    assert 0.7 < buffer / (0.02 * needed) < 2
    assert 37 <= ask("dimension", request | {"vary": "/sources/0/count"})["value"] <= 41


def test_two_spellings_of_a_shared_link_give_one_model():
    one = {"model": copies(40, capacity="0.2 Gbit/s", buffer="30 ms")}
    other = {"model": copies(40, capacity="25 MB/s", buffer="750 kB"), "units": {"time": "ms"}}
    assert ask("solve", one)["model_hash"] == ask("solve", other)["model_hash"]
