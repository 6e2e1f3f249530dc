"""What must hold of every answer, over seeded random models with states of every kind."""

from itertools import count, islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fluidq.solver import solve, solve_buffers
from tests.reference.random_models import build, in_units, random_fields
from tests.reference.structure import analyse, stationary_vector

FEEDBACK = ("generator_at", "generator_at_empty", "generator_at_full")


def models(change=dict, *, finite=False):
    """Runs a test on the first seeds whose changed model has one stationary law."""
    drawn = ((seed, random_fields(seed, "plain")) for seed in count())
    changed = ((seed, change(f)) for seed, f in drawn if "buffer" in f or not finite)
    sound = (pytest.param(f, id=str(seed)) for seed, f in changed if not analyse(build(f)).refusals)
    return pytest.mark.parametrize("fields", list(islice(sound, 25)))


def same(found, expected):
    assert_allclose(found, expected, rtol=1e-8, atol=1e-250)


def without(fields, *names):
    kept = {name: value for name, value in fields.items() if name not in names}
    if "thresholds" in kept:
        kept["thresholds"] = [without(threshold, *names) for threshold in kept["thresholds"]]
    return kept


def one_generator(fields):
    return without(fields, "generator", *FEEDBACK) | {"generator": fields["generator"]}


def one_regime(fields):
    return without(fields, "thresholds", *FEEDBACK)


def inner_levels(model):
    """One level inside each regime."""
    return np.array([r.lower + 0.3 * min(r.upper - r.lower, 1e3) for r in model.regimes])


def state_masses(solution):
    return np.array([mass.per_state for mass in solution.masses])


def mirrored(fields):
    """The model of buffer − X."""
    model, turned = build(fields), {"stay": "stay", "up": "down", "down": "up"}
    regimes = [
        {"generator": regime.generator, "rates": -regime.rates, "variances": regime.variances}
        for regime in reversed(model.regimes)
    ]
    top, *thresholds, bottom = reversed(model.borders)
    return regimes[0] | {
        "buffer": model.buffer,
        "variance_jump": model.variance_jump,
        "lower_boundary": top.choices,
        "upper_boundary": bottom.choices,
        "generator_at_empty": top.generator,
        "generator_at_full": bottom.generator,
        "thresholds": [
            regime
            | {"level": model.buffer - border.level, "generator_at": border.generator}
            | {"direction_at": [turned[choice] for choice in border.choices]}
            for regime, border in zip(regimes[1:], thresholds, strict=True)
        ],
    }


@models()
def test_probabilities_add_up(fields):
    solution = solve(build(fields))
    by_state = state_masses(solution).sum(axis=0) + solution.occupancy.sum(axis=0)
    curves = solution.curves(inner_levels(solution.model), per_state=True).per_state
    same(by_state.sum(), 1)
    same(solution.measures.state_probabilities, by_state)
    same(curves.cdf + curves.ccdf, np.broadcast_to(by_state, curves.cdf.shape))
    assert min(curves.pdf.min(), curves.cdf.min(), curves.ccdf.min()) >= 0


@models(one_generator)
def test_with_one_generator_the_states_keep_its_stationary_vector(fields):
    expected = [float(share) for share in stationary_vector(fields["generator"])]
    same(solve(build(fields)).measures.state_probabilities, expected)


@models(one_regime)
def test_the_mean_drift_is_the_overflow_less_the_unused_service(fields):
    solution = solve(build(fields))
    (regime,), measures = solution.model.regimes, solution.measures
    masses, density = state_masses(solution), solution.curves([0], per_state=True).per_state.pdf[0]
    unused = masses[0] @ -regime.rates + density @ regime.variances / 2
    # A Brownian state that rests on the buffer loses nothing if its drift is downward.
    idle = masses[1] @ np.minimum(regime.rates, 0) if len(masses) > 1 else 0
    balance = (measures.loss_rate or 0) + idle - unused
    scale = abs(regime.rates).max() + unused
    assert_allclose(solution.regimes[0].mean_drift, balance, atol=1e-10 * scale)


@models(finite=True)
def test_mirroring_the_model_mirrors_the_answer(fields):
    plain, mirror = solve(build(fields)), solve(build(mirrored(fields)))
    levels, buffer = inner_levels(plain.model), fields["buffer"]
    curves, reflected = plain.curves(levels), mirror.curves(buffer - levels)
    same(state_masses(mirror)[::-1], state_masses(plain))
    same([reflected.pdf, reflected.cdf, reflected.ccdf], [curves.pdf, curves.ccdf, curves.cdf])
    same(mirror.measures.mean + plain.measures.mean, buffer)
    same(mirror.measures.variance, plain.measures.variance)


@models()
@pytest.mark.parametrize(("level", "time"), [(1e7, 1e-3), (1e-9, 1e8)])
def test_changing_units_changes_nothing_else(fields, level, time):
    plain, scaled = solve(build(fields)), solve(build(in_units(fields, level, time)))
    levels = inner_levels(plain.model)
    same(state_masses(scaled), state_masses(plain))
    same(scaled.curves(levels * level).ccdf, plain.curves(levels).ccdf)
    same(scaled.moments(2) / [level, level**2], plain.moments(2))
    same((scaled.measures.loss_rate or 0) * time / level, plain.measures.loss_rate or 0)


@models(one_regime)
def test_a_threshold_that_changes_nothing_changes_nothing(fields):
    plain = solve(build(fields))
    levels = inner_levels(plain.model) * [0.5, 1, 2]
    split = solve(build(fields | {"thresholds": [{"level": levels[1]}]}))
    same(state_masses(split)[0], state_masses(plain)[0])
    same(split.curves(levels).ccdf, plain.curves(levels).ccdf)
    same(split.measures.variance, plain.measures.variance)


@models()
def test_a_quantile_is_the_least_level_that_reaches_its_probability(fields):
    solution, probabilities = solve(build(fields)), np.array([0.01, 0.5, 0.999])
    levels = solution.quantiles(probabilities)
    assert (solution.curves(levels * (1 + 1e-9)).cdf >= probabilities - 1e-12).all()
    assert (solution.curves(levels * (1 - 1e-9) - 1e-300).cdf <= probabilities + 1e-12).all()


@models(finite=True)
def test_a_sweep_of_buffers_equals_separate_solves(fields):
    top = build(fields).regimes[-1]
    buffers = [top.lower + (top.upper - top.lower) * share for share in (3, 0.01, 1)]
    for buffer, swept in zip(buffers, solve_buffers(build(fields), buffers), strict=True):
        alone = solve(build(fields | {"buffer": buffer})).measures
        for name in ("mean", "variance", "loss_rate", "prob_empty", "state_probabilities"):
            same(getattr(swept, name), getattr(alone, name))
