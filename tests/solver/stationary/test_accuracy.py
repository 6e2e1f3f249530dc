"""A slice of the survey in benchmarks/: the solver against the high-precision reference."""

import numpy as np
import pytest

from fluidq.solver import FluidModel, solve
from tests.reference.random_models import build, random_fields
from tests.reference.verdicts import Outcome, Verdict, judge, rebuilt_density


@pytest.mark.parametrize("seed", range(40))
def test_an_ordinary_model_is_right_to_eight_digits(seed):
    verdict = judge(build(random_fields(seed, "plain")))
    assert verdict.outcome in (Outcome.RIGHT, Outcome.REFUSED), verdict


@pytest.mark.parametrize(("family", "count"), [("mixed", 160), ("wells", 20), ("controlled", 60)])
def test_a_hard_model_is_right_or_says_that_it_is_not(family, count):
    verdicts = {seed: judge(build(random_fields(seed, family))) for seed in range(count)}
    faults = (Outcome.WRONG, Outcome.WRONGLY_REFUSED)
    assert not {seed: verdict for seed, verdict in verdicts.items() if verdict.outcome in faults}
    flagged = [v for v in verdicts.values() if v.outcome in (Outcome.WARNED, Outcome.FAILED)]
    assert len(flagged) <= 6, flagged


@pytest.mark.parametrize(("family", "seed"), [("chains", 0), ("chains", 2), ("unbounded", 0)])
def test_a_larger_model_is_right_to_eight_digits(family, seed):
    assert judge(build(random_fields(seed, family))) == Verdict(Outcome.RIGHT)


@pytest.mark.parametrize("buffer", [1e-6, 0.3])
def test_a_state_that_takes_many_jumps_to_reach_keeps_its_digits(buffer):
    """A window grows by one step at a time, and starts again whenever the buffer fills."""
    restart = np.zeros((25, 25))
    restart[1:, 0] = 1
    model = FluidModel(np.eye(25, k=1), [-1] + [1] * 24, buffer=buffer, generator_at_full=restart)
    assert judge(model) == Verdict(Outcome.RIGHT)


def test_a_triangular_exponent_survives_scipys_exponential():
    """Its shortcut for triangular matrices cancels on diagonal entries a few ulps apart."""
    solution = solve(build(random_fields(243, "chains")))
    regime = solution.regimes[0]
    level = 0.9 * regime.upper
    (density,) = solution.curves([level], per_state=True).per_state.pdf
    assert abs(rebuilt_density(regime, level, len(density)) - density).max() < 1e-8 * density.max()


def test_very_deep_wells_carry_a_warning():
    verdict = judge(build(random_fields(215, "wells")))
    assert verdict.outcome in (Outcome.CAUTIOUS, Outcome.WARNED), verdict


def test_a_nearly_critical_regime_casts_no_doubt_on_the_wells_in_its_stack():
    verdict = judge(build(random_fields(1337, "extreme")))
    assert verdict.outcome in (Outcome.CAUTIOUS, Outcome.WARNED), verdict
