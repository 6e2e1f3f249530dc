"""The replay as a method, traces on one clock, and the replay beside a fit."""

import numpy as np
import pytest

from fluidq.schemas.operations import CSV
from fluidq.solver import traces
from tests.support.operations import answer_bytes, ask, pointers, refusal

EPOCH = 1742191200
# Bursts of 10 for 2 s in every 10 s: at a capacity c ≥ 2 each loses 2(10 − c) − buffer of 20.
RATES = ([10] * 2 + [0] * 8) * 30
UNDATED = {"values": RATES, "kind": "rate", "interval": 1}
ON_OFF = {"peak_rate": 1, "on": 1, "off": 2}


def dated(values=RATES, start=0, step=1, **fields):
    times = [EPOCH + start + step * k for k in range(len(values))]
    return {"trace": {"values": values, "times": times, "kind": "rate"} | fields, "states": 4}


def link(*sources, **fields):
    return {"type": "multiplexer", "sources": list(sources), "capacity": 6, "buffer": 3} | fields


def replayed(model, operation="solve", **fields):
    return ask(operation, {"model": model, "method": "replay"} | fields)


def details(answer):
    return {warning["code"]: warning["detail"] for warning in answer["warnings"]}


def test_a_replay_answers_every_stationary_question():
    # With no limit the level rises to 8 in 2 s, and is gone 4/3 s later.
    model = link({"trace": UNDATED}, buffer=None)
    answer = replayed(model, curves={"levels": [0, 4]}, quantiles=[0.9])
    assert answer["measures"]["mean"] == pytest.approx(4 / 3)
    assert answer["measures"]["max_level"] == pytest.approx(8)
    assert answer["curves"]["ccdf"] == pytest.approx([1 / 3, 1 / 6])
    assert answer["quantiles"][0]["level"] == pytest.approx(5.6)
    assert replayed(model, "delay", times=[1])["ccdf"] == pytest.approx([0.25])
    sweep = replayed(model, "sweep", vary="/buffer", values=[0, 3, 8])
    assert [p["measures"]["loss_ratio"] for p in sweep["points"]] == pytest.approx([0.4, 0.25, 0])
    sizing = replayed(model, "dimension", vary="/capacity", measure="mean", at_most=4 / 3)
    assert sizing["value"] == pytest.approx(6)
    table = answer_bytes(
        "solve", {"model": model, "method": "replay", "curves": {"levels": [8]}}, CSV
    )
    assert table.splitlines()[1].endswith(b",1.0,0.0")


def test_traces_are_added_on_their_stamps_whatever_their_steps():
    # From 10 s to 20 s both cover: 1 + 0 for 5 s, then 3 + 0 for 1 s and 3 + 8 for 4 s.
    answer = replayed(link(dated([9, 9, 1, 3], step=5), dated([0, 0, 0, 8, 8, 7], 10, 2), buffer=0))
    assert answer["measures"]["offered_rate"] == pytest.approx(5.2)
    assert answer["measures"]["loss_ratio"] == pytest.approx(20 / 52)
    joined = details(answer)["traces_joined"]
    assert "/model/sources/0 and /model/sources/1" in joined
    assert "06:00:10" in joined and "06:00:20" in joined and "50%" in joined


def test_undated_traces_start_together_in_a_replay_and_are_independent_in_a_fit():
    model = link(*[{"trace": UNDATED, "states": 2}] * 2, capacity=12, buffer=0)
    assert "started_together" in details(replayed(model))
    answer = ask("solve", {"model": model})
    assert answer["replay"]["measures"]["loss_ratio"] == pytest.approx(0.4)
    assert answer["measures"]["loss_ratio"] < 0.2
    assert {"traces_independent", "below_replay"} <= details(answer).keys()
    sizing = {"model": model, "vary": "/capacity", "measure": "loss_ratio", "at_most": 0.2}
    assert "below_replay" in details(ask("dimension", sizing))
    assert b"more hopeful" in answer_bytes("solve", {"model": model}, CSV)


