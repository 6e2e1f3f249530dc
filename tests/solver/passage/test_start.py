"""A first state that is drawn from a law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import FluidModel, InvalidModelError
from fluidq.solver.passage import passage
from tests.solver.passage.models import FOUR, codes, on_off, three_regimes

MIXED = FluidModel(FOUR, [-1, 0, 0.5, 2], variances=[0, 0, 1, 0], buffer=3)


@pytest.mark.parametrize("model", [three_regimes(), MIXED], ids=["thresholds", "Brownian"])
@pytest.mark.parametrize(
    ("level", "lower", "upper"), [(1.5, 0.5, 2.5), (0, 0, 1), (1, 1, None), (3, 2, 3)]
)
def test_a_law_mixes_the_answers_of_its_states(model, level, lower, upper):
    law, question = np.array([0.1, 0.2, 0.3, 0.4]), {"lower": lower, "upper": upper}
    question["times"] = [0, 2.9, 7.1]
    mixed = passage(model, level, law, **question)
    parts = [passage(model, level, state, **question) for state in range(4)]
    for name in ("prob_lower", "mean_time_by_state", "cdf"):
        expected = law @ np.array([getattr(part, name) for part in parts])
        assert_allclose(getattr(mixed, name), expected, rtol=1e-7)
    atoms = [sum(atom.probability for atom in answer.atoms) for answer in (mixed, *parts)]
    assert atoms[0] == pytest.approx(law @ atoms[1:])


def test_with_no_state_it_is_drawn_from_the_generator_at_the_start():
    """A unit of level takes 3 to drain, and a rising start adds a busy period of 2."""
    model = on_off(1, 2, generator_at_empty=[[-3, 3], [1, -1]])
    assert passage(model, 3, lower=0).mean_time == pytest.approx(9 + 2 / 3)
    from_empty = passage(model, 0, lower=0, times=[0])
    assert (from_empty.mean_time, *from_empty.cdf) == pytest.approx((2 * 3 / 4, 1 / 4))
    assert codes(from_empty) == ["start_on_target"]


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (None, "2 closed classes"),
        (0.5, "no state 0.5"),
        ([1], "has 1 values"),
        ([0.5, 0.4], "sum to 0.9"),
        ([1.5, -0.5], "negative"),
        ([np.nan, 1], "not a finite"),
    ],
)
def test_a_faulty_law_is_refused(state, words):
    with pytest.raises(InvalidModelError, match=words) as refusal:
        passage(on_off(0, 0), 1, state, lower=0)
    assert refusal.value.path[0] == "start_state"
