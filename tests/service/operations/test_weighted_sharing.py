"""weighted_sharing on the wire. tests/solver/networks checks its figures."""

import pytest

from fluidq.schemas.operations import CSV
from tests.support.operations import answer_bytes, ask, pointers, refusal

VOICE = {
    "name": "voice",
    "weight": 4,
    "sources": [{"count": 2, "peak_rate": 1.7, "on": 1, "off": 1.5}],
}
VIDEO = {"name": "video", "weight": 6, "sources": [{"peak_rate": 4, "on": 1, "off": 2}]}
LINK = {"type": "weighted_sharing", "capacity": 4, "classes": [VOICE, VIDEO]}


def test_each_class_has_its_errors_and_a_far_tail_is_flagged():
    request = {"model": LINK, "curves": {"levels": [1, 300]}, "quantiles": [0.99, 1]}
    answer = ask("solve", request)
    means = [entry["mean"] for entry in answer["backlogs"]]
    assert sum(means) == pytest.approx(answer["measures"]["mean"], rel=1e-12)
    for entry in answer["backlogs"]:
        assert 0 < entry["mean_error"] / entry["mean"] <= answer["diagnostics"]["error_estimate"]
        assert 0 < entry["quantile_errors"][0] < 0.01 * entry["quantiles"][0]["level"]
        assert entry["quantiles"][1]["level"] is None
    assert [each["code"] for each in answer["warnings"]] == ["approximate", "unresolved_tail"] * 2
    assert b"class_ccdf_error[video]" in answer_bytes(
        "solve", {"model": LINK, "curves": {"levels": [1]}}, CSV
    )


@pytest.mark.parametrize("vary", ["/classes/0/weight", "/classes/1/weight", "/capacity"])
def test_a_weight_or_the_capacity_is_sized_for_one_class(vary):
    measure = {"figure": "mean", "class": "voice"}
    answer = ask("dimension", {"model": LINK, "vary": vary, "measure": measure, "at_most": 0.3})
    assert 0.2997 < answer["achieved"] <= 0.3
    assert answer["solves"] <= 12
    assert "approximate" in [warning["code"] for warning in answer["warnings"]]


@pytest.mark.parametrize(
    ("classes", "code", "pointer", "words"),
    [
        ([VOICE, VIDEO | {"weight": 0}], "invalid_model", "/model/classes/1/weight", "above 0"),
        ([VOICE, VOICE], "invalid_model", "/model/classes/1/name", "name"),
        ([VOICE, VIDEO, VIDEO | {"name": "data"}], "unsupported", "/model/classes", "replay"),
        (
            [VOICE, VIDEO | {"sources": VIDEO["sources"] * 6}],
            "too_large",
            "/model/classes",
            "limit",
        ),
        (
            [VOICE, VIDEO | {"sources": VIDEO["sources"] * 3}],
            "unstable_model",
            "/model/capacity",
            "load",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(classes, code, pointer, words):
    problem = refusal("solve", {"model": LINK | {"classes": classes}})
    assert (problem.code, pointers(problem)) == (code, [pointer])
    assert words in problem.detail


def traced(weight, values):
    return {
        "weight": weight,
        "sources": [{"trace": {"values": values, "interval": 1, "kind": "rate"}}],
    }


def test_three_classes_of_traces_are_replayed():
    """In the first second the third class leaves 1 of its 3, which goes to the others as 1 : 2.

    They end it with 4 − 4/3 and 4 − 8/3. Then they have the link as 2 : 4, until the second is
    empty after 1/3 s, and the first, which has 2 left, drains in another 1/3 s.
    """
    classes = [traced(1, [4, 0]), traced(2, [4, 0]), traced(3, [2, 0])]
    model = {"type": "weighted_sharing", "capacity": 6, "classes": classes}
    first, second, third = ask("solve", {"model": model, "quantiles": [1]})["backlogs"]
    assert first["mean"] == pytest.approx((4 / 3 + 7 / 9 + 1 / 3) / 2)
    assert (second["mean"], third["mean"]) == pytest.approx(((2 / 3 + 2 / 9) / 2, 0))
    assert (first["quantiles"][0]["level"], first["mean_error"]) == pytest.approx((8 / 3, 0))
    delay = ask("delay", {"model": model, "class": 1})
    assert delay["mean"] == pytest.approx(second["mean_delay"])


def test_a_delay_distribution_is_refused_with_what_there_is():
    assert "mean_delay" in refusal("delay", {"model": LINK, "class": 0}).detail
