"""Every figure at every positive time: exact where the structure settles it, else inverted."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fluidq.solver.arrays import EPS, Floats, Mask
from fluidq.solver.linalg.laplace_inversion import Estimate, invert_columns
from fluidq.solver.linalg.transition_matrix import transition_matrix
from fluidq.solver.passage.crossings import SAME
from fluidq.solver.passage.oscillation import wave_bound
from fluidq.solver.transient.fading_tails import sharpen
from fluidq.solver.transient.fronts import earliest_above, earliest_down_to
from fluidq.solver.transient.moving_atoms import atom_figures
from fluidq.solver.transient.transforms import EMPTY, FULL, LOST, MEAN, Transforms

Progress = Callable[[float], None]

# Terms are added for about a second. An abscissa costs each regime its size cubed plus an
# overhead, and each level a part of the size.
_WORK, _REGIME_OVERHEAD, _LEVEL_COST = 1.8e7, 1200, 3


def figures_at(transforms: Transforms, times: Floats, progress: Progress) -> Estimate:
    """By time and column of `transforms`."""
    domain, count = transforms.domain, transforms.states.stop
    jumps = atom_figures(transforms, 2 * float(times.max()))
    steps = jumps.at(times, count)
    wanted = _unsettled(transforms, times)
    if generator_is_fixed := domain.has_one_generator:
        wanted[:, transforms.states] = False
    budget, invert = _budget(transforms), partial(invert_columns, waves=wave_bound(domain))
    rest = invert(transforms, jumps, times, wanted, budget, progress)
    values = rest.values + steps
    # Until the level can have come down to x, P(X > x) is 1, less any atom that is exactly on x.
    certain = ~wanted[:, transforms.tails] & (transforms.levels < domain.levels[domain.start])
    gone = jumps.at(np.zeros(1), count) - steps
    values[:, transforms.tails][certain] = 1 - gone[:, transforms.tails][certain]
    if generator_is_fixed:
        laws = [domain.law @ transition_matrix(domain.generators[0], time) for time in times]
        values[:, transforms.states] = laws
    found = Estimate(values, rest.errors + 100 * EPS * abs(steps))
    found = sharpen(found, transforms, jumps, times, invert, budget)
    # The series cannot be trusted to see an atom that goes round too often to be followed.
    sizes = np.ones(count)
    sizes[MEAN], sizes[LOST] = domain.levels[-1], 0.0
    return Estimate(found.values, found.errors + np.outer(jumps.given_up(times), sizes) * wanted)


def figures_at_start(transforms: Transforms) -> Floats:
    domain = transforms.domain
    start, figures = domain.levels[domain.start], np.zeros(transforms.states.stop)
    figures[EMPTY], figures[FULL] = start <= transforms.floor, start == domain.regimes[-1].upper
    figures[MEAN] = start - transforms.floor
    figures[transforms.tails], figures[transforms.states] = start > transforms.levels, domain.law
    return figures


def _unsettled(transforms: Transforms, times: Floats) -> Mask:
    """By time and column: whether anything but an atom can have come far enough to count."""
    chain, levels = transforms.chain, transforms.levels
    start, top = chain.domain.levels[chain.domain.start], chain.domain.regimes[-1].upper
    earliest = np.zeros(transforms.states.stop)
    earliest[transforms.tails] = np.where(
        levels < start, earliest_down_to(chain, levels), earliest_above(chain, levels)
    )
    (earliest[EMPTY],) = earliest_down_to(chain, np.array([transforms.floor]))
    earliest[[FULL, LOST]] = earliest_above(chain, np.array([top])) if top < math.inf else top
    if dropping := [regime.lower for regime in chain.domain.regimes if regime.drop]:
        (earliest[LOST],) = earliest_above(chain, np.array([max(dropping[0], start)]))
    return np.asarray(times[:, None] * (1 - SAME) > earliest)


def _budget(transforms: Transforms) -> int:
    regimes = transforms.chain.regimes
    sizes = np.array([len(each.states) + (each.variances > 0).sum() / 2 for each in regimes])
    levels = _LEVEL_COST * len(transforms.levels) * sizes.max(initial=1)
    return int(_WORK / ((sizes**3 + _REGIME_OVERHEAD).sum() + levels + 1))
