"""`by_source` of a multiplexer, on every route, and as a measure."""

import numpy as np
import pytest

from tests.support.operations import ask, pointers, refusal


def on_off(count, peak_rate, on, off):
    return {"count": count, "peak_rate": peak_rate, "on": on, "off": off}


def link(sources, capacity, buffer, **more):
    return {
        "type": "multiplexer",
        "sources": sources,
        "capacity": capacity,
        "buffer": buffer,
    } | more


def solve(model, **fields):
    return ask("solve", {"model": model, "curves": None, "coefficients": False} | fields)


def figures(answer, name="loss_rate"):
    return np.array([entry[name] for entry in answer["by_source"]])


def test_with_no_buffer_each_state_loses_its_excess_in_proportion():
    """Both are on with probability 1/2 · 1/4, and then lose 1 + 3 − 3.5 in the ratio 1 : 3."""
    answer = solve(link([on_off(1, 1, 1, 1), on_off(1, 3, 1, 3)], 3.5, 0))
    assert figures(answer) == pytest.approx([1 / 64, 3 / 64], rel=1e-12)
    assert figures(answer, "offered_rate") == pytest.approx([0.5, 0.75], rel=1e-12)
    assert figures(answer, "loss_ratio") == pytest.approx([1 / 32, 1 / 16], rel=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_losses_add_up_to_the_total(seed):
    dice = np.random.default_rng(seed)
    sources = [on_off(int(dice.integers(0, 4)), *dice.uniform(0.5, 3, 3)) for _ in range(3)]
    sources.append({"rate": dice.uniform(0.1, 1)})
    speed = dice.uniform(2, 6)
    capacity = on_off(1, speed, 9, 1) if seed % 3 == 1 else speed
    drop = {"early_drop": [{"level": 0.5, "share": 0.2}]} if seed % 3 == 2 else {}
    answer = solve(link(sources, capacity, 10 ** dice.uniform(0, 2), **drop))
    for name in ("loss_rate", "offered_rate"):
        assert figures(answer, name).sum() == pytest.approx(
            answer["measures"][name], rel=1e-11, abs=0
        )


@pytest.mark.parametrize(
    ("capacity", "buffer"), [(30.3, 0), (30.3, 4), (38.3, 10), (17.3, 6), (18.5, 40), (4.3, 3)]
)
def test_the_large_route_agrees_with_the_dense_one(capacity, buffer):
    voice, idle = on_off(10, 1, 1, 1.5), on_off(0, 9, 1, 1)
    sources = [voice, on_off(12, 3.1, 2, 7), {"rate": 0.7}, voice | {"count": 14}, idle]
    merged = [voice | {"count": 24}, *sources[1:3]]
    dense = ask("solve", {"model": link(merged, capacity, buffer), "curves": None})
    voices, video, steady = figures(dense)
    large = solve(link(sources, capacity, buffer))
    assert not large["states"]
    expected = [voices * 10 / 24, video, steady, voices * 14 / 24, 0]
    assert figures(large) == pytest.approx(expected, rel=1e-7, abs=0)
    assert all(figures(solve(link(sources, capacity, buffer), method="bound")) >= expected)


def test_what_does_not_apply_is_null():
    sources = [on_off(2, 1, 1, 1), on_off(0, 1, 1, 1)]
    endless = solve(link(sources, 1.5, None))["by_source"]
    assert endless[0] == {"offered_rate": pytest.approx(1), "loss_rate": None, "loss_ratio": None}
    assert solve(link(sources, 1.5, 1))["by_source"][1]["loss_ratio"] is None
    assert "by_source" not in solve(link(sources, 1.5, 1, variance=0.01))


@pytest.mark.parametrize(
    ("change", "measure", "pointer"),
    [
        ({}, {"source": 2}, "/measure/source"),
        ({}, {"source": -1}, "/measure/source"),
        ({}, {"source": 0, "figure": "mean"}, "/measure/figure"),
        ({"variance": 0.1}, {"source": 0}, "/measure/source"),
        ({"buffer": None}, {"source": 0}, "/measure"),
    ],
)
def test_a_source_measure_that_cannot_be_had_is_pointed_at(change, measure, pointer):
    model = link([on_off(2, 1, 1, 1)] * 2, 2.5, 1) | change
    sizing = {"vary": "/capacity", "measure": {"figure": "loss_ratio"} | measure, "at_most": 0.01}
    assert pointers(refusal("dimension", {"model": model} | sizing)) == [pointer]