def test_traces_on_one_clock_are_fitted_once_as_their_sum(monkeypatch):
    fitted, fit = [], traces.fit
    monkeypatch.setattr(traces, "fit", lambda *a, **k: fitted.append(a[0]) or fit(*a, **k))
    model = link(*(dated(scale=k) for k in (1, 2, 3.5)), buffer=0)
    answer = ask(
        "dimension", {"model": model, "vary": "/capacity", "measure": "loss_ratio", "at_most": 0.1}
    )
    assert [trace.peak_rate for trace in fitted] == [65]
    assert answer["replay_value"] == pytest.approx(58.5)
    assert answer["value"] == pytest.approx(58.5, rel=0.1)
    assert details(answer).keys() & {"traces_joined", "traces_independent"} == {"traces_joined"}


def test_each_point_of_a_fitted_sweep_has_its_replay_and_follows_a_scale():
    request = {
        "model": link(dated(), dated()),
        "vary": "/sources/1/trace/scale",
        "values": [0.5, 2],
    }
    for point, peak in zip(ask("sweep", request)["points"], (15, 30), strict=True):
        assert point["replay"]["measures"]["loss_ratio"] == pytest.approx(
            (2 * (peak - 6) - 3) / (2 * peak)
        )
        assert point["measures"]["offered_rate"] == pytest.approx(peak / 5)


@pytest.mark.parametrize(
    ("operation", "model", "fields"),
    [
        ("passage", link(dated()), {"start_level": 0, "upper": 3}),
        ("transient", link(dated()), {"times": [1]}),
        ("solve", link(dated() | {"count": 2}), {}),
        ("solve", link(dated(), ON_OFF), {}),
        ("solve", link(dated(), variance=0.1), {}),
        ("sweep", link(dated(), variance=0.1), {"vary": "/buffer", "values": [1]}),
    ],
)
def test_a_figure_with_no_replay_says_that_it_was_not_checked(operation, model, fields):
    assert "unchecked_fit" in details(ask(operation, {"model": model} | fields))


@pytest.mark.parametrize(
    ("model", "at"),
    [
        (link(dated(), ON_OFF), "/model/sources/1"),
        (link(dated() | {"count": 2}), "/model/sources/0/count"),
        (link(dated(), dated(start=1000)), "/model/sources/1/trace"),
        (link(dated(), variance=1), "/model/variance"),
        (link({"rate": 1}), "/model/type"),
        ({"generator": [[0]], "rates": [-1]}, "/model/type"),
    ],
)
def test_a_replay_that_cannot_run_names_the_source(model, at):
    problem = refusal("solve", {"model": model, "method": "replay"})
    assert (problem.code, pointers(problem)) == ("unsupported", [at])


def store(**fields):
    return {"type": "store", "supply": {"trace": UNDATED}, "demand": 1, "buffer": 5} | fields


def test_a_store_is_replayed_by_default():
    # In each round of 10 s the store bridges 5 of the 8 s with no supply, and spills 13 of 20.
    measures = ask("solve", {"model": store()})["measures"]
    assert measures["unmet_ratio"] == pytest.approx(0.3)
    assert measures["spill_ratio"] == pytest.approx((13 * 30 + 5) / 600)
    sizing = {"measure": "unmet_ratio", "at_most": 0.5}
    assert ask("dimension", {"model": store(), "vary": "/buffer"} | sizing)[
        "value"
    ] == pytest.approx(3)


def test_the_supply_of_a_store_can_be_sized():
    # At the scale k a round gains 2(10k − 1), and the first round starts with 5.
    request = {
        "model": store(),
        "vary": "/supply/trace/scale",
        "measure": "unmet_ratio",
        "at_most": 0.5,
    }
    scale = ((90 - 5) / 29 / 2 + 1) / 10
    assert ask("dimension", request)["value"] == pytest.approx(scale)
    fitted = ask("dimension", request | {"method": "fit"})
    assert fitted["replay_value"] == pytest.approx(scale)
    assert fitted["value"] == pytest.approx(scale, rel=0.25)


def test_a_fitted_store_keeps_the_troughs():
    rng = np.random.default_rng(2)
    wet = np.repeat([1, 0] * 150, rng.geometric([0.02, 0.1] * 150))
    supply = {"trace": UNDATED | {"values": (wet * rng.gamma(1, 4, len(wet))).round(2).tolist()}}
    request = {"model": store(supply=supply), "vary": "/buffer", "measure": "unmet_ratio"}
    answer = ask("dimension", request | {"at_most": 0.01, "method": "fit"})
    assert answer["value"] == pytest.approx(answer["replay_value"], rel=0.2)


