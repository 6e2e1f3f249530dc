"""A buffer of size 0: only the state moves, and all excess is lost at once."""

import numpy as np

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.linalg.laplace_inversion import Estimate
from fluidq.solver.linalg.transition_matrix import transitions_and_rewards
from fluidq.solver.model import FluidModel
from fluidq.solver.stationary.bufferless import held_at_zero
from fluidq.solver.transient.transforms import EMPTY, FIRST_LEVEL, FULL, LOST


def bufferless_figures(model: FluidModel, law: Floats, times: Floats) -> Estimate:
    """By time, in the columns of a `Transforms` with no levels."""
    generator, (regime,) = held_at_zero(model).regimes[0].generator, model.regimes
    excess = regime.rates.clip(0.0) + regime.dropped
    values = np.zeros((len(times), FIRST_LEVEL + model.size))
    for row, time in zip(values, times, strict=True):
        transitions, lost = transitions_and_rewards(generator, excess, time)
        row[FIRST_LEVEL:], row[LOST] = law @ transitions, law @ lost
    errors = 100 * EPS * values
    values[:, [EMPTY, FULL]] = 1.0
    return Estimate(values, errors)
