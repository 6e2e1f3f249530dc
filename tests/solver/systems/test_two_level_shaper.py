import numpy as np
import pytest

from fluidq.solver import TooLargeError
from fluidq.solver.systems import Erlang, MarkovSource, OnOff, Shaper
from fluidq.solver.systems.shaper import two_level
from tests.solver.systems.shaper_references import exact_tail, simulate
from tests.solver.systems.written_out import on_count_chain

ERLANG = [[-0.4, 0.4, 0], [0, -2, 2], [2, 0, -2]]
CYCLE = [[-3, 2, 1], [0, -1, 1], [4, 0, -4]]


@pytest.mark.parametrize(
    ("source", "generator", "rates", "shaper", "levels"),
    [
        (OnOff(4, 1, 2.5), on_count_chain(1, 1, 2.5), [0, 4], (2, 4, 2.5), [0, 1, 3]),
        (OnOff(4, 1, 2.5), on_count_chain(1, 1, 2.5), [0, 4], (2, 0.5, 3.5), [0, 1 / 6, 2]),
        (OnOff(10, 0.2, 3), on_count_chain(1, 0.2, 3), [0, 10], (1.2, 3, 5), [0, 0.5, 1]),
        (OnOff(4, Erlang(1, 2), 2.5), ERLANG, [0, 4, 4], (1.8, 2, 3), [0, 1, 5 / 3]),
        (OnOff(1, 1, 2, count=4), on_count_chain(4, 1, 2), range(5), (1.9, 0.5, 2), [0, 0.3]),
        (MarkovSource(CYCLE, [0, 1, 6]), CYCLE, [0, 1, 6], (2.4, 1.5, 4), [0, 0.3, 1]),
    ],
)
def test_it_agrees_with_an_exact_simulation(source, generator, rates, shaper, levels):
    known = simulate(generator, rates, *shaper, levels, events=1500)
    found = Shaper([source], *shaper).solve()
    assert found.curves(levels).ccdf == pytest.approx(known.ccdf, rel=0.01)
    assert found.measures.mean == pytest.approx(known.mean, abs=4 * known.mean_error)
    for name in ("mean_tokens", "prob_bucket_full"):
        assert getattr(found.measures, name) == pytest.approx(getattr(known, name), rel=0.01)
    assert found.diagnostics.error_estimate < 0.01
    assert found.regimes == ()


@pytest.mark.parametrize("seed", range(24))
def test_the_error_estimate_covers_the_error_of_one_source(seed):
    random = np.random.default_rng(seed)
    token_rate, load = random.uniform(0.1, 3.8), random.choice([0.001, 0.3, 0.7, 0.999])
    peak = token_rate + (4 - token_rate) * random.choice([1e-6, *random.random(3), 1 - 1e-6])
    bucket, off = (4 - token_rate) * 10 ** random.uniform(-3, 1.3), 4 / token_rate / load - 1
    found = Shaper([OnOff(4, 1, off)], token_rate, bucket, peak).solve()
    kink = (4 - peak) * bucket / (peak - token_rate)
    levels = min(kink, 30 * (4 - peak)) * np.array([0, 0.1, 0.5, 0.97, 0.995, 0.9995, 1, 1.1])
    known = [exact_tail(4, 1, off, token_rate, bucket, peak, level) for level in levels]
    probed = found.diagnostics.error_estimate
    errors = abs(found.curves(levels).ccdf / known - 1)
    assert errors[np.greater(known, 1e-12)].max() <= probed
    assert errors.max() <= min(found.diagnostics.error_estimate, 1e-3)


def test_the_density_is_the_slope_of_the_exact_tail_on_both_sides_of_its_jump():
    found = Shaper([OnOff(4, 1, 2.5)], 1.5, 1, 2.5).solve()
    levels, step = np.array([0.1, 1, 1.49, 1.4999, 1.5001]), 1e-5
    below, above = (
        np.array([exact_tail(4, 1, 2.5, 1.5, 1, 2.5, level + side) for level in levels])
        for side in (-step, step)
    )
    errors = abs(found.curves(levels).pdf * 2 * step / (below - above) - 1)
    assert errors.max() <= found.diagnostics.error_estimate < 0.002
    assert [warning.code for warning in found.warnings] == ["approximate"]


