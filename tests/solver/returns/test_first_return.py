import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import FluidError, FluidModel, InvalidModelError, Threshold, UnsupportedError
from fluidq.solver.returns import ReturnMethod, first_return
from tests.reference.random_models import at_load, random_fields
from tests.solver.passage.backward import backward
from tests.solver.passage.models import FOUR, codes, on_off

each_method = pytest.mark.parametrize("method", ReturnMethod)


@each_method
@pytest.mark.parametrize("s", [0, 1e-20, 0.5, 1e9])
@pytest.mark.parametrize(
    ("up", "down", "drift"),
    [
        (1, 3, "negative"),
        (3, 1, "positive"),
        (3, 3, "zero"),
        (3, 3 + 1e-9, "negative"),
        (3 + 1e-9, 3, "positive"),
        (1, 1e-18, "positive"),
    ],
)
def test_two_states_give_the_lesser_root_of_a_quadratic(up, down, drift, s, method):
    with mpmath.workdps(80):
        total = mpmath.mpf(up) + down + 2 * s
        root = float((total - mpmath.sqrt(total**2 - 4 * mpmath.mpf(up) * down)) / (2 * up))
    answer = first_return(on_off(up, down), s, method)
    assert_allclose(answer.Psi, [[root]], rtol=1e-13)
    assert answer.mean_drift == pytest.approx((up - down) / (up + down), rel=1e-6, abs=0)
    assert (answer.drift, answer.warnings) == (drift, ())


@each_method
def test_general_and_zero_rates_agree_with_the_backward_equation(method):
    model = FluidModel(FOUR, [2.5, 0, -0.7, 0.3])
    answer = first_return(model, 0.4, method)
    assert (answer.up_states.tolist(), answer.down_states.tolist()) == ([0, 3], [2])
    expected = [backward(model, 0, state, 0, None, s=0.4)[0].real for state in (0, 3)]
    assert_allclose(answer.Psi[:, 0], expected, rtol=1e-13)


@each_method
def test_at_zero_drift_psi_is_stochastic_and_balances_the_stationary_fluxes(method):
    generator = np.random.default_rng(0).random((12, 12)) * (1 - np.eye(12))
    rates = at_load(generator, np.arange(-5.0, 7), 1)
    model = FluidModel(generator, rates)
    answer = first_return(model, method=method)
    flux = np.linalg.svd(model.regimes[0].generator)[0][:, -1] * abs(rates)
    assert answer.drift == "zero"
    assert_allclose(answer.Psi.sum(axis=1), 1, rtol=1e-12)
    assert_allclose(flux[answer.up_states] @ answer.Psi, flux[answer.down_states], rtol=1e-12)


@pytest.mark.parametrize("seed", range(60))
def test_the_methods_agree_on_hard_random_models(seed):
    fields = random_fields(seed, "mixed")
    model = FluidModel(fields["generator"], fields["rates"])
    s = [0, 0, 1e-18, 1][seed % 4] * abs(model.regimes[0].generator).max()
    auto, *others = (first_return(model, s, method) for method in ReturnMethod)
    assert auto.diagnostics.matrix_residual < 1e-12
    for other in others:
        assert_allclose(other.Psi, auto.Psi, rtol=1e-9)


def test_only_newton_loses_tiny_entries_and_it_says_so():
    size = 40
    generator = np.diag(np.full(size - 1, 1.0), 1) + np.diag(np.full(size - 1, 1.0), -1)
    model = FluidModel(generator, np.arange(size) - 20.5)
    auto, newton, qbd = (first_return(model, 30.0, method) for method in ReturnMethod)
    assert 0 < auto.Psi.min() < 1e-50
    assert_allclose(qbd.Psi, auto.Psi, rtol=1e-11)
    assert_allclose(newton.Psi, auto.Psi, atol=1e-16)
    assert codes(newton) == ["imprecise_psi"] or np.allclose(newton.Psi, auto.Psi, 1e-9, 0)
    assert codes(auto) == codes(qbd) == []


@each_method
def test_states_that_never_lead_back(method):
    """From state 0 the chain ends at rest, rising or falling, with chances 1/6, 2/6 and 3/6."""
    generator = np.zeros((4, 4))
    generator[0, 1:] = 1, 2, 3
    answer = first_return(FluidModel(generator, [1, 0, 1, -1]), method=method)
    assert_allclose(answer.Psi, [[0.5], [0]], rtol=1e-13)
    assert (answer.mean_drift, answer.drift) == (None, None)


@pytest.mark.parametrize(("rates", "shape"), [([1, 2], (2, 0)), ([-1, 0], (0, 1)), (0, (0, 0))])
def test_one_sided_models_have_an_empty_matrix(rates, shape):
    assert first_return(FluidModel([[-1, 1], [1, -1]], rates)).Psi.shape == shape


def test_a_buffer_is_ignored_with_a_warning():
    answer = first_return(on_off(2, 1, buffer=0.1))
    assert_allclose(answer.Psi, [[0.5]])
    assert codes(answer) == ["unused_field"]


@pytest.mark.parametrize(
    ("fields", "arguments", "kind", "field"),
    [
        ({"variances": [0, 1]}, {}, UnsupportedError, "variances"),
        ({"thresholds": [Threshold(1)]}, {}, UnsupportedError, "thresholds"),
        ({}, {"s": -1}, InvalidModelError, "s"),
        ({}, {"method": "guess"}, InvalidModelError, "method"),
    ],
)
def test_refusals_name_the_field(fields, arguments, kind, field):
    with pytest.raises(FluidError) as caught:
        first_return(on_off(1, 2, **fields), **arguments)
    assert (type(caught.value), caught.value.path) == (kind, (field,))
