"""Switches, drop, the autoscaler and sessions, as requests and responses."""

import csv
import math

import pytest

from fluidq.schemas.examples import EXAMPLES
from tests.support.operations import answer_bytes, ask, pointers, refusal

SOURCE = {"generator": [[-1, 1], [2, -2]], "rates": [0.2, 5]}
SAWTOOTH = {"generator": [[0, 0], [0, 0]], "rates": [2, -1], "buffer": 6, "states": ["up", "down"]}
SAWTOOTH |= {"on_full": {"up": "down"}, "on_empty": {"down": "up"}}
FLOWS = {"generator": SOURCE["generator"], "inflow": SOURCE["rates"], "outflow": 2}
LINK = {"type": "multiplexer", "sources": [SOURCE], "capacity": 2, "buffer": 8}
STEADY = {"type": "autoscaler", "sources": [{"rate": 1}], "server_rate": 3}
STEADY |= {"steps": [{"up": 1, "down": 0}], "startup": 0.5}
"""A cycle lasts 1.5·(up + startup) on average, and a wait above t ≥ up has a known tail."""


def warnings_of(answer):
    return [warning["code"] for warning in answer["warnings"]]


@pytest.mark.parametrize("on_full", [{"0": 1}, {"up": ["down"], "1": "1"}, [[0, 1], [0, 1]]])
def test_every_spelling_of_a_switch_has_one_hash(on_full):
    plain, other = (ask("solve", {"model": m}) for m in (SAWTOOTH, SAWTOOTH | {"on_full": on_full}))
    assert (other["model_hash"], other["measures"]["mean"]) == (
        plain["model_hash"],
        pytest.approx(3),
    )


def test_what_changes_nothing_leaves_the_hash_as_it_is():
    idle = FLOWS | {"drop": 0, "on_empty": {"0": 0}}
    hashes = [
        ask("validate", {"model": m})["model_hash"] for m in (FLOWS, idle, FLOWS | {"drop": 0.1})
    ]
    assert hashes[0] == hashes[1] != hashes[2]


@pytest.mark.parametrize(
    "model",
    [
        EXAMPLES["pump"].request["model"] | {"on_full": [[0.5, 0, 0.5, 0]] * 4},
        FLOWS | {"drop": 0.2, "thresholds": [{"level": 1, "drop": 0}, {"level": 2, "drop": 0.7}]},
        LINK | {"early_drop": [{"level": 2, "share": 0.1}]},
        STEADY,
    ],
)
def test_the_matrix_form_is_the_same_queue(model):
    form = ask("validate", {"model": model})["matrix_form"]
    found, known = (ask("solve", {"model": each})["measures"] for each in (form, model))
    assert found == {name: known[name] for name in found}


def test_a_lowered_inflow_is_said_not_to_count_as_lost():
    answer = ask("solve", {"model": FLOWS | {"thresholds": [{"level": 2, "inflow": [0.2, 3]}]}})
    (warning,) = answer["warnings"]
    assert (warning["code"], warning["pointer"]) == ("uncounted_loss", "/model/thresholds/0/inflow")
    assert "drop" in warning["detail"]


def test_a_switch_at_a_buffer_that_is_infinite_is_said_to_be_unused():
    assert warnings_of(ask("solve", {"model": FLOWS | {"on_full": {"1": 0}}})) == ["unused_field"]


def test_a_drop_gives_an_infinite_buffer_a_loss_to_size_by():
    model = LINK | {"buffer": None, "early_drop": [{"level": 2, "share": 0.6}]}
    sizing = {"vary": "/early_drop/0/level", "measure": "loss_ratio", "at_most": 0.01}
    level = ask("dimension", {"model": model} | sizing)["value"]
    # Dropping 60% of a burst holds the level still, just as a full buffer does.
    assert ask("solve", {"model": LINK | {"buffer": level}})["measures"][
        "loss_ratio"
    ] == pytest.approx(0.01)


def test_a_mark_is_swept_and_searched():
    sweep = ask("sweep", {"model": STEADY, "vary": "/steps/0/up", "values": [0.5, 1.5, 3.5]})
    rates = [point["measures"]["start_rate"] for point in sweep["points"]]
    assert rates == pytest.approx([1 / 1.5, 1 / 3, 1 / 6], rel=1e-12)
    sizing = {"vary": "/steps/0/up", "measure": "start_rate", "at_most": 0.1}
    assert ask("dimension", {"model": STEADY} | sizing)["value"] == pytest.approx(1 / 0.15 - 0.5)


def test_a_simulated_delay_says_so_and_gives_its_errors():
    answer = ask("delay", {"model": STEADY, "times": [2], "quantiles": [0.99, 1]})
    assert warnings_of(answer) == ["simulated_delay"]
    assert abs(answer["ccdf"][0] - math.exp(-2) / 3) <= answer["ccdf_error"][0] < 2e-3
    quantile, longest = answer["quantiles"]
    assert abs(quantile["time"] - 1 + 0.5 * math.log(0.03)) <= quantile["error"] < 0.03
    assert longest["time"] is None
    table = answer_bytes("delay", {"model": STEADY, "times": [2]}, "text/csv").decode("utf-8-sig")
    assert next(csv.reader(table.splitlines()))[:4] == ["time", "cdf", "ccdf", "ccdf_error"]


def test_blocking_is_listed_by_source_and_only_with_sessions():
    calls = {"arrival_rate": 1, "duration": 1, "rate": 0.1}
    sources = [SOURCE, calls | {"limit": 2}, calls | {"limit": "inf"}]
    answer = ask("solve", {"model": LINK | {"sources": sources}, "coefficients": False})
    assert answer["blocking"] == [None, pytest.approx(0.2), 0]
    assert "blocking" not in ask("solve", {"model": LINK})


def test_a_cut_that_spoils_the_decay_rate_says_so():
    model = {"type": "multiplexer", "sources": [{"arrival_rate": 1, "duration": 1, "rate": 1}]}
    answer = ask("solve", {"model": model | {"capacity": 30}, "coefficients": False})
    assert warnings_of(answer) == ["sessions_cut"]
    assert answer["measures"]["decay_rate"] > 1 - 1 / 30


@pytest.mark.parametrize(
    ("model", "code", "pointer"),
    [
        (SAWTOOTH | {"on_full": {"up": "dwon"}}, "invalid_model", "/on_full/up"),
        (SAWTOOTH | {"on_full": {"up": 1, "0": 1}}, "invalid_model", "/on_full/0"),
        (SAWTOOTH | {"on_full": [1, 1]}, "invalid_model", "/on_full"),
        (SAWTOOTH | {"variances": 1}, "unsupported", "/on_empty"),
        (FLOWS | {"thresholds": [{"level": 1, "drop": 10}]}, "invalid_model", "/thresholds/0/drop"),
        (
            LINK | {"early_drop": [{"level": 2, "share": -0.1}]},
            "invalid_model",
            "/early_drop/0/share",
        ),
        (
            LINK | {"early_drop": [{"level": 2, "share": 0}] * 2},
            "invalid_model",
            "/early_drop/1/level",
        ),
        (STEADY | {"steps": [{"up": 1, "down": 1}]}, "invalid_model", "/steps/0/down"),
        (STEADY | {"server_rate": 0.9}, "unstable_model", "/server_rate"),
        (
            LINK | {"sources": [{"arrival_rate": 1, "rate": 1}]},
            "invalid_model",
            "/sources/0/duration",
        ),
    ],
)
def test_a_refusal_points_at_its_field(model, code, pointer):
    problem = refusal("solve", {"model": model})
    assert (problem.code, pointers(problem)) == (code, [f"/model{pointer}"])
