"""A faulty named model is refused in its own terms."""

import copy
import random

import pytest

from fluidq.schemas.examples import EXAMPLES
from fluidq.schemas.problem import ProblemError
from tests.support.operations import ask, pointers, refusal

VOICE = {"peak_rate": 2, "on": 1, "off": 2}
LOMAX = {"distribution": "lomax", "mean": 1, "shape": 1.5}
ERLANG = {"distribution": "erlang", "mean": 2, "stages": 2}
HEAVY = VOICE | {"on": LOMAX}
STEPS = {"birth": [1], "death": [1], "rates": [0, 2]}
TCP = EXAMPLES["tcp"].request["model"]


def link(*sources, **fields):
    return {"type": "multiplexer", "sources": sources or [VOICE], "capacity": 1.5} | fields


def priority(*sources, **fields):
    return link(*sources, **{"type": "space_priority", "threshold": 1} | fields)


def shaper(*sources, **fields):
    return {"type": "shaper", "sources": sources or [VOICE], "token_rate": 1} | fields


def bursts(distribution, **fields):
    return link(VOICE | {"on": {"distribution": distribution, **fields}})


def phases(generator, initial=(1, 0)):
    return bursts("phase_type", initial=initial, generator=generator)


INVALID = [
    (link(sources=[]), "/sources", "at least one"),
    (link(3), "/sources/0", "peak_rate, on and off"),
    (link({"count": 3}), "/sources/0", "birth, death and rates"),
    (link({"peak_rate": 1, "on": 1}), "/sources/0/off", "required"),
    (link({"peakrate": 1, "on": 1, "off": 1}), "/sources/0/peakrate", 'mean "peak_rate"'),
    (link(VOICE, VOICE | {"count": -1}), "/sources/1/count", "0 or more"),
    (link(VOICE | {"count": 2.5}), "/sources/0/count", "whole"),
    (link(VOICE | {"peak_rate": -1}), "/sources/0/peak_rate", "0 or more"),
    (link(VOICE | {"off": -1}), "/sources/0/off", "duration"),
    (link(VOICE | {"low_priority_rate": 1}), "/sources/0/low_priority_rate", "space_priority"),
    (link(STEPS | {"death": [1, 2]}), "/sources/0/death", "as many"),
    (link(STEPS | {"birth": [-1]}), "/sources/0/birth/0", "negative"),
    (link(STEPS | {"rates": [1, 2, 3]}), "/sources/0/rates", "2 states"),
    (link({"generator": [[-1, 2], [1, -2]], "rates": 1}), "/sources/0/generator", "transposed"),
    (bursts("gamma"), "/sources/0/on/distribution", "erlang"),
    (bursts("lomax", mean=1, shape=1), "/sources/0/on/shape", "no finite mean"),
    (bursts("hyperexponential", probabilities=[1, 1], means=[1, 2]), "/sources/0/on/prob", "to 2"),
    (bursts("hyperexponential", probabilities=[1], means=[1, 2]), "/sources/0/on/means", "each"),
    (bursts("hyperexponential", probabilities=[1], means=[0]), "/sources/0/on/means/0", "above"),
    (phases([[-1, 1], [0, -1]], [0.5, 0.4]), "/sources/0/on/initial", "sum to 1"),
    (phases([[-1]]), "/sources/0/on/generator", "2 by 2"),
    (phases([[-1, 2], [0, -1]]), "/sources/0/on/generator/0", "zero or less"),
    (phases([[-1, -1], [0, -1]]), "/sources/0/on/generator/0/1", "diagonal"),
    (phases([[-0.3, 0.1 + 0.2], [1, -1]]), "/sources/0/on/generator/0", "never ends"),
    (link(capacity=0), "/capacity", "above 0"),
    (link(capacity=STEPS | {"rates": [1, -1]}), "/capacity/rates/1", "negative"),
    (link(buffer=-1), "/buffer", "0 or more"),
    (link(variance=-1), "/variance", "0 or more"),
    (priority(buffer=1), "/threshold", "below the buffer"),
    (priority(variance_above=-1), "/variance_above", "0 or more"),
    (priority(capacity=STEPS | {"low_priority_rates": 1}), "/capacity/low_priority", "sources"),
    (shaper(bucket_size=-1), "/bucket_size", "0 or more"),
    (shaper(peak_limit=0), "/peak_limit", "above 0"),
    (TCP | {"decrease_rate": 0}, "/decrease_rate", "above 0"),
]
UNSTABLE = [
    (link(capacity=0.5), "/capacity", "0.666667 against a capacity of 0.5"),
    (link({"count": 7, "peak_rate": 0.1, "on": 1, "off": 2.5}, capacity=0.2), "/capacity", "of 0,"),
    (link(capacity=STEPS | {"rates": [0, 1]}), "/capacity", "drift of 0.166667"),
    (link(HEAVY, capacity=0.5), "/capacity", "0.666667"),
    (priority(VOICE | {"low_priority_rate": 9}, capacity=0.5), "/capacity", "high-priority"),
    (shaper(token_rate=0.5, bucket_size=9, peak_limit=1), "/token_rate", "0.5"),
    (shaper(bucket_size=9, peak_limit=0.5), "/peak_limit", "0.5"),
    (TCP | {"buffer": "inf"}, "/capacity", "finite buffer"),
]
AMBIGUOUS = [
    (link(VOICE, STEPS | {"birth": [0], "death": [0]}), "/sources/1/birth", "closed classes"),
    (link(capacity={"generator": [[0, 0], [0, 0]], "rates": 1}), "/capacity/generator", "closed"),
    (link({"generator": [[0]], "rates": 1.5}, buffer=1), "/capacity", "exactly"),
    (TCP | {"capacity": 5}, "/capacity", "exactly"),
]
UNSUPPORTED = [
    (link(HEAVY, buffer=5), "/sources/0/on", "infinite buffer"),
    (link(HEAVY, variance=1), "/sources/0/on", "no variance"),
    (link(HEAVY | {"count": 2}), "/sources/0/on", "one on-off source"),
    (link(VOICE, HEAVY), "/sources/1/on", "one on-off source"),
    (link(HEAVY | {"off": ERLANG}), "/sources/0/on", "exponential off-periods"),
    (link(VOICE | {"off": LOMAX}), "/sources/0/off", "exponential off-periods"),
    (link(capacity=HEAVY), "/capacity/on", "constant capacity"),
    (link(HEAVY, capacity=STEPS), "/sources/0/on", "constant capacity"),
    (priority(HEAVY), "/sources/0/on", "hyperexponential"),
    (shaper(HEAVY, bucket_size=1, peak_limit=1.5), "/sources/0/on", "leaky bucket"),
]
TOO_LARGE = [
    (link(VOICE | {"count": 2000}, variance=1), "", "2,001 states, and the limit is 2,000"),
    (link(*[VOICE | {"count": 999}] * 3, variance=1), "", "1,000,000,000 states"),
    (link(VOICE | {"count": 1e300}, variance=1), "", "1e100 or more"),
    (link(VOICE | {"count": 1e300}, buffer=1), "", '"method": "bound"'),
    (link(VOICE | {"count": 10**15, "on": ERLANG | {"stages": 10**18}}), "", "1e100 or more"),
    (link(capacity=VOICE | {"count": 1000}), "", "2,002 states"),
    (TCP | {"windows": 10**12}, "", "windows"),
]
REFUSALS = {
    "invalid_model": INVALID,
    "unstable_model": UNSTABLE,
    "no_unique_solution": AMBIGUOUS,
    "unsupported": UNSUPPORTED,
    "too_large": TOO_LARGE,
}


