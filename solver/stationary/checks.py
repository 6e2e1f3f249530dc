"""Checks of an answer against laws that its computation did not use."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fluidq.solver.arrays import EPS, Floats
from fluidq.solver.errors import Notice, NumericalFailureError
from fluidq.solver.regime.doubling import out_of_range
from fluidq.solver.stationary.density import Density
from fluidq.solver.stationary.layers import Stretch
from fluidq.solver.tolerances import NEGLIGIBLE, SMALLEST_CHECKED, WARNED_ERROR

ORDINARY_ERROR = 1e-10
REFUSED_ERROR = 0.1
_REFUSED_RESIDUAL = 1e-7
# A tail of e⁻⁷⁰⁰, the last that a float holds, has 700 times the error of its decay rate.
_E_FOLDS = 700


class Errors(NamedTuple):
    """By model and relative. The residual is NaN where an unknown is negative."""

    residual: Floats
    rounding: Floats
    estimate: Floats


def errors(density: Density[Stretch], boundary_residual: Floats) -> Errors:
    inside = np.maximum(_normalisation(density), _net_fluxes(density)).max(axis=0)
    is_signed = density.unknowns.min(axis=(0, 2)) < 0
    residual = np.where(is_signed, np.nan, np.maximum(boundary_residual, inside))
    conditions = density.by_regime([layer.conditions for layer in density.layers])
    rounding = _E_FOLDS * EPS * conditions.max(axis=0)
    return Errors(residual, rounding, np.maximum(residual, rounding))


def require_sound(found: Errors) -> None:
    """`NumericalFailureError` if the answer for a single model fails its checks."""
    residual, rounding = found.residual.item(), found.rounding.item()
    if not math.isfinite(residual):
        raise out_of_range()
    if rounding > REFUSED_ERROR:
        raise NumericalFailureError(
            "A regime's mean drift is so near zero, for its width, that the answer hangs on the "
            "last digits of the rates. Move the load away from 1, or use a smaller buffer."
        )
    if residual > _REFUSED_RESIDUAL + rounding:
        raise NumericalFailureError(
            f"The answer misses its own balance equations by {residual:.1e}, so it is "
            "withheld. Narrow the spread of the model's rates: write a negligible one as zero."
        )


def require_finite(values: ArrayLike) -> None:
    if np.count_nonzero(is_finite := np.isfinite(values)) < is_finite.size:
        raise out_of_range()


NOISE_DOMINATES = Notice(
    "noise_dominates",
    "Brownian noise pushes more over the buffer than is offered, so a share that is lost, a "
    "throughput and a delay have no meaning here. Use loss_rate, or lower the variance.",
)


def conditioning_notices(error: float) -> list[Notice]:
    if error <= WARNED_ERROR:
        return []
    detail = (
        "The answer is sensitive to the last digits of the rates, as it is near zero mean drift or "
        f"behind a very wide barrier: trust it to about {error:.0e} of its size."
    )
    return [Notice("ill_conditioned", detail)]


def _normalisation(density: Density[Stretch]) -> Floats:
    """Each regime's probability was summed while doubling its slab, and again while halving."""
    again = density.integrals.by_state.sum(axis=2)
    gaps: Floats = abs(again - density.totals) / (density.totals + SMALLEST_CHECKED)
    return gaps


def _net_fluxes(density: Density[Stretch]) -> Floats:
    """No net flux passes any level. Over a regime: mean drift = Σ s·(f(upper) − f(lower))."""
    residuals, by_state = [], density.integrals.by_state.reshape(-1, density.stack.size)
    for layer, entries in zip(density.layers, density.entries, strict=True):
        censored = layer.censored
        rising, ups, brownian = censored.rising, censored.ups, censored.brownian
        times = by_state[layer.regimes[:, None], censored.moving]
        diffusion = censored.diffusion[:, rising:ups]
        bottom, top = entries[:, rising:ups], entries[:, ups : ups + brownian]
        terms = np.concatenate(
            (times * censored.rates, diffusion * bottom, -diffusion * top), axis=1
        )
        size = (
            abs(terms).sum(axis=1) + SMALLEST_CHECKED * abs(censored.rates).max(axis=1) + NEGLIGIBLE
        )
        residuals.append(abs(terms.sum(axis=1)) / size)
    return density.by_regime(residuals)
