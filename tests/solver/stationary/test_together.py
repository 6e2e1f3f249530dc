"""A model in a stack gets the answer that it gets alone."""

import math

import numpy as np
import pytest

from fluidq.solver import FluidError, FluidModel, solve
from fluidq.solver.stationary.together import solve_together
from tests.reference.random_models import build, random_fields
from tests.reference.verdicts import Outcome, figures, judge, relative_error, solve_in_stack


def on_off(speed=1.0, buffer=math.inf, back=3.0):
    return FluidModel([[-1, 1], [back, -back]], [-speed, speed], buffer=buffer)


def test_each_has_its_own_closed_form():
    """P(X > x) = exp(−2x/speed)/2."""
    speeds = np.geomspace(1e-6, 1e6, 30)
    for speed, solution in zip(speeds, solve_together([*map(on_off, speeds)]), strict=True):
        assert solution.measures.mean == pytest.approx(speed / 4, rel=1e-13)
        assert solution.measures.decay_rate == pytest.approx(2 / speed, rel=1e-12)
        far = solution.curves([100 * speed]).ccdf
        assert far == pytest.approx([math.exp(-200) / 2], rel=1e-11, abs=0)
        assert solution.quantiles([1]) == [math.inf]


@pytest.mark.parametrize("seed", range(6))
def test_the_reference_agrees(seed):
    verdict = judge(build(random_fields(seed, "plain")), solver=solve_in_stack)
    assert verdict.outcome in (Outcome.RIGHT, Outcome.REFUSED), verdict


def test_hard_models_of_many_shapes_agree_with_their_own_solves():
    models = [build(random_fields(seed, "mixed")) for seed in range(150)]
    pairs = [pair for pair in zip(models, solve_together(models), strict=True) if pair[1]]
    assert len(pairs) > 40
    for model, stacked in pairs:
        alone = solve(model)
        levels = np.linspace(0, alone.plot_range(), 5)
        expected = dict(figures(alone, levels))
        assert max(relative_error(v, expected[name]) for name, v in figures(stacked, levels)) < 1e-9
        assert len(stacked.regimes) == len(alone.regimes)
        assert stacked.warnings == alone.warnings


@pytest.mark.parametrize(
    "odd",
    [
        on_off(back=0.5),
        on_off(back=1 + 1e-8),
        on_off(buffer=0),
        on_off(buffer=1e12, back=1),
        on_off(buffer=1e100),
        on_off(speed=1e-320),
        on_off(speed=1e300),
        FluidModel(np.zeros((2, 2)), -1),
        FluidModel([[0, 0], [1, -1]], [-1, 1]),
    ],
    ids=[
        "unstable",
        "critical",
        "no buffer",
        "vast",
        "deep",
        "tiny",
        "huge",
        "classes",
        "transient",
    ],
)
def test_an_odd_model_is_left_out_and_spoils_no_other(odd):
    buffer = 1e3 if 0 < odd.buffer < math.inf else math.inf
    *others, left = solve_together([*(on_off(speed, buffer) for speed in (1, 2, 3, 4)), odd])
    assert left is None
    means = [solution.measures.mean for solution in others if solution]
    assert len(means) >= 2
    assert means == pytest.approx([0.25, 0.5, 0.75, 1][: len(means)], rel=1e-13)
    try:
        solution = solve(odd)
        assert solution.measures
    except FluidError:
        return
    assert solution.warnings or odd.buffer in (0, 1e100)