def test_masses_moments_and_quantiles_describe_the_same_curves():
    found = Shaper([OnOff(1, 1, 2, count=4)], 1.6, 1.5, 2).solve()
    # The tail is smooth between the levels that steady bursts reach, 3.75 and 7.5.
    nodes, weights = np.polynomial.legendre.leggauss(40)
    edges = np.array([0, 3.75, 7.5, 150])
    levels = (edges[:-1, None] + np.outer(np.diff(edges), nodes + 1) / 2).ravel()
    weights, curves = np.outer(np.diff(edges), weights).ravel() / 2, found.curves(levels, True)
    moments = [weights @ (levels**order * curves.pdf) for order in (1, 2, 3)]
    assert found.moments(3) == pytest.approx(moments, rel=1e-6)
    assert found.measures.variance == pytest.approx(moments[1] - moments[0] ** 2, rel=1e-6)
    binomial = np.array([16, 32, 24, 8, 1]) / 81
    by_state = found.masses[0].per_state + weights @ curves.per_state.pdf
    assert by_state == pytest.approx(binomial, rel=1e-5)
    assert (curves.per_state.cdf + curves.per_state.ccdf)[7] == pytest.approx(binomial)
    assert found.masses[0].per_state[3:].tolist() == [0, 0]
    quantiles = found.quantiles([0.2, 0.6, 0.99, 1 - 2**-40, 1])
    assert found.curves(quantiles[1:4]).ccdf == pytest.approx([0.4, 0.01, 2**-40], rel=1e-8, abs=0)
    assert quantiles[[0, 4]].tolist() == [0, np.inf]


@pytest.mark.parametrize(
    ("shaper", "limit"),
    [
        ((14, 1e9, 20.5), (20.5, 0)),
        ((14, 1e-9, 20.5), (14, 0)),
        ((14, 3, 14 + 1e-9), (14, 0)),
        ((14, 3, 30 - 1e-9), (14, 3)),
    ],
)
def test_its_extremes_are_the_simpler_shapers(shaper, limit):
    sources, levels = [OnOff(1, 1, 2.5, count=30)], [0.01, 1, 6]
    found, known = Shaper(sources, *shaper).solve(), Shaper(sources, *limit).solve()
    np.testing.assert_allclose(found.curves(levels).ccdf, known.curves(levels).ccdf, rtol=1e-6)
    np.testing.assert_allclose(found.moments(2), known.moments(2), rtol=1e-6)


def test_too_many_states_are_refused():
    with pytest.raises(TooLargeError, match="301 states"):
        Shaper([OnOff(1, 1, 2.5, count=300)], 100, 5, 120).solve()


@pytest.mark.parametrize("seed", range(8))
def test_the_estimate_for_one_level_covers_the_density_beside_a_kink(seed, monkeypatch):
    # So few stages as a large system gets, on a source whose tail is known exactly.
    monkeypatch.setattr(two_level, "_STAGES", ((2, 512),))
    random = np.random.default_rng(seed)
    token_rate = random.uniform(0.5, 3)
    peak, bucket = random.uniform(token_rate + 0.1, 3.9), 10 ** random.uniform(-1, 0.7)
    system = (1, 4 / token_rate / random.uniform(0.2, 0.9) - 1, token_rate, bucket, peak)
    kink = (4 - peak) * bucket / (peak - token_rate)
    for level in kink * (1 - np.array([0.002, 0.02, 0.04, 0.06, 0.08, 0.11, 0.15])):
        found = Shaper([OnOff(4, *system[:2])], *system[2:]).solve()
        below, above = (exact_tail(4, *system, level + side * kink) for side in (-1e-4, 1e-4))
        error = abs(found.curves([level]).pdf[0] * 2e-4 * kink / (below - above) - 1)
        assert error <= found.diagnostics.error_estimate
