"""/v1/size, against closed forms and a plain replay."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support.operations import ask, pointers, refusal

YEAR = 365.25 * 86400
# Bursts of 10 for 2 s in every 10 s: at a capacity c ≥ 2 each loses 2(10 − c) − buffer of 20.
BURSTS = {"values": ([10] * 2 + [0] * 8) * 32, "kind": "rate", "interval": 1}
RATES = np.random.default_rng(5).gamma(2, 5, 200).repeat(3).round(2)
NOISY = BURSTS | {"values": RATES.tolist()}


def size(trace, **fields):
    return ask("size", {"trace": trace, "loss_ratio": 0.05, "fit": False} | fields)


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def plain_loss(rates, capacity, buffer):
    level = lost = 0.0
    for rate in rates:
        level = max(level + rate - capacity, 0.0)
        lost, level = lost + max(level - buffer, 0.0), min(level, buffer)
    return lost / sum(rates)


@pytest.mark.parametrize(
    ("given", "needed"),
    [({"buffer": 3}, 8), ({"buffer": 0}, 9.5), ({"capacity": 6}, 7), ({"capacity": 11}, 0)],
)
def test_traffic_that_repeats_pays_no_margin(given, needed):
    answer = size(BURSTS, **given)
    assert answer["value"] == answer["replay_value"] == pytest.approx(needed)
    assert answer["backtest"]["held"] == answer["backtest"]["trials"] == 7


def test_a_buffer_given_as_a_time_follows_the_capacity():
    answer = size(BURSTS | {"unit": "Mbit/s", "interval": "1 s"}, buffer="500 ms")
    assert (answer["value"], answer["unit"]) == (pytest.approx(19e6 / 2.5), "bit/s")
    assert answer["drain_time"] == pytest.approx(0.5)


@pytest.mark.parametrize("given", [{"buffer": 20}, {"capacity": 16}])
def test_the_margin_rises_with_the_confidence_and_the_parts_add_up(given):
    answers = [
        size(NOISY, confidence=c, growth=0.1, horizon=YEAR, **given) for c in (None, 0.6, 0.9, 0.99)
    ]
    values = [answer["value"] for answer in answers]
    assert values[0] == answers[0]["replay_value"]
    assert all(np.diff(values) > 0)
    assert [sum(answer["parts"].values()) for answer in answers] == pytest.approx(values)


def test_the_margin_is_the_rule_of_the_manual():
    def need(rates):
        return brentq(lambda c: plain_loss(rates, c, 20) - 0.05, 0, rates.max(), xtol=1e-12)

    whole, pieces = need(RATES), [need(piece) for piece in np.split(RATES, 8)]
    spread = np.std(pieces, ddof=1)
    assert max(pieces) < 2 * np.median(pieces)
    expected = whole * (1 + 3 * spread / (whole + 1.75 * spread))
    assert size(NOISY, buffer=20)["value"] == pytest.approx(expected)


def test_traffic_that_keeps_jumping_fails_its_backtest():
    rates = np.repeat(1.6 ** np.arange(30), 20) * np.repeat([1, 30, 900, 27000, 810000], 120)
    answer = size(BURSTS | {"values": rates.tolist()}, buffer=0)
    assert answer["backtest"] == {"trials": 7, "held": 0}
    assert "backtest_short" in codes(answer)


def test_the_curve_is_what_a_replay_needs():
    curve = size(NOISY, buffer=20, growth="50%", horizon=YEAR)["curve"]
    assert {0, 20} < {point["buffer"] for point in curve}
    losses = [plain_loss(1.5 * RATES, point["capacity"], point["buffer"]) for point in curve]
    assert losses == pytest.approx([0.05] * len(curve))


def test_growth_steps_and_the_time_until_a_link_runs_out():
    # At k times the traffic the need is 9.5k − 1.5.
    answer = size(BURSTS, buffer=3, growth=1, horizon=2 * YEAR, steps=[100, 36, 37], current=17.5)
    assert (answer["value"], answer["step"]) == (pytest.approx(36.5), 37)
    assert answer["parts"]["growth"] == pytest.approx(28.5)
    assert answer["current"]["meets"]
    assert answer["current"]["runs_out"] == pytest.approx(YEAR, rel=1e-6)


@pytest.mark.parametrize(("given", "current"), [({"buffer": 20}, 60), ({"capacity": 25}, 400)])
def test_a_size_runs_out_when_the_size_to_order_reaches_it(given, current):
    time = size(NOISY, growth=0.3, current=current, **given)["current"]["runs_out"]
    assert size(NOISY, growth=0.3, horizon=time, **given)["value"] == pytest.approx(current, 1e-5)


def test_a_link_that_is_too_slow_today():
    answer = size(BURSTS, buffer=3, current=6, steps=[1, 2])
    current = answer["current"]
    assert (current["meets"], current["runs_out"], answer["step"]) == (False, 0, None)
    assert current["loss_ratio"] == pytest.approx(0.25)
    assert current["episodes"][0]["lost"] == pytest.approx(5)
    assert "no_step" in codes(answer)


def dated(rates, seconds):
    times = 1742169600 + seconds * np.arange(len(rates))
    return {"values": list(rates), "times": times.tolist(), "kind": "rate"}


def test_the_worst_hour_and_day_are_on_the_files_clock():
    rates = np.ones(3 * 144)
    rates[[150, 151, 300]] = 4, 4, 6
    answer = ask("replay", {"trace": dated(rates.tolist(), 600), "capacity": 2, "buffer": 0})
    assert [(e["start"], e["duration"], e["lost"]) for e in answer["episodes"]] == [
        (90000, 1200, 2400),
        (180000, 600, 2400),
    ]
    assert answer["worst_hour"]["time"].startswith("2025-03-19T02:00:00")
    assert answer["worst_hour"]["loss_ratio"] == pytest.approx(4 / 11)
    assert answer["worst_day"]["loss_ratio"] == pytest.approx(4 / 149)
    assert "coarse_samples" in codes(answer)


def test_a_gap_ends_an_episode():
    trace = dated([1, 5, None, 5, 5, 1, 1, 1], 10)
    episodes = ask("replay", {"trace": trace, "capacity": 2, "buffer": 0})["episodes"]
    assert [(each["start"], each["duration"]) for each in episodes] == [(30, 20), (10, 10)]


def test_a_trend_is_reported_and_not_applied():
    hours = np.arange(24 * 7 * 10)
    rates = (2 + np.sin(hours * math.tau / 24)) * 1.4 ** (hours * 3600 / YEAR)
    answer = size(dated(rates.tolist(), 3600), buffer=0)
    assert answer["trend"]["growth"] == pytest.approx(0.4)
    assert answer["parts"]["growth"] == 0
    assert "trend" in codes(answer)
    assert "trend" not in codes(size(dated(rates.tolist(), 3600), buffer=0, growth=0.5))
    assert size(dated(rates[:500].tolist(), 3600), buffer=0)["trend"] is None


@pytest.mark.parametrize(
    ("trace", "fields", "code"),
    [
        (BURSTS, {"buffer": 300}, "below_mean"),
        (BURSTS, {"capacity": 1}, "below_mean"),
        (BURSTS, {"buffer": 40}, "long_buffer"),
        (BURSTS, {"buffer": 3, "loss_ratio": 1e-6}, "beyond_trace"),
        (BURSTS | {"values": [1, 5, 2]}, {"buffer": 0}, "too_short"),
        (BURSTS | {"values": [0] * 50}, {"buffer": 1, "fit": True, "current": 1}, "no_traffic"),
        (NOISY, {"capacity": 11}, "little_headroom"),
    ],
)
def test_what_the_trace_cannot_bear_out_is_said(trace, fields, code):
    assert code in codes(size(trace, **fields))


def test_the_fitted_source_is_the_one_that_dimension_sizes():
    link = {"type": "multiplexer", "sources": [{"trace": BURSTS}], "capacity": 5, "buffer": 3}
    request = {"model": link, "vary": "/capacity", "measure": "loss_ratio", "at_most": 0.05}
    answer = size(BURSTS, buffer=3, fit=True)
    assert answer["model_value"] == pytest.approx(ask("dimension", request)["value"], rel=1e-8)
    assert answer["value"] == pytest.approx(max(answer["model_value"], 8))


def test_copies_share_their_peaks_and_are_not_checked_by_replay():
    answer = size(BURSTS, buffer=30, count=20, fit=True, loss_ratio=1e-4, current=41)
    assert 20 * 2 < answer["model_value"] <= answer["value"] < 20 * 8
    assert (answer["replay_value"], answer["current"]["meets"]) == (None, False)
    assert "unchecked_fit" in codes(answer)
    assert "beyond_trace" not in codes(answer)


WITH_UNITS = {"trace": BURSTS | {"unit": "Mbit/s", "interval": "1 s"}, "buffer": "1 s"}
FINE = {"values": [1, 2], "unit": "Mbit/s", "interval": "10 ms"}


@pytest.mark.parametrize(
    ("fields", "at"),
    [
        ({"confidence": 1}, "/confidence"),
        ({"confidence": 0}, "/confidence"),
        ({"horizon": "1 y"}, "/growth"),
        ({"horizon": "1000 y", "growth": 1}, "/horizon"),
        ({"capacity": "1 Gbit/s"}, "/capacity"),
        ({"buffer": None}, "/buffer"),
        ({"count": 2}, "/fit"),
        ({"current": "1 MB"}, "/current"),
        ({"steps": "1,5 Gbit/s"}, "/steps"),
        ({"bursts": FINE | {"interval": "1 s"}}, "/bursts"),
        ({"bursts": FINE | {"values": [0, 0]}}, "/bursts"),
        ({"bursts": FINE | {"unit": "kW"}}, "/bursts/unit"),
    ],
)
def test_a_refusal_names_its_field(fields, at):
    problem = refusal("size", WITH_UNITS | {"loss_ratio": "1%", "fit": False} | fields)
    assert (problem.code, pointers(problem)) == ("invalid_model", [at])
