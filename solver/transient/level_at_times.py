"""`transient`: the distribution of the level at given times."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arguments import read_times
from fluidq.solver.arrays import Floats
from fluidq.solver.errors import InvalidModelError, Notice
from fluidq.solver.linalg.laplace_inversion import Estimate, is_imprecise
from fluidq.solver.model import FluidModel
from fluidq.solver.passage.domain import Domain, cut
from fluidq.solver.passage.start import StartState, start_law
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.results import Diagnostics
from fluidq.solver.stationary.measures import resting_drops
from fluidq.solver.transient.bufferless import bufferless_figures
from fluidq.solver.transient.figures import Progress, figures_at, figures_at_start
from fluidq.solver.transient.transforms import EMPTY, FIRST_LEVEL, FULL, LOST, MEAN, Transforms

APPROXIMATE = "approximate_transient"

_METHOD = "slab doubling with GTH block elimination; tapered Fourier inversion"
_REFUSED_RESIDUAL = 1e-7


@dataclass(frozen=True, eq=False)
class TransientPoint:
    """One time. Errors are absolute.

    An infinite buffer has None for `prob_full`, and for `lost` too unless the model has a drop.
    """

    time: float
    mean: float
    prob_empty: float
    prob_full: float | None
    lost: float | None
    """The expected amount lost since the start."""
    state_probabilities: Floats
    ccdf: Floats
    """P(X > x) at each level."""
    error: float
    """The greatest estimated error of any of these probabilities."""
    ccdf_error: Floats
    mean_error: float
    lost_error: float | None


@dataclass(frozen=True, eq=False)
class Transient:
    levels: Floats
    points: tuple[TransientPoint, ...]
    diagnostics: Diagnostics
    warnings: tuple[Notice, ...]


@np.errstate(all="ignore")
def transient(
    model: FluidModel,
    times: ArrayLike,
    levels: ArrayLike = (),
    *,
    start_level: float = 0.0,
    start_state: StartState = None,
    progress: Progress = lambda _: None,
    floor: float = 0.0,
) -> Transient:
    """The distribution at each of `times`, in a model that may be unstable.

    `start_state` is an index, a probability for each state, or None for the stationary law of the
    generator at the start. `progress` is told the share of the work that is done. With a `floor`,
    every level in the question and the answer is what the model's level has above that.
    """
    moments, heights = _read_times(times), _read_levels(levels)
    law = start_law(model, start_level + floor if start_level >= 0 else start_level, start_state)
    inside = (heights >= 0) & (heights + floor < model.buffer)
    distinct, place = np.unique(heights[inside] + floor, return_inverse=True)
    if model.buffer:
        domain = cut(model, 0.0, start_level + floor, model.buffer, law, floor)
        transforms = Transforms(domain, distinct, floor, _resting_drops(model, domain))
        found = _checked_figures(transforms, moments, progress)
        method, residual = _METHOD, transforms.residual
    else:
        found, method, residual = bufferless_figures(model, law, moments), "matrix exponential", 0.0
    states, bounded = slice(FIRST_LEVEL + len(distinct), None), math.isfinite(model.buffer)
    points, loses = [], bounded or model.has_drop
    for time, values, errors in zip(moments.tolist(), found.values, found.errors, strict=True):
        ccdf, ccdf_error = (heights < 0).astype(float), np.zeros(len(heights))
        ccdf[inside], ccdf_error[inside] = values[FIRST_LEVEL + place], errors[FIRST_LEVEL + place]
        points.append(
            TransientPoint(
                time=time,
                mean=float(values[MEAN]),
                prob_empty=float(values[EMPTY]),
                prob_full=float(values[FULL]) if bounded else None,
                lost=float(values[LOST]) if loses else None,
                state_probabilities=values[states],
                ccdf=ccdf,
                error=float(np.delete(errors, (MEAN, LOST)).max()),
                ccdf_error=ccdf_error,
                mean_error=float(errors[MEAN]),
                lost_error=float(errors[LOST]) if loses else None,
            )
        )
    error = max((point.error for point in points), default=0.0)
    diagnostics = Diagnostics(method, boundary_residual=residual, error_estimate=error)
    warnings = (*model.warnings, *_accuracy_notices(moments, found, states))
    return Transient(heights, tuple(points), diagnostics, warnings)


def _resting_drops(model: FluidModel, domain: Domain) -> Floats | None:
    """By border of the domain: the model's own, or else those of the regime that it lies in."""
    if not model.has_drop:
        return None
    own = dict(zip((border.level for border in model.borders), resting_drops(model), strict=True))
    levels = enumerate(domain.levels.tolist())
    return np.array([own[x] if x in own else domain.regimes[k].dropped for k, x in levels])


def _read_times(times: ArrayLike) -> Floats:
    points = read_times(times)
    if (points < 0).any():
        detail = "This time is before the start. Give a time of 0 or more."
        raise InvalidModelError(detail, ("times", int((points < 0).argmax())))
    return points


def _read_levels(levels: ArrayLike) -> Floats:
    points = np.array(levels, np.float64).ravel()
    if np.isnan(points).any():
        path = ("levels", int(np.isnan(points).argmax()))
        raise InvalidModelError("This level is not a number. Give one.", path)
    return points


def _checked_figures(transforms: Transforms, times: Floats, progress: Progress) -> Estimate:
    values = np.tile(figures_at_start(transforms), (len(times), 1))
    errors = np.zeros_like(values)
    if (later := times > 0).any():
        distinct, place = np.unique(times[later], return_inverse=True)
        found = figures_at(transforms, distinct, progress)
        values[later], errors[later] = found.values[place], found.errors[place]
    if not (np.isfinite([values, errors]).all() and transforms.residual < _REFUSED_RESIDUAL):
        raise out_of_range()
    most = np.ones(values.shape[1])
    most[MEAN], most[LOST] = transforms.domain.regimes[-1].upper, math.inf
    return Estimate(values.clip(0.0, most), np.minimum(errors, most))


def _accuracy_notices(times: Floats, found: Estimate, states: slice) -> list[Notice]:
    imprecise = is_imprecise(found.values, found.errors)
    # Nothing is sized from a rare state's probability, so only its absolute error counts.
    imprecise[:, states] &= found.errors[:, states] > 1e-9
    if not (rows := imprecise.any(axis=1)).any():
        return []
    fields = np.full(imprecise.shape[1], "ccdf", object)
    fields[[EMPTY, FULL, MEAN, LOST]] = "prob_empty", "prob_full", "mean", "lost"
    fields[states] = "state_probabilities"
    row, column = divmod(int(np.where(imprecise, found.errors, 0.0).argmax()), len(fields))
    detail = (
        f"At {rows.sum()} of the times there are fewer than six sure digits in "
        f"{', '.join(dict.fromkeys(fields[imprecise.any(axis=0)]))}: a figure is near a kink or a "
        f"steep rise, or has faded to almost nothing. At worst, {fields[column]} may be off by "
        f"{found.errors[row, column]:.0e} at time {times[row]:g}. Each point has its own errors."
    )
    return [Notice(APPROXIMATE, detail)]
