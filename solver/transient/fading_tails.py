"""Tails that were once far greater than they are now, as while a backlog drains.

Plain inversion leaves them an error in proportion to their past. So the paths are split at their
first visit to level 0. Those that have been there have no such past. The tail of the others fades,
so its transform exists down to some abscissa −γ, and e^(γt) times that tail is inverted instead.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fluidq.solver.arrays import Floats, Indices, Mask
from fluidq.solver.errors import NumericalFailureError
from fluidq.solver.linalg.bromwich_lines import split_into_bands
from fluidq.solver.linalg.laplace_inversion import ColumnTransform, Complexes, Estimate, Jumps
from fluidq.solver.transient.discounted_regime import DivergenceError
from fluidq.solver.transient.moving_atoms import AtomFigures
from fluidq.solver.transient.transforms import EMPTY, Paths, Transforms

Invert = Callable[[ColumnTransform, Jumps, Floats, Mask, int], Estimate]

_FADED = 1e-3  # A value over its mean in the past.
_ROUGH = 1e-8  # Its error over itself.
_MOST_GROWTH = 250.0  # γt
_OUT_OF_REACH = (DivergenceError, NumericalFailureError, np.linalg.LinAlgError)
_NO_JUMPS = Jumps(np.zeros(0, np.intp), np.zeros(0), np.zeros(0), np.zeros(0, bool))


def sharpen(
    found: Estimate,
    transforms: Transforms,
    jumps: AtomFigures,
    times: Floats,
    invert: Invert,
    budget: int,
) -> Estimate:
    """`found`, by time and column, with a better value wherever a tail has faded."""
    faded = _faded(found, transforms, times) if transforms.domain.start else None
    if faded is None or not faded.any():
        return found
    emptied = partial(transforms, paths=Paths.EMPTIED)
    total = invert(emptied, _NO_JUMPS, times, faded, budget // 2)
    values, errors, bands = total.values, total.errors, list(split_into_bands(times, faded))
    for band in bands:
        rows = band.any(axis=1)
        share = budget // 2 // len(bands)
        try:
            part = _never_emptied(transforms, jumps, times[rows], band[rows], invert, share)
        except _OUT_OF_REACH:
            errors[rows] = np.inf
            continue
        values[rows] += part.values
        errors[rows] += part.errors
    better = faded & (errors < found.errors)
    return Estimate(np.where(better, values, found.values), np.where(better, errors, found.errors))


def _faded(found: Estimate, transforms: Transforms, times: Floats) -> Mask:
    rough = found.errors > _ROUGH * found.values
    rough &= found.values < _FADED
    rough[:, EMPTY] = rough[:, transforms.states] = False
    for band in split_into_bands(times, rough.copy()):
        rows, columns = band.any(axis=1), np.flatnonzero(band.any(axis=0))
        past = transforms(1 / times[rows].max(keepdims=True), columns)
        rough[np.ix_(rows, columns)] &= found.values[np.ix_(rows, columns)] < _FADED * past
    return rough


def _never_emptied(
    transforms: Transforms,
    jumps: AtomFigures,
    times: Floats,
    wanted: Mask,
    invert: Invert,
    budget: int,
) -> Estimate:
    growth = _fading_rate(transforms, np.flatnonzero(wanted.any(axis=0)), float(times.max()))

    def grown(s: Complexes, columns: Indices) -> Complexes:
        shifted = (s - growth).astype(complex)
        found = transforms(shifted, columns, Paths.NEVER_EMPTIED) * (s / shifted)[:, None]
        return np.asarray(found if np.iscomplexobj(s) else found.real)

    near = jumps.times <= 2 * times.max()
    sizes = np.where(near, jumps.sizes * np.exp(growth * jumps.times * near), 0.0)
    steps = replace(jumps, sizes=sizes, ramps=jumps.ramps[:0])
    rest, fading = invert(grown, steps, times, wanted, budget), np.exp(-growth * times)
    values = (rest.values + steps.at(times, wanted.shape[1])) * wanted
    return Estimate(values * fading[:, None], rest.errors * fading[:, None])


def _fading_rate(transforms: Transforms, columns: Indices, time: float) -> float:
    """A γ at which the transform exists, within about 1/`time` of the greatest."""
    low, high = 0.0, _MOST_GROWTH
    while high - low > 1:
        middle = (low + high) / 2
        s = np.array([-middle / time], complex)
        try:
            exists = abs(transforms(s, columns, Paths.NEVER_EMPTIED)).max() < 1e250
        except _OUT_OF_REACH:
            exists = False
        low, high = (middle, high) if exists else (low, middle)
    return low / time