def test_a_store_between_chains_against_its_closed_form():
    # The level moves at ±1 and turns at rate 1, so it is empty for 1/(2(1 + b)) of the time.
    supply = {"generator": [[-1, 1], [1, -1]], "rates": [0, 2]}
    measures = ask("solve", {"model": store(supply=supply, buffer=3)})["measures"]
    assert (measures["unmet_ratio"], measures["spill_ratio"]) == pytest.approx((1 / 8, 1 / 8))


def test_a_policer_rejects_what_a_buffer_of_its_size_would_lose():
    policer = {"type": "policer", "sources": [ON_OFF], "token_rate": 0.5, "bucket_size": 2}
    lost = ask("solve", {"model": link(ON_OFF, capacity=0.5, buffer=2)})["measures"]["loss_ratio"]
    assert ask("solve", {"model": policer})["measures"]["loss_ratio"] == pytest.approx(lost)
    assert refusal("delay", {"model": policer}).code == "unsupported"


def test_a_burst_is_chosen_from_a_log_of_requests():
    times = [10 * k + 0.01 * j for k in range(20) for j in range(5)]
    log = {"trace": {"values": [1] * 100, "times": times, "kind": "events"}}
    policer = {"type": "policer", "sources": [log], "token_rate": 1, "bucket_size": 2}
    assert ask("solve", {"model": policer})["measures"]["loss_ratio"] == pytest.approx(0.6)
    request = {"model": policer, "vary": "/bucket_size", "measure": "loss_ratio", "at_most": 0.1}
    assert ask("dimension", request)["value"] == pytest.approx(4.96)


@pytest.mark.parametrize(
    ("fields", "at"),
    [
        ({"charge_efficiency": 1.2}, "/model/charge_efficiency"),
        ({"discharge_efficiency": 0}, "/model/discharge_efficiency"),
        ({"max_charge": -1}, "/model/max_charge"),
        ({"demand": -1}, "/model/demand"),
        ({"buffer": None}, "/model/buffer"),
    ],
)
def test_a_bad_store_names_its_field(fields, at):
    assert pointers(refusal("solve", {"model": store(**fields)})) == [at]


def test_each_source_loses_in_proportion_to_what_it_sends():
    model = link(dated(), dated([2] * 300), capacity=6, buffer=0)
    losses = replayed(model)["by_source"]
    assert [each["loss_ratio"] for each in losses] == pytest.approx([0.5, 0.1])
    fitted = ask("solve", {"model": model})["by_source"]
    assert [each["offered_rate"] for each in fitted] == pytest.approx([2, 2])
    aim = {"vary": "/capacity", "measure": {"figure": "loss_ratio", "source": 1}, "at_most": 0.1}
    assert replayed(model, "dimension", **aim)["value"] == pytest.approx(6)
    assert pointers(refusal("dimension", {"model": model} | aim)) == ["/measure/source"]


def test_an_autoscaler_is_replayed_from_a_seed():
    # The level passes 4 after 0.5 s, and a second server then empties it by 10 s.
    scaler = {"type": "autoscaler", "sources": [{"trace": UNDATED}], "server_rate": 2, "servers": 1}
    scaler["steps"] = [{"up": 4, "down": 0}]
    answer = replayed(scaler)
    assert answer["measures"]["max_level"] == pytest.approx(13)
    assert answer["servers"]["mean"] == pytest.approx(1.475)
    slow = [replayed(scaler | {"startup": 1}) for _ in range(2)]
    assert slow[0] == slow[1]
    assert slow[0]["measures"]["mean"] > answer["measures"]["mean"]
    assert "seeded_replay" in details(slow[0])


@pytest.mark.parametrize(
    ("model", "is_warned"),
    [
        (link(dated(), capacity=1.5, buffer=None), True),
        (link(dated(), capacity=1.5, buffer=3), False),
        ({"type": "shaper", "sources": [dated()], "token_rate": 1}, True),
        (store(demand=3, buffer=1000), True),
        (store(demand=3, buffer=5), False),
        (store(demand=1, buffer=1000), False),
    ],
)
def test_a_replay_that_ends_before_an_overload_shows_says_so(model, is_warned):
    assert ("below_mean" in details(replayed(model))) == is_warned
