"""The reference is itself held to closed forms and to the stored cases."""

import json
import math
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from fluidq.solver.model import FluidModel, Threshold
from tests.reference.random_models import build
from tests.reference.spectral import reference
from tests.reference.structure import analyse

FILES = [Path(__file__).parents[1] / "data" / f"{name}.jsonl" for name in ("core", "hard")]
CASES = [json.loads(line) for path in FILES for line in path.read_text("utf-8").splitlines()]
SLOW = ("sixty sources", "a hundred regimes")


@pytest.mark.parametrize(
    "case", [c for c in CASES if c["name"] not in SLOW], ids=lambda c: c["name"]
)
def test_the_stored_cases(case):
    request, expected = case["request"], case["expect"]
    found = reference(build(request["model"]), (request.get("curves") or {}).get("levels", ()))
    wanted = expected["measures"] | expected.get("curves", {})
    for name in wanted.keys() & found.keys():
        if wanted[name] is not None:
            assert_allclose(found[name], wanted[name], rtol=1e-10, atol=1e-100, err_msg=name)


def test_two_wells_behind_a_barrier_of_a_million_nats():
    """Both densities meet at the barrier, so the wells' weights differ by exp(η₂w − η₁w)."""
    steeper = [Threshold(1e6, rates=1 + 2**-20)]
    found = reference(FluidModel([[0]], -1, variances=2, buffer=2e6, thresholds=steeper))
    lower, upper = found["occupancy"].ravel()
    assert_allclose(upper / lower, math.exp(1e6 * 2**-20) / (1 + 2**-20), rtol=1e-14)


@pytest.mark.parametrize(
    ("rates", "refusals"),
    [([-1, 2.9], set()), ([-1, 3], {"unstable_model"}), ([0, 0], {"no_unique_solution"})],
)
def test_the_grounds_for_a_refusal(rates, refusals):
    structure = analyse(FluidModel([[-1, 1], [3, -3]], rates))
    assert (structure.refusals, structure.required) == (refusals, bool(refusals))