@pytest.mark.parametrize(
    ("code", "model", "pointer", "words"),
    [(code, *case) for code, cases in REFUSALS.items() for case in cases],
)
def test_a_refusal_names_the_field_and_the_cause(code, model, pointer, words):
    problem = refusal("solve", {"model": model})
    assert problem.code == code
    assert pointers(problem)[0].startswith(f"/model{pointer}")
    assert words in problem.detail


def test_numbers_and_words_are_read_as_leniently_as_anywhere():
    plain = link(VOICE | {"on": ERLANG, "count": 2}, capacity=3)
    typed = VOICE | {"count": "2", "on": {"distribution": "Erlang", "mean": "2", "stages": 2.0}}
    loose = {"type": "MULTIPLEXER", "sources": typed, "capacity": "3.0", "buffer": "Infinity"}
    assert ask("solve", {"model": loose}) == ask("solve", {"model": plain})


def places_of_numbers(node):
    for key, item in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(item, dict | list):
            yield from places_of_numbers(item)
        elif not isinstance(item, str):
            yield node, key


@pytest.mark.parametrize("name", [n for n in EXAMPLES if "type" in EXAMPLES[n].request["model"]])
def test_extreme_numbers_get_a_distribution_or_a_refusal(name):
    dice, original = random.Random(name), EXAMPLES[name].request["model"]
    for _ in range(12):
        model = copy.deepcopy(original)
        for node, key in dice.choices(list(places_of_numbers(model)), k=dice.choice([1, 2])):
            node[key] = dice.choice([0, 1e-308, 1e-150, 1e-12, 1e12, 1e150, 1e308])
        request = {"model": model, "curves": {"levels": [0, 1]}, "quantiles": [0.5]}
        try:
            curves = ask("solve", request)["curves"]
        except ProblemError as error:
            assert error.problem.status == 422
        else:
            assert curves["cdf"] == pytest.approx([1 - tail for tail in curves["ccdf"]], abs=1e-8)
