"""A slice of the survey in benchmarks/: the solver against the high-precision reference."""

import pytest

from tests.reference.random_models import build, random_fields
from tests.reference.verdicts import Outcome, judge


@pytest.mark.parametrize("seed", range(40))
def test_an_ordinary_model_is_right_to_eight_digits(seed):
    verdict = judge(build(random_fields(seed, "plain")))
    assert verdict.outcome in (Outcome.RIGHT, Outcome.REFUSED), verdict


def test_a_hard_model_is_right_or_says_that_it_is_not():
    verdicts = {seed: judge(build(random_fields(seed))) for seed in range(200)}
    faults = (Outcome.WRONG, Outcome.WRONGLY_REFUSED)
    assert not {seed: verdict for seed, verdict in verdicts.items() if verdict.outcome in faults}
    flagged = [v for v in verdicts.values() if v.outcome in (Outcome.WARNED, Outcome.FAILED)]
    assert len(flagged) <= 10, flagged
